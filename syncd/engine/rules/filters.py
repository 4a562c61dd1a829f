"""Whom a rule's `where` and `except` let through."""

from collections.abc import Collection

from syncd.config.rules import Rule
from syncd.directory import Account, fold
from syncd.engine.reasons import Excepted, InGroup, OtherValue, Reason
from syncd.sources.snapshot import Snapshot


class Filter:
    def __init__(self, rule: Rule, snapshot: Snapshot) -> None:
        self._snapshot = snapshot
        self._where = {name: set(map(fold, values)) for name, values in rule.where.items()}
        self._except = {g.id: g.name for key in rule.except_ for g in snapshot.groups.get(key, ())}
        self._needs_agreement = rule.is_filtered

    def reads(self, account: Account, group_id: str) -> set[bool]:
        """Whether it is let through from this group. Both answers, if two reads disagree."""
        seen = self._snapshot.disputed.get(account.id) if self._needs_agreement else None
        return {
            each is not None and group_id in each.groups and self._passes(each)
            for each in seen or (account,)
        }

    def why_not(self, account: Account, rule: InGroup) -> Reason | None:
        if groups := sorted(self._except[key] for key in account.groups if key in self._except):
            return Excepted(rule.rule, groups[0])
        for name, wanted in self._where.items():
            if not has_value(account, name, wanted):
                return OtherValue(rule.rule, name, account.attributes.get(name, ()))
        return None

    def _passes(self, account: Account) -> bool:
        fits = all(has_value(account, name, wanted) for name, wanted in self._where.items())
        return fits and self._except.keys().isdisjoint(account.groups)


def has_value(account: Account, name: str, folded: Collection[str]) -> bool:
    return any(fold(text) in folded for text in account.attributes.get(name, ()))
