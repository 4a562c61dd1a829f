"""`syncd state copy`. It imports its work when it runs, so that `--help` is quick."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import click

from syncd.cli.options import common_options, config_path, start_logs

if TYPE_CHECKING:
    from pydantic import SecretStr

_USAGE = "Write: syncd state copy DESTINATION"


class _Group(click.Group):
    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        """click would quote the unknown word, which may be a URL with its password."""
        if args[0] not in self.commands:
            ctx.fail(f"No such command. {_USAGE}")
        return super().resolve_command(ctx, args)


@click.group(cls=_Group)
@common_options
def state() -> None:
    """Back up or move the state."""


@state.command(context_settings={"allow_extra_args": True})
@click.argument("destination")
@click.option("--from", "source", metavar="SOURCE", help="Copy this, not the configured state.")
@common_options
@click.pass_context
def copy(context: click.Context, destination: str, source: str | None) -> None:
    """Copy the whole state. Never overwrites.

    DESTINATION is a new SQLite file, or the postgresql:// URL of an empty database. To keep a
    password off the command line, write '${file:PATH}' or '${VARIABLE}', as in the configuration.
    A running service can keep running.
    """
    from syncd.cli.find_state import find_state
    from syncd.clock import Clock, Deadline
    from syncd.report.words import counted
    from syncd.state.copy import copy_state, place
    from syncd.state.database import LOCK_SECONDS

    if context.args:
        context.fail(f"There is more than one DESTINATION. {_USAGE}")
    start_logs()
    new = _location(destination, "DESTINATION")
    old = find_state().location if source is None else _location(source, "--from")
    count = copy_state(old, new, Deadline(Clock(), 2 * LOCK_SECONDS))
    click.echo(f"Copied the state {place(old)} ({counted(count, 'record')}).")
    click.echo(f"The copy is {place(new)}. Keep it secret, because it can hold invitation links.")


def _location(text: str, name: str) -> "Path | SecretStr":
    """Read as the configuration's `state` is, except that a path starts at the working folder."""
    from pydantic import PlainValidator, TypeAdapter, ValidationError

    from syncd.config import checks
    from syncd.config.schema import Config
    from syncd.config.secrets import secrets_of
    from syncd.config.variables import Variables
    from syncd.logs import hide

    if text.strip() in ("", "-"):
        raise click.UsageError(f"{name} must be a file or a postgresql:// URL.")
    adapter: TypeAdapter[Path | SecretStr] = TypeAdapter(
        Annotated[Any, PlainValidator(checks.state)]
    )
    try:
        text = Variables(config_path().absolute().parent).fill(text)
        location = adapter.validate_python(text, context={"folder": Path.cwd()})
    except ValueError as error:
        cause = error.errors()[0]["ctx"]["error"] if isinstance(error, ValidationError) else error
        raise click.UsageError(f"{name}: {cause}") from None
    hide(secrets_of(Config.model_construct(state=location)))
    return location
