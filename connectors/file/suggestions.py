"""Works out the keys that a file needs. The user reviews them, so they may include guesses."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from connectors.file.columns import END_DATE, START_DATE, candidates, plain_header
from connectors.file.content import MAX_BYTES, load, read_file
from connectors.file.dates import DateColumn, day_of, readings
from connectors.file.groups import Groups
from connectors.file.problems import Problems, listed, quote
from connectors.file.settings import FileSettings
from connectors.file.status import read_cell
from connectors.file.table import find_table
from connectors.file.unread import may_mark_leavers
from connectors.file.words import ON_LEAVE, plain_word
from connectors.file.workbook import SeveralSheets, is_workbook, read_sheet
from syncd.directory import Context, GroupQuery, ReadError, State, is_address

# Each list is tried in turn on the plain headers.
_EMAIL = (
    "(work|business|company|geschäft|profession).*mail|mail.*(work|geschäft|profession)",
    "primary.*mail",
    "mail|courriel|correo",
    "principalname|^upn$",
    "",
)
_NOT_WORK = re.compile("personal|privat|home|recovery|second|manager|supervisor|group|proxy")
_GROUPS = (
    "^department",
    "department(name|description)?$|abteilung|d[ée]part[ae]ment|afdeling|reparto|dział",
    "^teams?$|^gruppen?$|^groupes?$|^grupos?$|[ée]quip[eo]",
    "costcent|supervisoryorg|division|businessunit|orgunit",
)
_ID = ("^object(id|guid)$|^associateid$|^workerid$|^personalnummer$|^personnelnumber$",)


def suggest_keys(path: Path, group: str, context: Context) -> list[str]:
    """Lines of YAML. `group` is for a file with no groups column. Raises `ReadError`."""
    found = []
    for sheet in _sheets(path, context):
        try:
            found.append((sheet, list(_Survey(path, sheet, context).keys(group))))
        except ReadError:
            if sheet is None:
                raise
    if not found:
        raise ReadError(f"{path}: no sheet has a header and addresses; export it again")
    sheet, lines = found[0]
    others = listed([quote(name or "") for name, _ in found[1:]])
    remark = f"    # These sheets also list people, and are not read: {others}" if others else ""
    return [_key("sheet", sheet) + remark, *lines] if sheet else lines


def _sheets(path: Path, context: Context) -> Sequence[str | None]:
    with suppress(OSError, ValueError):  # `load` explains these.
        try:
            if is_workbook(data := read_file(path)):
                read_sheet(data, None, MAX_BYTES, context.http.deadline.check)
        except SeveralSheets as several:
            return several.names
    return [None]


def _key(name: str, value: str) -> str:
    return f"{name}: {json.dumps(value, ensure_ascii=not value.isprintable())}"


class _Survey:
    def __init__(self, path: Path, sheet: str | None, context: Context) -> None:
        self._problems = Problems(str(path))
        self._today = context.now.date()
        settings = FileSettings(type="file", path=path, sheet=sheet)
        table = find_table(load(settings, context.http, self._problems), {}, self._problems)
        self._header = table.header
        self._usual = candidates(table.header, {})
        self._rows = [cells for _, cells in table.body(self._problems) if "@" in "".join(cells)]

    def keys(self, group: str) -> Iterator[str]:
        yield from self._email()
        yield from self._groups(group)
        if len(ids := self._usual.get("id", [])) > 1:
            yield self._column("id", ids[0])
        elif not ids and (index := self._find(_ID, range(len(self._header)))) is not None:
            yield self._column("id", index)
        status = self._usual.get("status", self._usual.get("active", [self._best_status()]))[0]
        if status is not None:
            yield from self._status(status)
        yield from self._dates(status)

    def _email(self) -> Iterator[str]:
        usual = self._usual.get("email", [])
        if len(usual) == 1:
            return
        holding = [
            index
            for index, header in enumerate(self._header)
            if not _NOT_WORK.search(plain_header(header))
            and any(map(is_address, self._cells(index)))
        ]
        if (index := self._find(_EMAIL, usual or holding)) is None:
            self._problems.stop(None, "has no column of work addresses; export it with one")
        yield self._column("email", index)

    def _groups(self, group: str) -> Iterator[str]:
        usual = self._usual.get("groups", [])
        filled = [index for index in range(len(self._header)) if self._cells(index)]
        choices = (
            self._find((*_GROUPS, ""), [index for index in usual if index in filled]),
            self._find(_GROUPS, filled),  # PowerShell exports a MemberOf that it has not filled in.
            *usual,
        )
        index = next((index for index in choices if index is not None), None)
        if index is None:
            yield f"{_key('group', group)}    # The file has no groups, so everyone is in this one."
            return
        if usual != [index]:
            yield self._column("groups", index)
        groups = Groups(GroupQuery(prefixes=("",)), index, guessed=False)
        try:
            sizes = Counter(id_ for cells in self._rows for id_ in groups.ids_in(cells[index]))
        except ValueError as error:
            self._problems.stop(None, str(error))
        names = {each.id: quote(each.name) for each in groups.all()}
        if largest := [names[id_] for id_, _ in sizes.most_common()]:
            yield f"# Groups for the rules: {listed(largest, most=10)}"

    def _best_status(self) -> int | None:
        """Of the columns that clearly say who is active, the one that shows the most leavers."""
        scores = {}
        for index, header in enumerate(self._header):
            if may_mark_leavers(header):
                states = Counter(self._state(index, cell) for cell in self._cells(index))
                if states.total() > 2 * states[State.UNKNOWN]:
                    scores[index] = states[State.DEACTIVATED], "suspend" in header.lower()
        return max(scores, key=scores.__getitem__, default=None)

    def _status(self, index: int) -> Iterator[str]:
        if not self._usual.keys() & {"status", "active"}:
            yield self._column("status", index)
        cells = self._cells(index)
        if cells == {"Yes"} and not all(row[index] for row in self._rows):
            # Workday writes no as a blank. Under any other header, that is too bold a guess.
            line = 'status_words: {left: [""]}    # A blank means no.'
            yield line if plain_header(self._header[index]) == "activestatus" else f"# {line}"
        unknown = [
            quote(cell)
            for cell in sorted(cells)
            if self._state(index, cell) is State.UNKNOWN and not ON_LEAVE.search(plain_word(cell))
        ]
        if unknown:
            yield f"# syncd does not know these statuses: {listed(unknown, most=10)}. Add them to"
            yield "# status_words: {active: [], staged: [], left: []}"

    def _dates(self, status: int | None) -> Iterator[str]:
        dated = [
            index
            for index, header in enumerate(self._header)
            if (may_mark_leavers(header) or START_DATE.search(plain_header(header)))
            and 2 * sum(not readings(c) for c in self._cells(index)) <= len(self._cells(index))
        ]
        end = self._find(
            ("terminat|dismiss|leav|exit", END_DATE.pattern), self._like(END_DATE, dated)
        )
        start = self._find(("^(?!re|orig)", ""), self._like(START_DATE, dated))
        found = {kind: n for kind, n in (("start_date", start), ("end_date", end)) if n is not None}
        # One export writes all of its dates in one way.
        cells = {cell for index in found.values() for cell in self._cells(index)}
        dates = DateColumn(cells, None)
        for kind, index in found.items():
            line = self._column(kind, index)
            if kind == "end_date" and status is not None and self._has_rehire(index, status):
                line = f"# {line}    # Some active people have a past date, as rehires do."
            yield line
        if dates.format:
            yield f"date_format: {dates.format}"
        elif unclear := sorted(cell for cell in cells if len(dates.meanings(cell)) > 1):
            yield f"# Keep the line that fits {quote(unclear[0])}. syncd does not guess."
            yield from ("# date_format: DD/MM/YYYY", "# date_format: MM/DD/YYYY")

    def _has_rehire(self, end: int, status: int) -> bool:
        return any(
            day and day_of(day) < self._today
            for cells in self._rows
            if cells[end] and self._state(status, cells[status]) is State.ACTIVE
            for day in readings(cells[end]).values()
        )

    def _state(self, index: int, cell: str) -> State:
        return read_cell("status", self._header[index], cell, {}).state

    def _cells(self, index: int) -> set[str]:
        return {cells[index] for cells in self._rows} - {""}

    def _like(self, pattern: re.Pattern[str], indexes: Iterable[int]) -> list[int]:
        return [index for index in indexes if pattern.search(plain_header(self._header[index]))]

    def _find(self, patterns: Sequence[str], indexes: Sequence[int]) -> int | None:
        return next((n for each in patterns for n in self._like(re.compile(each), indexes)), None)

    def _column(self, kind: str, index: int) -> str:
        return _key(f"{kind}_column", self._header[index])
