"""What operators have approved or rejected, and how long their word lasts."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from syncd.engine.changes import (
    Change,
    Remove,
    Revoke,
    Status,
    change_id,
    digest,
    may_be_made,
    member_of,
    parts_of,
    plan_id,
    rejoin,
    takes_away,
)
from syncd.engine.facts import Facts
from syncd.engine.memory import Verdict
from syncd.engine.person import Person
from syncd.engine.reasons import Notice, OverLimit, Reason, Rejected, Undecided
from syncd.values import value

Verdicts = Mapping[str, Verdict]


@value
class Hold:
    """The changes that are held for one reason."""

    id: str
    reason: Reason
    change_ids: tuple[str, ...]


def holds(changes: Sequence[Change]) -> list[Hold]:
    by_reason: dict[Reason, list[str]] = {}
    for change in changes:
        if change.status is Status.HELD and change.obstacle:
            by_reason.setdefault(change.obstacle, []).append(change_id(change))
    return [Hold(digest(["hold", *ids]), reason, tuple(ids)) for reason, ids in by_reason.items()]


def meanings(changes: Sequence[Change]) -> dict[str, tuple[str, ...]]:
    """Each id of a change, a hold or the plan, with the changes that it stands for."""
    found: dict[str, tuple[str, ...]] = {}
    # Since its id was shown, a limit may have split an update into its parts, or ceased to.
    for whole in rejoin(replace(change, status=Status.PLANNED) for change in changes):
        parts = tuple(map(change_id, parts_of(whole)))
        found |= {key: (key,) for key in parts} | {change_id(whole): parts}
    found |= {key: (key,) for key in map(change_id, changes)}
    found |= {hold.id: hold.change_ids for hold in holds(changes)}
    for statuses in ((Status.HELD,), (Status.HELD, Status.PLANNED)):
        if key := plan_id(changes, *statuses):
            found[key] = tuple(change_id(c) for c in changes if c.status in statuses)
    return found


def apart(changes: Sequence[Change], ids: Collection[str]) -> list[Change]:
    """Splits each update that has a part with one of these ids."""
    result: list[Change] = []
    for change in changes:
        parts = parts_of(change)
        result += parts if any(change_id(part) in ids for part in parts) else [change]
    return result


def lasting(verdicts: Verdicts, changes: Sequence[Change]) -> dict[str, Verdict]:
    """A verdict ends when its change leaves the plan, and one on absence ends with deactivation."""
    planned = {_subject(change): change for change in changes}
    return {
        key: verdict
        for key, verdict in verdicts.items()
        if key in planned and (verdict.deactivated or not _is_deactivation(planned[key]))
    }


def unsettled(verdicts: Verdicts, people: Iterable[Person], facts: Facts) -> dict[str, Verdict]:
    """Those about people on whom two reads differ. Their changes may only seem to have left."""
    names: set[str] = set()
    for person in people if verdicts else ():
        if any(a.id in facts.snapshots[source].disputed for source, a in person.accounts):
            names.update(f"{source} {account.id}" for source, account in person.accounts)
            names.update(person.addresses, [person.member.id] if person.member else ())
    return {key: verdict for key, verdict in verdicts.items() if _who(key) in names}


def stop_rejected(changes: Sequence[Change], verdicts: Verdicts) -> list[Change]:
    """Before the limits, since a rejected change does not count toward them."""

    def stopped(change: Change) -> Change:
        verdict = verdicts.get(_subject(change))
        due = change.status is not Status.WAITING
        if due and verdict and verdict.rejection and verdict.change_id == change_id(change):
            return replace(change, status=Status.WAITING, obstacle=verdict.rejection)
        return change

    return list(map(stopped, changes))


def hold_undecided(changes: Sequence[Change], verdicts: Verdicts) -> list[Change]:
    """The rest of a hold that was partly decided, and a rejected change that has altered."""
    return [
        replace(change, status=Status.HELD, obstacle=Undecided(change.kind))
        if change.status is Status.PLANNED and not change.approved and _subject(change) in verdicts
        else change
        for change in changes
    ]


def give_verdict(
    changes: Sequence[Change], verdicts: Verdicts, ids: Collection[str], rejection: Rejected | None
) -> tuple[list[Change], dict[str, Verdict]]:
    """Rejects the changes with these ids, or with no `rejection` approves them."""
    touched = {
        key for hold in holds(changes) if set(hold.change_ids) & {*ids} for key in hold.change_ids
    }
    result, after = [], dict(verdicts)
    for change in changes:
        chosen = change_id(change) in ids
        for part in parts_of(change) if chosen or change_id(change) in touched else ():
            verdict = Verdict(
                change_id(part), _is_deactivation(part), rejection if chosen else None
            )
            after[_subject(part)] = verdict
            if chosen and not rejection:
                del after[_subject(part)]
        if chosen and not rejection and may_be_made(change):
            result.append(replace(change, status=Status.PLANNED, obstacle=None, approved=True))
        elif chosen:
            result += parts_of(change)
        elif change_id(change) in touched and isinstance(change.obstacle, OverLimit):
            result.append(replace(change, obstacle=Undecided(change.kind)))  # Its count is stale.
        else:
            result.append(change)
    return stop_rejected(result, after), after


def rejected_losses(changes: Sequence[Change]) -> list[Notice]:
    rejected = (c for c in changes if isinstance(c.obstacle, Rejected) and takes_away(c))
    return [Notice("loss_rejected", c.email, c.obstacle) for c in rejected if c.obstacle]


def _is_deactivation(change: Change) -> bool:
    return isinstance(change, Remove | Revoke) and change.deactivated


def _subject(change: Change) -> str:
    """What stays the same when a change alters."""
    who = member_of(change) or (
        " ".join(change.links[0].account) if change.links else change.address
    )
    return f"{change.kind} {'from' if takes_away(change) else 'to'} {who}"


def _who(subject: str) -> str:
    return subject.split(" ", 2)[2]
