"""The options that commands share. Each may stand before or after the command's name."""

import getpass
import os
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from syncd.printable import printable

F = TypeVar("F", bound=Callable[..., Any])

FORMATS = ["text", "json", "markdown", "html"]


def _keep(context: click.Context, option: click.Parameter, value: object) -> None:
    if value is not None:
        context.meta[f"syncd.{option.name}"] = value


def shared(*names: str, **settings: Any) -> Callable[[F], F]:
    """An option whose value is read with `given`."""
    return click.option(*names, expose_value=False, callback=_keep, **settings)


def given(name: str) -> Any:
    return click.get_current_context().meta.get(f"syncd.{name}")


def config_path() -> Path:
    return Path(given("config") or os.environ.get("SYNCD_CONFIG") or "config.yaml")


def config_option() -> str:
    """What a printed command needs in order to find the same configuration."""
    return f" -c {shlex.quote(given('config'))}" if given("config") else ""


def start_logs(default_level: str | None = None) -> None:
    from syncd import logs

    default_level = default_level or ("warning" if sys.stderr.isatty() else "info")
    logs.configure(given("log_format"), given("log_level") or default_level)


def operator_options(command: F) -> F:
    by = shared("--by", metavar="NAME", help="Who decides. Default: your user name.")
    return by(shared("--reason", metavar="TEXT", help="Why, for the history and audit.")(command))


def operator() -> tuple[str, str | None]:
    """Who gives the command, and why."""
    try:
        by = (given("by") or "").strip() or getpass.getuser()
    except (KeyError, OSError):  # A container's user often has no name.
        by = f"user {os.getuid()}"
    return printable(by), printable((given("reason") or "").strip()) or None


def common_options(command: F) -> F:
    for option in (
        shared(
            "--log-level",
            type=click.Choice(["debug", "info", "warning", "error"], case_sensitive=False),
            help="Default: info for the service, and for a run that is not on a terminal. "
            "Otherwise, and with --quiet, warning. Beside a run's report on a terminal, error.",
        ),
        shared(
            "--log-format",
            type=click.Choice(["text", "json"], case_sensitive=False),
            help="Default: text on a terminal, else json.",
        ),
        shared("-c", "--config", metavar="FILE", help="Default: $SYNCD_CONFIG, else config.yaml."),
    ):
        command = option(command)
    return command


def output_option(command: F) -> F:
    file = click.Path(dir_okay=False, writable=True, readable=False, path_type=Path)
    return shared("--output", type=file, help="Write to this file, not standard output.")(command)


def report_options(command: F) -> F:
    forms = click.Choice(FORMATS, case_sensitive=False)
    form = shared("--format", type=forms, help="The report's format. Default: text.")
    return form(output_option(command))
