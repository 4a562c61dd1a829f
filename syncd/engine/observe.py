"""Brings the memory up to date with the team: who has joined, who has gone, what has expired."""

from dataclasses import replace
from datetime import datetime, timedelta

from syncd.engine.facts import Facts
from syncd.engine.invitations.lifecycle import Event, Invitation, Stage
from syncd.engine.invitations.log import InvitationLog
from syncd.engine.links import has_given_up
from syncd.engine.memory import Memory, Seat
from syncd.engine.person import Person
from syncd.team.records import INVITATION_LIFE, Access, InvitationStatus, Member
from syncd.values import value

KEY_LIFE = timedelta(hours=23)

_LONGEST_CALL = timedelta(minutes=2)
_CURSOR_LIFE = INVITATION_LIFE + timedelta(days=1)


@value
class Observation:
    memory: Memory
    newcomers: list[Member]
    unexplained: frozenset[str]
    """Ids of new members who may have joined through an invitation whose answer was lost."""


def observe(memory: Memory, facts: Facts, now: datetime) -> Observation:
    team, first_run = facts.team, not memory.seats
    invited_before = memory.invited_before_state
    if first_run:
        invited_before = frozenset([*team.pending, *(facts.activity or ())])

    seats, cursors = dict(memory.seats), dict(memory.log_cursors)
    newcomers = [member for key, member in team.members.items() if key not in seats]
    for member in newcomers:
        expected = first_run or member.address in invited_before
        seats[member.id] = Seat(member.email, predates_state=expected)
        # Whatever invitation brought them in is spent.
        cursors[member.address] = max(team.time, cursors.get(member.address, team.time))
    gone = {key: seats.pop(key) for key in memory.seats if key not in team.members}
    known = {key: _dismissal(key, s, now) for key, s in gone.items() if s.links and not s.ending}

    invitations, log = {}, InvitationLog(facts, dict(cursors))
    at_address = {member.address: member.id for member in newcomers}
    for key, invitation in sorted({**memory.invitations, **known}.items()):
        if member_id := _accepted_by(invitation, facts, at_address.get(invitation.address)):
            seats[member_id] = _take_over(seats[member_id], invitation)
        else:
            settled = _settle(invitation, log, now) if invitation.unconfirmed else invitation
            if invitation.unconfirmed and settled.open:
                cursors[settled.address] = settled.sent_at
            invitations[key] = _follow(settled, facts, now)

    cursors = {each: time for each, time in cursors.items() if team.time - time <= _CURSOR_LIFE}
    lost = facts.status_errors or any(each.unconfirmed for each in invitations.values())
    unexplained = frozenset(m.id for m in newcomers if lost and not seats[m.id].links)
    shared = memory.seats if seats == memory.seats else seats  # Most runs then hold no copy.
    memory = replace(memory, seats=shared, invitations=invitations, log_cursors=cursors)
    memory = replace(memory, clients=frozenset(team.clients), invited_before_state=invited_before)
    return Observation(memory, newcomers, unexplained)


def is_due(invitation: Invitation, facts: Facts, now: datetime) -> bool:
    return invitation.expires_at is None or invitation.expires_at <= max(now, facts.team.time)


def _dismissal(member_id: str, seat: Seat, now: datetime) -> Invitation:
    """A removal by hand is remembered like a revocation by hand: both hold a new invitation."""
    access = Access("member", frozenset(seat.granted))
    return Invitation(member_id, seat.email, Stage.DISMISSED, access, now, seat.links, attempts=0)


def _accepted_by(invitation: Invitation, facts: Facts, newcomer: str | None) -> str | None:
    """The member that it has become. `newcomer` is a new member at its address."""
    if invitation.id:
        answer = facts.statuses.get(invitation.key)
        member_id = answer.user_id or newcomer if answer and answer.status == "accepted" else None
        return member_id if member_id in facts.team.members else None
    address, links = invitation.address, invitation.links
    if not newcomer or (not invitation.live and has_given_up(links, address)):
        return None
    # The mail reached them before they moved, so it is theirs until another account has a claim.
    moved = has_given_up(Person(facts.linked_accounts(links), links).current_links(), address)
    everyone = (a for each in facts.snapshots.values() for a in each.accounts.values())
    return None if moved and any(a.groups and a.address == address for a in everyone) else newcomer


def _take_over(seat: Seat, invitation: Invitation) -> Seat:
    links = {link.account: link for link in (*invitation.links, *seat.links)}
    return replace(
        seat,
        links=tuple(sorted(links.values())),
        granted=tuple(sorted({*seat.granted, *invitation.access.clients - invitation.by_hand})),
        absent_since=seat.absent_since or (invitation.absent_since if invitation.live else None),
    )


def _settle(unconfirmed: Invitation, log: InvitationLog, now: datetime) -> Invitation:
    """Leaves its call to be repeated, unless that could send a second mail."""
    too_old = now - unconfirmed.created_at >= KEY_LIFE
    if not ((entry := log.entry_of(unconfirmed)) and entry.at):
        given_up = too_old and log.never_sent(unconfirmed)
        return unconfirmed.after(Event.NEVER_SENT) if given_up else unconfirmed
    by_hand = unconfirmed.tried_at and entry.at > unconfirmed.tried_at + _LONGEST_CALL
    if too_old or by_hand:
        return unconfirmed.after(Event.SENT, expires_at=entry.at + INVITATION_LIFE)
    return unconfirmed


def _follow(invitation: Invitation, facts: Facts, now: datetime) -> Invitation:
    if invitation.id:
        answer = facts.statuses.get(invitation.key)
        return (
            _answered(invitation, answer, is_due(invitation, facts, now)) if answer else invitation
        )
    over = invitation.expires_at and invitation.expires_at <= facts.team.time
    expired = over and invitation.address not in facts.team.pending
    return invitation.after(Event.EXPIRED) if expired else invitation


def _answered(invitation: Invitation, answer: InvitationStatus, due: bool) -> Invitation:
    if answer.status == "expired" or (answer.status == "missing" and due):
        return invitation.after(Event.EXPIRED)
    if answer.status in ("revoked", "missing"):
        return invitation.after(Event.EXPIRED if invitation.ending else Event.DISMISSED)
    if answer.status == "accepted":  # And yet there is no such member.
        return invitation.after(Event.DISMISSED)
    return replace(invitation, expires_at=answer.expires_at or invitation.expires_at, ending=False)
