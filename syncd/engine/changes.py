"""The four kinds of change."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from typing import ClassVar

from syncd.directory.addresses import Address, to_address
from syncd.engine.invitations.lifecycle import Invitation
from syncd.engine.links import Link
from syncd.engine.reasons import Loss, Reason, Rejected
from syncd.team.records import Access


class Kind(StrEnum):
    """In the order of writing: take away before giving."""

    REMOVE = "remove"
    REVOKE = "revoke"
    UPDATE = "update"
    INVITE = "invite"


class Status(StrEnum):
    PLANNED = "planned"
    APPLIED = "applied"
    WAITING = "waiting"
    HELD = "held"
    FAILED = "failed"


@dataclass(frozen=True, kw_only=True)
class _Change:
    email: str
    name: str = ""
    links: tuple[Link, ...] = ()
    reasons: tuple[Reason, ...] = ()
    status: Status = Status.PLANNED
    obstacle: Reason | None = None
    """Why it is waiting, held or failed."""
    approved: bool = False

    @property
    def address(self) -> Address:
        return to_address(self.email)


@dataclass(frozen=True, kw_only=True)
class _Ending(_Change):
    after: ClassVar[None] = None
    before: Access
    deactivated: bool = False
    """It rests on a deactivated account, and not on mere absence."""
    waiting_since: datetime | None = None


@dataclass(frozen=True, kw_only=True)
class Remove(_Ending):
    kind: ClassVar[Kind] = Kind.REMOVE
    member_id: str
    by_hand: frozenset[str] = frozenset()
    """The clients that no rule had granted, for an undo."""
    moved_to: str = ""
    """Their account's address, if the seat's is another and may have been reused. For an undo."""


@dataclass(frozen=True, kw_only=True)
class Revoke(_Ending):
    kind: ClassVar[Kind] = Kind.REVOKE
    invitation: Invitation


@dataclass(frozen=True, kw_only=True)
class Update(_Change):
    kind: ClassVar[Kind] = Kind.UPDATE
    member_id: str
    before: Access
    after: Access
    made: Access | None = None
    """What the member has while only some of its writes have landed."""


@dataclass(frozen=True, kw_only=True)
class Invite(_Change):
    kind: ClassVar[Kind] = Kind.INVITE
    before: ClassVar[None] = None
    after: Access
    follows: Invitation | None = None
    """One that has ended, or an unconfirmed one whose call is to be repeated."""
    sent: Invitation | None = None
    """Set by the writer."""
    by_hand: frozenset[str] = frozenset()


Change = Remove | Revoke | Update | Invite


def takes_away(change: Change) -> bool:
    before, after = change.before, change.after
    return before is not None and (after is None or before.exceeds(after))


def may_be_made(change: Change) -> bool:
    """In this run, at least with an approval. That ends a hold or a rejection, and no wait."""
    return change.status is not Status.WAITING or isinstance(change.obstacle, Rejected)


def member_of(change: Change) -> str | None:
    return change.member_id if isinstance(change, Remove | Update) else None


def seats_added(change: Change) -> int:
    """What it does to the number of members plus open invitations."""
    if isinstance(change, Revoke):
        return -1 if change.invitation.id else 0
    return {Kind.INVITE: 1, Kind.REMOVE: -1}.get(change.kind, 0)


def in_order(changes: Iterable[Change]) -> list[Change]:
    kinds = list(Kind)
    return sorted(changes, key=lambda c: (kinds.index(c.kind), c.address, member_of(c) or ""))


def plan_id(changes: Iterable[Change], *statuses: Status) -> str | None:
    """A digest of what the changes with these statuses would do. None if there are none."""

    def spell(access: Access | None) -> list[str]:
        return [access.role, *sorted(access.clients)] if access else []

    effects = [
        (c.kind, c.address, member_of(c), spell(c.before), spell(c.after))
        for c in in_order(changes)
        if c.status in statuses
    ]
    return digest(effects) if effects else None


def change_id(change: Change) -> str:
    """A digest of its effect. For an update, that leaves out the clients that stay."""
    before, after = (each or Access("") for each in (change.before, change.after))
    moves = sorted(before.clients - after.clients), sorted(after.clients - before.clients)
    left = isinstance(change, Remove | Revoke) and change.deactivated
    who = change.address, member_of(change)
    return digest([change.kind, who, before.role, after.role, moves, left])


def digest(effect: object) -> str:
    return hashlib.sha256(json.dumps(effect).encode()).hexdigest()[:12]


def parts_of(change: Change) -> list[Change]:
    """An update's gains and its losses apart, so that one can be held and the other made."""
    if not (isinstance(change, Update) and change.before.role == change.after.role):
        return [change]
    before, after = change.before.clients, change.after.clients
    if before <= after or after <= before:
        return [change]
    losses = tuple(reason for reason in change.reasons if isinstance(reason, Loss))
    gains = tuple(reason for reason in change.reasons if not isinstance(reason, Loss))
    return [
        replace(change, after=Access("member", before | after), reasons=gains),
        replace(change, after=Access("member", before & after), reasons=losses),
    ]


def rejoin(changes: Iterable[Change]) -> list[Change]:
    """Makes one update of all the parts that are planned for a member."""
    result: list[Change] = []
    planned: dict[str, tuple[int, Update]] = {}
    for change in changes:
        if not (isinstance(change, Update) and change.status is Status.PLANNED):
            result.append(change)
        elif change.member_id not in planned:
            planned[change.member_id] = len(result), change
            result.append(change)
        else:
            place, first = planned[change.member_id]
            clients = first.before.clients ^ first.after.clients ^ change.after.clients
            reasons = tuple(dict.fromkeys(first.reasons + change.reasons))
            both = replace(first, after=Access("member", clients), reasons=reasons)
            result[place] = both = replace(both, approved=first.approved or change.approved)
            planned[change.member_id] = place, both
    return result
