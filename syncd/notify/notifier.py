"""Notifies each destination of each event once, and keeps a message to try it again."""

import time
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from datetime import datetime, timedelta
from hashlib import sha256
from threading import Event

import structlog
from pydantic import BaseModel, SecretStr, ValidationError

from syncd.config.schema import Config
from syncd.errors import StateError
from syncd.notify.compose import compose
from syncd.notify.delivery import Delivery, Result
from syncd.notify.events import PAUSED, Findings, Topic, cut_short, findings, pauses
from syncd.notify.message import Message
from syncd.notify.news import Told, news
from syncd.report.model import Report
from syncd.state.actions import Action, Actions
from syncd.state.history import History
from syncd.state.requests import Requests
from syncd.state.store import Store

DELIVERY_SECONDS = 15
STOP_SECONDS = 1
MOST_WAITING = 100
MOST_FAILURES = 300
"""About a day of runs every 5 minutes, so that messages outlast a destination's outage."""
MOST_STRIKES = 3

log = structlog.get_logger()


class Outbox(BaseModel):
    """What one destination has been notified of, and the messages that have yet to reach it."""

    told: Told = {}
    waiting: list[Message] = []
    last_switch: datetime | None = None
    """The time of the last pause or resume that it was notified of."""

    def add(self, found: Findings, config: Config) -> None:
        fresh = news(found, self.told)
        self.told = fresh.told
        if fresh.findings.events:
            console = config.server.public_url
            message = compose(fresh.findings, console, is_reminder=fresh.is_reminder)
            self.waiting = [*self.waiting, message][-MOST_WAITING:]

    def with_pauses(self, found: Findings, actions: list[Action]) -> Findings:
        """`pause` and `resume` send nothing themselves, since they read no `notify`."""
        since = self.last_switch or found.at - timedelta(days=1)
        fresh = [each for each in actions if each.run_id is None and each.at > since]
        self.last_switch = fresh[-1].at if fresh else since
        if fresh:  # If syncd is paused now, that is a new pause.
            self.told.get(Topic.NOTICE, {}).pop(PAUSED, None)
        return replace(found, events=pauses(fresh) + found.events)


class Notifier:
    """Keeps the outboxes in the state, under its lock, or in memory while the state fails."""

    def __init__(self, stop: Event) -> None:
        self.failures = 0
        self._stop = stop
        self._own: dict[str, Outbox] = defaultdict(Outbox)
        self._in_flight: dict[str, Delivery] = {}

    def queue(self, config: Config, store: Store, report: Report) -> None:
        """Call it in the transaction that records the run, and `deliver` once that is stored."""
        if not config.notify:
            return
        # The run before a leaver check may only have been interrupted by it.
        earlier = [] if report.is_leaver_check else History(store).cut_short_before(report.run_id)
        actions = Actions(store).all()
        own = next((each for each in actions if each.run_id == report.run_id), None)
        found = findings(report, own, queued=_is_queued(report, store))
        outboxes = self._with_own(_read(config, store))
        for outbox in outboxes.values():
            for each in earlier:
                outbox.add(cut_short(each), config)
            outbox.add(outbox.with_pauses(found, actions), config)
        _write(outboxes, store)

    def deliver(self, config: Config, store: Store) -> None:
        self._forget_own()
        try:
            outboxes = _read(config, store)
            if any(outbox.waiting for outbox in outboxes.values()):
                self._send(config, outboxes)
                _write(outboxes, store)
        except StateError as error:
            log.warning("notifications were not recorded, and may be repeated", cause=str(error))

    def hand_over(self, config: Config, store: Store) -> None:
        """Moves what this process alone knows into the state, for any replica to follow up."""
        _write(self._with_own(_read(config, store)), store)
        self._forget_own()

    def tell_failure(self, config: Config, report: Report) -> None:
        """Sends only the failure. The next run finds the changes in the journal, and sends them."""
        events = [event for event in findings(report).events if event.topic is Topic.FAILURE]
        self.tell(config, Findings(events, at=report.started_at))

    def tell(self, config: Config, found: Findings) -> None:
        """Sends at once, without the state. It is for a problem of this process alone."""
        outboxes = {key: self._own[key] for key in map(_key, config.notify)}
        for outbox in outboxes.values():
            outbox.add(found, config)
        self._send(config, {key: outbox for key, outbox in outboxes.items() if outbox.waiting})

    def _with_own(self, outboxes: dict[str, Outbox]) -> dict[str, Outbox]:
        for key, shared in outboxes.items():
            own = self._own[key]
            shared.waiting += own.waiting
            shared.told |= {t: keys for t, keys in own.told.items() if t is not Topic.CONFIG}
        return outboxes

    def _forget_own(self) -> None:
        """Keeps only a broken configuration, since each replica reads a file of its own."""
        for own in self._own.values():
            own.waiting = []
            own.told = {topic: keys for topic, keys in own.told.items() if topic is Topic.CONFIG}

    def _send(self, config: Config, outboxes: dict[str, Outbox]) -> None:
        """To all destinations side by side, so that a dead one costs the others nothing."""
        urls = {_key(url): url for url in config.notify}
        names = {key: f"notify[{config.notify.index(url) + 1}]" for key, url in urls.items()}
        seconds, started = delivery_seconds(config), []
        for key, outbox in outboxes.items():
            self._collect(key, outbox, names[key])
            if outbox.waiting and key not in self._in_flight:
                # A message that hangs must not use up the time of the others again.
                messages = sorted(outbox.waiting, key=lambda message: message.strikes)
                self._in_flight[key] = delivery = Delivery(urls[key], messages, seconds)
                delivery.start()
                started.append(delivery)
        self._wait(started, seconds)
        for key, outbox in outboxes.items():
            cause = self._collect(key, outbox, names[key])
            if outbox.waiting:
                self.failures += 1
                log.error(
                    "notification not delivered, and kept for the next run",
                    destination=names[key],
                    cause=str(cause),
                    waiting=len(outbox.waiting),
                )

    def _wait(self, deliveries: Collection[Delivery], seconds: float) -> None:
        end = time.monotonic() + seconds
        for delivery in deliveries:
            while delivery.is_alive() and time.monotonic() < end:
                delivery.join(0.1)
                if self._stop.is_set():
                    end = min(end, time.monotonic() + STOP_SECONDS)
        for delivery in deliveries:
            delivery.abandoned = True

    def _collect(self, key: str, outbox: Outbox, name: str) -> Result:
        """Records each try in the outbox, however late it ended. Returns why any failed."""
        cause = Result.UNANSWERED
        if not (delivery := self._in_flight.get(key)):
            return cause
        if not delivery.is_alive():
            self._in_flight.pop(key, None)
        tries = {each.message.id: each for each in list(delivery.tries)}
        overtaken = False
        for message in outbox.waiting[::-1]:
            if not (each := tries.get(message.id)):
                continue
            result = each.result or delivery.failure(each)
            if result in (Result.SENT, Result.PARTLY_SENT):
                overtaken = True
            else:
                cause = each.result or Result.UNANSWERED
                if not each.counted:
                    each.counted = True
                    message.failures += 1
                    message.strikes += overtaken or result is Result.UNANSWERED
                if message.failures < MOST_FAILURES and message.strikes < MOST_STRIKES:
                    continue
            outbox.waiting.remove(message)
            if result is not Result.SENT:
                self.failures += 1
                log.error(
                    "notification not delivered, and given up",
                    destination=name,
                    cause=str(result),
                    title=message.title,
                )
        return cause


def delivery_seconds(config: Config) -> float:
    """The longest that notifications can keep a run, and so its lock, from ending."""
    return min(DELIVERY_SECONDS, config.timeouts.request.total_seconds()) if config.notify else 0


def _is_queued(report: Report, store: Store) -> bool:
    """Whether its command came from the console. That is stored until its run is recorded."""
    commands = Requests(store).commands.all().values() if report.by else ()
    return any(
        each.by == report.by
        and report.command in (f"approve {each.approve}", f"reject {each.reject}")
        for each in commands
    )


def _key(url: SecretStr) -> str:
    """Too short to confirm a guess at the URL's secret."""
    return f"notify {sha256(url.get_secret_value().encode()).hexdigest()[:8]}"


def _read(config: Config, store: Store) -> dict[str, Outbox]:
    outboxes = {}
    for key in map(_key, config.notify):
        try:
            outboxes[key] = Outbox.model_validate(store.values.get(key) or {})
        except ValidationError:
            outboxes[key] = Outbox()  # At worst, what still holds is notified again.
    return outboxes


def _write(outboxes: dict[str, Outbox], store: Store) -> None:
    store.values.update({key: outbox.model_dump(mode="json") for key, outbox in outboxes.items()})
