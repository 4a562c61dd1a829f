"""Refuses a row that could be read in two ways, with a `ValueError` that has the fix."""

import re
from collections.abc import Sequence

from connectors.file.groups import Groups
from connectors.file.problems import quote
from connectors.file.table import Table
from connectors.file.words import read_word
from syncd.directory import State, fold, is_address

_PLAIN_ADDRESS = re.compile(r"\w[\w.+-]*@[\w-]+(?:\.[\w-]+)+", re.ASCII)
_WRAPPED = re.compile(r"[^<>@]*<([^<>]+)>|mailto:(.+)", re.IGNORECASE)
# Stricter than mail itself: 'ana@x.com, #ana@x.com and ana@x.com. are slips, not new people.
_ADDRESS = re.compile("[\\w+][^@?\u2010-\u2027\uff00-\uffff]*@[\\w-]+(?:\\.[\\w-]+)+")
# #N/A, #REF! and #NAME?, which Excel spells anew in each language.
_FORMULA_ERROR = re.compile(r"#(NV|\w/\w|[^\sa-z]+[!?])")
_NO_ADDRESS = re.compile(r"[-\u2013\u2014]*|n/?a|none|null", re.IGNORECASE)
_FOOTER = re.compile(
    r"(((grand|report|sub) ?)?(totals?|count|generated|exported|printed|created)|page \d+|"
    r"confidential|summe|gesamt|anzahl|\d+ (rows|records|employees|people|users))([\s:]|$)",
    re.IGNORECASE,
)


class RowChecks:
    def __init__(self, table: Table, groups: Groups) -> None:
        self._table = table
        self._groups = groups
        self._header = [cell.lower() for cell in table.header]
        self._width = max(index for index, cell in enumerate(table.header) if cell) + 1
        self._name_follows_groups = table.columns.get("name") == table.columns.get("groups", -2) + 1

    def address(self, cell: str) -> str:
        """Empty for someone without a mailbox."""
        if _PLAIN_ADDRESS.fullmatch(cell) and len(cell) < 200:  # Nearly all, and far quicker.
            return cell
        if _NO_ADDRESS.fullmatch(cell):
            return ""
        wrapped = _WRAPPED.fullmatch(cell)
        address = (wrapped[1] or wrapped[2]).strip() if wrapped else cell
        if self._table.content.guessed and not address.isascii():
            raise ValueError(
                f"{quote(address)} has letters outside ASCII, and the file's code page is not "
                "known; save the file as CSV UTF-8, or set encoding on the source"
            )
        if not (is_address(address) and _ADDRESS.fullmatch(fold(address))):
            raise ValueError(f"{quote(cell)} is not one email address; correct or delete the row")
        return address

    def is_remark(self, cells: list[str]) -> bool:
        """Whether a row without an @ is a comment, a report's footer, or the header again."""
        if cells[0].startswith("#") or [cell.lower() for cell in cells] == self._header:
            return True
        filled = [cell for cell in cells if cell]
        return len(filled) <= 2 and bool(_FOOTER.match(filled[0]))

    def _is_person(self, cells: list[str]) -> bool:
        column = self._table.columns["email"]
        return len(cells) > max(column, 1) and is_address(cells[column].strip(' "'))

    def check_title(self, cells: list[str]) -> None:
        if self._is_person(cells):
            raise ValueError(
                f"is a person above the header on line {self._table.line}; move the header up"
            )

    def check_formulas(self, cells: list[str]) -> None:
        """A broken lookup would otherwise pass for a comment, an unmapped group or an id."""
        for kind in ("email", "groups", "id"):
            column = self._table.columns.get(kind, len(cells))
            if column < len(cells) and _FORMULA_ERROR.fullmatch(cells[column]):
                raise ValueError(
                    f"{quote(cells[column])} is a formula's error, in the {kind} column; "
                    "correct the formula and save the file in a spreadsheet, or delete the row"
                )

    def check_quotes(self, cells: list[str]) -> None:
        """Two stray quotes make one cell of all the rows between them."""
        for cell in cells:
            for line in cell.splitlines()[1:]:
                if self._is_person(line.split(self._table.delimiter)):
                    raise ValueError("a quote here takes in the rows below; close or delete it")

    def check_width(self, cells: list[str]) -> None:
        if len(cells) == self._width:
            return
        columns = self._table.columns
        if any(cells[self._width :]):
            raise ValueError(
                "has more cells than the header; separate groups with |, put quotes around a "
                f"cell that holds {quote(self._table.delimiter)}, or give the column a header"
            )
        if len(cells) <= max(columns["email"], columns.get("groups", 0)):
            raise ValueError(
                f"has {len(cells)} of the header's {self._width} cells; complete the row with "
                f"{quote(self._table.delimiter)} between cells, or delete it"
            )

    def check_shift(self, cells: list[str], groups: Sequence[str]) -> None:
        """A row may lack blank cells at its end, but one lacking in the middle moves the rest."""
        columns = self._table.columns
        if len(cells) == len(self._header):
            if self._name_follows_groups and self._is_stray_group(cells[columns["name"]], groups):
                raise ValueError(
                    f"has the group {quote(cells[columns['name']])} as a name; "
                    "separate groups with |"
                )
            return
        known = {columns.get(kind) for kind in ("email", "groups", "id", "status", "active")}
        lacks_status = max(columns.get("status", 0), columns.get("active", 0)) >= len(cells)
        for cell in (cell for index, cell in enumerate(cells) if index not in known):
            says_left = lacks_status and read_word(cell) is State.DEACTIVATED
            if says_left or self._is_stray_group(cell, groups):
                raise ValueError(
                    f"has {len(cells)} cells for {len(self._header)} columns, and {quote(cell)} "
                    "seems to be in the wrong one; give the row one cell for each column"
                )

    def _is_stray_group(self, cell: str, groups: Sequence[str]) -> bool:
        if not self._groups.is_known_group(cell):
            return False
        return not set(self._groups.ids_in(cell)) <= set(groups)
