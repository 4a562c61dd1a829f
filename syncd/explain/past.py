"""Finds a person's entries in the journal, whatever address they had at the time."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime

from syncd.engine.changes import Change, member_of
from syncd.engine.links import AccountKey, accounts_of
from syncd.engine.person import Person
from syncd.explain.model import ExplainedPerson
from syncd.state.journal import Entry, Journal
from syncd.state.store import Store

Ids = set[str | AccountKey]
"""Member ids and accounts."""


def past_of(journal: Journal, people: Sequence[Person], addresses: Collection[str]) -> list[Entry]:
    """With no people, it follows whoever had one of the addresses. Oldest first."""
    entries = journal.since(datetime.fromtimestamp(0, UTC))
    named = (e.change for e in entries if not _addresses(e.change).isdisjoint(addresses))
    ids = Ids().union(*(map(_person_ids, people) if people else map(_ids, named)))
    return _follow(entries, ids, addresses)


def stored_past(
    store: Store, people: Sequence[ExplainedPerson], addresses: Collection[str]
) -> list[Entry]:
    """Like `past_of`, for a page. It parses only the entries that mention these people."""
    seats = {person.seat.member_id for person in people if person.seat}
    accounts = {AccountKey(a.source, a.id) for person in people for a in person.accounts}
    entries = Journal(store).mentioning({*addresses, *seats, *(a.id for a in accounts)})
    return _follow(entries, {*seats, *accounts}, addresses)


def _follow(entries: list[Entry], ids: Ids, addresses: Collection[str]) -> list[Entry]:
    # An invitation has only the account and an update only the seat. A removal ties the two.
    ids = ids.union(*(its for entry in entries if (its := _ids(entry.change)) & ids))
    return [e for e in entries if _ids(e.change) & ids or e.change.address in addresses]


def _addresses(change: Change) -> set[str]:
    return {change.address, *(link.address for link in change.links)}


def _ids(change: Change) -> Ids:
    seat = filter(None, [member_of(change)])
    return {*seat, *accounts_of(change.links)}


def _person_ids(person: Person) -> Ids:
    seat = [person.member.id] if person.member else []
    return {*seat, *accounts_of(person.current_links())}
