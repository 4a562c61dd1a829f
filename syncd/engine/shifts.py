"""Notices that a rule has come to mean other people, and holds the changes that follow.

A group was renamed, another took its name, or an org unit or a `where` value matches nobody. The
rules are then also resolved against the directory as it would be without that. What only one of
the two would give is in doubt, and a change that rests on it is held.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from syncd.config.rules import Rule
from syncd.directory import Account, State, fold
from syncd.engine.changes import Change, Remove, Status, Update, change_id
from syncd.engine.decide import decide
from syncd.engine.facts import Facts
from syncd.engine.links import accounts_of
from syncd.engine.memory import Memory
from syncd.engine.person import Person
from syncd.engine.policy import Decision, Policy
from syncd.engine.reasons import (
    Emptied,
    InGroup,
    Notice,
    Reason,
    Renamed,
    Shift,
    Switched,
    Why,
    Withheld,
)
from syncd.engine.rules.filters import has_value
from syncd.engine.rules.grants import Grant, Offer, add_up
from syncd.engine.rules.resolve import Rules, resolve
from syncd.sources.selectors import UNIT, is_name
from syncd.sources.snapshot import Snapshot
from syncd.team.records import Access
from syncd.values import value


@value
class _Term:
    """An org unit, or one value of a rule's `where`. Neither has an id to follow."""

    source: str
    selector: str
    attribute: str = ""
    value: str = ""

    @property
    def key(self) -> str:
        where = f" where {self.attribute}={fold(self.value)}" if self.attribute else ""
        return f"{self.source}: {self.selector}{where}"

    @property
    def emptied(self) -> Emptied:
        what = self.attribute or "org unit", self.value or self.selector.removeprefix(UNIT)
        return Emptied(self.source, self.selector, *what)

    def matches(self, snapshot: Snapshot) -> set[str]:
        groups, wanted = {g.id for g in snapshot.groups[self.selector]}, {fold(self.value)}
        return {
            key
            for key, account in snapshot.accounts.items()
            for seen in snapshot.disputed.get(key, (account,))
            if seen and seen.state is not State.DEACTIVATED and not groups.isdisjoint(seen.groups)
            if not self.attribute or has_value(seen, self.attribute, wanted)
        }

    def restored(self, account: Account) -> Account:
        if not self.attribute:
            return replace(account, groups=(*account.groups, self.selector))
        values = (*account.attributes.get(self.attribute, ()), self.value)
        return replace(account, attributes={**account.attributes, self.attribute: values})


class Shifts:
    def __init__(self, rules: Sequence[Rule], facts: Facts, memory: Memory) -> None:
        self._rules, self._facts, self._memory = rules, facts, memory
        self._matches = {term: term.matches(facts.snapshots[term.source]) for term in _terms(rules)}
        self._lapsed = [
            term for term, ids in self._matches.items() if not ids and term.key in memory.matched
        ]
        self._found: dict[tuple[str, str, str], list[Shift]] = {}
        for shift in (*self._renamed(), *(term.emptied for term in self._lapsed)):
            group = shift.old if isinstance(shift, Renamed) else ""
            self._found.setdefault((shift.source, shift.selector, group), []).append(shift)

    def hold(
        self,
        people: Sequence[Person],
        decisions: list[Decision],
        rules: Rules,
        policy: Policy,
        now: datetime,
    ) -> tuple[list[Decision], set[Shift]]:
        """The decisions with their holds, and the shifts that still matter to someone."""
        if not self._found:
            return decisions, set()
        then = {name: self._as_it_was(name) for name in self._facts.snapshots}
        former = resolve(self._rules, replace(self._facts, snapshots=then))
        result, lasting = [], set()
        for person, decision in zip(people, decisions, strict=True):
            was = former.grant((s, then[s].accounts[a.id]) for s, a in person.accounts)
            grant, shifts = self._cautious(rules.grant(person.accounts), was)
            if shifts and decision.left_alone:
                lasting |= set() if decision.standing in (Why.OWNER, Why.PROTECTED) else {*shifts}
            elif shifts:
                cautious = decide(person, grant, policy, now)
                if (held := _hold_the_rest(cautious, decision, shifts[0])) is not decision:
                    lasting.update(shifts)
                    result.append(held)
                    continue
            result.append(decision)
        return result, lasting

    def remembered(self, memory: Memory, lasting: set[Shift]) -> Memory:
        """What each rule means now. While a shift lasts, what it meant before."""
        groups = {}
        for source, snapshot in self._facts.snapshots.items():
            known, own = self._memory.groups.get(source, {}), {}
            for selector, found in snapshot.groups.items():
                ids = {s.group_id for s in lasting if (s.source, s.selector) == (source, selector)}
                kept = [group for group in known.get(selector, ()) if group.id in ids]
                current = (
                    [] if kept and is_name(selector) else [g for g in found if g.id not in ids]
                )
                own[selector] = tuple(sorted(kept + current, key=lambda group: group.id))
            groups[source] = own

        linked, matched = accounts_of(memory.links()) if self._matches else set(), {}
        for term, ids in self._matches.items():
            if term.emptied in lasting:
                matched[term.key] = self._memory.matched[term.key]
            elif theirs := sorted(key for key in ids if (term.source, key) in linked):
                matched[term.key] = tuple(theirs)
        return replace(memory, groups=groups, matched=matched)

    def _renamed(self) -> Iterator[Shift]:
        for source, snapshot in sorted(self._facts.snapshots.items()):
            for selector, groups in sorted(snapshot.former.items()):
                known = self._memory.groups.get(source, {}).get(selector, ())
                names, kind = (
                    {g.id: g.name for g in known},
                    Switched if is_name(selector) else Renamed,
                )
                for group in (group for group in groups if group.id in names):
                    yield kind(source, selector, names[group.id], group.name, group.id)

    def _as_it_was(self, source: str) -> Snapshot:
        snapshot, known = self._facts.snapshots[source], self._memory.groups.get(source, {})
        groups, patched = dict(snapshot.groups), dict[str, Account]()
        for selector, renamed in snapshot.former.items():
            ids = {group.id for group in renamed}
            others = () if is_name(selector) else groups[selector]
            groups[selector] = (*others, *(g for g in known.get(selector, ()) if g.id in ids))
        for term in (term for term in self._lapsed if term.source == source):
            for key in snapshot.accounts.keys() & self._memory.matched[term.key]:
                patched[key] = term.restored(patched.get(key, snapshot.accounts[key]))
        disputed = {key: each for key, each in snapshot.disputed.items() if key not in patched}
        return Snapshot(groups, {**snapshot.accounts, **patched}, disputed=disputed)

    def _cautious(self, now: Grant, was: Grant) -> tuple[Grant, list[Shift]]:
        """The grant with every offer in doubt that only one of the two has, and the causes."""
        present, past = set(map(_effect, now.offers)), set(map(_effect, was.offers))
        offers, shifts = [], []
        for offer in (*now.offers, *(each for each in was.offers if _effect(each) not in present)):
            differs = (_effect(offer) in present) != (_effect(offer) in past)
            causes = self._causes(offer.reason) if differs else []
            if causes or _effect(offer) in present:
                offers.append(offer.doubted(causes[0]) if causes else offer)
            shifts += causes
        return replace(add_up(offers), invites=now.invites), sorted(shifts, key=repr)

    def _causes(self, reason: Reason) -> list[Shift]:
        if not isinstance(reason, InGroup):
            return []
        keys = [(reason.source, each, "") for each in (reason.selector, *reason.excepts)]
        keys.append((reason.source, reason.selector, reason.group))
        return [shift for key in keys for shift in self._found.get(key, ())]


def shift_notices(lasting: set[Shift]) -> list[Notice]:
    renames = (shift for shift in lasting if not isinstance(shift, Emptied))
    return [Notice("group_renamed", "", shift) for shift in sorted(renames, key=repr)]


def _terms(rules: Sequence[Rule]) -> Iterator[_Term]:
    for rule in rules:
        if rule.org_unit:
            yield _Term(rule.source, rule.selector)
        for name, values in rule.where.items():
            yield from (_Term(rule.source, rule.selector, name, text) for text in values)


def _effect(offer: Offer) -> tuple[object, ...]:
    return offer.reason.order[:2], offer.role, offer.clients


def _hold_the_rest(cautious: Decision, full: Decision, why: Shift) -> Decision:
    """What the cautious decision changes goes ahead. What else the full one changes is held."""
    sure = set(map(change_id, cautious.changes))
    rest: list[Change] = [change for change in full.changes if change_id(change) not in sure]
    notices = tuple(each for each in cautious.notices if not _is_about_a_shift(each))
    by_hand = {each for each in full.notices if each.code == "revoke_by_hand"}
    if not (rest or by_hand.difference(notices)):
        return full
    if not rest:  # With no change to hold, only its notice can say why the invitation stays.
        return cautious
    if any(isinstance(change, Remove) for change in rest):
        # As under any held removal, the seat stays as it is.
        others = tuple(c for c in cautious.changes if not isinstance(c, Update))
        cautious = replace(cautious, changes=others)
    match cautious.changes, rest:
        case [Update() as first], [Update() as whole] if _among_clients(first, whole):
            clients = whole.before.clients ^ first.after.clients ^ whole.after.clients
            rest = [replace(whole, after=Access("member", clients))]
        case [_, *_], _:
            rest = []  # It cannot be made beside those, so it is held once they have been made.
    held = (
        c if c.obstacle is Why.REMOVALS_OFF else replace(c, status=Status.HELD, obstacle=why)
        for c in rest
    )
    return replace(cautious, changes=(*cautious.changes, *held), notices=notices)


def _among_clients(*updates: Update) -> bool:
    return all(each.before.role == each.after.role for each in updates)


def _is_about_a_shift(notice: Notice) -> bool:
    return isinstance(notice.reason, Withheld) and isinstance(notice.reason.why, Shift)
