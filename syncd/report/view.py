"""The report in sections, in the order that a person should read them. JSON does not use it."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

from syncd.engine.changes import Kind, Status
from syncd.report.model import Report, ReportedChange, ReportedNotice
from syncd.report.notices import INFORMATION, URGENT_NOTICES
from syncd.report.words import (
    effect,
    order_in_words,
    partly_made,
    progress_in_words,
    run_in_words,
    seats_in_words,
    sentence,
    short_reason,
    totals_in_words,
)

Tone = Literal["bad", "warn", "good", "plain"]

_KEEPS_ACCESS = ("leaver_has_access", "loss_withheld", "loss_rejected")
"""With any of these notices, the team is not in sync."""

_MOST_PEOPLE = 3
_SIGNS = {Kind.REMOVE: "-", Kind.REVOKE: "-", Kind.UPDATE: "~", Kind.INVITE: "+"}
_TITLES = {
    Kind.REMOVE: ("To remove", "Removed"),
    Kind.REVOKE: ("Invitations to revoke", "Invitations revoked"),
    Kind.UPDATE: ("To update", "Updated"),
    Kind.INVITE: ("To invite", "Invited"),
}


class Person(NamedTuple):
    email: str
    name: str = ""
    change_id: str = ""
    """For `approve` and `reject`. Empty for a notice, and for a change that has been made."""


@dataclass(frozen=True, slots=True)
class Item:
    """One thing that is true of each of `people`, so that 300 equal changes read as one."""

    sign: str
    people: list[Person]
    what: str
    why: str = ""
    """Empty for a notice."""
    remark: str = ""
    """Why it has not been made."""
    grave: bool = False
    """A removal, a revocation, a demotion or a new admin. No format may fold it away."""

    @property
    def count(self) -> int:
        return len(self.people) or 1

    @property
    def crowded(self) -> bool:
        """Whether the list of people is so long that it should come after what happens to them."""
        return len(self.people) > _MOST_PEOPLE


@dataclass(frozen=True, slots=True)
class Section:
    title: str
    """No two sections of a report have the same."""
    tone: Tone
    items: list[Item]
    remark: str = ""
    """The remark that all its items share."""
    command: str | None = None
    purpose: str = "To approve these"
    """What `command` is for."""
    reject_command: str | None = None

    @property
    def commands(self) -> list[tuple[str, str]]:
        """Each with its purpose."""
        both = (self.purpose, self.command), ("To reject them", self.reject_command)
        return [(purpose, command) for purpose, command in both if command]

    @property
    def count(self) -> int:
        return sum(item.count for item in self.items)


@dataclass(frozen=True, slots=True)
class View:
    headline: str
    tone: Tone
    error: list[str]
    """A line for each problem."""
    sections: list[Section]
    seats: str | None
    summary: list[str] = field(default_factory=list)
    """Lines for under the headline: who gave the command, and the totals."""


def view(report: Report) -> View:
    # A leaver's own notice says that their removal was rejected.
    said = {("loss_rejected", n.email) for n in report.notices if n.code == "leaver_has_access"}
    said |= {("leaver_has_access", email) for email in _foreseen_leavers(report)}
    notices = [n for n in needing_attention(report) if (n.code, n.email) not in said]
    partial = [change for change in report.changes if change.made]
    sections = [
        *hold_sections(report),
        notice_section("Needs attention", "warn", notices),
        _section("Partly made", "plain" if report.progress else "bad", report, partial),
        change_section("Failed", "bad", report, Status.FAILED, partly=False),
    ]
    if not report.dry_run:
        tone: Tone = "plain" if report.progress else "bad"
        title = "Still to make" if report.progress else "Not made"
        sections.append(change_section(title, tone, report, Status.PLANNED, partly=False))
    status = Status.PLANNED if report.dry_run else Status.APPLIED
    for kind, (to_do, done) in _TITLES.items():
        title = to_do if report.dry_run else done
        sections.append(change_section(title, "good", report, status, kind))
    sections += [
        *rejected_sections(report),
        change_section("Waiting", "plain", report, Status.WAITING),
        notice_section("Notes", "plain", [n for n in report.notices if n.code in INFORMATION]),
    ]
    tones: dict[str, Tone] = {"ok": "warn" if notices else "good", "held": "warn"}
    return View(
        _headline(report, troubled=bool(notices)),
        "plain" if report.progress else tones.get(report.outcome, "bad"),
        report.error.split("\n") if report.error else [],
        [section for section in sections if section.items],
        seats_in_words(report.seats) if report.seats else None,
        [f"{order_in_words(report)}."] * bool(report.by) + totals_in_words(report.summary()),
    )


def needing_attention(report: Report) -> list[ReportedNotice]:
    """The urgent ones first."""
    notices = [notice for notice in report.notices if notice.code not in INFORMATION]
    return sorted(notices, key=lambda notice: notice.code not in URGENT_NOTICES)


def _foreseen_leavers(report: Report) -> set[str | None]:
    """The leavers whom a preview plans to remove. They are listed there, and need no alarm."""
    if not report.dry_run or any(notice.code == "paused" for notice in report.notices):
        return set()
    going = {c.email for c in report.with_status(Status.PLANNED) if c.kind is Kind.REMOVE}
    return {n.email for n in report.notices if n.code == "leaver_has_access" and n.email in going}


def _headline(report: Report, *, troubled: bool) -> str:
    if report.progress:
        return f"Running: {progress_in_words(report.progress)}."
    run = report.summary()
    counts, touched = run_in_words(run), run.made_any or report.with_status(Status.FAILED)
    if report.outcome == "failed":
        if not report.finished_at:
            return f"Not finished: {counts or 'no changes made'}."
        said = "The leaver check failed" if report.is_leaver_check else "The run failed"
        if report.command == "sync" and report.changes and _only_ends_access(report):
            said += ", but leavers were still checked"
        said += f": {counts}." if counts else "."
        return said if touched else f"{said} Nothing was changed."
    if report.dry_run:
        preview = "Leaver check, as a preview" if report.is_leaver_check else "Preview"
        return f"{preview}: {counts or 'no changes to make'}. Nothing was changed."
    if report.is_leaver_check:  # It has seen too little to say whether the team is in sync.
        return f"Leaver check: {counts or 'no changes made'}."
    if not counts:
        if any(notice.code in _KEEPS_ACCESS for notice in report.notices):
            return "The team is not in sync: someone keeps access that should have ended."
        if troubled:
            return "No changes made, but something needs attention."
        return "The team is in sync. Nothing to do."
    if not (touched or report.with_status(Status.PLANNED)):
        return f"{counts}. Nothing was changed."
    return f"{'Done' if report.outcome == 'ok' else 'Not all done'}: {counts}."


def _only_ends_access(report: Report) -> bool:
    """Whether its changes are those of the leaver check that follows a failed read."""
    return not report.seats and all(change.after is None for change in report.changes)


def notice_section(title: str, tone: Tone, notices: list[ReportedNotice]) -> Section:
    people: dict[str, list[Person]] = {}
    for notice in notices:
        people.setdefault(notice.message, []).extend([Person(notice.email)] if notice.email else [])
    sign = "*" if tone == "plain" else "!"
    return Section(title, tone, [Item(sign, who, message) for message, who in people.items()])


def hold_sections(report: Report) -> list[Section]:
    """One for each reason to hold, so that approving a lay-off approves nothing else."""
    held = report.with_status(Status.HELD)
    if held and not report.holds:  # A report of release 1.0.
        section = _section("Held for approval", "warn", report, held)
        return [replace(section, command=report.approve_command)]
    by_id = {change.id: change for change in held}
    return _numbered(
        [
            replace(
                _section("Held for approval", "warn", report, [by_id[key] for key in hold.changes]),
                command=hold.command or None,
                reject_command=hold.reject_command or None,
            )
            for hold in report.holds
        ]
    )


def rejected_sections(report: Report) -> list[Section]:
    """One for each rejection, with the command that takes it back."""
    alike: dict[tuple[str, Kind], list[ReportedChange]] = {}
    for change in report.changes:
        if change.rejected_by is not None:
            alike.setdefault((change.detail, change.kind), []).append(change)
    return _numbered(
        [
            replace(
                _section("Rejected", "plain", report, changes),
                purpose="To approve these after all",
                command=f"syncd approve {' '.join(c.id for c in changes)}{report.config_option}",
            )
            for changes in alike.values()
        ]
    )


def change_section(
    title: str,
    tone: Tone,
    report: Report,
    status: Status,
    kind: Kind | None = None,
    *,
    partly: bool = True,
) -> Section:
    """Leaves out rejected changes and, unless `partly`, those that were partly made."""
    changes = [c for c in report.with_status(status) if kind in (None, c.kind)]
    changes = [c for c in changes if c.rejected_by is None and (partly or not c.made)]
    return _section(title, tone, report, changes)


def _numbered(sections: list[Section]) -> list[Section]:
    if len(sections) == 1:
        return sections
    return [
        replace(section, title=f"{section.title}, {number} of {len(sections)}")
        for number, section in enumerate(sections, 1)
    ]


def _section(title: str, tone: Tone, report: Report, changes: list[ReportedChange]) -> Section:
    items, shared = _items(report, changes), ""
    if len(items) > 1 and len({item.remark for item in items}) == 1:
        shared, items = items[0].remark, [replace(item, remark="") for item in items]
    return Section(title, tone, items, shared)


def _items(report: Report, changes: list[ReportedChange]) -> list[Item]:
    """Removals first, then new admins, then demotions, then what touches the most people."""
    leavers = _foreseen_leavers(report)
    alike: dict[tuple[int, str, str, str, str, bool], list[Person]] = {}
    for change in changes:
        remark = _remark(change, report.clients)
        if change.kind is Kind.REMOVE and change.email in leavers:
            remark = "Still in the team until this removal is made."
        what, why = effect(change, report.clients), short_reason(change.reason)
        key = change.rank, _SIGNS[change.kind], what, why, remark, change.is_grave
        change_id = "" if change.status is Status.APPLIED else change.id
        alike.setdefault(key, []).append(Person(change.email, change.name, change_id))
    ordered = sorted(alike.items(), key=lambda entry: (entry[0][0], -len(entry[1])))
    return [Item(key[1], people, *key[2:]) for key, people in ordered]


def _remark(change: ReportedChange, names: dict[str, str]) -> str:
    obstacle = f"{change.status.capitalize()}: {change.detail}" if change.detail else ""
    if change.rejected_by is not None:
        obstacle = sentence(change.detail)
    return ". ".join(filter(None, [partly_made(change, names), obstacle]))
