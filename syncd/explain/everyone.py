"""What a plan makes of everyone, in the terms of an explanation."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from pydantic import BaseModel

from syncd.directory.addresses import to_address
from syncd.engine.plan import Plan
from syncd.explain.model import ExplainedInvitation, ExplainedPerson, FoundBy
from syncd.explain.people import Describer, addresses_of
from syncd.report.model import Report, ReportedAccess
from syncd.team.records import INVITATION_LIFE, Usage

_MAY_BE_OPEN = ("pending", "unverified", "unconfirmed")


class KnownPerson(BaseModel):
    person: ExplainedPerson
    addresses: dict[str, FoundBy]
    """Every address that leads to them."""
    rule_names: tuple[str, ...] = ()
    """While they are stored, these stand for `person.rules`."""


@dataclass(frozen=True, slots=True)
class Holders:
    """Everyone with a seat or an open invitation, at one time."""

    at: datetime
    people: list[KnownPerson]
    usage: Mapping[str, Usage]
    """By member id."""
    clients: dict[str, str]
    """The names of all clients, by id."""
    leavers: frozenset[str]
    """The addresses of the seats whose people are deactivated."""


def open_invitation(person: ExplainedPerson) -> ExplainedInvitation | None:
    invitation = person.invitation
    return invitation if invitation and invitation.status in _MAY_BE_OPEN else None


def is_holder(person: ExplainedPerson) -> bool:
    return bool(person.seat or open_invitation(person))


def everyone(plan: Plan, report: Report) -> Iterator[KnownPerson]:
    """The plan's people, then anyone invited by hand. `report` describes the plan."""
    describer, invited = Describer(plan, report), set()
    for decision in plan.decisions:
        if addresses := addresses_of(decision.person):
            found_by = addresses.get(to_address(decision.person.email), "account")
            person = describer.describe(decision, found_by)
            invited |= {a for a in addresses if is_holder(person) and addresses[a] != "alias"}
            yield KnownPerson(person=person, addresses=dict(sorted(addresses.items())))
    for address in sorted(plan.facts.team.pending.keys() - invited):
        row = plan.facts.team.pending[address]
        invitation = ExplainedInvitation(
            email=address,
            status="pending",
            access=ReportedAccess(role=row.role, clients=[]),
            expires_at=row.at and row.at + INVITATION_LIFE,
        )
        person = ExplainedPerson(found_by="invitation", email=address, invitation=invitation)
        yield KnownPerson(person=person, addresses={address: "invitation"})
