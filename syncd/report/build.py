"""Fills in a report from a plan and what became of its changes."""

from collections.abc import Iterator

from syncd.engine.approvals import holds, rejected_losses
from syncd.engine.changes import (
    Change,
    Invite,
    Remove,
    Revoke,
    Status,
    Update,
    change_id,
    plan_id,
    seats_added,
)
from syncd.engine.leavers import seated_leavers
from syncd.engine.plan import Plan, seats_in_use
from syncd.engine.reasons import GracePeriod, Rejected, Why
from syncd.report.model import (
    OpenInvitation,
    Outcome,
    Report,
    ReportedAccess,
    ReportedChange,
    ReportedHold,
    ReportedNotice,
    Seats,
)
from syncd.report.notices import PARTIAL_NOTICES
from syncd.report.reasons import all_in_words, in_words, message
from syncd.report.words import sentence


def describe(report: Report, plan: Plan, changes: list[Change]) -> None:
    """`changes` are the plan's, as the writes have left them."""
    report.changes = [_change(change) for change in changes]
    notices = {
        (notice.code, notice.email, message(notice))
        for notice in plan.notices + rejected_losses(changes)
    }
    notices |= {("leaver_has_access", *each) for each in _leavers(plan, changes)}
    report.notices = [
        ReportedNotice(code=code, email=email or None, message=text)
        for code, email, text in sorted(notices)
    ]
    report.plan_id = plan_id(changes, Status.PLANNED, Status.HELD)
    report.holds = [
        ReportedHold(id=hold.id, reason=in_words(hold.reason), changes=list(hold.change_ids))
        for hold in holds(changes)
    ]
    report.outcome = "failed" if report.error else _outcome(report)

    mentioned = {i for c in changes for a in (c.before, c.after) if a for i in a.clients}
    clients = plan.facts.team.clients
    report.clients = {key: clients[key].name for key in sorted(mentioned & clients.keys())}
    if report.error or report.is_leaver_check:
        return  # It has seen too little of the team for the rest.

    counted = Status.PLANNED if report.dry_run else Status.APPLIED
    before = seats_in_use(plan.facts.team, plan.memory)
    after = before + sum(seats_added(change) for change in changes if change.status is counted)
    report.seats = Seats(before=before, after=after)

    report.invitations = _open_invitations(plan, changes)


def _leavers(plan: Plan, changes: list[Change]) -> Iterator[tuple[str, str]]:
    """The address of each deactivated person who is still in the team, and why."""
    removals = {change.member_id: change for change in changes if isinstance(change, Remove)}
    for decision, deactivated in seated_leavers(plan):
        person = decision.person
        removal = removals.get(person.member.id) if person.member else None
        if decision.left_alone:
            why = in_words(decision.standing)
        elif removal is None and person.accounts:
            why = "another account still grants them a seat"
        elif removal is None:
            why = "no rule has ever covered them. If the seat is theirs, remove it by hand"
        elif removal.status is Status.APPLIED or removal.obstacle is Why.OVERTAKEN:
            continue
        elif removal.status is Status.PLANNED:
            why = "their removal is planned, and not made yet"
        else:
            why = f"their removal is {removal.status}. {sentence(in_words(removal.obstacle))}"
        yield person.email, f"{sentence(in_words(deactivated))}, but still in the team: {why}."


def _open_invitations(plan: Plan, changes: list[Change]) -> list[OpenInvitation]:
    invitations = dict(plan.memory.invitations)
    for change in changes:
        match change:
            case Invite(status=Status.APPLIED, sent=sent) if sent:
                invitations[sent.key] = sent
            case Revoke(status=Status.APPLIED, invitation=revoked):
                invitations.pop(revoked.key, None)
    return [
        OpenInvitation(email=each.email, role=each.access.role, expires_at=each.expires_at)
        for each in sorted(invitations.values(), key=lambda each: each.email)
        if each.open
    ]


def _outcome(report: Report) -> Outcome:
    not_reached = not report.dry_run and report.with_status(Status.PLANNED)
    left_out = any(notice.code in PARTIAL_NOTICES for notice in report.notices)
    if not_reached or left_out or report.with_status(Status.FAILED):
        return "partial"
    return "held" if report.with_status(Status.HELD) else "ok"


def _change(change: Change) -> ReportedChange:
    since = change.waiting_since if isinstance(change, Remove | Revoke) else None
    return ReportedChange(
        kind=change.kind,
        email=change.email,
        status=change.status,
        before=ReportedAccess.of(change.before) if change.before else None,
        after=ReportedAccess.of(change.after) if change.after else None,
        reason=all_in_words(change.reasons),
        name=change.name,
        detail=in_words(change.obstacle),
        approved=change.approved,
        id=change_id(change),
        made=ReportedAccess.of(change.made) if isinstance(change, Update) and change.made else None,
        rejected_by=change.obstacle.by if isinstance(change.obstacle, Rejected) else None,
        waiting_since=since if change.status is Status.WAITING else None,
        due_at=change.obstacle.ends if isinstance(change.obstacle, GracePeriod) else None,
    )
