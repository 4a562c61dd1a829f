"""Who is in each group and who has what, as sets that are quick to compare.

A set of seats is an int with one bit for each seat: every group is compared with every client.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import exp, lgamma

from syncd.adopt.people import is_active
from syncd.adopt.survey import Survey
from syncd.directory import Group, State
from syncd.engine.person import Person
from syncd.engine.plan import Plan
from syncd.engine.policy import Decision
from syncd.engine.reasons import Why

Seats = int

WRONG_COSTS = 3
"""A rule must explain this many things for each one that it would give to someone who lacks it."""


@dataclass(slots=True, eq=False)
class Circle:
    """A group that a rule could name, with its active people: those with seats, and the rest."""

    source: str
    group: Group
    seats: Seats = 0
    outsiders: set[int] = field(default_factory=set)
    """A number for each person who has no seat, and whom a rule would invite."""


@dataclass(slots=True)
class Feature:
    """Something that a member can have: a seat, the admin role or one client."""

    holders: Seats = 0
    explained: Seats = 0
    """The members who get it from a rule already, and those whom syncd leaves alone."""

    def found(self, seats: Seats) -> int:
        """How many of them have it, and get it from no rule yet."""
        return (seats & self.holders & ~self.explained).bit_count()

    def wrong(self, seats: Seats) -> int:
        """How many of them lack it, and would gain it from a new rule."""
        return (seats & ~self.holders & ~self.explained).bit_count()

    def worth(self, seats: Seats) -> int:
        return self.found(seats) - WRONG_COSTS * self.wrong(seats)

    def is_shared_by(self, seats: Seats) -> bool:
        """Whether nearly all of them have it. In a small group, a larger share may lack it."""
        found, wrong = self.found(seats), self.wrong(seats)
        return found > 1 and wrong <= min(found / WRONG_COSTS, 2 + found / 7)

    def chance(self, seats: Seats, team: Seats) -> float:
        """How likely it is that as many people, picked at random, include as many holders."""
        found, picked = self.found(seats), (seats & ~self.explained).bit_count()
        holders, others = self.found(team), self.wrong(team)
        ways = (
            _log_ways(holders, hits) + _log_ways(others, picked - hits)
            for hits in range(found, min(holders, picked) + 1)
        )
        return sum(exp(each - _log_ways(holders + others, picked)) for each in ways)


class Evidence:
    """Who has each feature. What the present rules give counts as explained."""

    def __init__(self, survey: Survey, people: Sequence[Person], present: Plan) -> None:
        self.seat, self.admin = Feature(), Feature()
        self.clients: dict[str, Feature] = {key: Feature() for key in survey.facts.team.clients}
        self.every_client = Feature()
        """Held by those who have nearly all: a client that is new may have been forgotten."""
        self.invited: set[int] = set()
        """The outsiders whom a rule already invites."""
        self._present = present
        self._circles = {
            (source, group.id): Circle(source, group)
            for source in survey.facts.snapshots
            for group in survey.groups(source)
        }
        decided = {d.person.member.id: d for d in present.decisions if d.person.member}
        for number, person in enumerate(filter(is_active, people)):
            if person.member:
                self._add_member(person, decided[person.member.id])
            elif person.addresses.isdisjoint(survey.facts.team.pending):
                self._add_outsider(person, number)
        self.explain_clients(self.admin.holders)

        self.circles: dict[str, list[Circle]] = defaultdict(list)
        """By source."""
        for circle in self._circles.values():
            self.circles[circle.source].append(circle)

    @property
    def team(self) -> Seats:
        return self.seat.holders

    def explain_clients(self, seats: Seats) -> None:
        """These people have every client accounted for."""
        for feature in (*self.clients.values(), self.every_client):
            feature.explained |= seats

    def _add_member(self, person: Person, decision: Decision) -> None:
        member = person.member
        assert member
        if decision.left_alone and decision.standing is not Why.OWNER:
            return
        bit = 1 << self.team.bit_length()
        self.seat.holders |= bit
        for circle in self._circles_of(person):
            circle.seats |= bit
        if member.role != "member":
            self.admin.holders |= bit
        for key in filter(self.clients.__contains__, member.clients):
            self.clients[key].holders |= bit
        if len(member.clients) >= 0.8 * len(self.clients):
            self.every_client.holders |= bit

        assert self._present.rules
        access = self._present.rules.grant(decision.person.accounts).access
        if access or decision.left_alone:
            self.seat.explained |= bit
        if decision.left_alone or (access and access.role == "admin"):
            self.admin.explained |= bit
            self.explain_clients(bit)
        elif access:
            for key in filter(self.clients.__contains__, access.clients):
                self.clients[key].explained |= bit
            if len(access.clients) >= len(self.clients):
                self.every_client.explained |= bit

    def _add_outsider(self, person: Person, number: int) -> None:
        for circle in self._circles_of(person):
            circle.outsiders.add(number)
        rules, snapshots = self._present.rules, self._present.facts.snapshots
        read = ((s, snapshots[s].accounts.get(account.id)) for s, account in person.accounts)
        if rules and rules.grant((s, account) for s, account in read if account).access:
            self.invited.add(number)

    def _circles_of(self, person: Person) -> list[Circle]:
        live = ((s, a) for s, a in person.accounts if a.state in (State.ACTIVE, State.STAGED))
        keys = ((source, key) for source, account in live for key in account.groups)
        return [self._circles[key] for key in keys if key in self._circles]


def _log_ways(among: int, picked: int) -> float:
    return lgamma(among + 1) - lgamma(picked + 1) - lgamma(among - picked + 1)
