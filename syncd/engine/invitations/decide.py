"""Decides whether someone is invited, and what becomes of an invitation that is out."""

from dataclasses import replace
from datetime import datetime

from syncd.directory.records import State
from syncd.engine.changes import Change, Invite, Revoke, Status
from syncd.engine.invitations.lifecycle import Event, Invitation
from syncd.engine.person import Person
from syncd.engine.policy import Decision, Policy
from syncd.engine.reasons import (
    Attempt,
    Notice,
    OutOfAttempts,
    Reason,
    RevokeByHand,
    Unfamiliar,
    Why,
)
from syncd.engine.rules.grants import Grant
from syncd.team.records import Access


def decide_invitation(person: Person, grant: Grant, policy: Policy, now: datetime) -> Decision:
    decision = _decide(person, grant, policy, now)
    for change in decision.changes:
        if isinstance(change, Invite) and not policy.may_invite(change.address):
            changes = tuple(each for each in decision.changes if each is not change)
            notices = (
                *decision.notices,
                Notice("outside_domain", change.email, Why.OUTSIDE_DOMAIN),
            )
            return replace(decision, standing=Why.OUTSIDE_DOMAIN, changes=changes, notices=notices)
    return decision


def _decide(person: Person, grant: Grant, policy: Policy, now: datetime) -> Decision:
    invitation = _up_to_date(person, grant, policy)
    person = replace(person, invitation=invitation)
    if not grant.access and (doubt := grant.seat_in_doubt()):
        if not (invitation and invitation.live) or person.member:
            return Decision(person, doubt.reason)
        notice = policy.withheld(invitation.email, invitation.access, None, doubt.reason)
        return Decision(person, doubt.reason, notices=(notice,))
    if invitation and invitation.live:
        if grant.access:
            return _review(person, invitation, grant, policy, now)
        decision = _withdraw(person, invitation, policy, now)
        if (found := person.found) and found.address != invitation.address:
            notices = decision.notices + _withdraw(person, found, policy, now).notices
            return replace(decision, notices=notices, others=(*decision.others, found))
        return decision
    if grant.access and not (person.member or person.spare):
        return _invite(person, grant, grant.access, policy)
    ended = invitation and _after_absence(person, invitation, policy, now)
    return Decision(replace(person, invitation=ended), person.absence())


def _up_to_date(person: Person, grant: Grant, policy: Policy) -> Invitation | None:
    """Their invitation: the remembered one, or else one that was found."""
    if not (last := person.invitation):
        return person.found
    since = None if grant.ends_grace() else last.absent_since
    last = replace(last, links=person.current_links(), absent_since=since)
    if grant.access and policy.log.never_sent(last):
        still_right = not last.access.exceeds(grant.access) and last.address in person.addresses
        last = last if still_right else last.after(Event.NEVER_SENT)
    if person.found and not last.live:
        return replace(person.found, key=last.key, attempts=last.attempts + 1)
    return last


def _after_absence(person: Person, ended: Invitation, policy: Policy, now: datetime) -> Invitation:
    """Leaving and coming back starts afresh. An admin's word outlasts a short absence."""
    since = ended.absent_since or now
    left = person.in_state(State.DEACTIVATED) or now >= since + policy.config.removals.grace
    if ended.dismissed and not (left or person.member):
        return replace(ended, absent_since=since)
    # The log may show that an admin has invited them since.
    return ended if policy.facts.activity_error else ended.after(Event.FORGOTTEN)


def _invite(person: Person, grant: Grant, access: Access, policy: Policy) -> Decision:
    last, most = person.invitation, policy.config.invitations.max_attempts
    attempts = last.attempts if last else 0
    if not grant.invites:
        return Decision(person, Why.STAGED)
    if last and not last.dismissed and attempts >= most:
        why = OutOfAttempts(attempts)
        return Decision(person, why, notices=(Notice("invitation_ignored", person.email, why),))
    invite = _new(person, grant, access, *([Attempt(attempts + 1, most)] if attempts else []))
    if last and last.dismissed:
        invite = replace(invite, status=Status.HELD, obstacle=Why.DISMISSED)
    return Decision(person, changes=(replace(invite, follows=last),))


def _new(person: Person, grant: Grant, access: Access, *notes: Reason) -> Invite:
    email, name, links = person.contact.email or "", person.contact.name, person.current_links()
    reasons = grant.reasons() + notes
    return Invite(email=email, name=name, links=links, after=access, reasons=reasons)


def _review(
    person: Person, invitation: Invitation, grant: Grant, policy: Policy, now: datetime
) -> Decision:
    """An invitation cannot be edited. A wider grant waits for acceptance; a narrower cannot."""
    assert grant.access
    offered, access = invitation.access, grant.access
    may_invite = grant.invites and not (person.member or person.spare)
    # As for members: an unresolved or unlisted client is no reason to take anything away.
    unlisted = offered.clients - policy.facts.team.clients.keys()
    due = Access(access.role, access.clients | unlisted | invitation.by_hand)
    allowed, why = grant.sparing(offered, due)
    moved = () if person.is_reached_by(invitation) else (Why.ADDRESS_CHANGED,)
    if not (reasons := moved + policy.losses(offered, allowed)):
        if not (invitation.unconfirmed and may_invite):
            notices = (policy.withheld(invitation.email, allowed, due, why),) if why else ()
            return Decision(person, Why.INVITED, notices=notices)
        again = replace(_new(person, grant, offered, Why.REPEATS_LOST_CALL), follows=invitation)
        return Decision(person, changes=(replace(again, email=invitation.email),))

    decision = _revoke(person, _revocation(person, invitation, reasons), policy, now)
    new: tuple[Change, ...] = ()
    if moved and person.found:
        decision = replace(decision, others=(*decision.others, person.found))
    elif may_invite and moved and decision.changes:
        ended = invitation.after(Event.WITHDRAWN)
        new = _invite(replace(person, invitation=ended), grant, access, policy).changes
    elif may_invite and moved and not invitation.id:
        new = (_new(person, grant, access),)  # The old one stays remembered: they may yet use it.
    elif may_invite and decision.changes and not decision.others:
        new = (_new(person, grant, access, Why.REPLACES_WIDER),)
    return replace(decision, changes=decision.changes + new)


def _withdraw(person: Person, invitation: Invitation, policy: Policy, now: datetime) -> Decision:
    if not (invitation.links or policy.in_scope(invitation.address)):
        return Decision(person, Why.INVITED_BY_UNDO)
    revocation = _revocation(person, invitation, (person.absence(),))
    revocation = policy.when_due(revocation, invitation.absent_since, now)
    invitation = replace(invitation, absent_since=revocation.waiting_since)
    person = replace(person, invitation=invitation)
    if policy.log.never_sent(invitation):
        return Decision(person, person.absence())
    return _revoke(person, replace(revocation, invitation=invitation), policy, now)


def _revocation(person: Person, invitation: Invitation, reasons: tuple[Reason, ...]) -> Revoke:
    return Revoke(
        email=invitation.email,
        name=invitation.name,
        links=invitation.links,
        before=invitation.access,
        invitation=invitation,
        reasons=reasons,
        deactivated=bool(person.in_state(State.DEACTIVATED)),
    )


def _revoke(person: Person, revocation: Revoke, policy: Policy, now: datetime) -> Decision:
    """Plans the revocation, and asks an admin to make it if syncd cannot."""
    # Its record stays if the attempt counts, and until the activity log has been read.
    stays = Why.ADDRESS_CHANGED in revocation.reasons or policy.facts.activity is None
    invitation = replace(
        revocation.invitation, ends_with=Event.WITHDRAWN if stays else Event.REVOKED
    )
    revocation = replace(revocation, invitation=invitation)
    answer = policy.facts.statuses.get(invitation.key)
    if invitation.open and not invitation.id:
        return _by_hand(person, revocation, Why.ID_UNKNOWN)
    if revocation.status is Status.PLANNED and answer and answer.status != "pending":
        return _by_hand(person, revocation, Unfamiliar(f"status {answer.status}"))
    if revocation.deactivated and revocation.obstacle:
        return replace(_by_hand(person, revocation, revocation.obstacle), changes=(revocation,))
    if invitation.id and not revocation.obstacle and (entry := policy.log.beside(invitation)):
        second = policy.log.record(invitation.address, entry, invitation.links, now)
        asked = _by_hand(person, revocation, Why.ID_UNKNOWN)
        return replace(asked, changes=(revocation,), others=(second,))
    return Decision(person, changes=(revocation,))


def _by_hand(person: Person, revocation: Revoke, obstacle: Reason) -> Decision:
    request = RevokeByHand(revocation.reasons, obstacle)
    return Decision(person, request, notices=(Notice("revoke_by_hand", revocation.email, request),))
