"""Applies the start and end date columns to a row's status."""

from datetime import date, datetime

from connectors.file.columns import START_DATE, plain_header
from connectors.file.dates import DateColumn, day_of
from connectors.file.problems import Problems, quote
from connectors.file.status import Status
from connectors.file.table import Table
from syncd.directory import Account, State, with_dates

DATE_KINDS = ("start_date", "end_date")


class Employment:
    def __init__(
        self, table: Table, date_format: str | None, now: datetime, problems: Problems
    ) -> None:
        """Goes through the file once, since any row can show which way a column is written."""
        self._table = table
        self._now = now
        self._indexes = {kind: table.columns[kind] for kind in DATE_KINDS if kind in table.columns}
        self._other_starts = [
            index
            for index, cell in enumerate(table.header)
            if START_DATE.search(plain_header(cell)) and index not in self._indexes.values()
        ]
        lines: dict[str, dict[str, int]] = {kind: {} for kind in self._indexes}
        for line, cells in table.body(problems) if lines else ():
            for kind, index in self._indexes.items():
                lines[kind].setdefault(cells[index], line)
        self.columns = {kind: DateColumn(cells, date_format) for kind, cells in lines.items()}
        for kind, column in self.columns.items():
            if cell := next((c for c in lines[kind] if len(column.meanings(c)) > 1), None):
                problems.add(
                    lines[kind][cell],
                    f"the date {quote(cell)} under {self._title(kind)} can be read in more than "
                    "one way; set date_format on the source, such as DD/MM/YYYY or MM/DD/YYYY",
                )
        problems.raise_any()

    def apply(self, status: Status, cells: list[str]) -> Status:
        if status.state in (State.DEACTIVATED, State.UNKNOWN):
            return status
        days: dict[str, date | None] = {}
        for kind, index in self._indexes.items():
            if not (meanings := self.columns[kind].meanings(cells[index])):
                why = f"the date {quote(cells[index])} under {self._title(kind)} cannot be read"
                serial = "; format the column as dates" if cells[index].isdigit() else ""
                return Status(State.UNKNOWN, why + serial)
            days[kind] = meanings.pop()
        start, end = days.get("start_date"), days.get("end_date")
        account = with_dates(Account("", None, status.state), start, end, self._now)
        if end and account.state is State.DEACTIVATED and (rehired := self._rehired(cells, end)):
            return Status(State.UNKNOWN, f"{account.status}, but {rehired} is later")
        return Status(account.state, account.status) if account.status else status

    def _rehired(self, cells: list[str], end: date) -> str | None:
        """The header of a start date that is not read, and that comes after the end."""
        for index in self._other_starts:
            days = self.columns["end_date"].meanings(cells[index])
            if any(day and day_of(day) > day_of(end) for day in days):
                return quote(self._table.header[index])
        return None

    def _title(self, kind: str) -> str:
        return quote(self._table.header[self._indexes[kind]])
