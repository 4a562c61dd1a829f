"""Carries an operator's `approve` or `reject` into the plan, and records who gave it."""

from dataclasses import replace
from typing import cast

from syncd.engine.approvals import apart, meanings
from syncd.engine.plan import Plan, with_verdict
from syncd.engine.reasons import Notice, Rejected, Text
from syncd.errors import SyncdError
from syncd.report.build import describe
from syncd.report.model import Report, ReportedChange
from syncd.run.order import Order
from syncd.state.actions import Action, Actions, Verb
from syncd.state.history import History
from syncd.state.store import Store


def decided(
    plan: Plan, order: Order, report: Report, store: Store
) -> tuple[Plan, list[ReportedChange]]:
    """Also returns the changes that were meant. Raises if none of them is in the plan."""
    if order.approve is None and order.reject is None:
        return plan, []
    present, given = meanings(plan.changes), (order.approve or order.reject or "").split()
    known = _earlier_holds(store, set(given) - present.keys()) | present
    meant = {key for each in given for key in known.get(each, [each])}
    ids, stale = meant & present.keys(), ", ".join(sorted(meant - present.keys()))
    plan = replace(plan, changes=apart(plan.changes, ids))
    describe(report, plan, plan.changes)  # If the ids are stale, the report shows what is held now.
    if not ids:
        raise SyncdError(
            f"The id {' '.join(given)} is stale or mistyped, so nothing was decided. "
            "Run `syncd --dry-run`, and use an id from that report."
        )
    rejection = None if order.reject is None else Rejected(order.by or "", order.reason or "")
    plan = with_verdict(plan, ids, rejection)
    if stale:
        text = f"These are no longer in the plan, so nothing was decided for them: {stale}."
        plan = replace(plan, notices=[*plan.notices, Notice("stale_id", "", Text(text))])
    return plan, [change for change in report.changes if change.id in ids]


def is_answered(order: Order, report: Report) -> bool:
    """If not, the stored command is tried again.

    A rejection waits for a run that can read the sources, or its change could be made after all.
    """
    rejected = {change.id for change in report.changes if change.rejected_by}
    open_ids = set((order.reject or "").split()) - rejected
    return not report.interrupted and not (open_ids and report.seats is None)


def note_action(store: Store, report: Report, by: str, chosen: list[ReportedChange]) -> None:
    """`chosen` are as they were before the run. One that was joined to another keeps that form."""
    after = {change.id: change for change in report.changes}
    action = Action(
        at=report.started_at,
        verb=cast("Verb", report.command.partition(" ")[0]),
        by=by,
        reason=report.reason,
        run_id=report.run_id,
        changes=[after.get(change.id, change) for change in chosen],
        clients=report.clients if chosen else {},
    )
    Actions(store).add(action)


def _earlier_holds(store: Store, ids: set[str]) -> dict[str, tuple[str, ...]]:
    """A hold's id stands for the changes that it had when it was reported, and for no others."""
    reports = filter(None, (History(store).last_mentioning(f'"id":"{each}"') for each in ids))
    return {hold.id: tuple(hold.changes) for report in reports for hold in report.holds}
