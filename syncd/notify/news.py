"""Picks the events that a destination has yet to hear of, or is due to be reminded of."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Annotated

from pydantic import BaseModel, BeforeValidator

from syncd.notify.events import Event, Findings, Topic

REMIND_AFTER = timedelta(days=1, minutes=-2)
"""A little under a day, so that a daily run which starts a moment early does not skip one."""

_REMINDED = (Topic.CONFIG, Topic.STUCK, Topic.FAILURE, Topic.NOT_DONE, Topic.HELD, Topic.LEAVER)


class Notified(BaseModel):
    """What is remembered of a condition that lasts."""

    at: datetime | None = None
    """When it was last notified. Release 1.0 did not record that."""
    hold: str | None = None
    """The id of the hold whose command came with it."""


def _by_key(stored: object) -> object:
    """Release 1.0 stored a list of keys."""
    return {key: {} for key in stored} if isinstance(stored, list) else stored


Told = dict[Topic, Annotated[dict[str, Notified], BeforeValidator(_by_key)]]
"""The conditions that have been notified, and have not ended, by their keys."""

_Condition = tuple[Topic, str | None]


@dataclass(frozen=True, slots=True)
class News:
    findings: Findings
    told: Told
    """All that will have been notified, once these findings are."""
    is_reminder: bool


def news(found: Findings, told: Told) -> News:
    known: dict[_Condition, Notified] = {
        (topic, key): Notified(at=notified.at or found.at, hold=notified.hold)
        for topic, keys in told.items()
        for key, notified in keys.items()
    }
    present = {(event.topic, event.key) for event in found.events}
    lasting = {
        condition: notified
        for condition, notified in known.items()
        if condition in present or condition[0] not in found.complete or _unseen(found, notified)
    }
    # A hold that has lost a change has a new id, so its command is given again.
    outdated = {known[condition].hold for condition in known.keys() - lasting.keys()} - {None}

    def is_new(event: Event) -> bool:
        notified = known.get((event.topic, event.key))
        return notified is None or notified.hold in outdated

    def is_due(event: Event) -> bool:
        at = known[event.topic, event.key].at or found.at
        return event.topic in _REMINDED and abs(found.at - at) >= REMIND_AFTER

    # A command approves its whole hold, so the message names all of it.
    holds = {e.hold.id for e in found.events if e.hold and (is_new(e) or is_due(e))}
    events = [e for e in found.events if is_new(e) or is_due(e) or (e.hold and e.hold.id in holds)]
    for event in events:
        hold = event.hold.id if event.hold else None
        lasting[event.topic, event.key] = Notified(at=found.at, hold=hold)

    now: Told = {}
    for (topic, key), notified in lasting.items():
        if key is not None:
            now.setdefault(topic, {})[key] = notified
    events += _recoveries(told.keys() - now.keys())
    return News(replace(found, events=events), now, not any(map(is_new, events)))


def _unseen(found: Findings, notified: Notified) -> bool:
    """Whether a leaver check found it during the run, which may have planned before that."""
    ended = found.report and found.report.finished_at
    return bool(ended and notified.at and found.at < notified.at <= ended)


def _recoveries(ended: set[Topic]) -> list[Event]:
    if Topic.CONFIG in ended:
        return [Event(Topic.RECOVERY, "The configuration loads again, and is now in use.")]
    if ended & {Topic.FAILURE, Topic.STUCK}:
        return [Event(Topic.RECOVERY, "Runs work again.")]
    if Topic.NOT_DONE in ended:
        return [Event(Topic.RECOVERY, "Runs are no longer partial.")]
    return []
