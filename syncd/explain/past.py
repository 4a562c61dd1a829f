"""Finds a person's entries in the journal, whatever address they had at the time."""

from collections.abc import Collection, Sequence
from datetime import UTC, datetime

from syncd.directory import fold
from syncd.engine.changes import Change
from syncd.engine.person import Person
from syncd.state.journal import Entry, Journal

Ids = set[str | tuple[str, str]]
"""Member ids, and account ids after their source."""


def past_of(journal: Journal, people: Sequence[Person], addresses: Collection[str]) -> list[Entry]:
    """With no people, it follows whoever had one of the addresses. Oldest first."""
    entries = journal.since(datetime.fromtimestamp(0, UTC))
    named = (e.change for e in entries if not _addresses(e.change).isdisjoint(addresses))
    ids = Ids().union(*(map(_person_ids, people) if people else map(_ids, named)))
    # An invitation has only the account and an update only the seat. A removal ties the two.
    ids = ids.union(*(its for entry in entries if (its := _ids(entry.change)) & ids))
    return [e for e in entries if _ids(e.change) & ids or fold(e.change.email) in addresses]


def _addresses(change: Change) -> set[str]:
    return {fold(change.email), *(link.address for link in change.links)}


def _ids(change: Change) -> Ids:
    seat = [change.member_id] if change.member_id else []
    return {*seat, *(link[:2] for link in change.links)}


def _person_ids(person: Person) -> Ids:
    seat = [person.member.id] if person.member else []
    return {*seat, *(link[:2] for link in person.current_links())}
