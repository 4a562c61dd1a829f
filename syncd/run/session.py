"""What a full run and a leaver check both do with a plan: carry it out, and record the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import structlog

from syncd.config.schema import Config
from syncd.engine.changes import Change, Status
from syncd.engine.memory import Memory, with_waits_reset
from syncd.engine.plan import Plan
from syncd.engine.reasons import Notice, Text
from syncd.errors import Stopped, SyncdError, Throttled
from syncd.logs import scrub
from syncd.report.build import describe
from syncd.report.model import Report, ReportedNotice
from syncd.run.runtime import Runtime
from syncd.run.writer import Interruptions, Writer
from syncd.state.gauges import Gauges
from syncd.state.history import History
from syncd.state.leaver_checks import LeaverChecks
from syncd.state.store import Store
from syncd.team.api import TeamApi

log = structlog.get_logger()


@dataclass
class Session:
    """The time for which the state is open."""

    config: Config
    runtime: Runtime
    store: Store
    checks: LeaverChecks = field(init=False)
    shown_as_running: bool = False

    def __post_init__(self) -> None:
        self.checks = LeaverChecks.read(self.store)

    def previews_only(self) -> bool:
        return self.config.dry_run or self.store.paused() is not None

    def show_running(self, report: Report) -> None:
        History(self.store).set_running(report)
        self.shown_as_running = True

    def note_reach(self, in_reach: Mapping[str, bool]) -> None:
        known = dict.fromkeys(self.checks.answering, True) | dict(in_reach)
        self.checks.answering = frozenset(name for name, answers in known.items() if answers)

    def carry_out(
        self,
        plan: Plan,
        memory: Memory,
        api: TeamApi,
        report: Report,
        watch: Interruptions | None = None,
    ) -> Sequence[Change]:
        """`memory` is the stored one. Returns the changes, as the writes have left them."""
        store = self.store
        report.dry_run |= not report.is_undo and self.previews_only()  # A pause may have begun.
        describe(report, plan, plan.changes)
        if report.dry_run:  # The one place where a preview and a write part ways.
            if store.locked:
                kept = replace(with_waits_reset(memory, plan.memory), verdicts=plan.memory.verdicts)
                store.save(memory, kept)
            return plan.changes
        with store.transaction():
            store.save(memory, plan.memory)
            if report.is_undo:
                store.set_paused(f"since the undo of run {report.command.partition(' ')[2]}")
            if not report.with_status(Status.PLANNED):
                return plan.changes
            History(store).record(report)
            if not report.is_leaver_check:
                self.show_running(report)

        writer = Writer(self.config, plan, api, store, report, watch)
        try:
            writer.apply(self.runtime.progress)
        except (Stopped, Throttled) as error:
            plan = replace(plan, notices=[*plan.notices, Notice("stopped", "", Text(str(error)))])
        finally:
            describe(report, plan, writer.changes)
        return writer.changes

    def end(self, report: Report) -> None:
        store, option = self.store, self.runtime.config_option
        end(report, self.runtime)
        report.config_option = option
        if report.with_status(Status.HELD) and report.seats:
            report.approve_command = f"syncd approve {report.plan_id}{option}"
        for hold in report.holds:
            # A leaver check sees only part of what a full run, such as `approve`, will hold.
            ids = hold.id if report.seats else " ".join(hold.changes)
            hold.command = f"syncd approve {ids}{option}"
        # Not `store.existed`: a pause, or a run that was killed, may have created the state.
        if store.locked and not (report.is_leaver_check or Gauges.are_stored(store)):
            message = (
                f"The state {store.name} did not exist, and was created. That is right on a "
                "first run. Otherwise it has been lost: keep it on persistent storage."
            )
            report.notices.insert(0, ReportedNotice(code="state_created", message=message))
        if why := store.paused():
            message = f"syncd is paused {why}, so every run is a preview. To resume"
            if report.is_undo:
                message = "syncd stays paused after an undo. When you have fixed the cause"
            message += ", run: syncd resume"
            report.notices.insert(0, ReportedNotice(code="paused", message=message + option))

    def record(self, report: Report) -> None:
        """In one transaction, so that a run is recorded and notified, or seen as cut short."""
        store = self.store
        with store.transaction():
            self.runtime.notifier.queue(self.config, store, report)
            History(store).record(report)
            Gauges.read(store).after(report).write(store)
            self.checks.write(store)


def end(report: Report, runtime: Runtime) -> None:
    report.finished_at = runtime.clock.now()
    report.interrupted = runtime.stop.is_set() and report.outcome in ("failed", "partial")


def cause_of(error: Exception) -> str:
    if isinstance(error, SyncdError):
        return scrub(str(error))
    log.exception("unexpected error")
    return scrub(f"A fault in syncd: {type(error).__name__}: {error}")


def log_end(report: Report) -> None:
    for notice in report.notices:
        if notice.code == "leaver_has_access" and not report.dry_run:
            log.warning("leaver has access", email=notice.email, message=notice.message)
    counts = {str(status): count for status, count in report.summary().changes.items()}
    tell = log.error if report.error and not report.interrupted else log.info
    event = "leaver check ended" if report.is_leaver_check else "run ended"
    tell(event, outcome=report.outcome, dry_run=report.dry_run, error=report.error, **counts)
