"""What commands share of the process: configuration, signals, output and the exit code."""

import os
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from threading import Thread
from typing import NoReturn

import click
import structlog

from syncd import logs
from syncd.cli.options import config_option, config_path, given, start_logs
from syncd.config.load import load_config
from syncd.config.schema import Config
from syncd.config.secrets import secrets_of
from syncd.reconcile import Order, reconcile
from syncd.report.formats import render
from syncd.report.model import EXIT_CODES, Report
from syncd.run.runtime import Progress, Runtime

EXIT_SECONDS = 9

log = structlog.get_logger()


def start(log_level: str | None = None, *, rules_needed: bool = True) -> tuple[Config, Runtime]:
    """Everything that can be found wrong before a run is found here."""
    start_logs(log_level)
    config = load_config(config_path(), rules_needed=rules_needed)
    logs.hide(secrets_of(config))
    if output := given("output"):
        check_output(output, config)
    return config, Runtime(config_option=config_option())


def check_output(output: Path, config: Config) -> None:
    if not output.exists() and not os.access(output.parent, os.W_OK):
        raise click.UsageError(f"--output: the folder {output.parent} is missing or read-only.")
    own = {"the configuration": config_path(), "the state": config.state}
    for name, settings in config.sources.items():
        own |= {f"sources.{name}.{key}": value for key, value in settings}
    for what, path in own.items():
        if isinstance(path, Path) and os.path.realpath(path) == os.path.realpath(output):
            raise click.UsageError(f"--output: {output} is {what}. Name another file.")


def stop_on_signals(runtime: Runtime) -> None:
    """The first SIGTERM or Ctrl-C lets the write in flight finish. A second Ctrl-C does not."""

    def wind_down() -> None:
        runtime.stop.set()
        time.sleep(EXIT_SECONDS)
        # As safe as a kill: every write is journalled before it is sent.
        log.error("the run did not stop in time, and is left behind", seconds=EXIT_SECONDS)
        os._exit(1)

    def stop(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        # The thread cannot end a process whose log is blocked, or that Python is tearing down.
        if hasattr(signal, "alarm"):
            signal.alarm(EXIT_SECONDS + 1)
        Thread(target=wind_down, daemon=True).start()

    signal.signal(signal.SIGINT, stop)
    signal.signal(signal.SIGTERM, stop)


def exit_now(code: int) -> NoReturn:
    """Skips Python's teardown, which is slow, and can wait for a thread that was left behind."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with suppress(OSError):
            stream.flush()
    os._exit(code)


def run_once(order: Order, *, quiet: bool = False, detailed_exitcode: bool = False) -> NoReturn:
    # On one screen, the warnings would only repeat the report and push it out of sight.
    one_screen = sys.stdout.isatty() and sys.stderr.isatty() and not given("output")
    config, runtime = start("error" if one_screen else "warning" if quiet else None)
    stop_on_signals(runtime)
    if (given("format") or "text") == "text" and not given("output"):
        runtime.on_check = show
    with _progress_bar() as runtime.progress:
        report = reconcile(config, runtime, order)
    show(report, quiet=quiet)
    code = EXIT_CODES[report.outcome]
    sys.exit(5 if detailed_exitcode and code == 0 and report.changes else code)


def show(report: Report, *, quiet: bool = False) -> None:
    if not quiet or report.has_news() or given("output"):
        emit(render(report, given("format") or "text"))


def emit(text: str) -> None:
    """To `--output`, or else to standard output. If the file cannot be written, it is printed."""
    if output := given("output"):
        try:
            output.write_text(click.unstyle(text), encoding="utf-8", newline="")
        except OSError as error:
            click.echo(text, nl=False)
            raise click.ClickException(f"{output} cannot be written: {error.strerror}.") from None
    else:
        click.echo(text, nl=False)


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    """Appears on a terminal, at the first write."""
    if not sys.stderr.isatty():
        yield lambda done, total, seconds: None
        return
    from syncd.cli.progress import WriteBar

    with WriteBar() as bar:
        yield bar.update
