"""Takes back an invitation, or says why an admin must."""

from dataclasses import replace

from syncd.directory import State, fold
from syncd.engine.changes import Change, Kind, Status
from syncd.engine.draft import Draft
from syncd.engine.memory import Invitation, Stage
from syncd.engine.person import Person
from syncd.engine.sightings import keep_as_theirs, logged_invitation, logged_send


def withdraw(draft: Draft, person: Person, invitation: Invitation) -> None:
    if not (invitation.links or draft.in_scope(invitation.email)):
        person.standing = "invited again by an undo, and no rule has ever covered them"
        return
    change = revocation(person, invitation, person.absence())
    change = draft.when_due(change, invitation.absent_since)
    draft.remember(person, replace(invitation, absent_since=change.waiting_since))
    if invitation.stage is Stage.SENDING and not logged_send(draft, invitation):
        person.standing = f"no access: {change.reason}"
        return
    listed = revoke(draft, person, replace(change, invitation=person.invitation), invitation)
    if listed and change.deactivated and change.status is Status.WAITING:
        ask_to_revoke(draft, person, change.reason, change.detail)
    if invitation.id and change.status is Status.PLANNED:
        # An admin may have sent a second one, which outlives the revocation of ours.
        address = fold(invitation.email)
        if sighting := logged_invitation(draft, address):
            second = keep_as_theirs(draft, person, address, sighting, None)
            revoke(draft, person, change, second)


def revocation(person: Person, invitation: Invitation, reason: str) -> Change:
    return Change(
        Kind.REVOKE,
        invitation.email,
        invitation.access,
        None,
        reason,
        name=invitation.name,
        invitation=invitation,
        links=person.current_links(),
        deactivated=bool(person.in_state(State.DEACTIVATED)),
    )


def revoke(draft: Draft, person: Person, change: Change, invitation: Invitation) -> bool:
    """Plans the revocation, or says why syncd cannot make it."""
    due = invitation.id and change.status is Status.PLANNED
    answer = draft.status(invitation.key) if due else None
    if invitation.stage is Stage.OPEN and not invitation.id:
        trouble = "syncd does not know its id"
    elif answer and answer.status != "pending":
        trouble = f"its status is {answer.status}, which syncd does not know"
    else:
        draft.changes.append(change)
        return True
    ask_to_revoke(draft, person, change.reason, trouble)
    return False


def ask_to_revoke(draft: Draft, person: Person, reason: str, trouble: str) -> None:
    person.standing = person.standing or f"their invitation must be revoked by hand: {trouble}"
    message = f"Revoke this invitation in the web app, if it is still open ({reason}): {trouble}."
    draft.notice("revoke_by_hand", person.invitation.email if person.invitation else "", message)
