"""Tests the state: that it opens, can be written, and is this team's."""

import os
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

from pydantic import SecretStr
from sqlalchemy import text

from syncd.check.finding import Finding
from syncd.errors import StateError
from syncd.run.reader import check_same_team
from syncd.state import database, tables
from syncd.state.history import History
from syncd.state.journal import Journal
from syncd.state.store import open_store
from syncd.team.records import Team

# Before the first run there is no table, and the role must be able to create them.
_MAY_WRITE = text(
    "SELECT NOT pg_is_in_recovery() AND coalesce("
    "has_table_privilege(to_regclass(:runs), 'INSERT'), "
    "has_schema_privilege(current_schema(), 'CREATE'), false)"
)


def check_state(
    location: Path | SecretStr, team: Team | None, resume: str, now: datetime
) -> Iterator[Finding]:
    try:
        with open_store(location) as store:
            memory, paused = store.load(), store.paused()
            # A run and `history` read these too, and fail on a damaged record.
            Journal(store).counted(now)
            History(store).summaries()
        obstacle = _in_files(location) if isinstance(location, Path) else _in_database(location)
    except StateError as error:
        yield Finding("FAIL", "State", str(error))
        return

    if obstacle:
        yield Finding("FAIL", "State", f"the state {store.name} cannot be written: {obstacle}")
    elif store.existed:
        yield Finding("ok", "State", f"the state {store.name} opens, and can be written")
    else:
        message = f"the state {store.name} does not exist, and the first run will create it"
        yield Finding("note", "State", message)
    if paused:
        yield Finding("note", "State", f"syncd is paused {paused}. To resume, run: {resume}")
    if memory.seats and team is None:
        yield Finding("skip", "State", "its team was not tested, because the Team API failed")
    elif memory.seats and team:
        try:
            check_same_team(memory, team)
        except StateError as error:
            yield Finding("FAIL", "State", str(error))
        else:
            yield Finding("ok", "State", "it belongs to this team")


def _in_files(state: Path) -> str | None:
    """A writer needs the file, its lock, and the folder for SQLite's own journal."""
    state = state.resolve()
    folder = next(parent for parent in state.parents if parent.exists())
    if not folder.is_dir():
        return f"{folder} is not a folder. Point `state` elsewhere."
    for path in (folder, state, Path(f"{state}.lock")):
        if path.exists() and not os.access(path, os.W_OK):
            return f"{path} is read-only for this user. Allow writing, or point `state` elsewhere."
    return None


def _in_database(url: SecretStr) -> str | None:
    with database.connect(url, None) as connection:
        if connection and connection.scalar(_MAY_WRITE, {"runs": tables.runs.name}):
            return None
    return "connect to the primary server, as a role that may create and write syncd's tables."
