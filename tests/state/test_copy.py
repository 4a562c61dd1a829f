"""Copying a state between files and PostgreSQL, mostly through the real command."""

import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager
from itertools import product
from pathlib import Path
from threading import Event

import pytest
from pydantic import SecretStr
from sqlalchemy import Engine, MetaData, event, select

from syncd.clock import Deadline, ManualClock
from syncd.state import database, tables
from syncd.state.copy import NotCopied, copy_state
from syncd.state.history import History
from syncd.state.store import open_store
from tests.forked import run_forked
from tests.postgres import PASSWORD
from tests.service.rig import Process, configure, until
from tests.world import at, changes

KINDS = ("sqlite", "postgresql")
each_direction = pytest.mark.parametrize(("origin", "target"), list(product(KINDS, KINDS)))
RELEASE_1_0 = Path(__file__).parents[1] / "compatibility/release-1.0/syncd.db"


@pytest.fixture
def new(tmp_path, postgres):
    """Gives a place of that kind, with no state in it."""

    def place(kind, name="copy.db"):
        return tmp_path / name if kind == "sqlite" else SecretStr(postgres.url(postgres.create()))

    return place


def written(location):
    return str(location) if isinstance(location, Path) else location.get_secret_value()


def copy(source, destination):
    return copy_state(source, destination, Deadline(ManualClock(), 60))


def contents(location):
    """Every row of every table, the format's number included."""
    with database.connect(location, None) as connection:
        found = MetaData()
        if connection:
            found.reflect(connection)
        return {
            name: sorted(map(tuple, connection.execute(select(table))))
            for name, table in found.tables.items()
        }


def with_history(world, location):
    world.config["state"] = written(location)
    world.staff("ana", "ben")
    world.run()
    world.hire("new", "Design")
    world.hire("ana", "Design", status="terminated")
    world.run()
    with open_store(location, Deadline(ManualClock(), 60)) as store:
        store.values.update({"Łódź \0 \U0001f600": "Łódź \0 \U0001f600"})
    return location


@contextmanager
def after_the_first_insert(action):
    waiting = [action]

    def act(connection, cursor, statement, *_):
        if waiting and statement.startswith("INSERT") and tables.VERSION_TABLE not in statement:
            waiting.pop()()

    event.listen(Engine, "after_cursor_execute", act)
    try:
        yield
    finally:
        event.remove(Engine, "after_cursor_execute", act)
    assert not waiting


@each_direction
def test_a_copy_has_everything_and_runs_carry_on_from_it(world, new, origin, target):
    source, destination = with_history(world, new(origin, "source.db")), new(target)
    before = contents(source)
    assert copy(source, destination) == sum(map(len, before.values())) - 1
    assert contents(destination) == contents(source) == before
    assert before.keys() == {*tables.metadata.tables, tables.VERSION_TABLE}

    world.config["state"] = written(destination)
    world.hire("ben", "Design", status="terminated")
    report = world.run()
    assert (changes(report), world.agency.mails) == (["remove ben applied"], [at("new")])
    with open_store(destination) as store:
        runs = [run.run_id for run in History(store).summaries()]
    assert (len(runs), runs[0]) == (3, report.run_id)


def test_a_state_of_release_1_0_keeps_its_format_there_and_back(new):
    source = shutil.copy(RELEASE_1_0, new("sqlite", "old.db"))
    copy(source, server := new("postgresql"))
    copy(server, back := new("sqlite"))
    assert contents(back) == contents(server) == contents(source)
    assert contents(back)[tables.VERSION_TABLE] == [("1",)]
    assert source.read_bytes() == RELEASE_1_0.read_bytes()
    with open_store(server, Deadline(ManualClock(), 60)) as store:
        assert len(History(store).summaries()) == 2


@each_direction
def test_a_run_during_the_copy_is_not_held_up_and_not_half_in_it(world, new, origin, target):
    source, destination = with_history(world, new(origin, "source.db")), new(target)
    before = contents(source)
    world.hire("ben", "Design", status="terminated")
    with after_the_first_insert(world.run):
        copy(source, destination)
    assert "ben" not in world.team()
    assert contents(destination) == before != contents(source)


@pytest.mark.parametrize(("origin", "target"), [KINDS, KINDS[::-1]])
def test_the_command_works_beside_a_service_in_the_middle_of_a_run(live, new, origin, target):
    configure(live)
    source, destination = with_history(live, new(origin, "source.db")), new(target)
    live.hire("ben", "Design", status="terminated")
    arrived, answer = Event(), Event()
    live.before("DELETE", lambda: (arrived.set(), answer.wait(120)))
    live.config["timeouts"] = {"request": "2m"}
    (live.folder / "where").write_text(written(destination))
    with Process(live) as service:
        until(arrived.is_set)
        done = live.cli("state", "copy", "${file:where}", umask=0)
        assert (done.returncode, done.stderr) == (0, "")
        assert contents(destination) == contents(source)
        answer.set()
        assert until(lambda: service.web().metrics()["runs_total ok"])
    assert "Copied the state" in done.stdout
    assert "pg-pass" not in done.stdout
    if target == "sqlite":
        assert destination.stat().st_mode & 0o777 == 0o600
        assert list(live.folder.glob("*copy.db*")) == [destination]
        assert not list(live.folder.glob(".syncd*"))


KILLED_AT_THE_LAST_TABLE = f"""
import os, signal
from sqlalchemy import Engine, event
from syncd.cli import main

@event.listens_for(Engine, "after_cursor_execute")
def die(connection, cursor, statement, *_):
    if statement.startswith("INSERT INTO {tables.values.name} "):
        os.kill(os.getpid(), signal.SIGKILL)

main()
"""


@pytest.mark.parametrize(("origin", "target"), [KINDS, KINDS[::-1]])
def test_a_killed_copy_leaves_no_state_and_can_be_repeated(world, new, origin, target):
    source, destination = with_history(world, new(origin, "source.db")), new(target)
    arguments = ["state", "copy", "--from", written(source), written(destination)]
    killed = subprocess.run([sys.executable, "-c", KILLED_AT_THE_LAST_TABLE, *arguments])
    assert (killed.returncode, contents(destination)) == (-signal.SIGKILL, {})
    assert target != "sqlite" or not destination.exists()
    for left in world.folder.glob(".syncd-unfinished-*"):
        assert (left.stat().st_mode & 0o077, contents(left / "copy")) == (0, {})

    assert run_forked(arguments).returncode == 0
    assert contents(destination) == contents(source)


def test_a_connection_that_is_lost_half_way_leaves_nothing(world, new, postgres):
    source, name = with_history(world, new("sqlite", "source.db")), postgres.create()
    destination = SecretStr(postgres.url(name))
    with (
        after_the_first_insert(lambda: postgres.cut_writer(name)),
        pytest.raises(NotCopied, match="copy in PostgreSQL cannot be written"),
    ):
        copy(source, destination)
    assert contents(destination) == {}


@pytest.mark.parametrize("kind", KINDS)
def test_a_state_is_never_overwritten(world, new, kind):
    state = with_history(world, new(kind))
    before = contents(state)
    for source in (state, shutil.copy(RELEASE_1_0, new("sqlite", "other.db"))):
        with pytest.raises(NotCopied, match="never overwrites"):
            copy(source, state)
    assert contents(state) == before


def test_a_role_that_may_not_create_tables_is_told_what_to_do(world, new, postgres):
    source, name = with_history(world, new("sqlite")), postgres.create()
    postgres.sql("REVOKE CREATE ON SCHEMA public FROM PUBLIC", name)  # The default since 15.
    postgres.sql(f"ALTER DATABASE {name} OWNER TO postgres")
    with pytest.raises(NotCopied, match="Make syncd's role the owner"):
        copy(source, SecretStr(postgres.url(name)))


def test_another_programs_tables_are_left_alone(world, new, postgres):
    source, name = with_history(world, new("sqlite")), postgres.create()
    postgres.sql("CREATE TABLE invoices AS SELECT 7 AS total", name)
    copy(source, server := SecretStr(postgres.url(name)))
    copy(server, back := new("sqlite", "back.db"))
    assert contents(back) == contents(source)
    assert postgres.sql("SELECT * FROM invoices", name) == [(7,)]


@pytest.mark.parametrize("name", ["copy.db", "copy.db-journal"])
def test_a_file_that_is_in_the_way_stays(world, tmp_path, name):
    source = with_history(world, tmp_path / "source.db")
    (tmp_path / name).touch()
    with pytest.raises(NotCopied, match=f"{name} exists"):
        copy(source, tmp_path / "copy.db")
    assert [(path.name, path.read_bytes()) for path in tmp_path.glob("copy*")] == [(name, b"")]


def test_a_file_that_appears_during_the_copy_stays(world, new):
    source, destination = with_history(world, new("sqlite", "source.db")), new("sqlite")
    with after_the_first_insert(destination.touch), pytest.raises(NotCopied, match="exists"):
        copy(source, destination)
    assert (destination.read_bytes(), list(world.folder.glob(".syncd*"))) == (b"", [])


def test_a_source_that_is_missing_damaged_or_newer_is_not_copied(new):
    (damaged := new("sqlite", "damaged.db")).write_bytes(RELEASE_1_0.read_bytes()[:9000])
    newer = shutil.copy(RELEASE_1_0, new("sqlite", "newer.db"))
    with closing(sqlite3.connect(newer)) as connection, connection:
        connection.execute("UPDATE syncd_version SET version_num = '999'")
    for source, cause in (
        (new("sqlite", "missing.db"), "does not exist"),
        (new("postgresql"), "does not exist"),
        (damaged, "malformed"),
        (newer, "a newer syncd"),
    ):
        with pytest.raises(NotCopied, match=f"cannot be read: .*{cause}"):
            copy(source, new("sqlite"))
    assert not any(new("sqlite", name).exists() for name in ("copy.db", "missing.db"))


def test_no_mistake_shows_the_password(live, postgres):
    with_history(live, live.state_path)
    url = postgres.url("postgres", password="wrong-word")
    for arguments, code, cause in (
        (["copy", url], 1, "password authentication failed"),
        (["copy", postgres.url("missing")], 1, "does not exist"),
        (["copy", url.replace("wrong", "wrong%")], 1, "Percent-encode"),
        (["copy", url.replace("://", ":/")], 2, "neither a file nor PostgreSQL"),
        (["copy", "postgresql://127.0.0.1:wrong-word/syncd"], 1, "malformed"),
        (["copy", "backup.db", url], 2, "more than one DESTINATION"),
        ([url], 2, "syncd state copy DESTINATION"),
    ):
        done = live.cli("state", *arguments)
        assert (done.returncode, cause in done.stderr, done.stdout) == (code, True, "")
        assert not any(part in done.stderr for part in ("wrong", "-word", "pg-pass", PASSWORD))
