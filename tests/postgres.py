"""A real PostgreSQL server on a Unix socket, started when a test first asks for it."""

import os
import shutil
import signal
import subprocess
import time
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import pytest

from tests.programs import program, skipped_if_missing

PASSWORD = "pg-pass/word@1"


class Postgres:
    def __init__(self, folder):
        self.folder = folder
        self._numbers = count()

    def url(self, database, user="syncd", password=PASSWORD):
        host = quote(str(self.folder), safe="")
        return f"postgresql://{user}:{quote(password, safe='')}@{host}/{database}"

    def sql(self, statement, database="postgres"):
        import psycopg

        with psycopg.connect(self.url(database, "postgres"), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def create(self, options=""):
        """A new database, whose owner `syncd` is no superuser."""
        name = f"test{next(self._numbers)}"
        self.sql(f"CREATE DATABASE {name} OWNER syncd {options}")
        return name

    def cut_writer(self, database):
        """Ends the connection that holds the lock, and waits until it has gone."""
        assert self.sql(
            "SELECT pg_terminate_backend(pid, 30000) FROM pg_stat_activity "
            f"WHERE datname = '{database}' "
            "AND pid IN (SELECT pid FROM pg_locks WHERE locktype = 'advisory')"
        ) == [(True,)]


def _binaries():
    """Debian keeps them off PATH, in a folder for each version."""
    folders = sorted(map(str, Path("/usr/lib/postgresql").glob("*/bin")), reverse=True)
    return Path(program("initdb", "postgresql", folders)).resolve().parent


def _user(folder):
    """PostgreSQL refuses to run as root."""
    if os.geteuid() != 0:
        return {}
    for path in (folder, *folder.rglob("*")):
        shutil.chown(path, "nobody")
    return {"user": "nobody", "group": 65534, "extra_groups": []}


@contextmanager
def running_postgres():
    # Not pytest's folder: it is closed to `nobody`, and too long a path for a socket.
    with TemporaryDirectory(prefix="syncd-pg-", dir="/tmp") as name:
        folder, binaries = Path(name), _binaries()
        (folder / "password").write_text(PASSWORD)
        options = {"cwd": folder, "env": {}, "stdout": subprocess.DEVNULL, **_user(folder)}
        initdb = "-D data -U postgres --pwfile password -A scram-sha-256 -E UTF8 --no-locale -N"
        subprocess.run([binaries / "initdb", *initdb.split()], check=True, **options)
        command = [binaries / "postgres", "-D", "data", "-F", "-h", "", "-k", folder]
        with (
            (folder / "log").open("w") as log,
            subprocess.Popen(command, stderr=log, **options) as process,
        ):
            try:
                while "ready to accept connections" not in (text := (folder / "log").read_text()):
                    assert process.poll() is None, text
                    time.sleep(0.02)
                server = Postgres(folder)
                server.sql(f"CREATE ROLE syncd LOGIN PASSWORD '{PASSWORD}'")
                yield server
            finally:
                process.send_signal(signal.SIGQUIT)


@pytest.fixture(scope="session")
def postgres():
    with skipped_if_missing(), running_postgres() as server:
        yield server
