"""The tables of `syncd history`: past runs, and what operators did."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import click

from syncd.engine.changes import Status
from syncd.report.model import Action, Summary
from syncd.report.text import wrap
from syncd.report.words import (
    counted,
    effect,
    effects_in_words,
    progress_in_words,
    run_in_words,
    who_and_why,
)

_ROW = "{:24}{:18}{:9}"
_INDENT = " " * 4
_DONE = {
    "approve": "approved",
    "reject": "rejected",
    "undo": "undone",
    "pause": "paused",
    "resume": "resumed",
}


def wrote(run: Summary) -> bool:
    """Whether it changed the team, or may have: a failed write can have taken effect."""
    return bool(run.made_any or run.changes.get(Status.FAILED))


def fold_alike(runs: Iterable[Summary]) -> Iterator[list[Summary]]:
    """Groups similar runs in a row that made no change, so that they do not hide the others."""
    return (list(alike) for _, alike in groupby(runs, _likeness))


def render_runs(runs: Sequence[Summary], limit: int, actions: Sequence[Action] = ()) -> str:
    """`runs` and `actions` are newest first."""
    entries = list(_interleaved(runs, actions))
    lines = [click.style(_ROW.format("Run", "Started (UTC)", "Outcome") + "Changes", bold=True)]
    for entry in entries[:limit]:
        lines += [_action(entry)] if isinstance(entry, Action) else _entry(entry)
    older = entries[limit:]
    counts = {
        "older run": sum(len(entry) for entry in older if isinstance(entry, list)),
        "older action": sum(isinstance(entry, Action) for entry in older),
    }
    if hidden := " and ".join(counted(count, noun) for noun, count in counts.items() if count):
        lines.append(f"{hidden} not shown. To see more, raise --limit.")
    return "\n".join(lines) + "\n"


def render_actions(actions: Sequence[Action], limit: int) -> str:
    lines = [click.style(f"{'Run':24}{'Time (UTC)':18}Action", bold=True)]
    for action in actions[:limit]:
        lines.append(_action(action))
        effects = (f"{each.email}: {effect(each, action.clients)}" for each in action.changes)
        lines += [wrap(line, _INDENT, _INDENT * 2) for line in effects]
    if older := len(actions[limit:]):
        lines.append(f"{counted(older, 'older action')} not shown. To see more, raise --limit.")
    return "\n".join(lines) + "\n"


def _interleaved(
    runs: Sequence[Summary], actions: Sequence[Action]
) -> Iterator[list[Summary] | Action]:
    shown = 0
    for later, between in groupby(runs, lambda run: sum(a.at >= run.started_at for a in actions)):
        yield from actions[shown:later]
        shown = max(shown, later)
        yield from fold_alike(between)
    yield from actions[shown:]


def _likeness(run: Summary) -> object:
    if run.made_any or run.by or not run.finished_at:
        return run.run_id
    return run.command, run.outcome, run.dry_run, run.changes, run.totals


def _action(action: Action) -> str:
    start = f"{action.run_id or '':24}{action.at:%Y-%m-%d %H:%M}  "
    done = _DONE[action.verb] + who_and_why(action.by, action.reason)
    return wrap(done, start, " " * len(start))


def _entry(alike: list[Summary]) -> Iterator[str]:
    run = alike[0]
    outcome = "running" if run.progress else run.outcome
    start = _ROW.format(run.run_id, f"{run.started_at:%Y-%m-%d %H:%M}", outcome)
    yield click.style(wrap(_changes(run), start, " " * len(start)), bold=wrote(run))
    if run.command != "sync":
        yield wrap(run.command + who_and_why(run.by, run.reason), _INDENT, _INDENT)
    if (made := run.totals.get(Status.APPLIED)) and (effects := effects_in_words(made)):
        yield wrap(f"made: {effects}", _INDENT, _INDENT)
    if not (run.finished_at or run.progress):
        yield f"{_INDENT}not finished: its process was killed, or lost the state"
    if more := len(alike) - 1:
        since = f"{alike[-1].started_at:%Y-%m-%d %H:%M}"
        yield f"{_INDENT}and {counted(more, 'earlier run')} like it, back to {since}"


def _changes(run: Summary) -> str:
    if run.progress:
        return progress_in_words(run.progress)
    return ("preview: " if run.dry_run else "") + (run_in_words(run, brief=True) or "none")
