"""`syncd adopt`."""

from collections.abc import Sequence

import click

from syncd.adopt.inquiry import adopt
from syncd.adopt.text import render
from syncd.cli.progress import ReadBar
from syncd.cli.shell import emit, start
from syncd.config import checks
from syncd.logs import scrub
from syncd.report.formats import as_json


def run_adopt(form: str, *, suggest: bool, globs: Sequence[str]) -> None:
    if globs and not suggest:
        raise click.UsageError("--groups needs --suggest-rules.")
    globs = [_checked(glob) for glob in globs] or ["*"]
    config, runtime = start("warning", rules_needed=False)
    try:
        with ReadBar() as bar:
            found = adopt(config, runtime, globs if suggest else (), bar.update)
    finally:
        runtime.stop.set()  # After Ctrl-C, a thread may be waiting out a rate limit.
    found.notes = list(map(scrub, found.notes))
    emit(as_json(found) if form == "json" else render(found, runtime.config_option))


def _checked(glob: str) -> str:
    try:
        if glob.strip():
            return checks.glob(glob.strip())
    except ValueError:
        pass
    raise click.UsageError('--groups takes a glob for the names of groups, such as "client-*".')
