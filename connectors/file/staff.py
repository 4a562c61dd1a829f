"""One read of the file: its people, its groups, and what the user should know about it."""

from collections import Counter
from collections.abc import Iterator

from connectors.file.columns import faults
from connectors.file.content import load, place_of
from connectors.file.employment import Employment
from connectors.file.groups import Groups
from connectors.file.nesting import nest_groups
from connectors.file.people import People
from connectors.file.problems import Problems, listed, quote
from connectors.file.settings import FileSettings
from connectors.file.status import StatusColumns
from connectors.file.table import Table, find_table
from connectors.file.unread import UnreadColumns
from syncd.directory import Context, GroupQuery, State

MAX_PEOPLE = 2_000_000


class Staff:
    """Holds the result alone, so that the file's content is freed."""

    def __init__(self, settings: FileSettings, context: Context, query: GroupQuery) -> None:
        problems = Problems(place_of(settings))
        table = _table(settings, context, query, problems)
        place = settings.group or table.columns.get("groups", "")
        groups = Groups(query, place, guessed=table.content.guessed)
        status = StatusColumns(table, settings.chosen_headers(), settings.status_words.states())
        employment = Employment(table, settings.date_format, context.now, problems)
        read = {index for kind, index in table.columns.items() if kind != "type"}
        unread = UnreadColumns(table, {*read, *status.effective}, context.now.date())
        people = People(table, groups, status, employment, unread, context.attributes)
        try:
            unlisted = list(nest_groups(table, groups, problems))
            _read_rows(table, people, context, problems)
            status.check_blanks()
        except ValueError as error:
            problems.stop(None, str(error))

        self.people = people.by_id
        self.groups = groups.all()
        mapped = {p.email for p in self.people.values() if p.groups} if unread.marked else set()
        self.notices = [
            *(("empty_group", message) for message in (*groups.empty(), *unlisted)),
            *(
                ("ignored_column", message)
                for message in (*status.warnings(), *unread.warnings(mapped))
            ),
            *(("unknown_status", message) for message in people.skipped()),
        ]
        self._layout = list(_layout(table, settings.group, status, employment))

    def describe(self) -> Iterator[str]:
        yield from self._layout
        states = Counter(person.status.state for person in self.people.values() if person.email)
        yield (
            f"the people in the file are {states[State.ACTIVE]:,} active, {states[State.STAGED]:,} "
            f"staged, {states[State.DEACTIVATED]:,} left and {states[State.UNKNOWN]:,} unknown"
        )
        unknown = [
            f"{person.email} ({quote(person.status.word)})"
            for person in self.people.values()
            if person.email and person.status.state is State.UNKNOWN
        ]
        if unknown:
            yield f"nothing changes for the unknown people: {listed(unknown, most=10)}"


def _table(
    settings: FileSettings, context: Context, query: GroupQuery, problems: Problems
) -> Table:
    chosen = settings.chosen_headers()
    table = find_table(load(settings, context.http, problems), chosen, problems)
    if settings.group:
        table.columns.pop("groups", None)
    by_column = (query.names or query.prefixes) and not settings.group
    for fault in faults(table.header, chosen, ("email", "groups") if by_column else ("email",)):
        problems.add(table.line, fault)
    problems.raise_any()
    return table


def _read_rows(table: Table, people: People, context: Context, problems: Problems) -> None:
    line, cells = 0, table.header
    for count, (line, cells) in enumerate(table.rows(problems), 1):
        try:
            people.add(line, cells)
        except ValueError as error:
            problems.add(line, str(error))
        if len(people.by_id) > MAX_PEOPLE:
            problems.stop(line, f"is over the limit of {MAX_PEOPLE:,} people; export fewer")
        if count % 10_000 == 0:
            context.http.deadline.check()
    problems.raise_any()
    last_read = max(index for kind, index in table.columns.items() if kind != "type")
    if not table.content.ends_row and len(cells) <= last_read and people.is_row(cells):
        problems.stop(line, "ends in mid-row, as if cut short; export it again, or end the row")
    if "id" in table.columns:
        people.join_rows_without_id(problems)
        problems.raise_any()


def _layout(
    table: Table, group: str | None, status: StatusColumns, employment: Employment
) -> Iterator[str]:
    yield f"it is {table.content.describe(table.delimiter)}, and its header is on line {table.line}"
    columns = []
    for kind, index in sorted(table.columns.items(), key=lambda each: each[1]):
        dates = employment.columns.get(kind)
        written = f" as {dates.format}" if dates and dates.format else ""
        columns.append(f"{kind.replace('_', ' ')} from {quote(table.header[index])}{written}")
    yield f"syncd reads {', '.join(columns)}"
    if group:
        yield f"everyone is in the group {quote(group)}"
    if compared := [quote(table.header[index]) for index in status.compared]:
        yield f"the status is compared with {listed(compared)}"
    read = {*table.columns.values(), *status.compared}
    if rest := [quote(cell) for n, cell in enumerate(table.header) if cell and n not in read]:
        yield f"the other columns are {listed(rest)}"
