"""Finds people in a plan, and sets out what the planner made of each. It decides nothing."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache

from syncd.directory import Account
from syncd.engine.changes import Change, member_of
from syncd.engine.facts import Facts
from syncd.engine.invitations.lifecycle import Invitation, Stage
from syncd.engine.person import Person
from syncd.engine.plan import Plan
from syncd.engine.policy import Decision
from syncd.engine.reasons import InGroup
from syncd.engine.rules.exceptions import Exceptions
from syncd.engine.rules.grants import Grant, Offer
from syncd.engine.rules.losses import Losses
from syncd.explain.model import (
    ExplainedAccount,
    ExplainedException,
    ExplainedInvitation,
    ExplainedPerson,
    ExplainedRule,
    ExplainedSeat,
    FoundBy,
    Origin,
)
from syncd.report.build import describe
from syncd.report.model import Report, ReportedAccess
from syncd.report.reasons import in_words
from syncd.team.api import TeamApi
from syncd.team.records import Member

# Without an id there is no asking the API, so an open invitation may have been revoked since.
_STATUSES = {
    Stage.OPEN: "unverified",
    Stage.SENDING: "unconfirmed",
    Stage.EXPIRED: "expired",
    Stage.DISMISSED: "dismissed",
}


def report_of(plan: Plan) -> Report:
    """What a preview of the plan would report."""
    report = Report.start(plan.facts.team.time, "explain", dry_run=True)
    describe(report, plan, plan.changes)
    return report


def addresses_of(person: Person) -> dict[str, FoundBy]:
    """Every address that leads to them, and how. A seat counts most, and an alias least."""
    found: dict[str, FoundBy] = dict.fromkeys(person.aliases, "alias")
    found |= dict.fromkeys((link.address for link in person.links), "former_address")
    found |= dict.fromkeys(person.addresses, "account")
    if person.invitation:
        found[person.invitation.address] = "invitation"
    if person.member:
        found[person.member.address] = "seat"
    found.pop("", None)
    return found


def own_addresses(address: str, found: Iterable[Mapping[str, FoundBy]]) -> set[str]:
    """Leaves out aliases: one is often a leaver's old address, with someone else's history."""
    return {address, *(each for ties in found for each in ties if ties[each] != "alias")}


class Describer:
    """What people have in common is worked out once, since a run describes everyone."""

    def __init__(self, plan: Plan, report: Report, api: TeamApi | None = None) -> None:
        """`report` describes the plan. With `api`, it asks for each invitation's status."""
        assert plan.rules
        assert plan.exceptions
        self._plan, self._rules, self._api = plan, plan.rules, api
        self._losses = Losses(plan.rules, Exceptions(), plan.facts)
        self._access = cache(ReportedAccess.of)
        self._rule, self._origins = cache(_rule), cache(_origins)
        self._group_names = {
            (source, group.id): group.name
            for source, snapshot in plan.facts.snapshots.items()
            for groups in (*snapshot.groups.values(), *snapshot.former.values())
            for group in groups
        }
        self._changes = defaultdict(list)
        for change, shown in zip(plan.changes, report.changes, strict=True):
            self._changes[_identity(change)].append(shown)
        self._exceptions = defaultdict(list)
        for number, each in enumerate(plan.exceptions.each, start=1):
            if each.person and each.offer.access:
                self._exceptions[_who(each.person)].append(
                    ExplainedException(
                        exception=number,
                        reason=in_words(each.offer.reason),
                        grants=ReportedAccess.of(each.offer.access),
                        same_as=each.exception.same_as,
                        expired=each.expired,
                    )
                )

    def describe(self, decision: Decision, found_by: FoundBy) -> ExplainedPerson:
        person, facts = decision.person, self._plan.facts
        grant, member = self._rules.grant(person.accounts), person.member
        present = {source for source, _ in person.accounts}
        known = person.invitation
        invitation = self._invitation(known) if known and not known.closed else None
        offers = sorted(grant.offers, key=lambda offer: offer.reason.order)
        own_changes = dict.fromkeys(map(_identity, decision.changes))
        return ExplainedPerson(
            found_by=found_by,
            email=person.email,
            name=(person.contact.name if present else "") or (member.name if member else ""),
            accounts=[self._account(source, each) for source, each in person.accounts],
            missing_from=sorted({link.source for link in person.links} - present),
            rules=[self._rule(offer) for offer in offers if isinstance(offer.reason, InGroup)],
            left_out=list(dict.fromkeys(map(in_words, self._losses.misses(person)))),
            exceptions=self._exceptions.get(_who(person), []),
            granted=self._access(grant.access) if grant.access else None,
            seat=self._seat(member, grant) if member else None,
            invitation=invitation,
            left_alone=in_words(decision.standing) if decision.left_alone else "",
            standing="" if decision.left_alone else _standing(decision, invitation, facts),
            changes=[shown for key in own_changes for shown in self._changes.get(key, ())],
        )

    def _account(self, source: str, account: Account) -> ExplainedAccount:
        groups = self._plan.facts.snapshots[source].accounts[account.id].groups
        return ExplainedAccount(
            source=source,
            id=account.id,
            email=account.email,
            name=account.name,
            state=account.state,
            status=account.status,
            aliases=sorted(account.aliases),
            groups=sorted(self._group_names.get((source, key), key) for key in groups),
            attributes={name: list(values) for name, values in account.attributes.items()},
        )

    def _seat(self, member: Member, grant: Grant) -> ExplainedSeat:
        remembered = self._plan.memory.seats.get(member.id)
        granted = grant.access.clients if grant.access else frozenset()
        clients = self._origins(member.clients, granted, remembered.granted if remembered else ())
        return ExplainedSeat(
            member_id=member.id, email=member.email, role=member.role, clients=clients
        )

    def _invitation(self, invitation: Invitation) -> ExplainedInvitation:
        # A run asks only when it must, and so can be behind on a revocation by hand.
        if invitation.id and self._api:
            status = self._api.invitation(invitation.id).status
        else:
            status = "pending" if invitation.id and invitation.open else _STATUSES[invitation.stage]
        return ExplainedInvitation(
            email=invitation.email,
            status=status,
            access=ReportedAccess.of(invitation.access),
            expires_at=invitation.expires_at,
            attempts=invitation.attempts,
        )


def _rule(offer: Offer) -> ExplainedRule:
    assert isinstance(offer.reason, InGroup)
    return ExplainedRule(
        rule=offer.reason.rule,
        reason=in_words(offer.reason),
        grants=ReportedAccess.of(offer.access) if offer.access else None,
        unresolved_client=bool(offer.doubt and offer.doubt.covered),
    )


def _origins(
    clients: tuple[str, ...], granted: frozenset[str], once_granted: tuple[str, ...]
) -> dict[str, Origin]:
    once = set(once_granted)
    return {
        key: "granted" if key in granted else "once_granted" if key in once else "by_hand"
        for key in clients
    }


def _standing(decision: Decision, shown: ExplainedInvitation | None, facts: Facts) -> str:
    """`explain` always asks for an invitation's status, so it can know more than the plan."""
    person, known = decision.person, decision.person.invitation
    unasked = known and known.id and known.live and known.key not in facts.statuses
    if unasked and shown and shown.status != "pending" and not person.member:
        return f"their invitation is {shown.status}, which runs find out when it is due to expire"
    return in_words(decision.standing)


def _who(person: Person) -> object:
    return person.member and person.member.id, *((source, a.id) for source, a in person.accounts)


def _identity(change: Change) -> object:
    """What stays the same, whatever the limits make of a change."""
    return change.kind, change.email, member_of(change), change.links
