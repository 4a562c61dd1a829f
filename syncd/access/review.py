"""Picks the people whom a review is about: everyone, one client's, or the idle ones."""

from collections.abc import Iterable
from datetime import datetime, timedelta

from syncd.access.holder import clients_of, role_of, sees_all, to_holder
from syncd.access.model import Idle, Review
from syncd.directory import fold
from syncd.engine.rules.clients import ClientNames, slug
from syncd.errors import SyncdError
from syncd.explain.everyone import Holders, KnownPerson
from syncd.report.words import INCLUDED_SEATS, SEAT_PRICE
from syncd.team.records import Client


class UnknownClient(SyncdError):
    """No one client has this name or id."""


def find_client(holders: Holders, text: str) -> str:
    names = ClientNames({key: Client(key, name) for key, name in holders.clients.items()})
    match names.exactly(text):
        case [key]:
            return key
        case []:
            holding = (name for name in holders.clients.values() if slug(text) in slug(name))
            near = names.nearest(text) or next(holding, "")
            hint = f" Did you mean {near}?" if near else ""
            raise UnknownClient(f'There is no client "{text}".{hint}')
        case ids:
            raise UnknownClient(
                f'Several clients are called "{text}". Use an id: {", ".join(ids)}.'
            )


def select(holders: Holders, client: str | None, idle: timedelta | None) -> list[KnownPerson]:
    """By address. `client` is an id."""
    people = sorted(holders.people, key=lambda each: fold(each.person.email))
    if client is not None:
        people = [e for e in people if sees_all(e.person) or client in clients_of(e.person)]
    if idle is not None:
        people = [each for each in people if _is_idle(each, holders, holders.at - idle)]
    return people


def review(holders: Holders, client: str | None, idle: timedelta | None) -> Review:
    people = select(holders, client, idle)
    return Review(
        at=holders.at,
        client=client,
        idle=None if idle is None else idle_cost(holders, people, idle),
        people=[to_holder(each.person, holders, client) for each in people],
        clients=holders.clients,
    )


def idle_cost(holders: Holders, people: Iterable[KnownPerson], idle: timedelta) -> Idle:
    """The owner's seat cannot be given up, and the first few seats are in the base price."""
    spare = sum(role_of(each.person) != "owner" for each in people)
    paid = max(len(holders.people) - INCLUDED_SEATS, 0)
    return Idle(since=holders.at - idle, monthly_cost=SEAT_PRICE * min(spare, paid))


def _is_idle(known: KnownPerson, holders: Holders, since: datetime) -> bool:
    """A seat that was never used is idle from the day that it was taken."""
    seat = known.person.seat
    if not (usage := holders.usage.get(seat.member_id) if seat else None):
        return False
    last = usage.last_active or usage.joined
    return last is None or last <= since
