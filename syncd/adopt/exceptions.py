"""The exceptions under which a plan takes no role and no client from anyone."""

from collections.abc import Iterator
from contextlib import suppress

from pydantic import ValidationError

from syncd.adopt.naming import client_names
from syncd.config.rules import PersonException
from syncd.engine.changes import Update
from syncd.engine.plan import Plan
from syncd.engine.policy import Decision
from syncd.team.records import Access

REASON = "kept on adoption"


def exceptions_for(plan: Plan) -> Iterator[PersonException]:
    """It goes by the decisions, so a loss that a limit would hold counts too."""
    names = client_names(plan.facts.team.clients)
    for decision in sorted(plan.decisions, key=lambda each: each.person.email.lower()):
        person, (before, after) = decision.person, _narrowing(decision, plan)
        keys: dict[str, object]
        if before.role == "admin" != after.role:
            keys = {"role": "admin"}
        elif not before.exceeds(after):
            continue
        elif person.member and person.member.all_clients:
            keys = {"clients": "all"}
        else:
            lost = (names[key] for key in before.clients - after.clients if key in names)
            keys = {"clients": sorted(lost, key=str.casefold)}
        addresses = [person.member.address] if person.member else []
        for address in (*addresses, *sorted(person.addresses)):
            with suppress(ValidationError):  # The configuration does not take every address.
                yield PersonException.model_validate({"email": address, "reason": REASON, **keys})
                break


def _narrowing(decision: Decision, plan: Plan) -> tuple[Access, Access]:
    """What someone who keeps their seat or invitation has, and what they would be left with."""
    person = decision.person
    for change in decision.changes:
        if isinstance(change, Update):
            return change.before, change.after
    invitation = None if person.member or decision.left_alone else person.invitation
    due = plan.rules.grant(person.accounts).access if plan.rules and invitation else None
    if due and invitation and invitation.live:
        return invitation.access, Access(due.role, due.clients | invitation.by_hand)
    return Access("member"), Access("member")
