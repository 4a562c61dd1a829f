"""One run: read, plan, write, report. Start reading at `Run._sync`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import timedelta
from functools import partial

import structlog

from syncd.config.schema import Config
from syncd.config.secrets import secrets_of
from syncd.engine.changes import Status
from syncd.engine.facts import Facts
from syncd.engine.links import accounts_of
from syncd.engine.plan import Plan, make_plan
from syncd.engine.undo import plan_undo
from syncd.errors import ReadError, StateError, Stopped, SyncdError
from syncd.explain.stored import keep_people
from syncd.logs import hide
from syncd.report.model import Report, ReportedChange
from syncd.run.console_users import note_deactivated_users
from syncd.run.leaver_check import deactivated_in, plan_check, with_unmanaged_leavers
from syncd.run.leaver_sources import PATIENCE_SECONDS
from syncd.run.order import AlreadyDone, Order
from syncd.run.reader import Reader, SourcesFailed
from syncd.run.runtime import Runtime
from syncd.run.session import Session, cause_of, end, log_end
from syncd.run.verdicts import decided, is_answered, note_action
from syncd.run.watch import Watch
from syncd.state.database import Busy
from syncd.state.history import History
from syncd.state.journal import Journal
from syncd.state.member_list import MemberList
from syncd.state.requests import Requests
from syncd.state.store import open_store
from syncd.state.ticks import is_done, mark_done
from syncd.team.api import KeyRefused, TeamApi

__all__ = ["Order", "check_leavers", "reconcile"]

RESERVED_REQUESTS = 5
"""Of each minute's Team API requests, a full run leaves these to leaver checks."""

_SHOWN_AFTER = timedelta(seconds=1)


def reconcile(config: Config, runtime: Runtime, order: Order) -> Report:
    """Raises only what the order asks for: a run that fails has a report too."""
    hide(secrets_of(config))
    report = Report.start(runtime.clock.now(), str(order), dry_run=order.preview or config.dry_run)
    report.by, report.reason = order.by, order.reason
    tick = order.tick and order.tick.isoformat()
    with structlog.contextvars.bound_contextvars(run_id=report.run_id, tick=tick):
        try:
            lock = None if order.preview else runtime.deadline(config)
            with open_store(config.state, lock) as store:
                Run(Session(config, runtime, store), order, report).make()
        except Exception as error:
            if isinstance(error, AlreadyDone) or (isinstance(error, Busy) and order.patient):
                raise
            report.fail(cause_of(error))
            end(report, runtime)
            if not order.preview:
                runtime.notifier.tell_failure(config, report)
        log_end(report)
    return report


def check_leavers(config: Config, runtime: Runtime) -> None:
    """A leaver check by itself, if one is asked for or due. Its report goes to `on_check`.

    Raises `Busy` after a second if a run has the lock, since that run makes the check.
    """
    hide(secrets_of(config))
    with open_store(config.state, runtime.deadline(config, seconds=1)) as store:
        History(store).set_running(None)
        watch = Watch(Session(config, runtime, store))
        if watch.look():
            runtime.notifier.deliver(config, store)


@dataclass(frozen=True, slots=True)
class Run:
    session: Session
    order: Order
    report: Report

    def make(self) -> None:
        """Fills in the report and records it, unless the state itself is the trouble."""
        session, order, report = self.session, self.order, self.report
        config, runtime, store = session.config, session.runtime, session.store
        self._begin()
        with runtime.http(config) as http:
            api = TeamApi(config.team, http, runtime.pacer)
            try:
                self._sync(api) if order.undo is None else self._undo(api, order.undo)
            except StateError:
                raise
            except Exception as error:
                report.fail("\n".join(filter(None, [report.error, cause_of(error)])))
            finally:
                report.requests += api.requests
                session.end(report)
        if not order.preview:
            self._record()
            runtime.notifier.deliver(config, store)

    def _sync(self, api: TeamApi) -> None:
        session, order, report = self.session, self.order, self.report
        config, store = session.config, session.store
        if order.approve is not None and report.dry_run:
            why = "syncd is paused" if store.paused() else "dry_run is true"
            raise SyncdError(f"Nothing can be approved while {why}.")
        # Ahead of a one-off run, a check would only take the leavers out of that run's report.
        watch = Watch(session, since=None if order.patient else report.started_at)
        if not order.preview:
            api.while_waiting = partial(self._while_waiting, watch)
            watch.look()
        if config.removals.check_every or config.server.hook_token:
            api.reserved = RESERVED_REQUESTS

        reader = Reader(config, api, store.load())
        try:
            plan = reader.plan(reader.sources(), self._planner(reader, watch))
        except StateError:
            raise
        except Exception as error:
            report.fail(cause_of(error))
            session.note_reach(reader.in_reach)
            self._leavers_first(reader, isinstance(error, SourcesFailed))
            if not order.preview:
                note_deactivated_users(session, reader.snapshots, reader.memory)
            return
        session.note_reach(reader.in_reach)
        memory = reader.memory
        plan = with_unmanaged_leavers(session, plan, afresh=order.preview or not memory.seats)
        plan, chosen = decided(plan, order, report, store)
        if not order.preview:
            MemberList(store).save(plan.facts.team)
            note_deactivated_users(session, plan.facts.snapshots, memory)
            keep_people(config, store, plan, report)
        with self._noting_the_operator(chosen):
            changes = session.carry_out(plan, memory, api, report, watch)
        failed = accounts_of(k for c in changes if c.status is Status.FAILED for k in c.links)
        linked = accounts_of(plan.memory.links()) - failed
        session.checks.left_in_place = frozenset(deactivated_in(plan.facts.snapshots) & linked)

    def _while_waiting(self, watch: Watch) -> None:
        # Not at once, so that a state which turns out to be another team's is left untouched.
        clock = self.session.runtime.clock
        if (
            clock.now() - self.report.started_at >= _SHOWN_AFTER
            and not self.session.shown_as_running
        ):
            self.session.show_running(self.report)
        watch.look()

    def _planner(self, reader: Reader, watch: Watch) -> Callable[[Facts], Plan]:
        config, store, now = self.session.config, self.session.store, self.report.started_at

        def planner(facts: Facts) -> Plan:
            if watch.made:
                reader.memory = store.load()
            recent = Journal(store).counted(now)
            return make_plan(config, watch.up_to_date(facts), reader.memory, recent, now)

        return planner

    def _leavers_first(self, reader: Reader, source_failed: bool) -> None:
        """Absence needs a whole read to be believed. Deactivation does not."""
        session, report = self.session, self.report
        config, runtime, store = session.config, session.runtime, session.store
        if runtime.stop.is_set():
            return
        session.checks.left_in_place = frozenset()
        with runtime.http(config, PATIENCE_SECONDS) as http:
            api, memory = TeamApi(config.team, http, runtime.pacer), store.load()
            try:
                team = reader.team
                if not team and source_failed:
                    with suppress(ReadError, KeyRefused, Stopped):
                        team = Reader(config, api, memory).read_team()
                if team and store.locked:
                    MemberList(store).save(team)
                if plan := plan_check(session, api, memory, read=reader.snapshots, team=team):
                    plan, chosen = decided(plan, self.order, report, store)
                    with self._noting_the_operator(chosen):
                        session.carry_out(plan, memory, api, report)
            finally:
                report.requests += api.requests

    def _undo(self, api: TeamApi, run_id: str) -> None:
        config, store, now = self.session.config, self.session.store, self.report.started_at
        journal, memory = Journal(store), store.load()
        began = History(store).report(run_id).started_at  # Raises if there is no such run.
        if not (entries := journal.of_run(run_id)):
            raise SyncdError(f"The run {run_id} changed nothing, so there is nothing to undo.")
        done, later = [entry.change for entry in entries], journal.after_run(entries[-1])
        plan = Reader(config, api, memory).plan(
            {}, lambda facts: plan_undo(config, facts, memory, run_id, done, later, now, began)
        )
        with self._noting_the_operator([]):
            self.session.carry_out(plan, memory, api, self.report)

    @contextmanager
    def _noting_the_operator(self, chosen: list[ReportedChange]) -> Iterator[None]:
        """However the writes end."""
        try:
            yield
        finally:
            if self.order.by and not self.order.preview:
                note_action(self.session.store, self.report, self.order.by, chosen)

    def _begin(self) -> None:
        session, order, store = self.session, self.order, self.session.store
        done = order.tick and is_done(store, order.tick, session.runtime.clock.now())
        if done or (order.request and not Requests(store).commands.get(order.request)):
            session.runtime.notifier.hand_over(session.config, store)
            raise AlreadyDone
        self.report.dry_run |= order.undo is None and session.previews_only()

    def _record(self) -> None:
        order, store = self.order, self.session.store
        with store.transaction():
            History(store).set_running(None)
            self.session.record(self.report)
            if order.request and is_answered(order, self.report):
                Requests(store).commands.update({order.request: None})
            if order.tick and not self.report.interrupted:
                mark_done(store, order.tick)
