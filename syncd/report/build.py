"""Fills in a report from a plan and what became of its changes."""

from syncd.engine.changes import Change, Kind, Status, plan_id
from syncd.engine.memory import Stage
from syncd.engine.plan import Plan, leaver_notices, seats_in_use
from syncd.report.model import (
    OpenInvitation,
    Outcome,
    Report,
    ReportedAccess,
    ReportedChange,
    ReportedNotice,
    Seats,
)


def describe(report: Report, plan: Plan, changes: list[Change]) -> None:
    """`changes` are the plan's, as the writes have left them."""
    report.changes = [_change(change) for change in changes]
    report.notices = [
        ReportedNotice(code=notice.code, email=notice.email or None, message=notice.message)
        for notice in sorted([*plan.notices, *leaver_notices(plan, changes)])
    ]
    report.plan_id = plan_id(changes, Status.PLANNED, Status.HELD)
    report.outcome = _outcome(report)

    counted = Status.PLANNED if report.dry_run else Status.APPLIED
    before = seats_in_use(plan.team, plan.memory)
    after = before + sum(change.seats for change in changes if change.status is counted)
    report.seats = Seats(before=before, after=after)

    mentioned = {i for c in changes for a in (c.before, c.after) if a for i in a.clients}
    report.clients = {
        i: plan.team.clients[i].name for i in sorted(mentioned & {*plan.team.clients})
    }
    report.invitations = _open_invitations(plan, changes)


def _open_invitations(plan: Plan, changes: list[Change]) -> list[OpenInvitation]:
    invitations = dict(plan.memory.invitations)
    for change in changes:
        if change.invitation and change.status is Status.APPLIED:
            invitations[change.invitation.key] = change.invitation
            if change.kind is Kind.REVOKE:
                del invitations[change.invitation.key]
    return [
        OpenInvitation(email=each.email, role=each.access.role, expires_at=each.expires_at)
        for each in sorted(invitations.values(), key=lambda each: each.email)
        if each.stage is Stage.OPEN
    ]


def _outcome(report: Report) -> Outcome:
    not_reached = not report.dry_run and report.with_status(Status.PLANNED)
    unknown_client = any(notice.code == "unknown_client" for notice in report.notices)
    if not_reached or unknown_client or report.with_status(Status.FAILED):
        return "partial"
    return "held" if report.with_status(Status.HELD) else "ok"


def _change(change: Change) -> ReportedChange:
    waiting = change.status is Status.WAITING
    return ReportedChange(
        kind=change.kind,
        email=change.email,
        status=change.status,
        before=ReportedAccess.of(change.before) if change.before else None,
        after=ReportedAccess.of(change.after) if change.after else None,
        reason=change.reason,
        name=change.name,
        detail=change.detail,
        approved=change.approved,
        waiting_since=change.waiting_since if waiting else None,
        due_at=change.due_at,
    )
