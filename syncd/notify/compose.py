"""Turns events into one message. No name in it can act as a mention or as markup."""

import re
from collections.abc import Iterator, Sequence
from itertools import islice

from syncd.logs import scrub
from syncd.notify.events import Event, Findings, Topic
from syncd.notify.message import Level, Line, Message, Part, cut
from syncd.printable import printable
from syncd.report.changes import Totals, totals_of
from syncd.report.model import ReportedHold
from syncd.report.words import effects_in_words, order_in_words

_MOST_HOLDS = 5
_MOST_LINES = 10
_MOST_GRAVE_LINES = 120
"""About as many addresses as the longest message has room for."""
_LONGEST_TEXT = 600
_LONGEST_NOTE = 240

# In the order of the message: what needs a decision comes first.
_HEADINGS: dict[Topic, tuple[Level, str, str]] = {
    Topic.HELD: ("warning", "1 change held for approval", "{} changes held for approval"),
    Topic.UNDECIDED: ("failure", "a decision was not made", ""),
    Topic.STUCK: ("failure", "a run is stuck", ""),
    Topic.CONFIG: ("failure", "the configuration is broken, so the last good one stays", ""),
    Topic.FAILURE: ("failure", "the run failed", ""),
    Topic.RECOVERY: ("success", "recovered", ""),
    Topic.LEAVER: ("warning", "1 leaver still has access", "{} leavers still have access"),
    Topic.PARTLY_MADE: ("warning", "1 change partly made", "{} changes partly made"),
    Topic.NOT_DONE: ("warning", "1 thing not done", "{} things not done"),
    Topic.NOTICE: ("warning", "1 notice", "{} notices"),
    Topic.REJECTED: ("info", "1 change rejected", "{} changes rejected"),
    Topic.MADE: ("info", "1 change made", "{} changes made"),
    Topic.WAITING: ("info", "1 removal waiting", "{} removals waiting"),
}
_LEVELS: tuple[Level, ...] = ("failure", "warning", "success", "info")
_GRAVE = (Topic.UNDECIDED, Topic.STUCK, Topic.CONFIG, Topic.FAILURE, Topic.LEAVER)

# Services differ in how they escape, and Apprise passes Slack's <!channel> through as it is.
# So the characters that mean something are swapped for ones that look alike and mean nothing.
_LOOK_ALIKES = {
    "<": "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}",
    ">": "\N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK}",
    "[": "(",
    "]": ")",
    "`": "'",
    "*": "\N{ASTERISK OPERATOR}",
    "~": "\N{TILDE OPERATOR}",
    "|": "\N{DIVIDES}",
    "_": "\N{FULLWIDTH LOW LINE}",
    "@": "\N{FULLWIDTH COMMERCIAL AT}",
}
# An ordinary address keeps its _ and @, so that it can be copied.
_MEANINGFUL = re.compile(
    r"[<>\[\]`*~|] | (?<![a-z0-9])_ | _(?![a-z0-9]) | (?<![a-z0-9])@ | @(?=everyone|here|\d)",
    re.ASCII | re.IGNORECASE | re.VERBOSE,
)


def compose(news: Findings, console: str | None = None, *, is_reminder: bool = False) -> Message:
    """`console` is `server.public_url`."""
    named = {event.email for event in news.events if event.change and not event.echo}
    every = {e.hold.id: e.hold for e in sorted(news.events, key=_rank) if e.hold}
    holds = dict(islice(every.items(), _MOST_HOLDS))
    labels = {key: f" hold {n}" if len(holds) > 1 else "" for n, key in enumerate(holds, 1)}
    parts, headings, levels = [], [], set()
    for topic, (level, *_) in _HEADINGS.items():
        events = [event for event in news.events if event.topic is topic]
        listed = [event for event in events if not (event.echo and event.email in named)]
        # That leavers have access is in the title, even if they are all listed under a hold.
        if count := len(events if topic is Topic.LEAVER else listed):
            headings.append(_heading(topic, count))
            levels.add(level)
        by_hold: dict[str, list[Event]] = {key: [] for key in [*holds, ""]}
        for event in listed:
            by_hold[event.hold.id if event.hold and event.hold.id in holds else ""].append(event)
        parts += [_part(e, holds.get(key), labels.get(key, "")) for key, e in by_hold.items() if e]

    report, console = news.report, console and console.rstrip("/")
    message = Message(
        level=min(levels, key=_LEVELS.index),
        subject="reminder: " * is_reminder + ", ".join(headings),
        parts=parts,
        commands=[*_commands([*holds.values()], labels, console)],
    )
    if report:
        if report.by and (not report.error or any(event.change for event in news.events)):
            message.commands.append(_inert(f"{order_in_words(report)}.", _LONGEST_NOTE))
        link = f": {console}/runs/{report.run_id}" if console else ""
        message.commands.append(f"Run {report.run_id}{link}")
        message.in_full = f"For the rest: syncd history {report.run_id}{report.config_option}"
        message.commands += [message.in_full] * (len(every) > len(holds))
    elif console:
        message.commands.append(f"Status: {console}/")
    return message


def _heading(topic: Topic, count: int) -> str:
    _, one, many = _HEADINGS[topic]
    return many.format(count) if many and count > 1 else one


def _commands(
    holds: Sequence[ReportedHold], labels: dict[str, str], console: str | None
) -> Iterator[str]:
    if holds and console:
        yield f"To decide: {console}/"
    yield from (f"To approve{labels[hold.id]}: {hold.command}" for hold in holds)
    yield from (f"To reject{labels[hold.id]}: {hold.reject_command}" for hold in holds)


def _part(events: list[Event], hold: ReportedHold | None, label: str) -> Part:
    topic, events = events[0].topic, sorted(events, key=_rank)
    grave = [event for event in events if _is_grave(event)][:_MOST_GRAVE_LINES]
    routine = [event for event in events if not _is_grave(event)][:_MOST_LINES]
    changes = [event.change for event in events if event.change]
    by_status = totals_of(changes).values()
    totals = {name: sum(getattr(t, name) for t in by_status) for name in Totals.model_fields}
    return Part(
        heading=_heading(topic, len(events)) + (label and f" ({label.strip()})"),
        note=_inert(f"Held: {hold.reason}", _LONGEST_NOTE) if hold else "",
        lines=list(map(_line, grave + routine)),
        count=len(events),
        totals=effects_in_words(Totals(**totals)),
        urgent=topic is Topic.HELD,
    )


def _rank(event: Event) -> int:
    return event.change.rank if event.change else 0


def _is_grave(event: Event) -> bool:
    return event.topic in _GRAVE or bool(event.change and event.change.is_grave)


def _line(event: Event) -> Line:
    change = event.change
    return Line(
        email=_inert(event.email),
        name=_inert(change.name) if change else "",
        what=_inert(event.what),
        why=_inert(event.why),
        label=change.label if change else "",
        grave=_is_grave(event),
    )


def _inert(text: str, length: int = _LONGEST_TEXT) -> str:
    text = cut(printable(scrub(text)), length)
    return _MEANINGFUL.sub(lambda match: _LOOK_ALIKES[match[0]], text)
