"""Connects to SQLite or PostgreSQL, with the one-writer lock where it is asked for."""

import sqlite3
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout
from pydantic import SecretStr
from sqlalchemy import Connection, Engine, NullPool, create_engine, event, text

from syncd.clock import Deadline
from syncd.errors import StateError
from syncd.state.tables import VERSION_TABLE

LOCK_SECONDS = 30

_unused: ContextVar[list[Any]] = ContextVar("unused")

# The lock belongs to the schema that holds the tables, which need not be the first on the path.
# Release 1.0 locks the whole database with one key. Sharing that key shuts out 1.0 alone.
_SCHEMA = f"""coalesce(
    (SELECT relnamespace FROM pg_class WHERE oid = to_regclass('{VERSION_TABLE}')),
    (SELECT oid FROM pg_namespace WHERE nspname = current_schema()),
    0
)"""
_TRY_LOCK = text(f"""
    SELECT CASE WHEN pg_try_advisory_lock({int.from_bytes(b"sync")}, {_SCHEMA}::integer)
    THEN pg_try_advisory_lock_shared({int.from_bytes(b"syncd")}) ELSE false END
""")
_IS_LOCKED = text(f"""
    SELECT count(*) > 0 FROM pg_locks
    WHERE locktype = 'advisory' AND classid = {int.from_bytes(b"sync")} AND objid = {_SCHEMA}
    AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
""")
# Both ends notice a dead peer within a minute, so that a vanished writer's lock is freed.
_CLIENT_DEFAULTS = {
    "application_name": "syncd",
    "client_encoding": "utf8",
    "connect_timeout": 5,
    "keepalives_idle": 20,
    "keepalives_interval": 10,
    "tcp_user_timeout": 30_000,
}
_SERVER_SETTINGS = {
    "tcp_keepalives_idle": "30",
    "tcp_keepalives_interval": "10",
    "tcp_keepalives_count": "3",
    "tcp_user_timeout": "60000",
    "idle_session_timeout": "0",  # The connection idles, with the lock, while sources are read.
}
_SET_IF_KNOWN = text("SELECT set_config(name, :value, false) FROM pg_settings WHERE name = :name")
_MALFORMED = (
    "its URL is malformed. Write it as postgresql://USER:PASSWORD@HOST/DATABASE. "
    "Percent-encode the password."
)


class Busy(StateError):
    """Another writer holds the lock."""


@contextmanager
def connect(
    location: Path | SecretStr, lock: Deadline | None, *, write: bool = False, checked: bool = True
) -> Iterator[Connection | None]:
    """With `lock` or `write`, for writing. Without `lock`, a missing file gives None.

    `checked` looks through a whole file for damage, which takes a while.
    """
    write = write or lock is not None
    with ExitStack() as stack:
        if isinstance(location, SecretStr):
            yield _postgresql(location, lock, write, stack)
        elif lock or location.exists():
            yield _sqlite(location.resolve(), lock, write, checked, stack)
        else:
            yield None


def is_locked(location: Path | SecretStr, connection: Connection) -> bool:
    """Whether some process holds the lock now."""
    if isinstance(location, SecretStr):
        return bool(connection.scalar(_IS_LOCKED))
    file_lock = FileLock(f"{location.resolve()}.lock", mode=0o600)
    try:
        return not _try_file_lock(file_lock)
    except OSError:
        return False
    finally:
        file_lock.release()


def scratch() -> Connection:
    """An empty database in memory, for a reader when there is no state yet."""
    return _only_connection("sqlite://", sqlite3.connect(":memory:"))


def _sqlite(
    path: Path, lock: Deadline | None, write: bool, checked: bool, stack: ExitStack
) -> Connection:
    if lock:
        path.parent.mkdir(parents=True, exist_ok=True)
        file_lock = FileLock(f"{path}.lock", mode=0o600)
        stack.callback(file_lock.release)
        _wait_for(lambda: _try_file_lock(file_lock), lock)
        if not path.exists():
            path.touch(mode=0o600)
    # A reader opens it for writing too, or it could not roll back after a killed writer.
    raw = sqlite3.connect(f"{path.as_uri()}?mode=rw", uri=True, isolation_level=None, timeout=10)
    stack.callback(raw.close)
    raw.execute(f"PRAGMA query_only = {not write}")
    if checked and (verdict := raw.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise sqlite3.DatabaseError(" ".join(verdict.split()))
    if lock and path.stat().st_mode & 0o077:
        with suppress(PermissionError):
            path.chmod(0o600)
    connection = stack.enter_context(_only_connection("sqlite://", raw))
    # The driver would leave schema changes outside the transaction. A writer takes its turn at
    # once, since one that began as a reader fails if a pause has been written meanwhile.
    begin = "BEGIN IMMEDIATE" if write else "BEGIN"
    event.listen(connection, "begin", lambda each: each.exec_driver_sql(begin))
    return connection


def _try_file_lock(file_lock: FileLock) -> bool:
    try:
        file_lock.acquire(blocking=False)
    except Timeout:
        return False
    return True


def _postgresql(url: SecretStr, lock: Deadline | None, write: bool, stack: ExitStack) -> Connection:
    raw = _dial(url)
    stack.callback(raw.close)
    # Any other would fail in the middle of a run, at the first name that it cannot spell.
    if (encoding := raw.info.parameter_status("server_encoding")) not in ("UTF8", "SQL_ASCII"):
        raise StateError(f"its encoding is {encoding}. Create the database with ENCODING 'UTF8'.")
    connection = stack.enter_context(_only_connection("postgresql+psycopg://", raw))

    def try_lock() -> bool:
        with connection.begin():
            return bool(connection.scalar(_TRY_LOCK))

    with connection.begin():
        for name, value in _SERVER_SETTINGS.items():
            connection.execute(_SET_IF_KNOWN, {"name": name, "value": value})
    if lock:
        _wait_for(try_lock, lock)
    elif not write:
        connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
    return connection


def _dial(url: SecretStr) -> Any:
    import psycopg

    try:
        given = psycopg.conninfo.conninfo_to_dict(url.get_secret_value())
    except (psycopg.Error, UnicodeError):
        raise StateError(_MALFORMED) from None
    # A bare @ or / leaves part of the password in these, to be looked up and quoted in errors.
    stray = any("@" in str(given.get(key)) for key in ("host", "dbname"))
    if stray or str(given.get("port", "")).strip("0123456789,"):
        raise StateError(_MALFORMED)
    options: dict[str, Any] = _CLIENT_DEFAULTS | given
    try:
        return psycopg.connect(**options)
    except psycopg.Error as error:
        cause = str(error).partition("\n")[0].removeprefix("connection failed: ")
        raise StateError(f"it cannot be reached: {' '.join(cause.split())}") from None


def _only_connection(dialect: str, raw: Any) -> Connection:
    """SQLAlchemy would reconnect by itself, and a new connection would not hold the lock."""
    _unused.set([raw])
    return _engine(dialect).connect()


@cache
def _engine(dialect: str) -> Engine:
    """Outlives the runs, and so do the statements that it has compiled."""

    def once() -> Any:
        if not _unused.get(None):
            raise StateError("The connection to the state was lost, and the lock with it.")
        return _unused.get().pop()

    return create_engine(dialect, creator=once, poolclass=NullPool, hide_parameters=True)


def _wait_for(try_lock: Callable[[], bool], deadline: Deadline) -> None:
    clock, seconds = deadline.clock, min(LOCK_SECONDS, deadline.remaining())
    give_up = clock.monotonic() + seconds
    while not try_lock():
        if clock.monotonic() >= give_up:
            raise Busy(
                f"another syncd has held its lock for over {seconds:.0f} s. "
                "Try again when that run has ended."
            )
        deadline.check()
        clock.sleep(0.1, deadline.stop)
