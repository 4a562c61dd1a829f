"""`syncd history`: the stored runs, or one's report. It takes no lock and sends no request."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import SecretStr

from syncd.cli.find_state import find_state
from syncd.cli.options import config_option, config_path, given
from syncd.cli.shell import check_output, emit
from syncd.config.load import load_config
from syncd.config.schema import Config
from syncd.errors import ConfigError
from syncd.report.formats import as_json, render
from syncd.report.listing import render_actions, render_runs, wrote
from syncd.report.model import Action, Summary
from syncd.report.text import wrap
from syncd.state.actions import Actions
from syncd.state.history import History
from syncd.state.store import open_store


def _state() -> Path | SecretStr:
    location = find_state().location
    if output := given("output"):
        try:
            config = load_config(config_path())
        except ConfigError:
            config = Config.model_construct(state=location, sources={})
        check_output(output, config)
    return location


def list_runs(form: str, limit: int, *, changes: bool) -> None:
    with open_store(_state()) as store:
        runs, actions = History(store).summaries(), Actions(store).all()[::-1]
        paused = store.paused()
    # Pauses, resumes, and decisions whose run is no longer kept.
    kept = {run.run_id for run in runs}
    between = [action for action in actions if action.run_id not in kept]
    if form == "json":
        entries = zip(runs, _with_actions(runs, between), strict=True)
        emit(as_json([entry for run, entry in entries if wrote(run) or not changes][:limit]))
        return
    if changes:
        runs, between = list(filter(wrote, runs)), []

    option = config_option()
    if runs or between:
        text = (
            f"{render_runs(runs, limit, between)}\nFor a run's report: syncd history RUN_ID{option}"
        )
    elif not store.existed:
        text = wrap(f"No runs yet: the state {store.name} does not exist.")
    else:
        text = "No run has changed anything." if changes else "No runs yet."
    if paused:
        text += f"\n{wrap(f'syncd is paused {paused}.')}\nTo resume, run: syncd resume{option}"
    emit(text + "\n")


def _with_actions(runs: list[Summary], actions: list[Action]) -> Iterator[dict[str, Any]]:
    """Programs take every entry for a run, so an action goes in the last run begun before it."""
    for run in runs:
        own = [each for each in actions if each.at >= run.started_at or run is runs[-1]]
        actions = actions[len(own) :]
        yield run.model_dump(mode="json") | {"actions": own}


def list_actions(form: str, limit: int) -> None:
    with open_store(_state()) as store:
        actions = Actions(store).all()[::-1]
    if form == "json":
        emit(as_json(actions[:limit]))
    else:
        emit(render_actions(actions, limit) if actions else "No operator has done anything yet.\n")


def show_run(run_id: str, form: str) -> None:
    with open_store(_state()) as store:
        report = History(store).report(run_id)
    started = f"Started {report.started_at:%Y-%m-%d %H:%M:%S} UTC: {report.command}"
    emit((f"{wrap(started)}\n\n" if form == "text" else "") + render(report, form))
