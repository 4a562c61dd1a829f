"""The connector: its settings, and one read of the file."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import ClassVar

from pydantic import field_validator

from connectors.file.columns import unread_status
from connectors.file.groups import Groups
from connectors.file.people import MAX_PEOPLE, People, Person
from connectors.file.problems import Problems, quote
from connectors.file.table import Table, find_table
from syncd.directory import (
    Account,
    Context,
    Group,
    GroupQuery,
    LocalPath,
    SourceSettings,
    State,
    Text,
    decode,
    fold,
)

MAX_BYTES = 100 * 2**20


class FileSettings(SourceSettings):
    path: LocalPath
    """The CSV file."""
    encoding: Text | None = None
    """The code page of a file that is not Unicode, such as `windows-1250`."""
    email_column: Text | None = None
    """The header of the column of addresses, where it is not a usual one."""
    groups_column: Text | None = None
    """The header of the column of groups."""
    status_column: Text | None = None
    """The header of the column of status words."""
    active_column: Text | None = None
    """The header of a column that says yes for active people and no for leavers."""
    id_column: Text | None = None
    """The header of a column of ids that never change."""

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            b"a".decode(encoding or "ascii", "replace")
        except (LookupError, ValueError):
            raise ValueError("is not an encoding; write one such as windows-1250") from None
        return encoding

    def chosen_headers(self) -> dict[str, str]:
        return {
            key.removesuffix("_column"): header
            for key, header in self
            if key.endswith("_column") and header
        }


class File:
    Settings: ClassVar[type[SourceSettings]] = FileSettings

    def __init__(self, settings: FileSettings, context: Context) -> None:
        self._settings = settings
        self._context = context
        self._people: dict[str, Person] = {}

    def groups(self, query: GroupQuery) -> Iterable[Group]:
        """Reads the whole file, so that the other two methods answer from the same version."""
        problems = Problems(self._settings.path)
        text, guessed = self._text(problems)
        table = find_table(text, self._settings.chosen_headers(), problems)
        groups = Groups(query, guessed=guessed)
        people = People(table, groups, guessed=guessed)
        self._people = self._read(table, people, problems)
        for message in groups.empty():
            self._context.notice("empty_group", message)
        self._warn_of_unseen_leavers(table, people)
        return groups.all()

    def members(self, groups: Sequence[Group]) -> Iterable[Account]:
        wanted = frozenset(group.id for group in groups)
        among = lru_cache(maxsize=256)(wanted.intersection)  # People share one set where they can.
        superseded = _superseded(self._people, wanted)
        for id_, person in self._people.items():
            account = person.account(id_, among(() if id_ in superseded else tuple(person.groups)))
            # An HR export often empties a leaver's groups, and they may still have a seat.
            if account.groups or account.state is State.DEACTIVATED:
                yield account

    def lookup(self, ids: Sequence[str]) -> Iterable[Account]:
        return [self._people[id_].account(id_, frozenset()) for id_ in ids if id_ in self._people]

    def _warn_of_unseen_leavers(self, table: Table, people: People) -> None:
        if header := unread_status(table.header, table.columns):
            self._context.notice(
                "ignored_column",
                f"the column {quote(header)} is not read, so every row counts as active. "
                "Add a status column, or set status_column on the source.",
            )
        statuses = (person.status for person in people.by_id.values())
        if header := people.status_columns.blank_may_mean_no(statuses):
            self._context.notice(
                "ignored_column",
                f"the column {quote(header)} has blanks and never says no, and a blank counts as "
                "active. Fill in the blanks, with no for those who have left.",
            )

    def _text(self, problems: Problems) -> tuple[str, bool]:
        """The file's text, and whether its code page had to be guessed."""
        try:
            data = _read_bytes(self._settings.path)
            try:
                return decode(data, self._settings.encoding, guess=False), False
            except UnicodeError:
                return decode(data), True
        except OSError as error:
            problems.stop(None, f"cannot be read ({error.strerror}); check the source's path")
        except ValueError as error:
            problems.stop(None, str(error))

    def _read(self, table: Table, people: People, problems: Problems) -> dict[str, Person]:
        line, cells = 0, table.header
        for count, (line, cells) in enumerate(table.rows(problems), 1):
            try:
                people.add(line, cells)
            except ValueError as error:
                problems.add(line, str(error))
            if len(people.by_id) > MAX_PEOPLE:
                problems.stop(line, f"is over the limit of {MAX_PEOPLE:,} people; export fewer")
            if count % 10_000 == 0:
                self._context.http.deadline.check()
        problems.raise_any()
        short = any(cells) and len(cells) <= max(table.columns.values()) and cells[0][:1] != "#"
        if short and not table.text.endswith(("\n", "\r")):
            problems.stop(line, "ends in mid-row, as if cut short; export it again, or end the row")
        if "id" in table.columns:
            _join_rows_without_id(people.by_id, problems)
        return people.by_id


def _read_bytes(path: Path) -> bytes:
    if path.exists() and not path.is_file():  # A pipe could block for ever, and reads only once.
        raise ValueError("is not a plain file; give the path of the CSV file itself")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError("is over the limit of 100 MiB; export fewer rows or columns")
    return data


def _superseded(people: dict[str, Person], mapped: frozenset[str]) -> set[str]:
    """The ids of leavers whose address now belongs to someone in no mapped group.

    An export keeps old rows for ever, and their groups must not make a claim on that person's seat.
    syncd never hears of that person, so it cannot weigh the two itself.
    """
    left = {id_: p for id_, p in people.items() if p.status[0] is State.DEACTIVATED}
    addresses = {fold(person.email) for person in left.values() if person.email}
    reused = {
        fold(person.email)
        for id_, person in people.items()
        if id_ not in left and mapped.isdisjoint(person.groups) and fold(person.email) in addresses
    }
    return {id_ for id_, person in left.items() if fold(person.email) in reused}


def _join_rows_without_id(people: dict[str, Person], problems: Problems) -> None:
    """A person's further rows often leave the id blank."""
    loose = {id_ for id_, person in people.items() if id_ == fold(person.email)}
    for id_, person in list(people.items()) if loose else ():
        if id_ not in loose and (address := fold(person.email)) in loose:
            if other := people.pop(address, None):
                try:
                    person.add(other)
                except ValueError as error:
                    problems.add(other.line, str(error))
            else:
                problems.add(person.line, f"{quote(address)} has several ids; give each row one")
    problems.raise_any()
