"""`syncd demo`: the real run, against the sandbox over loopback."""

import shlex
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory

import click

from syncd.cli.options import given, start_logs
from syncd.cli.shell import emit, stop_on_signals
from syncd.config.load import load_config
from syncd.reconcile import Order, reconcile
from syncd.report.formats import render
from syncd.report.model import EXIT_CODES
from syncd.run.runtime import Runtime
from syncd.sandbox.agency import Agency
from syncd.sandbox.api import Sandbox
from syncd.sandbox.handmade import handmade_agency, write_handmade
from syncd.sandbox.sample import lay_off, sample_agency, write_sample
from syncd.sandbox.server import LocalServer

_STEPS = (
    ("$ syncd --dry-run    # The staff list has moved on. What would change?", Order(preview=True)),
    ("$ syncd --once    # Make those changes.", Order()),
    ("$ syncd --once    # Run again.", Order()),
)
_SERVER = """
server:
  listen: 127.0.0.1:0    # any free port: the service logs its URL
  operator_tokens: {{you: "{token}"}}
"""


@contextmanager
def _sandbox(agency: Agency, write: Callable[[Path, str], Path]) -> Iterator[Path]:
    """Serves the agency, and gives the path of a configuration for it."""
    start_logs("warning")
    sandbox = Sandbox(agency)
    with LocalServer(sandbox) as server, TemporaryDirectory(prefix="syncd-demo-") as folder:
        yield write(Path(folder), server.url)


def run_demo(*, serve: bool) -> None:
    runtime = Runtime()
    with _sandbox(sample_agency(runtime.clock), write_sample) as path:
        config = load_config(path)
        runtime.config_option = f" -c {shlex.quote(str(path))}"
        reports = [reconcile(config, runtime, order) for _, order in _STEPS]
        if (form := given("format") or "text") == "text":
            titles = [click.style(title, bold=True) for title, _ in _STEPS]
            steps = zip(titles, reports, strict=True)
            emit("\n".join(f"{title}\n\n{render(report, form)}" for title, report in steps))
        else:
            # A program expects one document, and the preview has the most to show.
            emit(render(reports[0], form))
        if code := max(EXIT_CODES[report.outcome] for report in reports):
            sys.exit(code)
        if serve:
            _serve(path, runtime)
        elif form == "text" and not given("output"):
            click.echo("\nTo try syncd on a team that was put together by hand: syncd demo --adopt")


def _serve(path: Path, runtime: Runtime) -> None:
    """With no schedule, so that an edit is applied only when the newcomer says so."""
    from syncd.service.server import serve
    from syncd.service.unscheduled import Unscheduled

    token = token_hex(8)
    with path.open("a", encoding="utf-8") as file:
        file.write(_SERVER.format(token=token))
    lay_off(path.parent)
    start_logs("error")  # The console shows the leavers.
    reconcile(load_config(path), runtime, Order())
    stop_on_signals(runtime)
    with serve(Unscheduled(path, runtime)) as url:
        click.echo(
            f"\nThree more people have just left, which is over the limit for removals.\n"
            f"Open the console to approve or reject them. The sandbox stays up until Ctrl-C,\n"
            f"and makes a run only when you ask for one.\n\n"
            f"  Console pages: {url}/\n"
            f"  Sign in:       any user name, and the password {token}\n"
            f"  Configuration: {path}\n"
            f"  Staff list:    {path.with_name('people.csv')}\n\n"
            f"Edit those files, and try any command in another terminal:\n\n"
            f"  export SYNCD_CONFIG={shlex.quote(str(path))}\n"
            "  syncd --dry-run\n"
            "  syncd --once\n"
            "  syncd access\n"
            "  syncd    # the service\n"
        )
        runtime.stop.wait()


def serve_handmade() -> None:
    if given("format") or given("output"):
        raise click.UsageError("--adopt prints no report, so it takes no --format or --output.")
    runtime = Runtime()
    with _sandbox(handmade_agency(runtime.clock), write_handmade) as path:
        stop_on_signals(runtime)
        click.echo(
            "A sample team that was put together by hand is up until you press Ctrl-C.\n"
            "It has a staff list, people.csv, and no rules yet. In another terminal:\n\n"
            f"  export SYNCD_CONFIG={shlex.quote(str(path))}\n"
            "  syncd adopt --suggest-rules\n\n"
            "Paste the YAML that it prints at the end of that file. Then:\n\n"
            "  syncd --dry-run\n"
            "  syncd --once\n"
        )
        runtime.stop.wait()
