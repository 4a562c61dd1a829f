"""What syncd remembers from one run to the next."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from enum import StrEnum
from typing import NamedTuple

from syncd.team.records import Access


class Link(NamedTuple):
    """Ties an account to a seat or an invitation, whatever becomes of its address."""

    source: str
    account_id: str
    address: str
    """As last seen, so that an account made again under it can take over."""


@dataclass(frozen=True, slots=True)
class Seat:
    """A member that syncd has seen. One with links is, or once was, covered by a rule."""

    email: str
    links: tuple[Link, ...] = ()
    granted: tuple[str, ...] = ()
    """Every client that a rule ever granted them, sorted."""
    founding: bool = False
    """Already in the team, or invited to it, when the state was created."""
    absent_since: datetime | None = None
    ending: bool = False
    """syncd has asked for the removal, so their absence is not an admin's doing."""


class Stage(StrEnum):
    SENDING = "sending"
    """The intent is stored and no answer is. The mail may or may not have gone."""
    OPEN = "open"
    EXPIRED = "expired"
    DISMISSED = "dismissed"
    """An admin revoked the invitation or removed the member."""


@dataclass(frozen=True, slots=True)
class Invitation:
    key: str
    """For one that syncd sends, its Idempotency-Key."""
    email: str
    stage: Stage
    access: Access
    created_at: datetime
    links: tuple[Link, ...] = ()
    name: str = ""
    message: str | None = None
    id: str | None = field(default=None, repr=False)
    """A secret: it is the join link. Unknown for an invitation that syncd only found."""
    expires_at: datetime | None = None
    attempts: int = 1
    absent_since: datetime | None = None
    ending: bool = False
    """syncd has asked for the revocation."""
    by_hand: frozenset[str] = frozenset()
    """The clients in it that an undo gives back, and that no rule had granted."""
    tried_at: datetime | None = None
    """The server's time when the latest call to send it began."""

    @property
    def live(self) -> bool:
        """Whether someone might join through it."""
        return self.stage in (Stage.SENDING, Stage.OPEN)


@dataclass(frozen=True, slots=True)
class Memory:
    seats: dict[str, Seat] = field(default_factory=dict)
    """By member id."""
    invitations: dict[str, Invitation] = field(default_factory=dict)
    """By key."""
    settled: dict[str, datetime] = field(default_factory=dict)
    """By folded address: up to this server time, its entries in the activity log are no news."""
    clients: frozenset[str] = frozenset()
    """With the member ids, these tell this team from another."""
    founding_invitees: frozenset[str] = frozenset()
    """Folded addresses that had been invited when the state was created."""


def with_waits_reset(memory: Memory, planned: Memory) -> Memory:
    """`memory`, less the waits of people whom `planned` has found granted again."""
    seats, invitations = dict(memory.seats), dict(memory.invitations)
    for member_id, seat in planned.seats.items():
        if seat.absent_since is None and member_id in seats and seats[member_id].absent_since:
            seats[member_id] = replace(seats[member_id], absent_since=None)
    # By account, since an invitation may have become a seat.
    holders: list[Seat | Invitation] = [*planned.seats.values(), *planned.invitations.values()]
    granted = {link[:2] for each in holders if each.absent_since is None for link in each.links}
    for key, invitation in memory.invitations.items():
        if any(link[:2] in granted for link in invitation.links):
            invitations[key] = replace(invitation, absent_since=None)
    return replace(memory, seats=seats, invitations=invitations)
