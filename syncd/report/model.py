"""The report as it is stored, and printed as JSON. Its fields are a public interface."""

from collections import Counter
from datetime import datetime
from secrets import token_hex
from typing import TYPE_CHECKING, Any, Literal, Self

from pydantic import BaseModel, computed_field

from syncd.engine.changes import Status
from syncd.report.changes import ReportedAccess as ReportedAccess
from syncd.report.changes import ReportedChange as ReportedChange
from syncd.report.changes import Totals, totals_of
from syncd.report.notices import URGENT_NOTICES

Outcome = Literal["ok", "failed", "partial", "held"]

Verb = Literal["approve", "reject", "undo", "pause", "resume"]

LEAVER_CHECK = "leaver check"

EXIT_CODES: dict[Outcome, int] = {"ok": 0, "failed": 1, "partial": 3, "held": 4}


class ReportedHold(BaseModel):
    id: str
    reason: str
    changes: list[str]
    command: str = ""

    @property
    def reject_command(self) -> str:
        return self.command.replace("approve", "reject", 1)


class Progress(BaseModel):
    """How far a run under way has got. `total` is 0 until it starts to write."""

    done: int = 0
    total: int = 0


class ReportedNotice(BaseModel):
    code: str
    email: str | None = None
    message: str


class OpenInvitation(BaseModel):
    email: str
    role: str
    expires_at: datetime | None


class Seats(BaseModel):
    before: int
    after: int


class Action(BaseModel):
    """What an operator did. A pause and a resume have no run."""

    at: datetime
    verb: Verb
    by: str
    reason: str | None = None
    run_id: str | None = None
    changes: list[ReportedChange] = []
    """Those that were approved or rejected."""
    clients: dict[str, str] = {}
    """The names of their clients, by id."""


class _Run(BaseModel):
    """Takes `command` apart. It is `sync`, `leaver check`, or a verb and its ids."""

    if TYPE_CHECKING:  # A real field would come first in the JSON.
        command: str

    @property
    def is_undo(self) -> bool:
        return self.command.startswith("undo")

    @property
    def is_leaver_check(self) -> bool:
        return self.command == LEAVER_CHECK

    @property
    def approved_plan(self) -> str | None:
        verb, _, plan_id = self.command.partition(" ")
        return plan_id if verb == "approve" else None


class Summary(_Run):
    """A run as a line in a list."""

    run_id: str
    command: str
    started_at: datetime
    finished_at: datetime | None
    dry_run: bool
    outcome: Outcome
    changes: dict[Status, int]
    seats: Seats | None
    by: str | None = None
    reason: str | None = None
    progress: Progress | None = None
    totals: dict[Status, Totals] = {}
    partly_made: dict[Status, int] = {}
    """How many of `changes` were partly made, by their status."""
    rejected: int = 0
    """How many of the waiting changes were rejected."""

    @property
    def made_any(self) -> bool:
        return bool(self.changes.get(Status.APPLIED) or self.partly_made)

    @property
    def has_plan(self) -> bool:
        """Whether it compared the team with the directory, and finished."""
        return bool(self.seats and self.finished_at) and not self.is_undo


class Report(_Run):
    version: int = 1
    run_id: str
    dry_run: bool
    outcome: Outcome = "ok"
    plan_id: str | None = None
    changes: list[ReportedChange] = []
    notices: list[ReportedNotice] = []
    seats: Seats | None = None
    """None where the run failed before it had a plan."""
    error: str | None = None
    command: str = "sync"
    approve_command: str | None = None
    started_at: datetime
    finished_at: datetime | None = None
    clients: dict[str, str] = {}
    """The names of the clients that the changes mention, by id."""
    invitations: list[OpenInvitation] = []
    requests: int = 0
    """How many were sent to the Team API."""
    interrupted: bool = False
    """syncd was asked to stop before the run had done its work."""
    holds: list[ReportedHold] = []
    by: str | None = None
    """Who gave the command, for `approve`, `reject` and `undo`."""
    reason: str | None = None
    progress: Progress | None = None
    """Set only while the run is under way."""
    config_option: str = ""
    """What a command needs in order to find this run's configuration, such as ` -c team.yaml`."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def totals(self) -> dict[Status, Totals]:
        return totals_of(self.changes)

    @classmethod
    def start(cls, now: datetime, command: str, *, dry_run: bool) -> Self:
        run_id = f"{now:%Y%m%d-%H%M%S}-{token_hex(3)}"
        return cls(run_id=run_id, command=command, dry_run=dry_run, started_at=now)

    def fail(self, error: str) -> None:
        self.outcome, self.error = "failed", error

    def with_status(self, *statuses: Status) -> list[ReportedChange]:
        return [change for change in self.changes if change.status in statuses]

    def shows_health(self) -> bool:
        """Whether its outcome shows that syncd works or fails. A mistyped command does not."""
        if self.interrupted or self.is_undo or self.is_leaver_check:
            return False
        return self.command == "sync" or self.outcome != "failed"

    def has_news(self) -> bool:
        """Whether `--quiet` prints it. A wait is news when it starts."""
        return (
            self.outcome != "ok"
            or any(notice.code in URGENT_NOTICES for notice in self.notices)
            or any(
                change.status is not Status.WAITING or change.waiting_since == self.started_at
                for change in self.changes
            )
        )

    def summary(self) -> Summary:
        counts: dict[str, Any] = {
            "changes": Counter(change.status for change in self.changes),
            "partly_made": Counter(change.status for change in self.changes if change.made),
            "rejected": sum(change.rejected_by is not None for change in self.changes),
        }
        copied = {name: getattr(self, name) for name in Summary.model_fields.keys() - counts.keys()}
        return Summary(**copied, **counts)
