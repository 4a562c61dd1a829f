"""Turns a table's rows into people. Rows that disagree about someone make that person unknown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import itemgetter

from connectors.file.columns import named
from connectors.file.employment import Employment
from connectors.file.groups import Groups
from connectors.file.nesting import is_person
from connectors.file.problems import Problems, listed, quote
from connectors.file.row_checks import RowChecks
from connectors.file.status import Status, StatusColumns
from connectors.file.table import Table
from connectors.file.unread import UnreadColumns
from syncd.directory import Account, State, fold

_FIELDS = ("email", "id", "name", "first name", "last name", "type")

Attributes = dict[str, tuple[str, ...]]


@dataclass(slots=True)
class Person:
    line: int
    email: str
    name: str
    status: Status
    groups: Sequence[str]
    attributes: Attributes
    """Shared between people with the same values, and so never changed in place."""

    def account(self, id_: str, groups: frozenset[str] = frozenset()) -> Account:
        state, word = self.status
        email, attributes = self.email or None, self.attributes
        return Account(id_, email, state, self.name, (), groups, word, attributes=attributes)

    def add(self, other: "Person") -> None:
        """Takes in another row for the same person."""
        if self.status.state is not other.status.state and self.status.state is not State.UNKNOWN:
            rows = " and ".join(f"{p.status.word} on line {p.line}" for p in (self, other))
            self.status = Status(State.UNKNOWN, f"the rows disagree ({rows})")
        self.email = self.email or other.email
        self.name = self.name or other.name
        if not isinstance(self.groups, list):
            self.groups = list(self.groups)
        self.groups.extend(other.groups)
        if other.attributes != self.attributes:
            self.attributes = {
                name: tuple(dict.fromkeys(values + other.attributes[name]))
                for name, values in self.attributes.items()
            }


class People:
    """`add` raises a `ValueError` that says what is wrong with the row, and the fix."""

    def __init__(
        self,
        table: Table,
        groups: Groups,
        status: StatusColumns,
        employment: Employment,
        unread: UnreadColumns,
        attributes: Sequence[str],
    ) -> None:
        self.by_id: dict[str, Person] = {}
        self._table = table
        self._groups = groups
        self._status = status
        self._employment = employment
        self._unread = unread
        self._checks = RowChecks(table, groups)
        # A column that the file lacks is read from one blank cell past the header's end.
        self._padding = [""] * (len(table.header) + 1)
        self._fields = itemgetter(*(table.columns.get(kind, len(table.header)) for kind in _FIELDS))
        self._attributes = {name: n[0] for name in attributes if (n := named(table.header, name))}
        self._attributes_of = lru_cache(maxsize=4096)(self._to_attributes)
        self._without_address: list[str] = []

    def add(self, line: int, cells: list[str]) -> None:
        whole = "".join(cells)
        if line <= self._table.line:
            self._checks.check_title(cells)
            return
        if "#" in whole and not self._is_nobody(cells):
            self._checks.check_formulas(cells)
        if "@" in whole or self.is_row(cells):
            if "\n" in whole or "\r" in whole:
                self._checks.check_quotes(cells)
            self._checks.check_width(cells)
            self._add_person(line, cells)

    def is_row(self, cells: list[str]) -> bool:
        """Whether these cells are data, unlike a blank line or a remark."""
        return any(cells) and ("@" in "".join(cells) or not self._checks.is_remark(cells))

    def join_rows_without_id(self, problems: Problems) -> None:
        """A person's further rows often leave the id blank."""
        people = self.by_id
        loose = {id_ for id_, person in people.items() if "@" in id_ and id_ == fold(person.email)}
        for id_, person in list(people.items()) if loose else ():
            if id_ not in loose and (address := fold(person.email)) in loose:
                if other := people.pop(address, None):
                    person.add(other)
                else:
                    problems.add(
                        person.line, f"{quote(address)} has several ids; give each row one"
                    )

    def skipped(self) -> Iterator[str]:
        if self._without_address:
            yield (
                "these rows have a mapped group but no address, so they are skipped: "
                f"{listed(self._without_address)}. Fill in the address of anyone who needs a seat."
            )

    def _add_person(self, line: int, written: list[str]) -> None:
        cells = written + self._padding[len(written) :]
        email, id_, name, first, last, kind = self._fields(cells)
        if kind and not is_person(kind, email):
            return
        groups = self._groups.ids_in(self._groups.cell_of(cells))
        email = self._checks.address(email)
        id_ = fold(id_ or email).removesuffix(".0")  # Exports turn 12 into 12.0.
        name = name or f"{first} {last}".strip()
        status = self._status.read(cells)
        if self._employment.columns:
            status = self._employment.apply(status, cells)
        stays = status.state is not State.DEACTIVATED
        if not id_:
            if stays and (groups or any(map(self._groups.is_known_group, cells))):
                who = f" ({quote(name)})" if name else ""
                self._without_address.append(f"line {line}{who}")
            return
        self._checks.check_shift(written, groups)
        if stays and email:
            self._unread.watch(email, cells)
        attributes = self._attributes_of(*map(cells.__getitem__, self._attributes.values()))
        person = Person(line, email, name, status, groups, attributes)
        if known := self.by_id.get(id_):
            self._merge(id_, known, person)
        else:
            self.by_id[email if id_ == email else id_] = person  # One string, not two.

    def _merge(self, id_: str, known: Person, person: Person) -> None:
        if not (known.email and person.email) or fold(known.email) == fold(person.email):
            known.add(person)
            return
        # They may be two people, so each address gets an account that keeps its seat as it is.
        why = f"lines {known.line} and {person.line} give one id to two addresses"
        known.status = person.status = Status(State.UNKNOWN, why)
        if (other := self.by_id.setdefault(f"{id_} {fold(person.email)}", person)) is not person:
            other.add(person)

    def _is_nobody(self, cells: list[str]) -> bool:
        indexes = (self._table.columns.get(kind, len(cells)) for kind in ("email", "id"))
        return not any(cells[index] for index in indexes if index < len(cells))

    def _to_attributes(self, *cells: str) -> Attributes:
        pairs = zip(self._attributes, cells, strict=True)
        return {name: (cell,) if cell else () for name, cell in pairs}
