"""The connector, which answers from one read of the file."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import ClassVar

from connectors.file.people import Person
from connectors.file.settings import FileSettings
from connectors.file.staff import Staff
from connectors.file.suggestions import suggest_keys
from syncd.directory import Account, Context, Group, GroupQuery, SourceSettings, State, fold


class File:
    Settings: ClassVar[type[SourceSettings]] = FileSettings

    def __init__(self, settings: FileSettings, context: Context) -> None:
        self._settings = settings
        self._context = context
        self._staff: Staff | None = None

    def groups(self, query: GroupQuery) -> Iterable[Group]:
        """Reads the whole file, so that later calls answer from the same version."""
        return self._read(query).groups

    def members(self, groups: Sequence[Group]) -> Iterable[Account]:
        people, wanted = self._current().people, frozenset(group.id for group in groups)
        among = lru_cache(maxsize=4096)(wanted.intersection)  # People share one set where they can.
        superseded = _superseded(people, wanted)
        for id_, person in people.items():
            ids = among(() if id_ in superseded else tuple(person.groups))
            # An HR export often empties a leaver's groups, and they may still have a seat.
            if ids or person.status.state is State.DEACTIVATED:
                yield person.account(id_, ids)

    def everyone(self) -> Iterable[Account]:
        return (p.account(id_) for id_, p in self._current().people.items() if p.email)

    def lookup(self, ids: Sequence[str]) -> Iterable[Account]:
        people = self._current().people
        return [people[id_].account(id_) for id_ in ids if id_ in people]

    def lookup_addresses(self, addresses: Sequence[str]) -> Iterable[Account]:
        people, wanted = self._current().people, set(map(fold, addresses))
        return [p.account(id_) for id_, p in people.items() if p.email and fold(p.email) in wanted]

    def deactivated(self, ids: Sequence[str]) -> Iterable[str]:
        """This read is not kept, so that the `lookup` that confirms a leaver is a second one."""
        people = Staff(self._settings, self._context, GroupQuery()).people
        return [
            id_ for id_ in ids if id_ in people and people[id_].status.state is State.DEACTIVATED
        ]

    def describe(self) -> Iterable[str]:
        return self._current().describe()

    @staticmethod
    def suggest_keys(path: Path, group: str, context: Context) -> list[str]:
        """For `syncd init`, which finds connectors by entry point alone."""
        return suggest_keys(path, group, context)

    def _current(self) -> Staff:
        return self._staff or self._read(GroupQuery())

    def _read(self, query: GroupQuery) -> Staff:
        self._staff = Staff(self._settings, self._context, query)
        for code, message in self._staff.notices:
            self._context.notice(code, message)
        return self._staff


def _superseded(people: dict[str, Person], mapped: frozenset[str]) -> set[str]:
    """The ids of leavers whose address now belongs to someone in no mapped group.

    An export keeps old rows for ever, and their groups must not make a claim on that person's seat.
    syncd never hears of that person, so it cannot weigh the two itself.
    """
    left = {id_: p for id_, p in people.items() if p.status.state is State.DEACTIVATED}
    addresses = {fold(person.email) for person in left.values() if person.email}
    reused = {
        fold(person.email)
        for id_, person in people.items()
        if id_ not in left and mapped.isdisjoint(person.groups) and fold(person.email) in addresses
    }
    return {id_ for id_, person in left.items() if fold(person.email) in reused}
