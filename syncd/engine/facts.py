"""What a run has read for the planner."""

from collections.abc import Iterable, Mapping
from dataclasses import field

from syncd.directory.addresses import Address
from syncd.directory.records import Account
from syncd.engine.links import Link
from syncd.engine.reasons import Deactivated, Text
from syncd.sources.snapshot import Snapshot
from syncd.team.records import InvitationStatus, LoggedInvitation, Team
from syncd.values import value

SourcedAccount = tuple[str, Account]
"""An account, after the name of its source."""


@value
class Facts:
    snapshots: Mapping[str, Snapshot]
    """By the name of the source."""
    team: Team
    statuses: Mapping[str, InvitationStatus] = field(default_factory=dict)
    """By the invitation's key."""
    activity: Mapping[Address, LoggedInvitation] | None = None
    """The latest invitation to each address in the activity log. None until it has been read."""
    sources_read_twice: bool = False
    team_read_twice: bool = False
    status_errors: Mapping[str, Text] = field(default_factory=dict)
    """Why an invitation's status could not be read, by its key."""
    activity_error: Text | None = None
    team_error: Text | None = None
    """Why a leaver check could not read a newer member list."""
    unmanaged_leavers: Mapping[Address, Deactivated] = field(default_factory=dict)
    """Members whom no rule covers, and whose address has only deactivated accounts."""

    def linked_accounts(self, links: Iterable[Link]) -> tuple[SourcedAccount, ...]:
        """Those that have not vanished."""
        found: tuple[SourcedAccount, ...] = ()
        for link in links:
            snapshot = self.snapshots.get(link.source)
            if snapshot and (account := snapshot.accounts.get(link.account_id)):
                found += ((link.source, account),)
        return found
