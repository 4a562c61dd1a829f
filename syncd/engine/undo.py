"""Plans the reversal of one run, leaving out whatever has changed since."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime

from syncd.config.schema import Config
from syncd.directory import fold
from syncd.engine.changes import Change, Kind, Status, in_order
from syncd.engine.draft import Draft, Facts
from syncd.engine.memory import Invitation, Link, Memory, Stage
from syncd.engine.observe import observe
from syncd.engine.plan import Plan, is_protected
from syncd.engine.sightings import logged_invitation, logged_send
from syncd.team.records import Access

_NOUNS = {
    Kind.REMOVE: "removal",
    Kind.REVOKE: "revocation",
    Kind.UPDATE: "update",
    Kind.INVITE: "invitation",
}


def plan_undo(
    config: Config,
    facts: Facts,
    memory: Memory,
    run_id: str,
    done: Sequence[Change],
    later: Mapping[str, Sequence[Change]],
    now: datetime,
) -> Plan:
    """`done` is the run's journal, and `later` that of each run since, by id.

    The directory plays no part: it may be what went wrong.
    """
    draft = Draft.start(config, facts, memory, now)
    strangers = observe(draft)
    # Backwards, so that a revocation frees its address for the invitation that it had replaced.
    for change in reversed(in_order(done)):
        outcome = _ended_again(change, later) or _reversal(draft, change)
        if isinstance(outcome, str):
            message = f"The {_NOUNS[change.kind]} is not undone: {outcome}."
            draft.notice("undo_skipped", change.email, message)
        elif outcome.before != outcome.after:
            reason = f"undo of run {run_id}, whose reason was: {change.reason}"
            draft.changes.append(replace(outcome, reason=reason, approved=True))
    # They count as new again next time, when the lost invitation's status can be asked for.
    for member_id in strangers:
        del draft.memory.seats[member_id]
    changes, notices = in_order(draft.changes), sorted(draft.notices)
    return Plan(facts.team, changes, notices, draft.memory, draft.needs)


def _ended_again(change: Change, later: Mapping[str, Sequence[Change]]) -> str | None:
    """Someone who came back, and has since left for good, must not be invited."""
    if change.after is not None:
        return None
    for run_id, changes in reversed(list(later.items())):
        for other in (each for each in changes if each.after is None):
            if fold(other.email) == fold(change.email) or _same_account(other.links, change.links):
                return f"run {run_id} has taken their access again since"
    return None


def _reversal(draft: Draft, change: Change) -> Change | str:
    """The change that takes this one back, or why there is none."""
    seat = draft.memory.seats.get(change.member_id or "")
    links = change.links + (seat.links if seat else ())
    if is_protected(draft.config, change.email, *(link.address for link in links)):
        return "they are in scope.protect"
    reverse = {Kind.UPDATE: _restore, Kind.INVITE: _revoke}.get(change.kind, _invite_again)
    return reverse(draft, change)


def _reverse(draft: Draft, change: Change, kind: Kind, present: Access | None) -> Change:
    former = change.before
    existing = draft.facts.team.clients.keys() | (present.clients if present else ())
    if former and (gone := former.clients - existing):
        message = f"Not given back, as no longer among the clients: {', '.join(sorted(gone))}."
        draft.notice("undo_skipped", change.email, message)
        former = Access(former.role, former.clients - gone)
    return Change(kind, change.email, present, former, "", name=change.name, links=change.links)


def _restore(draft: Draft, change: Change) -> Change | str:
    member = draft.facts.team.members.get(change.member_id or "")
    if not member:
        return "they are no longer in the team"
    if member.access == change.before:
        return "their access is already as it was"
    if member.unfamiliar or member.all_clients or not _is_as_left(member.access, change):
        return "their role or clients have changed since"
    return replace(_reverse(draft, change, Kind.UPDATE, member.access), member_id=member.id)


def _is_as_left(access: Access, change: Change) -> bool:
    """An unconfirmed update may have been made for only some of its clients."""
    before, after = change.before, change.after
    if change.status is Status.APPLIED or not (before and after and before.role == after.role):
        return access == after
    touched = before.clients ^ after.clients
    return access.role == after.role and access.clients ^ after.clients <= touched


def _revoke(draft: Draft, change: Change) -> Change | str:
    invitation = change.invitation and draft.memory.invitations.get(change.invitation.key)
    if not invitation or not invitation.live:
        if _has_seat(draft, change):
            return "they have joined. Remove them in the web app if they should not stay"
        if any(each.live for each in _invitations_of(draft, change)):
            return "a later invitation has taken its place"
        return "it has expired, or has been revoked"
    if invitation.id:
        answer = draft.status(invitation.key)
        if answer and answer.status != "pending":
            return f"its status is {answer.status}"
    elif invitation.stage is Stage.OPEN:
        return "syncd does not know its id, so revoke it in the web app"
    elif not logged_send(draft, invitation):
        return "it was never sent"
    return replace(_reverse(draft, change, Kind.REVOKE, invitation.access), invitation=invitation)


def _invite_again(draft: Draft, change: Change) -> Change | str:
    if change.moved_to:
        old = fold(change.email)
        if old in draft.taken or old in draft.facts.team.pending or logged_invitation(draft, old):
            return "the address of their seat has a member or an open invitation"
        change = replace(change, email=change.moved_to)
    if _has_seat(draft, change):
        return "they are in the team"
    address = fold(change.email)
    revoked = [c.invitation for c in draft.changes if c.kind is Kind.REVOKE and c.invitation]
    theirs = [each for each in _invitations_of(draft, change) if each not in revoked]
    if last := next((each for each in theirs if each.live), None):
        return _repeat(change, last)
    if not any(fold(each.email) == address for each in revoked):
        if address in draft.taken or address in draft.facts.team.pending:
            return "this address has an open invitation"
        if logged_invitation(draft, address):
            return "they have been invited by hand since"
    if any(each.stage is Stage.DISMISSED for each in theirs):
        return "an admin has removed them or revoked their invitation since"
    draft.taken.add(address)
    again = _reverse(draft, change, Kind.INVITE, None)
    by_hand = change.invitation.by_hand if change.invitation else change.by_hand
    return replace(again, invitation=next(iter(theirs), None), by_hand=by_hand)


def _repeat(change: Change, live: Invitation) -> Change | str:
    """An earlier try at this undo may have lost its answer. The same key sends no second mail."""
    offer = change.before
    if live.stage is not Stage.SENDING or live.ending or not offer or live.access.exceeds(offer):
        return "they have an open invitation"
    return Change(
        Kind.INVITE,
        live.email,
        None,
        live.access,
        "",
        name=live.name,
        invitation=live,
        links=live.links,
    )


def _has_seat(draft: Draft, change: Change) -> bool:
    return any(
        fold(seat.email) == fold(change.email) or _same_account(seat.links, change.links)
        for seat in draft.memory.seats.values()
    )


def _invitations_of(draft: Draft, change: Change) -> list[Invitation]:
    return [
        each
        for each in draft.memory.invitations.values()
        if _same_account(each.links, change.links)
        or (not each.links and fold(each.email) == fold(change.email))
    ]


def _same_account(links: Iterable[Link], others: Sequence[Link]) -> bool:
    return any(link[:2] == other[:2] for link in links for other in others)
