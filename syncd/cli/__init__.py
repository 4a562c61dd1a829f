"""The command line. Commands import their work when they run, so that `--help` is quick."""

import errno
import gc
import io
import os
import sys
from pathlib import Path

import click

from syncd.cli.options import (
    common_options,
    given,
    operator,
    operator_options,
    output_option,
    report_options,
    shared,
)
from syncd.cli.state import state
from syncd.errors import ConfigError, SyncdError
from syncd.printable import printable

COLLECT_AFTER = 100_000
"""New objects. At Python 3.11's 700, a third of a large plan's time goes to the collector."""


@click.group(
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit codes: 0 ok, 1 failed, 2 wrong usage or configuration, 3 partly done, "
    "4 changes held, 5 changes found (with --detailed-exitcode).",
)
@click.option("--once", is_flag=True, help="Make one run and exit, for cron.")
@click.option("--dry-run", is_flag=True, help="Preview one run. Changes nothing.")
@click.option("--quiet", is_flag=True, help="Print a report only if it has news.")
@click.option("--detailed-exitcode", is_flag=True, help="With --dry-run: exit 5 on changes.")
@report_options
@common_options
@click.version_option(package_name="syncd")
@click.pass_context
def syncd(
    context: click.Context, once: bool, dry_run: bool, quiet: bool, detailed_exitcode: bool
) -> None:
    """Keeps a Brand DNA team in sync with its directory.

    Plain `syncd` runs as a service, and makes changes. To try it safely, run `syncd demo`.
    """
    if command := context.invoked_subcommand:
        # Ignoring --dry-run would turn what was meant as a preview into a write.
        if once or quiet or detailed_exitcode or (dry_run and command != "undo"):
            raise click.UsageError(
                f"--once, --dry-run, --quiet and --detailed-exitcode do not go with `{command}`."
            )
        return
    if detailed_exitcode and not dry_run:
        raise click.UsageError("--detailed-exitcode needs --dry-run.")
    if once or dry_run:
        from syncd.cli.shell import run_once
        from syncd.reconcile import Order

        run_once(Order(preview=dry_run), quiet=quiet, detailed_exitcode=detailed_exitcode)
    else:
        from syncd.cli.service import run_service

        run_service(quiet=quiet)


@syncd.command()
@click.argument("ids", metavar="ID...", nargs=-1, required=True)
@operator_options
@report_options
@common_options
def approve(ids: tuple[str, ...]) -> None:
    """Approve held changes, and make a run now.

    Each ID is the id of a hold, a change or a plan, from a report. A change that is no longer the
    same is not approved.
    """
    from syncd.cli.shell import run_once
    from syncd.reconcile import Order

    by, reason = operator()
    run_once(Order(approve=_joined(ids), by=by, reason=reason))


@syncd.command()
@click.argument("ids", metavar="ID...", nargs=-1, required=True)
@operator_options
@report_options
@common_options
def reject(ids: tuple[str, ...]) -> None:
    """Reject changes, and make a run now.

    Each ID is the id of a hold, a change or a plan, from a report. You can still approve a
    rejected change later.
    """
    from syncd.cli.shell import run_once
    from syncd.reconcile import Order

    by, reason = operator()
    run_once(Order(reject=_joined(ids), by=by, reason=reason))


@syncd.command()
@click.option("--serve", is_flag=True, help="Keep running, to try the console and commands.")
@click.option("--adopt", is_flag=True, help="Start a team that was made by hand, to try `adopt`.")
@report_options
@common_options
def demo(serve: bool, adopt: bool) -> None:
    """Try syncd on a sample team. Needs no credentials."""
    from syncd.cli.demo import run_demo, serve_handmade

    if adopt:
        serve_handmade()
    else:
        run_demo(serve=serve)


@syncd.command()
@click.option("--source", required=True, metavar="TYPE", help="okta, entra, google, ldap or csv.")
@click.option(
    "--file",
    type=click.Path(path_type=Path),
    metavar="PATH",
    help="For csv: your staff file, CSV or .xlsx. Default: the one beside the configuration.",
)
@common_options
def init(source: str, file: Path | None) -> None:
    """Write a first configuration. Never overwrites a file."""
    from syncd.cli.init import run_init

    run_init(source, file)


@syncd.command()
@click.option("--offline", is_flag=True, help="Test only the configuration.")
@click.option("--notify", is_flag=True, help="Also send a test message to each notify URL.")
@common_options
def check(offline: bool, notify: bool) -> None:
    """Test everything that a run needs. Changes nothing.

    It tests the configuration, credentials, permissions, groups, clients and state, and says how
    to fix each failure.
    """
    from syncd.cli.check import run_check

    run_check(offline=offline, notify=notify)


@syncd.command()
@click.option("--suggest-rules", is_flag=True, help="Suggest rules that explain today's team.")
@click.option(
    "--groups",
    multiple=True,
    metavar="GLOB",
    help="Suggest only from groups whose names fit. It can be repeated. Default: every group.",
)
@shared("--format", type=click.Choice(["text", "json"]), help="Default: text.")
@output_option
@common_options
def adopt(suggest_rules: bool, groups: tuple[str, ...]) -> None:
    """Compare the team with the sources. Changes nothing.

    It works with no rules yet, and prints the exceptions that let everyone keep their access.
    """
    from syncd.cli.adopt import run_adopt

    run_adopt(_format("text", "json"), suggest=suggest_rules, globs=groups)


@syncd.command()
@click.argument("email")
@shared("--format", type=click.Choice(["text", "json"]), help="Default: text.")
@output_option
@common_options
def explain(email: str) -> None:
    """Say why a person has access, or has none."""
    from syncd.cli.shell import emit, start
    from syncd.explain import inquiry, text
    from syncd.report.formats import as_json

    form = _format("text", "json")
    config, runtime = start("warning")
    explanation = inquiry.explain(config, runtime, email.strip())
    emit(as_json(explanation) if form == "json" else text.render(explanation))


@syncd.command()
@click.option("--client", metavar="NAME", help="List only the people who have this client.")
@click.option("--idle", metavar="TIME", help="List only seats unused for this long, such as 60d.")
@shared("--format", type=click.Choice(["text", "csv", "json", "html"]), help="Default: text.")
@output_option
@common_options
def access(client: str | None, idle: str | None) -> None:
    """List who has which role and clients, and why."""
    from syncd.cli.access import run_access

    run_access(_format("text", "csv", "json", "html"), client, idle)


@syncd.command()
@click.argument("run_id", required=False)
@click.option("--limit", type=click.IntRange(min=1), default=20, help="Entries. Default: 20.")
@click.option("--changes", is_flag=True, help="List only the runs that wrote to the team.")
@click.option("--actions", is_flag=True, help="List only what operators did, with who and why.")
@report_options
@common_options
def history(run_id: str | None, limit: int, changes: bool, actions: bool) -> None:
    """List past runs and pauses, or show one run's report."""
    from syncd.cli.history import list_actions, list_runs, show_run

    if actions and (changes or run_id is not None):
        raise click.UsageError("--actions does not go with --changes or a run's id.")
    if actions:
        list_actions(_format("text", "json"), limit)
    elif run_id is None:
        list_runs(_format("text", "json"), limit, changes=changes)
    else:
        show_run(run_id.strip(), given("format") or "text")


@syncd.command()
@click.argument("run_id")
@click.option("--dry-run", is_flag=True, help="Preview the undo. Changes nothing.")
@operator_options
@report_options
@common_options
@click.pass_context
def undo(context: click.Context, run_id: str, dry_run: bool) -> None:
    """Pause, and undo a run as far as the Team API allows."""
    from syncd.cli.shell import run_once
    from syncd.reconcile import Order

    preview = dry_run or context.find_root().params["dry_run"]
    by, reason = operator()
    run_once(Order(undo=printable(run_id.strip()), preview=preview, by=by, reason=reason))


@syncd.command()
@operator_options
@common_options
def pause() -> None:
    """Stop all changes until `resume`, even during a run."""
    from syncd.cli.pause import run_pause

    run_pause()


@syncd.command()
@operator_options
@common_options
def resume() -> None:
    """Let runs make changes again."""
    from syncd.cli.pause import run_resume

    run_resume()


@syncd.command()
@click.option(
    "--days",
    type=click.IntRange(1, 400),
    default=90,
    help="How many days back. Default: 90. The activity log has only 90 days.",
)
@click.option(
    "--user",
    metavar="NAME",
    help="Only what was done by or to this address, member id or operator.",
)
@click.option("--action", help="Only this action, such as removed_member.")
@shared("--format", type=click.Choice(["csv", "jsonl"]), help="Default: csv.")
@output_option
@common_options
def audit(days: int, user: str | None, action: str | None) -> None:
    """Export the activity log, the journal and decisions."""
    from syncd.audit.formats import as_csv, as_jsonl
    from syncd.audit.trail import read_trail
    from syncd.cli.shell import emit, start

    form = _format("csv", "jsonl")
    config, runtime = start("warning")
    events = read_trail(config, runtime, days, user, action and action.strip().lower())
    emit(as_jsonl(events) if form == "jsonl" else as_csv(events))


syncd.add_command(state)


def _joined(ids: tuple[str, ...]) -> str:
    return " ".join(printable(each.strip().lower()) for each in ids)


def _format(*forms: str) -> str:
    """The first is the default. Before the command's name, --format takes all report formats."""
    form: str = given("format") or forms[0]
    if form not in forms:
        raise click.UsageError(f"--format {form} does not apply here. Use {' or '.join(forms)}.")
    return form


def main() -> None:
    gc.set_threshold(COLLECT_AFTER)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        syncd()
    except SyncdError as error:
        from syncd.logs import scrub

        for line in scrub(str(error)).split("\n"):
            click.echo(printable(line), err=True)
        sys.exit(2 if isinstance(error, ConfigError) else 1)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        sys.exit(f"The output cannot be written: {error.strerror}. Free some space.")
    finally:
        _drop_unwritten_output()


def _drop_unwritten_output() -> None:
    """Or Python would try it again at exit, and fail with an exit code of its own."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
