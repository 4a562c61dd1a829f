"""Copies a whole state, as of one moment, to a new SQLite file or an empty PostgreSQL database."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pydantic import SecretStr
from sqlalchemy import Connection, MetaData, Table, create_engine, func, inspect, select
from sqlalchemy.exc import DBAPIError, SQLAlchemyError

from syncd.clock import Deadline
from syncd.errors import StateError, SyncdError
from syncd.state import database, schema, tables

_PREFIX = "syncd_"
_BATCH = 100
"""Rows. One of them can be a report of megabytes."""


class NotCopied(SyncdError):
    """The destination is as it was."""


def copy_state(source: Path | SecretStr, destination: Path | SecretStr, lock: Deadline) -> int:
    """Returns the number of records. `lock` is for the destination: the source's runs go on.

    The copy keeps the source's format, so that a backup also suits the release that wrote it.
    """
    reading = f"The state {place(source)} cannot be read"
    with _explained(reading), _snapshot(source) as (reader, version):

        def batches(table: Table) -> Iterator[list[dict[str, Any]]]:
            with _explained(reading):
                rows = reader.execute(select(table).execution_options(yield_per=_BATCH))
                yield from ([*map(dict, batch)] for batch in rows.mappings().partitions())

        count = 0
        writing = f"The copy {place(destination)} cannot be written"
        with _explained(writing), _new(destination, lock) as writer:
            for table in _create_tables(writer, version):
                writer.execute(table.delete())  # A migration may have put rows in.
                for batch in batches(table):
                    writer.execute(table.insert(), batch)
                    count += len(batch)
                _continue_numbering(writer, table)
    return count


def place(location: Path | SecretStr) -> str:
    return f"in {location}" if isinstance(location, Path) else "in PostgreSQL"


@contextmanager
def _snapshot(source: Path | SecretStr) -> Iterator[tuple[Connection, str]]:
    """A transaction that sees one moment, and the format of what it sees."""
    with ExitStack() as stack:
        reader = stack.enter_context(database.connect(source, None))
        if reader and isinstance(source, Path):
            # Reading the file keeps runs from writing, so a slow destination must not set the pace.
            aside = stack.enter_context(closing(sqlite3.connect("")))
            reader.connection.backup(aside)
            reader = stack.enter_context(
                create_engine("sqlite://", creator=lambda: aside).connect()
            )
        if not reader or not (version := schema.stored_version(reader)):
            raise StateError("it does not exist, or syncd has not run with it yet.")
        yield reader, version
        # The copy is complete by now, so a connection that was lost since is no failure.
        with suppress(SQLAlchemyError):
            reader.rollback()


def _new(destination: Path | SecretStr, lock: Deadline) -> AbstractContextManager[Connection]:
    """A transaction. Nothing is at the destination until it has ended well."""
    if isinstance(destination, Path):
        return _new_file(destination, lock)
    return _empty_database(destination, lock)


@contextmanager
def _empty_database(location: Path | SecretStr, lock: Deadline) -> Iterator[Connection]:
    with database.connect(location, lock) as writer:
        assert writer, "a writer creates what is missing"
        with writer.begin():
            if any(name.startswith(_PREFIX) for name in inspect(writer).get_table_names()):
                raise StateError(
                    "it already has syncd's tables, and a copy never overwrites. "
                    "Use an empty database or schema."
                )
            yield writer


@contextmanager
def _new_file(path: Path, lock: Deadline) -> Iterator[Connection]:
    _refuse_existing(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(prefix=".syncd-unfinished-", dir=path.parent) as folder:
        unfinished = Path(folder, "copy")
        with _empty_database(unfinished, lock) as writer:
            yield writer
        try:
            path.hardlink_to(unfinished)  # Unlike a rename, it fails if the name is taken by now.
        except OSError:
            _refuse_existing(path)
            unfinished.rename(path)  # Some file systems have no links.


def _refuse_existing(path: Path) -> None:
    # SQLite would apply a journal that another file has left behind to the copy.
    for each in (path, f"{path}-journal", f"{path}-wal"):
        if os.path.lexists(each):
            raise StateError(f"{each} exists, and a copy never overwrites. Name a new file.")


def _create_tables(writer: Connection, version: str) -> list[Table]:
    """Read back from the database, since `tables.metadata` describes only the latest format."""
    schema.migrate(writer, version)
    found = MetaData()
    found.reflect(writer, only=lambda name, _: name.startswith(_PREFIX))
    return [table for table in found.sorted_tables if table.name != tables.VERSION_TABLE]


def _continue_numbering(writer: Connection, table: Table) -> None:
    """SQLite goes on from the highest number by itself."""
    if writer.dialect.name == "postgresql" and (column := table.autoincrement_column) is not None:
        sequence = func.pg_get_serial_sequence(table.name, column.name)
        writer.execute(select(func.setval(sequence, func.max(column))))


@contextmanager
def _explained(what: str) -> Iterator[None]:
    try:
        yield
    except (StateError, SQLAlchemyError, sqlite3.Error, OSError, UnicodeError) as error:
        cause = error.orig if isinstance(error, DBAPIError) else error
        # The rest can quote a record, and so an invitation's id.
        text = str(cause).partition("\n")[0].partition(" with text ")[0].rstrip(".")
        if text.startswith("permission denied for schema"):
            text += ". Make syncd's role the owner of the database"
        raise NotCopied(f"{what}: {text}. Nothing was copied.") from None
