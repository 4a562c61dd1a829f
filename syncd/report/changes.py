"""A change in a report, and the totals by effect, since "12 updates" could hide a demotion."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from datetime import datetime
from typing import Self

from pydantic import BaseModel

from syncd.engine.changes import Kind, Status
from syncd.team.records import Access

_ROUTINE = 3
"""The `rank` of a change that is not grave."""


class ReportedAccess(BaseModel):
    role: str
    clients: list[str]

    @classmethod
    def of(cls, access: Access) -> Self:
        return cls(role=access.role, clients=sorted(access.clients))


class ReportedChange(BaseModel):
    kind: Kind
    email: str
    status: Status
    before: ReportedAccess | None
    after: ReportedAccess | None
    reason: str
    name: str = ""
    detail: str = ""
    approved: bool = False
    waiting_since: datetime | None = None
    due_at: datetime | None = None
    id: str = ""
    """A digest of its effect. Empty in a report of release 1.0."""
    made: ReportedAccess | None = None
    """The access that the person now has, if only some of the change's writes landed."""
    rejected_by: str | None = None

    @property
    def is_grave(self) -> bool:
        """A removal, a revocation, a demotion or a new admin, which no format may fold away."""
        return self.rank < _ROUTINE

    @property
    def label(self) -> str:
        """Such as "demotion". Empty unless it is grave."""
        if self.after is None:
            return "removal" if self.kind is Kind.REMOVE else "revocation"
        return {1: "new admin", 2: "demotion"}.get(self.rank, "")

    @property
    def rank(self) -> int:
        """Its place in what people read: lost seats, new admins, demotions, then the rest."""
        if self.after is None:
            return 0
        if self.after.role == "admin":
            return 1
        return 2 if self.before and self.before.role == "admin" else _ROUTINE


class Totals(BaseModel):
    removals: int = 0
    revocations: int = 0
    demotions: int = 0
    promotions: int = 0
    invitations: int = 0
    clients_lost: int = 0
    """Pairs of a member and a client. An admin sees every client, so a new role moves none."""
    clients_gained: int = 0


_WHOLE = {Kind.REMOVE: "removals", Kind.REVOKE: "revocations", Kind.INVITE: "invitations"}


def totals_of(changes: Iterable[ReportedChange]) -> dict[Status, Totals]:
    """Of a change that was partly made, the part that landed counts as applied."""
    counts: dict[Status, Counter[str]] = defaultdict(Counter)
    for change in changes:
        if not (change.before and change.after):
            counts[change.status][_WHOLE[change.kind]] += 1
            continue
        if change.made:
            counts[Status.APPLIED].update(_moves(change.before, change.made))
        counts[change.status].update(_moves(change.made or change.before, change.after))
    return {status: Totals(**counts[status]) for status in Status if status in counts}


def _moves(before: ReportedAccess, after: ReportedAccess) -> dict[str, int]:
    if before.role != after.role:
        return {"promotions" if after.role == "admin" else "demotions": 1}
    had, has = set(before.clients), set(after.clients)
    return {"clients_lost": len(had - has), "clients_gained": len(has - had)}
