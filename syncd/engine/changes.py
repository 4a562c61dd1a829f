"""What a plan is made of: changes and notices."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum

from syncd.directory import fold
from syncd.engine.memory import Invitation, Link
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


@dataclass(frozen=True, slots=True)
class Change:
    kind: Kind
    email: str
    before: Access | None
    after: Access | None
    reason: str
    status: Status = Status.PLANNED
    detail: str = ""
    """Why it is waiting, held or failed."""
    name: str = ""
    member_id: str | None = None
    invitation: Invitation | None = None
    """The one to revoke, or the one that a new invitation follows."""
    links: tuple[Link, ...] = ()
    deactivated: bool = False
    """It rests on a deactivated account, and not on mere absence."""
    waiting_since: datetime | None = None
    due_at: datetime | None = None
    approved: bool = False
    by_hand: frozenset[str] = frozenset()
    """Of the clients that a removal takes or an undo gives back, those that no rule granted."""
    moved_to: str = ""
    """For a removal: their account's address, if the seat's is another and may have been reused."""

    @property
    def takes_away(self) -> bool:
        return self.before is not None and (self.after is None or self.before.exceeds(self.after))

    @property
    def makes_admin(self) -> bool:
        return self.after is not None and self.after.role == "admin"

    @property
    def seats(self) -> int:
        """What it does to the number of members plus open invitations."""
        if self.kind is Kind.REVOKE:
            return -1 if self.invitation and self.invitation.id else 0
        return {Kind.INVITE: 1, Kind.REMOVE: -1}.get(self.kind, 0)


@dataclass(frozen=True, slots=True, order=True)
class Notice:
    code: str
    email: str
    """Empty where it is about nobody in particular."""
    message: str


def in_order(changes: Iterable[Change]) -> list[Change]:
    kinds = list(Kind)
    return sorted(changes, key=lambda c: (kinds.index(c.kind), fold(c.email), c.member_id or ""))


def plan_id(changes: Iterable[Change], *statuses: Status) -> str | None:
    """A digest of what the changes with these statuses would do. None if there are none."""

    def spell(access: Access | None) -> list[str]:
        return [access.role, *sorted(access.clients)] if access else []

    effects = [
        (c.kind, fold(c.email), c.member_id, spell(c.before), spell(c.after))
        for c in in_order(changes)
        if c.status in statuses
    ]
    return hashlib.sha256(json.dumps(effects).encode()).hexdigest()[:12] if effects else None
