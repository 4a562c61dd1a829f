"""What became of the latest approvals and rejections. One that failed is always shown."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from syncd.engine.changes import Status
from syncd.report.model import Report, Summary
from syncd.report.view import Tone
from syncd.report.words import counted, who_and_why
from syncd.state.history import History
from syncd.state.requests import Command

_GOOD_FOR, _BAD_FOR = timedelta(hours=1), timedelta(days=1)
_MOST_READ, _MOST_NAMES = 10, 5
_NOUNS = {"approve": "approval", "reject": "rejection"}


class Result(NamedTuple):
    tone: Tone
    words: str
    causes: Sequence[str] = ()
    run: Report | None = None


def queued(command: Command) -> Result:
    noun = "approval" if command.approve else "rejection"
    words = f"The {noun}{who_and_why(command.by, command.reason)} is waiting for its run."
    return Result("warn", words)


def results(history: History, runs: Sequence[Summary], now: datetime) -> Iterator[Result]:
    """Newest first. One that went wrong is shown for longer."""
    recent = [
        run
        for run in runs
        if run.command.partition(" ")[0] in _NOUNS
        and run.by
        and run.finished_at
        and now - run.finished_at < (_GOOD_FOR if run.outcome in ("ok", "held") else _BAD_FOR)
    ]
    for place, run in enumerate(recent):
        if place < _MOST_READ or run.outcome == "failed":
            report = history.report(run.run_id)
            if not report.interrupted:  # Then it is still queued, or a later run has taken it up.
                yield _result(report)


def _result(report: Report) -> Result:
    verb, *ids = report.command.split()
    subject, wanted = f"The {_NOUNS[verb]}{who_and_why(report.by, report.reason)}", set(ids)
    missed = [notice.message for notice in report.notices if notice.code == "stale_id"]
    if verb == "approve":
        chosen = [change for change in report.changes if change.approved or change.id in wanted]
        done = [change for change in chosen if change.status is Status.APPLIED]
        left = [change for change in chosen if change.status is not Status.APPLIED]
        missed += [f"{c.email}: {c.detail or 'not reached'}" for c in left[:_MOST_NAMES]]
    else:
        rejected = [change for change in report.changes if change.rejected_by == report.by]
        by_hold_id = [] if report.error else rejected
        done = [change for change in rejected if change.id in wanted] or by_hold_id
    # A run whose read has failed can still decide on leavers, so its error alone proves nothing.
    causes = [*(report.error.split("\n") if report.error else ()), *missed]
    if not done:
        return Result("bad", f"{subject} was not made.", causes, report)
    emails = list(dict.fromkeys(change.email for change in done))
    who = ", ".join(emails) if len(emails) <= _MOST_NAMES else f"{len(emails):,} people"
    what = f"{'made' if verb == 'approve' else 'stopped'} {counted(len(done), 'change')}, for {who}"
    if missed:
        return Result("bad", f"{subject} was only partly made. It {what}.", causes, report)
    return Result("good", f"{subject} {what}.", (), report)
