"""What one read of a source found, and how two reads are put together."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from syncd.directory import Account, Group, State


@dataclass(frozen=True, slots=True)
class Snapshot:
    groups: Mapping[str, tuple[Group, ...]]
    """By selector: the one group that it names, or a pattern's groups."""
    accounts: Mapping[str, Account]
    """By id: the members of those groups, and the linked accounts that have left them."""
    notices: tuple[tuple[str, str], ...] = ()
    former: Mapping[str, tuple[Group, ...]] = field(default_factory=dict)
    """By selector: the groups that it used to mean, and that now have another name."""
    disputed: Mapping[str, tuple[Account | None, ...]] = field(default_factory=dict)
    """What each read said of an account, where two reads differ."""


def merge_reads(first: Snapshot, second: Snapshot) -> Snapshot:
    """Everything that either read found, so that only what both lack is taken away."""
    accounts = dict(first.accounts)
    for account in second.accounts.values():
        accounts[account.id] = merge_accounts(accounts.get(account.id, account), account)
    both = ((key, (first.accounts.get(key), second.accounts.get(key))) for key in accounts)
    return Snapshot(
        _merge_groups(first.groups, second.groups),
        accounts,
        tuple(sorted({*first.notices, *second.notices})),
        _merge_groups(first.former, second.former),
        {key: pair for key, pair in both if pair[0] != pair[1]},
    )


def _merge_groups(*reads: Mapping[str, tuple[Group, ...]]) -> dict[str, tuple[Group, ...]]:
    return {
        key: tuple({g.id: g for read in reads for g in read.get(key, ())}.values())
        for each in reads
        for key in each
    }


def merge_accounts(earlier: Account, later: Account) -> Account:
    """One account, from two reads of it."""
    if earlier == later:
        return later
    groups = tuple(sorted({*earlier.groups, *later.groups}))
    if earlier.attributes != later.attributes:
        later = replace(later, attributes={**earlier.attributes, **later.attributes})
    if earlier.state is later.state:
        return replace(later, groups=groups)
    status = f"read as {earlier.state}, then as {later.state}"
    return replace(later, groups=groups, state=State.UNKNOWN, status=status)
