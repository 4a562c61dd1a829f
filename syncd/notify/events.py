"""Finds the events in a report, and in what operators did."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum

from syncd.clock import Clock
from syncd.engine.changes import Kind, Status
from syncd.engine.reasons import Why
from syncd.report.model import Report, ReportedChange, ReportedHold
from syncd.report.notices import URGENT_NOTICES
from syncd.report.reasons import in_words
from syncd.report.words import effect, order_in_words, partly_made, short_reason, who_and_why
from syncd.state.actions import Action


class Topic(StrEnum):
    HELD = "held"
    UNDECIDED = "undecided"
    """An approval or a rejection that the console accepted, and that was not made."""
    STUCK = "stuck"
    CONFIG = "config"
    FAILURE = "failure"
    RECOVERY = "recovery"
    LEAVER = "leaver"
    PARTLY_MADE = "partly_made"
    NOT_DONE = "not_done"
    """What makes a run partial."""
    NOTICE = "notice"
    REJECTED = "rejected"
    MADE = "made"
    WAITING = "waiting"


@dataclass(frozen=True, slots=True)
class Event:
    topic: Topic
    what: str
    key: str | None = None
    """Names a lasting condition, which is notified when it starts. None for a one-off."""
    email: str = ""
    why: str = ""
    change: ReportedChange | None = None
    hold: ReportedHold | None = None
    echo: bool = False
    """Another event about this person says the same, so a message that has both omits this one."""


PAUSED = "paused "
"""The key of the notice that syncd is paused."""

_RUN_TOPICS = frozenset(Topic) - {Topic.CONFIG}
# A preview starts no wait and tries no write, and its holds cannot be approved.
_PREVIEW_TOPICS = _RUN_TOPICS - {Topic.HELD, Topic.WAITING, Topic.NOT_DONE}


@dataclass(frozen=True, slots=True)
class Findings:
    events: list[Event]
    complete: frozenset[Topic] = frozenset()
    """In these topics, a condition that is not among the events has ended."""
    report: Report | None = None
    at: datetime = field(default_factory=Clock().now)


def findings(report: Report, action: Action | None = None, *, queued: bool = False) -> Findings:
    """`action` is what the run decided. A `queued` command has nobody waiting for its answer."""
    shows_health, events = report.shows_health(), []
    if report.error and shows_health:
        events.append(Event(Topic.FAILURE, report.error, "failed"))
    elif report.error and report.is_leaver_check and not report.interrupted:
        events.append(Event(Topic.FAILURE, f"The leaver check failed: {report.error}", "failed"))
    if queued and not report.interrupted:
        events += _not_decided(report, action)
    if action and action.verb == "reject":
        events += [_about(Topic.REJECTED, change, report) for change in action.changes]
    # A command that was refused or stopped at once is known to whoever gave it.
    created = any(notice.code == "state_created" for notice in report.notices)
    wrote = report.summary().made_any or report.with_status(Status.FAILED)
    if shows_health or created or report.is_leaver_check or wrote:
        events += _notices(report)
        events += [] if report.dry_run else _changes(report)
    complete: frozenset[Topic] = frozenset()
    if shows_health and not report.error:
        complete = _PREVIEW_TOPICS if report.dry_run else _RUN_TOPICS
    return Findings(events, complete, report, report.started_at)


def cut_short(report: Report) -> Findings:
    """What a run did before its process was killed, or lost the state."""
    events = [Event(Topic.NOTICE, "This run was cut short. The next one carries on.")]
    for change in report.changes:
        if change.status is Status.APPLIED:
            events.append(_about(Topic.MADE, change, report))
        elif change.made or change.status is Status.FAILED:
            events.append(
                _about(Topic.PARTLY_MADE if change.made else Topic.NOTICE, change, report)
            )
    return Findings(events, report=report, at=report.started_at)


def pauses(actions: Sequence[Action]) -> list[Event]:
    """Oldest first. A pause that still lasts is left to the run's own notice."""
    ended = actions[:-1] if actions and actions[-1].verb == "pause" else actions
    return [
        Event(
            Topic.NOTICE,
            f"syncd was {each.verb}d at {each.at:%Y-%m-%d %H:%M} UTC"
            f"{who_and_why(each.by, each.reason)}.",
        )
        for each in ended
    ]


def _not_decided(report: Report, action: Action | None) -> Iterator[Event]:
    approved = [change for change in report.changes if change.approved]
    left = [change for change in approved if change.status is not Status.APPLIED]
    # A rejection is stored before the first write, so a later failure does not undo it.
    if left or (report.error and not action):
        partly = len(left) < len(approved) or any(change.made for change in left)
        how = "only partly made" if partly else "not made"
        cause = report.error or "the run was paused or stopped, or a write failed."
        # A rejection is tried again until it is made, and is notified only once.
        key = report.command if report.command.startswith("reject") else None
        yield Event(Topic.UNDECIDED, f"{order_in_words(report)} was {how}: {cause}", key)
    for notice in report.notices:
        if notice.code == "stale_id":
            yield Event(Topic.UNDECIDED, f"{order_in_words(report)}: {notice.message}")


def _notices(report: Report) -> Iterator[Event]:
    removals = {change.email for change in report.changes if change.kind is Kind.REMOVE}
    for notice in report.notices:
        code, email = notice.code, notice.email or ""
        event = Event(Topic.NOTICE, notice.message, f"{code} {email}", email)
        if code == "leaver_has_access":
            yield replace(event, topic=Topic.LEAVER, echo=email in removals)
        elif code == "unknown_client":
            yield replace(event, topic=Topic.NOT_DONE, key=notice.message)
        elif code == "not_read" or (code == "stopped" and not report.interrupted):
            yield replace(event, topic=Topic.NOT_DONE)
        elif code in (*URGENT_NOTICES, "limit_ahead"):
            yield replace(event, echo=code == "loss_rejected")


def _changes(report: Report) -> Iterator[Event]:
    holds = {key: hold for hold in report.holds for key in hold.changes}
    for change in report.changes:
        key = f"{change.kind} {change.email}"
        if change.made:
            yield _about(Topic.PARTLY_MADE, change, report)
        match change.status:
            case Status.APPLIED:
                yield _about(Topic.MADE, change, report)
            case Status.FAILED:
                event = _about(Topic.NOT_DONE, change, report)
                yield replace(event, key=key, echo=change.made is not None)
            case Status.HELD:
                event = _about(Topic.HELD, change, report)
                yield replace(event, key=change.id, hold=holds.get(change.id))
            # A rejection and a leaver check each have their own message.
            case Status.WAITING if change.rejected_by is None:
                if change.detail != in_words(Why.OVERTAKEN):
                    yield replace(_about(Topic.WAITING, change, report), key=key)


def _about(topic: Topic, change: ReportedChange, report: Report) -> Event:
    why = f"Why: {short_reason(change.reason)}"
    if change.detail and topic not in (Topic.HELD, Topic.REJECTED):
        why = f"{change.status.capitalize()}: {change.detail}"
    what = effect(change, report.clients), partly_made(change, report.clients)
    return Event(topic, ". ".join(filter(None, what)), None, change.email, why, change)
