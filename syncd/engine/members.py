"""Decides what becomes of one member's seat."""

from dataclasses import replace
from datetime import datetime

from syncd.directory import State, fold
from syncd.engine.changes import Change, Kind, Status
from syncd.engine.draft import Draft
from syncd.engine.memory import Seat
from syncd.engine.person import Person
from syncd.engine.rules import Grant, Rules
from syncd.team.records import Access, Member

_FOUNDING = (
    "they joined or were invited before syncd's state was created, so they may be someone whose "
    "address has changed"
)


def decide_seat(draft: Draft, person: Person, member: Member, grant: Grant, rules: Rules) -> None:
    """Plans any change, and brings the remembered seat up to date."""
    seat = draft.memory.seats[member.id]
    links, granted, absent_since = person.current_links(), seat.granted, seat.absent_since
    if person.left_alone:
        absent_since = None if grant.access else absent_since
    elif grant.access:
        absent_since = None
        if new := grant.access.clients.difference(granted):
            granted = tuple(sorted(new.union(granted)))
        if member.has(grant.access):
            person.standing = "in step"
        else:
            _update(draft, person, member, grant, grant.access, granted, rules)
    elif grant.unsure:
        absent_since = None
        person.standing = "kept, since a group of theirs names no single client"
    elif links or draft.in_scope(member.email):
        absent_since = _remove(draft, person, member, seat)
    else:
        absent_since = None
        person.standing = "no rule has ever covered them, so syncd leaves them alone"
        draft.notice("unmanaged", member.email, "No rule covers this member: left alone.")

    if links != seat.links and not {k[:2] for k in seat.links} <= {k[:2] for k in links}:
        draft.doubt_sources()
        draft.notice("relinked", member.email, "A new account has taken over from a vanished one.")
    was = (seat.email, seat.links, seat.granted, seat.absent_since, seat.ending)
    if was != (member.email, links, granted, absent_since, False):
        seat = Seat(member.email, links, granted, seat.founding, absent_since)
        draft.memory.seats[member.id] = seat


def loss_reasons(draft: Draft, before: Access, after: Access) -> list[str]:
    if not before.exceeds(after):
        return []
    if before.role == "admin":
        return ["no rule makes them an admin"]
    clients = draft.facts.team.clients
    names = sorted(clients[c].name for c in before.clients - after.clients if c in clients)
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return [f"no rule grants {', '.join(names[:3])}{more}"]


def _update(
    draft: Draft,
    person: Person,
    member: Member,
    grant: Grant,
    after: Access,
    once_granted: tuple[str, ...],
    rules: Rules,
) -> None:
    before = member.access
    if before.role == after.role == "member":
        # A client that is missing from the list may have been skipped by a shifting page.
        listed = draft.facts.team.clients
        extra = before.clients - after.clients
        managed = (extra & rules.named) | extra.intersection(once_granted)
        kept = extra if grant.unsure else {c for c in extra if c not in managed or c not in listed}
        after = Access("member", after.clients | kept)
    if before == after:
        person.standing = "in step"
        return
    gains = grant.reasons(None if before.role == "admin" else before)
    reason = "; ".join(gains + loss_reasons(draft, before, after))
    draft.changes.append(
        Change(
            Kind.UPDATE, member.email, before, after, reason, name=member.name, member_id=member.id
        )
    )


def _remove(draft: Draft, person: Person, member: Member, seat: Seat) -> datetime | None:
    """Returns since when the member has been without a grant."""
    links = person.current_links()
    change = Change(
        Kind.REMOVE,
        member.email,
        member.access,
        None,
        person.absence() if links else "at a domain in scope.domains, and granted by no rule",
        name=member.name,
        member_id=member.id,
        links=links,
        deactivated=bool(person.in_state(State.DEACTIVATED)),
        by_hand=member.access.clients.difference(seat.granted),
        moved_to=_moved_to(draft, member, seat),
    )
    change = draft.when_due(change, seat.absent_since)
    if seat.founding and not links and draft.config.removals.enabled:
        change = replace(change, status=Status.HELD, detail=_FOUNDING, due_at=None)
    draft.changes.append(change)
    return change.waiting_since


def _moved_to(draft: Draft, member: Member, seat: Seat) -> str:
    """By the stored links, since an undo cannot trust what the run that it reverses has read."""
    addresses = [k.address for k in seat.links if k.address and k.source in draft.config.sources]
    return addresses[0] if addresses and fold(member.email) not in addresses else ""
