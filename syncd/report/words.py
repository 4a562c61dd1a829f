"""Counts, changes, access and cost in words, for reports, pages and messages alike."""

import re
from collections.abc import Sequence

from syncd.engine.changes import Kind, Status
from syncd.report.changes import ReportedAccess, ReportedChange, Totals
from syncd.report.model import Progress, Report, Seats, Summary

BASE_PRICE, INCLUDED_SEATS, SEAT_PRICE = 199, 10, 20

_MOST_CLIENTS, _MOST_GROUPS = 8, 3
_GRANT_END = re.compile(r"\(rule \d+\)")


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def first_few(names: Sequence[str], most: int) -> str:
    """Such as "Acme, Bolt and 3 more". It never says "and 1 more", which saves no room."""
    more = len(names) - most
    return ", ".join(names) if more < 2 else f"{', '.join(names[:most])} and {more:,} more"


def with_name(email: str, name: str) -> str:
    return f"{email} ({name})" if name else email


def run_in_words(run: Summary, *, brief: bool = False) -> str:
    """Such as "3 changes made, 1 waiting", or in brief "3 made, 1 waiting". Empty if none."""
    words = _status_words(run, brief=brief)
    counts = {words[Status.APPLIED]: 0, "partly made": sum(run.partly_made.values())}
    for status, word in words.items():
        counts[word] = run.changes.get(status, 0) - run.partly_made.get(status, 0)
    counts[words[Status.WAITING]] -= run.rejected
    counts["rejected"] = run.rejected
    parts = [(count, word) for word, count in counts.items() if count]
    return ", ".join(
        f"{count} {word}" if place or brief else f"{count} change{'s' * (count != 1)} {word}"
        for place, (count, word) in enumerate(parts)
    )


def totals_in_words(run: Summary) -> list[str]:
    """A line for each status, such as "Made: 2 removals, 1 demotion, 14 clients gained." """
    words = _status_words(run, brief=True)
    if run.rejected:
        only = run.rejected == run.changes[Status.WAITING]
        words[Status.WAITING] = "rejected" if only else "waiting or rejected"
    lines = {word: effects_in_words(run.totals[s]) for s, word in words.items() if s in run.totals}
    return [f"{sentence(word)}: {effects}." for word, effects in lines.items() if effects]


def effects_in_words(totals: Totals) -> str:
    """Such as "2 removals, 1 demotion, 14 clients gained"."""
    parts = (
        (totals.removals, "removal", ""),
        (totals.revocations, "revocation", ""),
        (totals.demotions, "demotion", ""),
        (totals.promotions, "promotion", ""),
        (totals.invitations, "invitation", ""),
        (totals.clients_lost, "client", " lost"),
        (totals.clients_gained, "client", " gained"),
    )
    return ", ".join(counted(count, noun) + verb for count, noun, verb in parts if count)


def progress_in_words(progress: Progress) -> str:
    if not progress.total:
        return "reading the directory and the team"
    return f"{progress.done:,} of {counted(progress.total, 'write')} done"


def who_and_why(by: str | None, reason: str | None) -> str:
    """Such as " by ana (the lay-off)", to follow a verb. Empty where neither is known."""
    return (f" by {by}" if by else "") + (f" ({reason})" if reason else "")


def order_in_words(run: Report | Summary) -> str:
    """Such as "Approval by ana (the lay-off)", for a run that an operator asked for."""
    nouns = {"approve": "Approval", "reject": "Rejection", "undo": "Undo"}
    return nouns.get(run.command.partition(" ")[0], "Run") + who_and_why(run.by, run.reason)


def _status_words(run: Summary, *, brief: bool) -> dict[Status, str]:
    return {
        Status.APPLIED: "made",
        Status.PLANNED: "to make" if run.dry_run or run.progress else "not made",
        Status.FAILED: "failed",
        Status.HELD: "held" if brief else "held for approval",
        Status.WAITING: "waiting",
    }


def short_reason(reason: str) -> str:
    """Names the first few groups, since a person can be in one for each of 1,000 clients."""
    ends = [found.end() for found in _GRANT_END.finditer(reason)]
    if (more := len(ends) - _MOST_GROUPS) < 2:
        return reason
    return f"{reason[: ends[_MOST_GROUPS - 1]]} and {more} more groups{reason[ends[-1] :]}"


def effect(change: ReportedChange, names: dict[str, str]) -> str:
    """What a change does, with client names."""
    before, after = change.before, change.after
    if before and after and before.role == after.role:
        gained = set(after.clients) - set(before.clients)
        lost = set(before.clients) - set(after.clients)
        moves = [(verb, ids) for verb, ids in (("gains", gained), ("loses", lost)) if ids]
        return sentence("; ".join(f"{verb} {_clients(ids, names)}" for verb, ids in moves))
    if before and after:
        return f"From {access_in_words(before, names)} to {access_in_words(after, names)}"
    if after:
        return f"Invitation as {access_in_words(after, names)}"
    what = "seat" if change.kind is Kind.REMOVE else "invitation"
    return f"Loses the {what} as {access_in_words(before, names)}" if before else ""


def partly_made(change: ReportedChange, names: dict[str, str]) -> str:
    """Empty unless only some of the change's writes landed."""
    if not change.made:
        return ""
    return f"Partly made: their access is now {access_in_words(change.made, names)}"


def access_in_words(access: ReportedAccess, names: dict[str, str]) -> str:
    if access.role != "member":
        return access.role
    return f"member with {_clients(set(access.clients), names) or 'no clients'}"


def _clients(ids: set[str], names: dict[str, str]) -> str:
    shown = sorted((names.get(client, client) for client in ids), key=str.casefold)
    return first_few(shown, _MOST_CLIENTS)


def seats_in_words(seats: Seats) -> str:
    before, after = (
        BASE_PRICE + SEAT_PRICE * max(count - INCLUDED_SEATS, 0)
        for count in (seats.before, seats.after)
    )
    if seats.before == seats.after:
        return f"Seats: {seats.after}, unchanged (${after:,} a month)."
    change = f"Seats: {seats.before} to {seats.after}"
    if before == after:
        return f"{change}, at no change in cost (${after:,} a month)."
    if after > before:
        return f"{change}, ${after - before:,} a month more (${after:,} in all)."
    saving = before - after
    return f"{change}, ${saving:,} a month less (${after:,}) from the next billing period."
