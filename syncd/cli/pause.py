"""`syncd pause` and `syncd resume`. Neither needs a source or the Team API."""

import click

from syncd.cli.shell import start
from syncd.report.text import wrap
from syncd.state.database import Busy
from syncd.state.store import open_store


def run_pause() -> None:
    config, runtime = start()
    try:
        with open_store(config.state, runtime.deadline(config)) as store:
            if not (why := store.paused()):
                store.set_paused(f"since {runtime.clock.now():%Y-%m-%d %H:%M} UTC")
    except Busy as error:
        raise Busy(
            f"Not paused. {error} To stop that run now, set `dry_run: true` in the configuration "
            "and send its process SIGTERM."
        ) from None
    done = f"syncd is already paused {why}." if why else "Paused."
    click.echo(wrap(f"{done} Every run is a preview, so nobody who leaves is removed."))
    if not store.existed:
        created = (
            f"The state {store.name} did not exist, and was created. If syncd has run before, "
            "it uses another state and is not paused, or its state has been lost."
        )
        click.echo(wrap(created))
    click.echo(f"To go on: syncd resume{runtime.config_option}")


def run_resume() -> None:
    config, runtime = start()
    # A reader first, since a writer would create missing state.
    with open_store(config.state) as store:
        why = store.paused()
    if why:
        with open_store(config.state, runtime.deadline(config)) as store:
            store.set_paused(None)
        click.echo(wrap(f"Resumed. syncd had been paused {why}."))
    else:
        missing = "" if store.existed else f": the state {store.name} does not exist"
        click.echo(wrap(f"syncd is not paused{missing}."))
    if config.dry_run:
        click.echo("Every run is still a preview, since dry_run is true.")
    elif why:
        click.echo(f"To see what the next run will do: syncd --dry-run{runtime.config_option}")
