"""The members who need a person's attention, and what a plan would do with their seats."""

from collections.abc import Sequence
from typing import Literal

from syncd.adopt.model import Seat
from syncd.adopt.people import is_active
from syncd.directory import State
from syncd.engine.changes import Remove, Status
from syncd.engine.person import Person
from syncd.engine.plan import Plan
from syncd.engine.reasons import Deactivated
from syncd.report.reasons import in_words
from syncd.team.records import Member

_OUTCOMES: dict[Status | None, Literal["removed", "held", "waiting"]] = {
    Status.PLANNED: "removed",
    Status.HELD: "held",
    Status.WAITING: "waiting",
}


class MemberLists:
    def __init__(self, people: Sequence[Person], plan: Plan) -> None:
        """`people` have all their accounts, and the plan has only those that the rules cover."""
        self._plan = plan
        seated = ((person.member, person) for person in people if person.member)
        self._members = sorted(seated, key=lambda each: each[0].address)
        self._removals = {c.member_id: c.status for c in plan.changes if isinstance(c, Remove)}

    def left(self) -> list[Seat]:
        return [
            self._seat(member, in_words(Deactivated(sources)) + _still_active(person))
            for member, person in self._members
            if (sources := person.in_state(State.DEACTIVATED))
        ]

    def without_account(self) -> list[Seat]:
        return [
            self._seat(member, "the owner" if member.role == "owner" else "")
            for member, person in self._members
            if not (person.accounts or person.conflict)
        ]

    def need_a_group(self) -> list[Seat]:
        rules = self._plan.rules
        assert rules
        unseated = {
            d.person.member.id
            for d in self._plan.decisions
            if d.person.member and not (d.left_alone or rules.grant(d.person.accounts).access)
        }
        return [
            self._seat(m) for m, person in self._members if m.id in unseated and is_active(person)
        ]

    def _seat(self, member: Member, detail: str = "") -> Seat:
        outcome = _OUTCOMES.get(self._removals.get(member.id))
        return Seat(email=member.email, name=member.name, detail=detail, outcome=outcome or "stays")


def _still_active(person: Person) -> str:
    sources = sorted({source for source, _ in person.in_state(State.ACTIVE)})
    return f", but still active in {', '.join(sources)}" if sources else ""
