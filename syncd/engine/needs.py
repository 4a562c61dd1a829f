"""Works out, from a finished plan, what more must be read before anyone may act on it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime

from syncd.directory.records import State
from syncd.engine.changes import Change, Invite, Revoke, Status, may_be_made, takes_away
from syncd.engine.facts import Facts
from syncd.engine.invitations.lifecycle import Invitation
from syncd.engine.memory import Memory
from syncd.engine.observe import Observation, is_due
from syncd.engine.policy import Decision, Policy
from syncd.engine.reasons import Why
from syncd.values import value


@value
class Needs:
    statuses: frozenset[str] = frozenset()
    """Of the invitations with these keys."""
    team: bool = False
    sources: bool = False
    activity: bool = False

    def __bool__(self) -> bool:
        return bool(self.statuses) or self.team or self.sources or self.activity


@value
class Evidence:
    """A plan, beside what it was made from."""

    policy: Policy
    stored: Memory
    seen: Observation
    decisions: Sequence[Decision]
    changes: Sequence[Change]
    planned: Memory

    def needs(self, now: datetime) -> Needs:
        facts = self.policy.facts
        return Needs(
            self._statuses(now),
            team=not facts.team_read_twice and self._rests_on_a_missing_member(),
            sources=not facts.sources_read_twice
            and (self._rests_on_a_missing_account() or self._rests_on_a_filter()),
            activity=_may_read_log(facts) and self._rests_on_a_missing_invitation(),
        )

    def _rests_on_a_missing_account(self) -> bool:
        """The rule for a second read: the plan takes, starts to wait, or forgets something.

        Directories have answered 200 with people missing, so only what two reads lack is gone.
        """
        before, after = self.seen.memory, self.planned
        takes = any(takes_away(c) and may_be_made(c) for c in self.changes)
        return (
            takes
            or any(n.code == "revoke_by_hand" for each in self.decisions for n in each.notices)
            or bool(_waiting(after) - _waiting(before))
            or bool(before.invitations.keys() - after.invitations.keys())
            or bool(before.verdicts.keys() - after.verdicts.keys())
            or any(e.live and not after.invitations[k].live for k, e in before.invitations.items())
            or any(each.person.replaces_an_account() for each in self.decisions)
        )

    def _rests_on_a_filter(self) -> bool:
        """Under `except` and `where`, a short read can also give, or link someone."""
        before, after = self.seen.memory, self.planned
        return any(rule.is_filtered for rule in self.policy.config.rules) and (
            any(map(may_be_made, self.changes))
            or any(seat != before.seats[key] for key, seat in after.seats.items())
            or any(each != before.invitations.get(key) for key, each in after.invitations.items())
        )

    def _rests_on_a_missing_member(self) -> bool:
        """Pages shift, so a member who seems gone may have been skipped."""
        stored, seen = self.stored, self.seen.memory
        accepted = (
            key for key, each in self.policy.facts.statuses.items() if each.status == "accepted"
        )
        invites = any(isinstance(change, Invite) for change in self.changes)
        newcomers_matter = invites or bool(self.policy.config.scope.domains)
        return (
            any(key not in seen.seats for key in stored.seats)
            or any(key in seen.invitations for key in accepted)
            or any(decision.person.by_alias for decision in self.decisions)
            # With nothing remembered, nobody would miss them, and they would pass for a newcomer.
            or (self.policy.facts.team.paged and not stored.seats and newcomers_matter)
        )

    def _rests_on_a_missing_invitation(self) -> bool:
        """Only the activity log shows one that was sent by hand, or whose answer was lost."""
        lost = (key for key, each in self.stored.invitations.items() if each.unconfirmed)
        if any(key in self.seen.memory.invitations for key in lost):
            return True
        if any(isinstance(c, Invite | Revoke) and may_be_made(c) for c in self.changes):
            return True
        for decision in (each for each in self.decisions if not each.person.member):
            person, standing = decision.person, decision.standing
            # Before someone is forgotten, and for a leaver from before the state was lost.
            lost_leaver = not self.stored.seats and person.in_state(State.DEACTIVATED)
            absent = (person.invitation or lost_leaver) and standing == person.absence()
            # Where syncd may not send an invitation that is due, an admin is likely to.
            if absent or standing in (Why.ADDRESS_TAKEN, Why.OUTSIDE_DOMAIN):
                return True
        return False

    def _statuses(self, now: datetime) -> frozenset[str]:
        """One request each, so they are asked for only when they can matter."""
        memory, newcomers = self.seen.memory, self.seen.newcomers
        unasked = {
            key: each
            for key, each in memory.invitations.items()
            if _may_ask(each, self.policy.facts)
        }
        joined = {member.address for member in newcomers}
        revoked = (c for c in self.changes if isinstance(c, Revoke) and c.status is Status.PLANNED)
        keys = {change.invitation.key for change in revoked}
        urgent = frozenset(
            key
            for key, each in unasked.items()
            if key in keys
            or each.ending
            or each.address in joined
            or is_due(each, self.policy.facts, now)
        )
        # Someone can accept under another address, and only the invitation's status tells.
        strangers = any(not memory.seats[member.id].links for member in newcomers)
        return urgent or frozenset(unasked if strangers else ())


def leaver_needs(
    facts: Facts, member_ids: Iterable[str], keys: Iterable[str], changes: Sequence[Change]
) -> Needs:
    """A leaver check reads only what it takes to find the leavers' seats.

    The member list may have skipped one of `member_ids`, and an invitation with one of these
    `keys` may have been accepted.
    """
    revoked = [
        c.invitation for c in changes if isinstance(c, Revoke) and c.status is Status.PLANNED
    ]
    skipped = any(each not in facts.team.members for each in member_ids)
    joined = any(key in facts.statuses and facts.statuses[key].status == "accepted" for key in keys)
    return Needs(
        frozenset(each.key for each in revoked if _may_ask(each, facts)),
        team=not (facts.team_read_twice or facts.team_error) and (skipped or joined),
        activity=_may_read_log(facts) and any(each.unconfirmed for each in revoked),
    )


def fail_unread(changes: Sequence[Change], facts: Facts) -> list[Change]:
    """Fails just the changes that need a status, or the activity log, that could not be read."""
    revocations = [change for change in changes if isinstance(change, Revoke)]
    errors = {c.links: facts.status_errors.get(c.invitation.key) for c in revocations}

    def checked(change: Change) -> Change:
        error = errors.get(change.links) if isinstance(change, Invite | Revoke) else None
        if isinstance(change, Invite) or (isinstance(change, Revoke) and not change.invitation.id):
            error = error or facts.activity_error
        failed = error and change.status is Status.PLANNED
        return replace(change, status=Status.FAILED, obstacle=error) if failed else change

    return list(map(checked, changes))


def _may_ask(invitation: Invitation, facts: Facts) -> bool:
    asked = invitation.key in facts.statuses or invitation.key in facts.status_errors
    return bool(invitation.id) and not asked


def _may_read_log(facts: Facts) -> bool:
    return facts.activity is None and not facts.activity_error


def _waiting(memory: Memory) -> set[str]:
    seats = {key for key, seat in memory.seats.items() if seat.absent_since}
    return seats | {key for key, each in memory.invitations.items() if each.absent_since}
