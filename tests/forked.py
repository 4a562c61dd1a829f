"""Runs the real command in a process of its own, without a second of imports for each call."""

import multiprocessing
import os
import sys
from pathlib import Path
from subprocess import CompletedProcess
from tempfile import TemporaryDirectory

from syncd.cli import main

_server = multiprocessing.get_context("forkserver")
_server.set_forkserver_preload(
    [
        *("syncd.reconcile", "syncd.config.load", "syncd.cli.shell", "syncd.report.formats"),
        *("connectors.file", "alembic.command", "psycopg", "sqlalchemy.dialects.postgresql"),
    ]
)


def start_forked(arguments, outputs=()):
    """`outputs` are files for standard output and standard error."""
    process = _server.Process(target=_main, args=(arguments, dict(os.environ), outputs))
    process.start()
    return process


def run_forked(arguments, timeout=120):
    """Like `subprocess.run`, with the output captured as text."""
    with TemporaryDirectory() as folder:
        outputs = [Path(folder, name) for name in ("stdout", "stderr")]
        process = start_forked(arguments, outputs)
        process.join(timeout)
        if process.is_alive():
            process.kill()
            raise TimeoutError(f"syncd {arguments} took over {timeout} s")
        return CompletedProcess(arguments, process.exitcode, *(p.read_text() for p in outputs))


def _main(arguments, environment, outputs):
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, path in enumerate(outputs, start=1):
        os.dup2(os.open(path, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv = ["syncd", *arguments]
    main()
