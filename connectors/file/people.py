"""Turns a table's rows into people, refusing any row that could be read in two ways."""

import re
from dataclasses import dataclass

from connectors.file.groups import Groups
from connectors.file.problems import quote
from connectors.file.status import Status, StatusColumns, read_word
from connectors.file.table import Table
from syncd.directory import Account, State, fold, is_address

MAX_PEOPLE = 2_000_000

_PLAIN_ADDRESS = re.compile(r"\w[\w.+-]*@[\w-]+(?:\.[\w-]+)+", re.ASCII)
_WRAPPED = re.compile(r"[^<>@]*<([^<>]+)>|mailto:(.+)", re.IGNORECASE)
# Stricter than mail itself: 'ana@x.com, #ana@x.com and ana@x.com. are slips, not new people.
_ADDRESS = re.compile("[\\w+][^@?\u2010-\u2027\uff00-\uffff]*@[\\w-]+(?:\\.[\\w-]+)+")
# #N/A, #REF! and #NAME?, which Excel spells anew in each language.
_FORMULA_ERROR = re.compile(r"#(NV|\w/\w|[^\sa-z]+[!?])")


@dataclass(slots=True)
class Person:
    line: int
    email: str
    name: str
    status: Status
    groups: list[str]

    def account(self, id_: str, groups: frozenset[str]) -> Account:
        state, word = self.status
        return Account(id_, self.email or None, state, self.name, groups=groups, status=word)

    def add(self, other: "Person") -> None:
        """Takes in another row for the same person."""
        if self.email and other.email and fold(self.email) != fold(other.email):
            raise ValueError(
                f"{quote(other.email)} has the same id as {quote(self.email)} on line "
                f"{self.line}; give each person an id of their own"
            )
        if self.status[0] is not other.status[0]:
            raise ValueError(
                f"{quote(other.email)} is {quote(other.status[1])} here, but "
                f"{quote(self.status[1])} on line {self.line}; give both rows the same status"
            )
        self.email = self.email or other.email
        self.name = self.name or other.name
        self.groups += other.groups


class People:
    """`add` raises a `ValueError` that says what is wrong with the row, and the fix."""

    def __init__(self, table: Table, groups: Groups, *, guessed: bool) -> None:
        self.by_id: dict[str, Person] = {}
        self.status_columns = StatusColumns(
            {k: table.header[n] for k, n in table.columns.items() if k in ("status", "active")}
        )
        self._table = table
        self._groups = groups
        self._guessed = guessed
        self._header = [cell.lower() for cell in table.header]
        self._width = max(index for index, cell in enumerate(table.header) if cell) + 1
        self._name_follows_groups = table.columns.get("name") == table.columns["groups"] + 1

    def add(self, line: int, cells: list[str]) -> None:
        whole = "".join(cells)
        if line <= self._table.line:
            self._check_title(cells)
            return
        if "#" in whole:
            self._check_formulas(cells)
        if "@" in whole or (whole and not self._is_remark(cells)):
            if "\n" in whole or "\r" in whole:
                self._check_quotes(cells)
            self._add_person(line, cells)

    def _add_person(self, line: int, cells: list[str]) -> None:
        self._check_width(cells)
        row = {kind: cells[n] for kind, n in self._table.columns.items() if n < len(cells)}
        groups = self._groups.ids_in(row["groups"])
        if len(cells) != len(self._header):
            self._check_shift(cells, groups)
        elif self._name_follows_groups and self._is_stray_group(row["name"], groups):
            raise ValueError(
                f"has the group {quote(row['name'])} as a name; separate groups with |"
            )
        email = self._address(row["email"]) if row["email"] else ""
        id_ = fold(row.get("id") or email).removesuffix(".0")  # Exports turn 12 into 12.0.
        if not email and ("@" in "".join(cells) or (groups and not id_)):
            raise ValueError("has no address in the email column; fill it in, or delete the row")
        if not id_:
            return  # Someone without a mailbox, whom no rule covers.
        name = row.get("name") or f"{row.get('first name', '')} {row.get('last name', '')}".strip()
        status = self.status_columns.read(row.get("status", ""), row.get("active", ""))
        person = Person(line, email, name, status, groups)
        if known := self.by_id.get(id_):
            known.add(person)
        else:
            self.by_id[email if id_ == email else id_] = person  # One string, not two.

    def _address(self, cell: str) -> str:
        if _PLAIN_ADDRESS.fullmatch(cell) and len(cell) < 200:  # Nearly all, and far quicker.
            return cell
        wrapped = _WRAPPED.fullmatch(cell)
        address = (wrapped[1] or wrapped[2]).strip() if wrapped else cell
        if self._guessed and not address.isascii():
            raise ValueError(
                f"{quote(address)} has letters outside ASCII, and the file's code page is not "
                "known; save the file as CSV UTF-8, or set encoding on the source"
            )
        if not (is_address(address) and _ADDRESS.fullmatch(fold(address))):
            raise ValueError(f"{quote(cell)} is not one email address; correct or delete the row")
        return address

    def _is_remark(self, cells: list[str]) -> bool:
        """Whether a row without an @ is a comment, or the header again."""
        return cells[0].startswith("#") or [cell.lower() for cell in cells] == self._header

    def _is_person(self, cells: list[str]) -> bool:
        column = self._table.columns["email"]
        return len(cells) > max(column, 1) and is_address(cells[column].strip(' "'))

    def _check_title(self, cells: list[str]) -> None:
        if self._is_person(cells):
            raise ValueError(
                f"is a person above the header on line {self._table.line}; move the header up"
            )

    def _check_formulas(self, cells: list[str]) -> None:
        """A broken lookup would otherwise pass for a comment, an unmapped group or an id."""
        for kind in ("email", "groups", "id"):
            column = self._table.columns.get(kind, len(cells))
            if column < len(cells) and _FORMULA_ERROR.fullmatch(cells[column]):
                raise ValueError(
                    f"{quote(cells[column])} is a formula's error, in the {kind} column; "
                    "correct the formula, or delete the row"
                )

    def _check_quotes(self, cells: list[str]) -> None:
        """Two stray quotes make one cell of all the rows between them."""
        for cell in cells:
            for line in cell.splitlines()[1:]:
                if self._is_person(line.split(self._table.delimiter)):
                    raise ValueError("a quote here takes in the rows below; close or delete it")

    def _check_width(self, cells: list[str]) -> None:
        columns = self._table.columns
        if any(cells[self._width :]):
            raise ValueError(
                "has more cells than the header; separate groups with |, put quotes around a "
                f"cell that holds {quote(self._table.delimiter)}, or give the column a header"
            )
        if len(cells) <= max(columns["email"], columns["groups"]):
            raise ValueError(
                f"has {len(cells)} of the header's {self._width} cells; complete the row with "
                f"{quote(self._table.delimiter)} between cells, or delete it"
            )

    def _check_shift(self, cells: list[str], groups: list[str]) -> None:
        """A row may lack blank cells at its end, but one lacking in the middle moves the rest."""
        columns = self._table.columns
        known = {columns.get(kind) for kind in ("email", "groups", "id", "status", "active")}
        lacks_status = max(columns.get("status", 0), columns.get("active", 0)) >= len(cells)
        for cell in (cell for index, cell in enumerate(cells) if index not in known):
            says_left = lacks_status and read_word(cell) is State.DEACTIVATED
            if says_left or self._is_stray_group(cell, groups):
                raise ValueError(
                    f"has {len(cells)} cells for {len(self._header)} columns, and {quote(cell)} "
                    "seems to be in the wrong one; give the row one cell for each column"
                )

    def _is_stray_group(self, cell: str, groups: list[str]) -> bool:
        return self._groups.is_evident(cell) and not set(self._groups.ids_in(cell)) <= set(groups)
