"""Whether the team is in sync, as far as the stored runs show."""

from dataclasses import dataclass
from datetime import datetime
from itertools import takewhile
from typing import NamedTuple, Self

from syncd.config.schema import Config
from syncd.engine.changes import Status
from syncd.report.listing import wrote
from syncd.report.model import Report, Summary
from syncd.report.view import Tone
from syncd.report.words import run_in_words
from syncd.service.console.outstanding import alarms, up_to_date
from syncd.service.schedule import Ticks
from syncd.state.history import History
from syncd.state.requests import Command, Requests
from syncd.state.store import Store

_NOT_KNOWN = "The team may not be in sync"


class Verdict(NamedTuple):
    tone: Tone
    headline: str


@dataclass(frozen=True, slots=True)
class Overview:
    config: Config
    paused: str | None
    runs: list[Summary]
    """Newest first."""
    running: Report | None
    queued: list[Command]
    last: Report | None
    """The last run that is over, leaving out leaver checks and commands that were refused."""
    known: Report | None
    """The last run that compared the team with the directory, and got as far as a plan."""
    current: Report | None
    """`known`, with what has been found or done since."""

    @classmethod
    def read(cls, config: Config, store: Store, option: str) -> Self:
        with store.transaction():
            history = History(store)
            runs = history.summaries()
            over = [run for run in runs if not run.progress]
            real = [run for run in over if not (_came_to_nothing(run) or run.is_leaver_check)]
            last = history.report(real[0].run_id) if real else None
            planned = next((run for run in real if run.has_plan), None)
            known = None
            if planned:
                known = last if planned is real[0] else history.report(planned.run_id)
            since = list(takewhile(lambda run: run is not planned, runs))[::-1]
            later = [history.report(r.run_id) for r in since if not (r.has_plan or r.is_undo)]
            queued = [command for _, command in sorted(Requests(store).commands.all().items())]
            current = up_to_date(known, later, option)
            return cls(
                config, store.paused(), runs, history.running(), queued, last, known, current
            )

    @property
    def previews_only(self) -> bool:
        return bool(self.paused or self.config.dry_run)

    def is_outdated(self, now: datetime) -> bool:
        """Whether the run after the last one should have ended by now."""
        if not self.last or self.running:
            return False
        ended = self.last.finished_at or self.last.started_at
        due = Ticks(self.config.schedule, self.config.timezone).after(ended)
        return now > due + self.config.timeouts.run

    def verdict(self, now: datetime) -> Verdict:
        running, last = self.running, self.last
        if running and running.progress and (running.progress.total or not last):
            return Verdict("plain", "A run is under way.")
        if not last:
            return Verdict("plain", "No runs yet.")
        if last.finished_at and last.outcome == "failed" and not last.interrupted:
            return Verdict("bad", f"{_NOT_KNOWN}: the last run failed.")
        if self.is_outdated(now):
            return Verdict("bad", f"{_NOT_KNOWN}: a run is overdue.")
        if not last.finished_at or last.interrupted:
            return Verdict("warn", f"{_NOT_KNOWN}: the last run has not finished.")
        if last.is_undo:
            return Verdict("warn", f"{_NOT_KNOWN}: a run has been undone.")
        return self._verdict_on(self.current or last)

    def _verdict_on(self, report: Report) -> Verdict:
        changes = [change for change in report.changes if change.status is not Status.APPLIED]
        left = run_in_words(report.model_copy(update={"changes": changes}).summary())
        leavers, others = alarms(report)
        if leavers:
            who = (
                "1 leaver still has" if len(leavers) == 1 else f"{len(leavers)} leavers still have"
            )
            return Verdict("bad", f"The team is not in sync: {who} access.")
        if any(change.status is not Status.WAITING for change in changes):
            failed = report.outcome == "partial" or report.with_status(Status.FAILED)
            return Verdict("bad" if failed else "warn", f"The team is not in sync: {left}.")
        if others:
            return Verdict("warn", f"{_NOT_KNOWN}: something needs attention.")
        if self.previews_only:
            said = f"The team is not in sync: {left}" if left else "The team is in sync"
            return Verdict("warn", f"{said}, and syncd is making no changes.")
        if left:
            return Verdict("plain", f"The team is in sync, apart from {left}.")
        return Verdict("good", "The team is in sync.")


def _came_to_nothing(run: Summary) -> bool:
    """A mistyped `approve` or `undo` does not show whether the team is in sync."""
    refused = run.command != "sync" and (run.outcome == "failed" or run.is_undo)
    return refused and bool(run.finished_at) and not wrote(run)
