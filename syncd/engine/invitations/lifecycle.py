"""An invitation, and the one state machine that moves it from stage to stage."""

from dataclasses import field, replace
from datetime import datetime
from enum import StrEnum, auto

from syncd.directory.addresses import Address, to_address
from syncd.engine.links import Link
from syncd.team.records import INVITATION_LIFE, Access
from syncd.values import value


class Stage(StrEnum):
    SENDING = auto()
    """The intent is stored and no answer is. The mail may or may not have gone."""
    OPEN = auto()
    EXPIRED = auto()
    DISMISSED = auto()
    """An admin revoked the invitation or removed the member."""
    CLOSED = auto()
    """There is nothing left to remember, so it is not stored."""


class Event(StrEnum):
    SENT = auto()
    NEVER_SENT = auto()
    REJECTED = auto()
    ACCEPTED = auto()
    EXPIRED = auto()
    REVOKED = auto()
    WITHDRAWN = auto()
    DISMISSED = auto()
    FORGOTTEN = auto()


_LIVE, _ENDED = (Stage.SENDING, Stage.OPEN), (Stage.EXPIRED, Stage.DISMISSED)

TRANSITIONS: dict[Event, tuple[tuple[Stage, ...], Stage]] = {
    Event.SENT: ((Stage.SENDING,), Stage.OPEN),
    Event.NEVER_SENT: ((Stage.SENDING,), Stage.EXPIRED),
    Event.REJECTED: ((Stage.SENDING,), Stage.CLOSED),
    Event.ACCEPTED: (_LIVE + _ENDED, Stage.CLOSED),
    Event.EXPIRED: ((Stage.OPEN,), Stage.EXPIRED),
    Event.REVOKED: (_LIVE, Stage.CLOSED),
    Event.WITHDRAWN: (_LIVE, Stage.EXPIRED),
    Event.DISMISSED: ((Stage.OPEN,), Stage.DISMISSED),
    Event.FORGOTTEN: (_ENDED, Stage.CLOSED),
}
"""For each event, the stages in which it can happen, and the stage that it leads to."""


@value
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
    ends_with: Event = Event.REVOKED
    """For a revocation. `WITHDRAWN` keeps a record of the attempt."""
    by_hand: frozenset[str] = frozenset()
    """The clients in it that an undo gives back, and that no rule had granted."""
    tried_at: datetime | None = None
    """The server's time when the latest call to send it began."""
    planned_at: datetime | None = None
    """The server's time when syncd last looked for another invitation, before sending this one."""

    @property
    def address(self) -> Address:
        return to_address(self.email)

    @property
    def sent_at(self) -> datetime:
        return self.expires_at - INVITATION_LIFE if self.expires_at else self.created_at

    @property
    def live(self) -> bool:
        """Whether someone might join through it."""
        return self.stage in _LIVE

    @property
    def unconfirmed(self) -> bool:
        return self.stage is Stage.SENDING

    @property
    def open(self) -> bool:
        return self.stage is Stage.OPEN

    @property
    def dismissed(self) -> bool:
        return self.stage is Stage.DISMISSED

    @property
    def closed(self) -> bool:
        return self.stage is Stage.CLOSED

    def after(
        self, event: Event, id: str | None = None, expires_at: datetime | None = None
    ) -> "Invitation":
        """`id` and `expires_at` are what became known with `Event.SENT`."""
        stages, stage = TRANSITIONS[event]
        assert self.stage in stages, f"an invitation that is {self.stage} cannot be {event}"
        if stage is Stage.OPEN:
            return replace(self, stage=stage, id=id, expires_at=expires_at)
        # One that was never sent, or that syncd revoked, was not ignored: it uses no attempt.
        revoked = self.ending and self.ends_with is Event.REVOKED
        attempts = self.attempts - (event is Event.NEVER_SENT or revoked)
        return replace(self, stage=stage, id=None, expires_at=None, attempts=attempts, ending=False)
