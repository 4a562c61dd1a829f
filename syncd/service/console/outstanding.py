"""What is still to do: the last full plan, brought up to date by what has run since."""

from collections.abc import Sequence
from dataclasses import replace

from syncd.engine.changes import Kind, Status, digest
from syncd.report.model import OpenInvitation, Report, ReportedHold, ReportedNotice
from syncd.report.view import (
    Item,
    Person,
    Section,
    change_section,
    hold_sections,
    needing_attention,
    notice_section,
    rejected_sections,
)

_ABOUT_ACCESS = ("leaver_has_access", "loss_rejected")


def up_to_date(known: Report | None, later: Sequence[Report], option: str) -> Report | None:
    """`later` are leaver checks, failed runs and the run under way, oldest first.

    Each has seen only some people, and replaces what was known of those.
    `option` is what a command needs in order to find the configuration.
    """
    later = [report for report in later if report.changes or _leavers(report)]
    if not (first := known or next(iter(later), None)):
        return None
    current = first.model_copy(update={"config_option": first.config_option or option})
    for report in later:
        _apply(current, report)
    if later:
        current.holds = _holds(current, option)
    return current


def alarms(report: Report) -> tuple[list[ReportedNotice], list[ReportedNotice]]:
    """The leavers, and the rest. A pause is read from the state, as it may have ended since."""
    notices = [notice for notice in needing_attention(report) if notice.code != "paused"]
    return _leavers(report), [notice for notice in notices if notice.code != "leaver_has_access"]


def sections(report: Report, option: str, *, paused: bool) -> list[Section]:
    leavers, others = alarms(report)
    undone = "Changes to make" if report.dry_run else "Not made"
    found = [
        replace(
            notice_section("Leavers with access", "bad", leavers),
            purpose="To learn more about one",
            command=f"syncd explain EMAIL{option}",
        ),
        notice_section("Needs attention", "warn", others),
        change_section("Failed", "bad", report, Status.FAILED),
        change_section(undone, "plain" if report.dry_run else "bad", report, Status.PLANNED),
        replace(
            change_section("Waiting", "plain", report, Status.WAITING),
            purpose="To keep someone, put them back in a mapped group. To stop all changes",
            command=None if paused else f"syncd pause{option}",
        ),
    ]
    return [section for section in found if section.items]


def decidable(report: Report, *, previews_only: bool) -> list[Section]:
    """The holds, and then the rejected changes, which can still be approved."""
    holds = hold_sections(report)
    if previews_only:
        purpose = "To approve these, once syncd makes changes again"
        holds = [replace(each, purpose=purpose) for each in holds]
    return holds + rejected_sections(report)


def others(report: Report) -> list[Section]:
    """The open invitations and the unmanaged members. They need no action."""
    unmanaged = [notice for notice in report.notices if notice.code == "unmanaged"]
    found = [
        _invitations(report.invitations),
        notice_section("Unmanaged members", "plain", unmanaged),
    ]
    return [section for section in found if section.items]


def _leavers(report: Report) -> list[ReportedNotice]:
    return [notice for notice in report.notices if notice.code == "leaver_has_access"]


def _apply(current: Report, report: Report) -> None:
    changed = {change.email for change in report.changes}
    seen = changed | {notice.email for notice in _leavers(report)}
    made = report.with_status(Status.APPLIED)
    gone = {change.email for change in made if change.kind in (Kind.REMOVE, Kind.REVOKE)}
    # What the run under way has yet to reach is shown as its progress.
    changes = [c for c in report.changes if not (report.progress and c.status is Status.PLANNED)]
    current.changes = [each for each in current.changes if each.email not in changed] + changes
    kept = [n for n in current.notices if not (n.code in _ABOUT_ACCESS and n.email in seen)]
    added = [notice for notice in report.notices if notice.code in _ABOUT_ACCESS]
    current.notices = [notice for notice in kept + added if notice.email not in gone]
    current.invitations = [each for each in current.invitations if each.email not in gone]
    current.clients = current.clients | report.clients


def _holds(report: Report, option: str) -> list[ReportedHold]:
    """Their commands name the changes, since no run has reported these very holds."""
    by_reason: dict[str, list[str]] = {}
    for change in report.with_status(Status.HELD):
        by_reason.setdefault(change.detail, []).append(change.id)
    return [
        ReportedHold(
            id=digest(ids),
            reason=why,
            changes=ids,
            command=f"syncd approve {' '.join(ids)}{option}",
        )
        for why, ids in by_reason.items()
        if all(ids)  # A report of release 1.0 has no ids.
    ]


def _invitations(invitations: list[OpenInvitation]) -> Section:
    alike: dict[str, list[Person]] = {}
    for each in invitations:
        until = f", until {each.expires_at:%Y-%m-%d}" if each.expires_at else ""
        alike.setdefault(f"Invited as {each.role}{until}.", []).append(Person(each.email))
    items = [Item("*", people, what) for what, people in alike.items()]
    return Section("Open invitations", "plain", items)
