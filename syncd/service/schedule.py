"""The ticks of an interval or a cron line, fired by APScheduler."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from apscheduler.executors.base import BaseExecutor
from apscheduler.schedulers.background import BackgroundScheduler
from apscheduler.triggers.base import BaseTrigger
from cronsim import CronSim

from syncd.config.schema import Config
from syncd.config.timing import parse_schedule

_EPOCH = datetime.fromtimestamp(0, UTC)


class Ticks(BaseTrigger):  # type: ignore[misc]
    """Not APScheduler's own cron trigger, whose weekdays and clock changes are not cron's."""

    def __init__(self, schedule: str, timezone: str) -> None:
        self._schedule = parse_schedule(schedule)
        self._zone = ZoneInfo(timezone)

    def after(self, time: datetime) -> datetime:
        if isinstance(self._schedule, timedelta):
            # Counted from the epoch, so that every replica has the same ticks.
            return time + self._schedule - (time - _EPOCH) % self._schedule
        ticks = (
            tick.astimezone(UTC) for tick in CronSim(self._schedule, time.astimezone(self._zone))
        )
        # In an hour that is repeated, the first can lie in the past.
        return next(tick for tick in ticks if tick > time)

    def get_next_fire_time(self, previous: datetime | None, now: datetime) -> datetime:
        return self.after(max(previous or now, now))


class _TickExecutor(BaseExecutor):  # type: ignore[misc]
    """Calls a job with the time that it was due, however late it is."""

    def _do_submit_job(self, job: Any, run_times: list[datetime]) -> None:
        job.func(run_times[-1])
        self._run_job_success(job.id, [])


class Schedule:
    """Calls `on_tick`, which must not block, with each tick."""

    def __init__(self, on_tick: Callable[[datetime], None]) -> None:
        self._on_tick = on_tick
        self._following: tuple[str, str] | None = None
        self._scheduler = BackgroundScheduler(executors={"default": _TickExecutor()}, timezone=UTC)

    def start(self) -> None:
        self._scheduler.start()

    def stop(self) -> None:
        self._scheduler.shutdown()

    def follow(self, config: Config) -> None:
        if self._following != (wanted := (config.schedule, config.timezone)):
            self._following = wanted
            # The argument only stands in for the tick, for APScheduler's check of the signature.
            self._scheduler.add_job(
                self._on_tick, Ticks(*wanted), args=[_EPOCH], id="run", replace_existing=True
            )

    def next_tick(self) -> datetime | None:
        tick: datetime | None = getattr(self._scheduler.get_job("run"), "next_run_time", None)
        return tick
