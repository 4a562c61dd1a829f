"""Decides what becomes of a member's seat."""

from dataclasses import replace
from datetime import datetime

from syncd.directory.records import State
from syncd.engine.changes import Remove, Status, Update
from syncd.engine.links import accounts_of
from syncd.engine.memory import Seat
from syncd.engine.person import Person
from syncd.engine.policy import Decision, Policy
from syncd.engine.reasons import Notice, Why
from syncd.engine.rules.grants import Grant
from syncd.team.records import Access, Member


def decide_seat(person: Person, grant: Grant, policy: Policy, now: datetime) -> Decision:
    member, seat = person.member, person.seat
    assert member is not None
    assert seat is not None
    granted, absent_since = seat.granted, None
    if grant.access:
        in_sync = member.has(grant.access)
        if not (in_sync and member.clients == granted):
            granted = tuple(sorted(grant.access.clients.union(granted)))
        if in_sync:
            decision = Decision(person, Why.IN_SYNC)
        else:
            decision = _update(person, grant, grant.access, granted, policy)
    elif doubt := grant.seat_in_doubt():
        if not (doubt.covered or seat.links):
            return Decision(person, doubt.reason)
        decision = _update(person, grant, Access("member"), granted, policy)
        kept = next((c.after for c in decision.changes if c.after), member.access)
        notice = policy.withheld(member.email, kept, None, doubt.reason)
        decision = Decision(person, doubt.reason, decision.changes, (notice,))
        absent_since = None if grant.ends_grace() else seat.absent_since
    elif person.current_links() or policy.in_scope(member.address):
        removal = _remove(person, member, seat, policy, now)
        decision, absent_since = Decision(person, changes=(removal,)), removal.waiting_since
    else:
        notice = Notice("unmanaged", member.email, Why.UNMANAGED)
        decision = Decision(person, Why.UNMANAGED, notices=(notice,))
    return remember_seat(decision, granted, absent_since)


def remember_seat(
    decision: Decision, granted: tuple[str, ...], absent_since: datetime | None
) -> Decision:
    """Brings the remembered seat up to date with the member and their accounts."""
    person = decision.person
    member, seat, links = person.member, person.seat, person.current_links()
    assert member is not None
    assert seat is not None
    same = seat.links == links and seat.granted == granted and seat.email == member.email
    if same and seat.absent_since == absent_since and not seat.ending:
        return decision
    updated = Seat(member.email, links, granted, seat.predates_state, absent_since)
    notices = decision.notices
    if not accounts_of(seat.links) <= accounts_of(links):
        notices += (Notice("relinked", member.email, Why.RELINKED),)
    return replace(decision, person=replace(person, seat=updated), notices=notices)


def _update(
    person: Person, grant: Grant, due: Access, once_granted: tuple[str, ...], policy: Policy
) -> Decision:
    member = person.member
    assert member is not None
    before = member.access
    if before.role == due.role:
        extra = before.clients - due.clients
        managed = (extra & policy.named_clients) | extra.intersection(once_granted)
        # A client that is missing from the list may have been skipped by a shifting page.
        lost = [key for key in managed if key in policy.facts.team.clients]
        due = Access(due.role, due.clients | extra.difference(lost))
    after, why = grant.sparing(before, due)
    notices = (policy.withheld(member.email, after, due, why),) if why else ()
    if before == after:
        return Decision(person, why or Why.IN_SYNC, notices=notices)
    gains = grant.reasons(None if before.role == "admin" else before) if grant.access else ()
    update = Update(
        email=member.email,
        name=member.name,
        member_id=member.id,
        before=before,
        after=after,
        reasons=gains + policy.losses(before, after),
    )
    return Decision(person, None, (update,), notices)


def _remove(person: Person, member: Member, seat: Seat, policy: Policy, now: datetime) -> Remove:
    links, config = person.current_links(), policy.config
    # By the stored links, since an undo cannot trust what the run that it reverses has read.
    last = [link.address for link in seat.links if link.address and link.source in config.sources]
    removal = Remove(
        email=member.email,
        name=member.name,
        member_id=member.id,
        before=member.access,
        reasons=(person.absence() if links else Why.NO_RULE_AT_DOMAIN,),
        links=links,
        deactivated=bool(person.in_state(State.DEACTIVATED)),
        by_hand=member.access.clients.difference(seat.granted),
        moved_to=last[0] if last and member.address not in last else "",
    )
    removal = policy.when_due(removal, seat.absent_since, now)
    if seat.predates_state and not links and config.removals.enabled:
        return replace(removal, status=Status.HELD, obstacle=Why.PREDATES_STATE)
    return removal
