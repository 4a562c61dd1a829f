"""The service's loop: reload the configuration, run, and wait for the next tick or hook."""

import gc
import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from threading import Thread
from typing import Self

import structlog

from syncd.config.load import load_config
from syncd.config.schema import Config
from syncd.config.secrets import secrets_of
from syncd.errors import ConfigError, StateError
from syncd.logs import hide
from syncd.notify.events import Event, Findings, Topic
from syncd.notify.notifier import delivery_seconds
from syncd.reconcile import Order, check_leavers, reconcile
from syncd.report.model import Report
from syncd.run.order import AlreadyDone
from syncd.run.runtime import Runtime
from syncd.run.session import cause_of
from syncd.run.watch import GAP
from syncd.service.queue import RunQueue
from syncd.service.relay import Relay
from syncd.service.schedule import Schedule
from syncd.service.telemetry import Telemetry
from syncd.state.database import LOCK_SECONDS, Busy
from syncd.state.requests import Command, Requests, new_key
from syncd.state.store import open_store, open_unlocked

STOP_SECONDS = 8
_RELAY_SECONDS = 0.5
_SLACK_SECONDS = 5
_POLL_SECONDS = 0.1
_STUCK_AGAIN_SECONDS = 300
"""So that a message which failed is tried again, and a reminder follows after a day."""

log = structlog.get_logger()


class Service:
    """Runs in a thread of its own inside a `with` block. Raises `ConfigError` when it is made."""

    def __init__(
        self, path: Path, runtime: Runtime, on_report: Callable[[Report], None] = lambda _: None
    ) -> None:
        self.config = load_config(path)
        """The last good one."""
        self.config_valid = True
        self.runtime = runtime
        self.queue = RunQueue(runtime.clock)
        self.telemetry = Telemetry(runtime.clock)
        self._reload_asked = False
        self._path, self._on_report = path, on_report
        self._schedule = Schedule(self.queue.tick)
        self._thread = Thread(target=self._loop, daemon=True)
        self._overdue_at = math.inf
        self._locked_out_since: datetime | None = None
        self._relay = Relay(runtime, lambda: self.config, self._hook_is_stored)
        self._relay_thread = Thread(target=self._relay.run, daemon=True)
        self._hook_waits = False
        self._checked_at = runtime.clock.now()
        runtime.on_check = self._take_report

    def __enter__(self) -> Self:
        self._schedule.start()
        self._adopt(self.config)
        self._thread.start()
        Thread(target=self._watch, daemon=True).start()
        self._relay_thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.runtime.stop.set()
        self._relay_thread.join(_RELAY_SECONDS)
        self._thread.join(STOP_SECONDS)
        self._schedule.stop()

    def hook(self, account_ids: Iterable[str] = ()) -> None:
        """Asks for a leaver check, and for a full run after it. It does not block."""
        self._relay.add(account_ids)

    def command(self, command: Command) -> None:
        """Stores an approval or a rejection, and asks for its run. Raises `StateError`."""
        with open_unlocked(self.config.state) as store:
            Requests(store).commands.update({new_key(self.runtime.clock.now()): command})
        self.queue.run_now()

    def ask_to_reload(self) -> None:
        self._reload_asked = True

    def next_run(self) -> datetime | None:
        return self._schedule.next_tick()

    def is_running(self) -> bool:
        return self._thread.is_alive()

    def is_stuck(self) -> bool:
        return not self.is_running() or self.runtime.clock.monotonic() > self._overdue_at

    def _loop(self) -> None:
        while not self.runtime.stop.wait(_POLL_SECONDS):
            order = self.queue.take()
            if not (order or self._reload_asked or self._check_is_due()):
                continue
            try:
                if order or self._reload_asked:
                    self._reload()
                if self._check_is_due():
                    self._check()
                if order:
                    self._run_all(order)
            except Exception:
                log.exception("unexpected error")
            finally:
                self._overdue_at = math.inf
                self.queue.done()
                gc.collect()  # An idle process allocates too little to start a collection.

    def _hook_is_stored(self) -> None:
        self._hook_waits = True
        self.queue.hook()

    def _check_is_due(self) -> bool:
        waited, every = (
            abs(self.runtime.clock.now() - self._checked_at),
            self.config.removals.check_every,
        )
        return (self._hook_waits and waited >= GAP) or (every is not None and waited >= every)

    def _check(self) -> None:
        self._start_watch()
        self._hook_waits = False
        try:
            with suppress(Busy):
                check_leavers(self.config, self.runtime)
        except Exception as error:  # The run that is due must still follow.
            log.error("the leaver check failed", cause=cause_of(error))
        self._checked_at = self.runtime.clock.now()
        if self._has_hooks():  # It was too soon for a check, or another run had the lock.
            self._hook_waits = True

    def _has_hooks(self) -> bool:
        with suppress(StateError), open_store(self.config.state, checked=False) as store:
            return bool(Requests(store).hooks.all())
        return False

    def _run_all(self, order: Order) -> None:
        """Operators' commands go first, so that no run makes a change that one has rejected."""
        commands = {}
        with suppress(StateError), open_store(self.config.state, checked=False) as store:
            commands = Requests(store).commands.all()
        try:
            served = False
            for key in sorted(commands, key=lambda key: (not commands[key].reject, key)):
                served = self._run(Order(request=key, **commands[key].model_dump()))
            # A command's run serves for a hook's, unless it failed or another replica made it.
            if order.tick or not served:
                self._run(order)
        except Busy:
            log.info("waiting for another syncd's run")
            self.queue.put_back(order)

    def _take_report(self, report: Report) -> None:
        self.telemetry.count(report)
        self._on_report(report)

    def _reload(self) -> None:
        self._reload_asked = False
        self._start_watch()
        mistakes = []
        try:
            self._adopt(load_config(self._path))
        except ConfigError as error:
            mistakes = str(error).split("\n")
        except Exception as error:
            mistakes = [f"{self._path}: cannot be loaded ({type(error).__name__})"]
        self.config_valid = not mistakes
        for mistake in mistakes:
            log.error("configuration is broken, so the last good one stays", mistake=mistake)
        found = [Event(Topic.CONFIG, mistake, mistake) for mistake in mistakes]
        self.runtime.notifier.tell(self.config, Findings(found, frozenset({Topic.CONFIG})))

    def _adopt(self, config: Config) -> None:
        hide(secrets_of(config))
        if config != self.config:
            log.info("configuration reloaded")
        if config.server.listen != self.config.server.listen:
            log.warning("server.listen has changed, and applies from the next start")
        self.config = config
        self._schedule.follow(config)

    def _run(self, order: Order) -> bool:
        """True if this process made the run and it did not fail. Raises `Busy`."""
        self._start_watch()
        since = self._locked_out_since or self.runtime.clock.now()
        patient, self._locked_out_since = self._holder_is_healthy(since), None
        try:
            report = reconcile(self.config, self.runtime, replace(order, patient=patient))
        except AlreadyDone:
            log.info("another replica has done this run")
            return False
        except Busy:
            self._locked_out_since = since
            raise
        self._take_report(report)
        return report.outcome != "failed"

    def _holder_is_healthy(self, locked_out_since: datetime) -> bool:
        """It is, until it has finished no run for longer than a run can take."""
        now, longest = self.runtime.clock.now(), timedelta(seconds=_longest_run(self.config))
        if now - locked_out_since < longest:
            return True
        last_run = self.telemetry.shared(self.config).gauges.last_attempt
        return last_run is not None and now - last_run < longest

    def _start_watch(self) -> None:
        self._overdue_at = self.runtime.clock.monotonic() + _longest_run(self.config)

    def _watch(self) -> None:
        """Not every service has a liveness probe, so a stuck run is notified as well."""
        clock, due = self.runtime.clock, 0.0
        while not self.runtime.stop.wait(1):
            if not self.is_stuck():
                due = 0.0
            elif clock.monotonic() >= due:
                due = clock.monotonic() + _STUCK_AGAIN_SECONDS
                advice = "It is well past its deadline (timeouts.run). Restart syncd."
                log.error("a run is stuck", cure=advice)
                found = Findings([Event(Topic.STUCK, advice, "stuck")], at=clock.now())
                self.runtime.notifier.tell(self.config, found)


def _longest_run(config: Config) -> float:
    """All that a run may wait for: the lock, its deadline and its notifications."""
    run = config.timeouts.run.total_seconds()
    return min(LOCK_SECONDS, run) + run + delivery_seconds(config) + _SLACK_SECONDS
