"""`syncd pause` and `syncd resume`. They need no source, no Team API and no lock."""

import click

from syncd.cli.find_state import find_state
from syncd.cli.options import config_option, operator
from syncd.clock import Clock
from syncd.report.text import wrap
from syncd.state.actions import Actions
from syncd.state.history import History
from syncd.state.store import open_store, open_unlocked


def run_pause() -> None:
    with open_unlocked(find_state().location) as store:
        already = Actions(store).pause(Clock().now(), *operator())
        running = History(store).running()
    done = f"syncd is already paused {already}." if already else "Paused."
    click.echo(wrap(f"{done} Every run is a preview, so nobody who leaves is removed."))
    if running and not already:
        click.echo(wrap(f"Run {running.run_id} is under way. It stops before its next write."))
    if not store.existed:
        created = (
            f"The state {store.name} did not exist, and was created. If syncd has run before, "
            "it uses another state and is not paused, or its state has been lost."
        )
        click.echo(wrap(created))
    click.echo(f"To resume, run: syncd resume{config_option()}")


def run_resume() -> None:
    key = find_state()
    # A reader first, since a writer would create missing state.
    with open_store(key.location) as store:
        why = store.paused()
    if why:
        with open_unlocked(key.location) as store:
            Actions(store).resume(Clock().now(), *operator())
        click.echo(wrap(f"Resumed. syncd had been paused {why}."))
    else:
        missing = "" if store.existed else f": the state {store.name} does not exist"
        click.echo(wrap(f"syncd is not paused{missing}."))
    if key.dry_run:
        click.echo("Every run is still a preview, since dry_run is true.")
    elif why:
        click.echo(f"To see what the next run will do: syncd --dry-run{config_option()}")
