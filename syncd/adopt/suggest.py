"""Suggests few rules that explain today's roles and clients from the directory's groups.

Each step takes the rule that explains the most, until no rule is worth having. What a rule has
explained counts for no later one, so a group that merely overlaps a good one is passed over.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from heapq import heapify, heappop, heappush
from math import comb, prod
from typing import TypeVar

from syncd.adopt.evidence import WRONG_COSTS, Circle, Evidence, Feature
from syncd.adopt.naming import client_names, group_names
from syncd.adopt.patterns import Pattern, find_patterns, is_within, names_client
from syncd.adopt.seating import Draft, with_seats
from syncd.adopt.survey import Survey
from syncd.config.rules import Rule
from syncd.engine.rules.clients import ClientNames

T = TypeVar("T")

_FEWEST_FOR_ALL = 4
"""With fewer clients than this, having them all is no sign of `clients: all`."""
_FLUKES, _FLUKES_AMONG_OUTSIDERS = 1.0, 0.001
"""How many groups may be expected to fit by chance. Fewer, if most of their people have no seat."""
_MOST_SIGNS = 5
"""How many of a group's shared clients count in the test for a fluke."""
_ADMINS = re.compile(r"admin", re.IGNORECASE)
_PRODUCT = re.compile(r"brand.?dna", re.IGNORECASE)


def suggest_rules(survey: Survey, evidence: Evidence) -> list[Rule]:
    search = _Search(survey, evidence)
    drafts = [*search.admins(), *search.every_client(), *search.patterns(), *search.lists()]
    plain = [search.draft(circle) for circle in search.circles]
    rules = with_seats(drafts, plain, evidence)
    # A configuration with a source that no rule uses does not load.
    used = {rule.source for rule in (*survey.config.rules, *rules)}
    for source in (name for name in survey.config.sources if rules and name not in used):
        if own := [draft for draft in plain if draft.rule.source == source]:
            widest = max(own, key=lambda draft: draft.seats.bit_count())
            rules.append(widest.rule.model_copy(update={"seat": False}))
    return rules


class _Search:
    def __init__(self, survey: Survey, evidence: Evidence) -> None:
        self._evidence, self._globs, clients = evidence, survey.globs, survey.facts.team.clients
        self._names, self._client_names = ClientNames(clients), client_names(clients)
        self._group_names = {s: group_names(survey.groups(s)) for s in survey.facts.snapshots}
        every = (circle for circles in evidence.circles.values() for circle in circles)
        usable = (c for c in every if c.seats and c.group.id in self._group_names[c.source])
        self.circles = sorted(
            usable,
            key=lambda c: (not _PRODUCT.search(c.group.name), len(c.outsiders), c.group.name),
        )
        """Of two that explain as much, the earlier is taken."""
        self._tries = Counter(_mostly_outsiders(c) for c in self.circles if c.seats.bit_count() > 1)

    def draft(self, circle: Circle, **keys: object) -> Draft:
        name = self._group_names[circle.source][circle.group.id]
        rule = Rule.model_validate({"source": circle.source, "group": name, **keys})
        return Draft(rule, circle.seats, circle.outsiders)

    def admins(self) -> Iterator[Draft]:
        feature = self._evidence.admin

        def worth(circle: Circle) -> int:
            named = bool(_ADMINS.search(circle.group.name))
            if named and not (circle.outsiders or feature.wrong(circle.seats)):
                return feature.worth(circle.seats)
            return self._worth_of(feature, circle)

        named_first = sorted(self.circles, key=lambda c: not _ADMINS.search(c.group.name))
        for circle in _best_first(named_first, worth):
            feature.explained |= circle.seats
            self._evidence.explain_clients(circle.seats)
            yield self.draft(circle, role="admin")

    def every_client(self) -> Iterator[Draft]:
        if len(self._evidence.clients) >= _FEWEST_FOR_ALL:
            worth = partial(self._worth_of, self._evidence.every_client)
            for circle in _best_first(self.circles, worth):
                self._evidence.explain_clients(circle.seats)
                yield self.draft(circle, clients="all")

    def patterns(self) -> Iterator[Draft]:
        by_source = self._evidence.circles.values()
        found = [each for circles in by_source for each in find_patterns(circles, self._names)]
        # Nothing is known of what a pattern would do through groups that were not read.
        found = [each for each in found if any(is_within(each.text, glob) for glob in self._globs)]
        for pattern in _best_first(found, self._worth_of_pattern):
            kept, ignored = self._split(pattern)
            source, seats = kept[0][0].source, 0
            for circle, client in kept:
                self._evidence.clients[client].explained |= circle.seats
                seats |= circle.seats
            names = self._group_names[source]
            ignore = sorted(names[c.group.id] for c in ignored if c.group.id in names)
            rule = Rule(source=source, group=pattern.text, ignore=tuple(ignore))
            yield Draft(rule, seats, set().union(*(circle.outsiders for circle, _ in kept)))

    def lists(self) -> Iterator[Draft]:
        clients = self._evidence.clients
        shared = {c: [key for key, f in clients.items() if f.found(c.seats)] for c in self.circles}

        def listed(circle: Circle) -> list[str]:
            return [key for key in shared[circle] if clients[key].is_shared_by(circle.seats)]

        def worth(circle: Circle) -> int:
            keys = listed(circle)
            total = sum(max(clients[key].worth(circle.seats), 1) for key in keys)
            if any(names_client(circle.group.name, key, self._names) for key in keys):
                return total
            features = [clients[key] for key in keys]
            found = sum(feature.found(circle.seats) for feature in features)
            return total if found > 2 and self._is_no_fluke(circle, features, len(clients)) else 0

        for circle in _best_first(self.circles, worth):
            keys = listed(circle)
            for key in keys:
                clients[key].explained |= circle.seats
            names = sorted((self._client_names[key] for key in keys), key=str.casefold)
            yield self.draft(circle, clients=names)

    def _worth_of(self, feature: Feature, circle: Circle) -> int:
        fits = feature.is_shared_by(circle.seats) and self._is_no_fluke(circle, [feature])
        return max(feature.worth(circle.seats), 1) if fits else 0

    def _is_no_fluke(self, circle: Circle, features: Sequence[Feature], among: int = 1) -> bool:
        """Among thousands of groups, some small one fits any stray assignment by chance.

        The group's people share `features`, out of `among` that were tried.
        """
        team, size = self._evidence.team, circle.seats.bit_count()
        if 2 * size > team.bit_count() and any(2 * f.found(circle.seats) > size for f in features):
            return True  # Too few others are left to compare it with.
        chances = sorted(feature.chance(circle.seats, team) for feature in features)[:_MOST_SIGNS]
        together = (prod(chances[:n]) * comb(among, n) for n in range(1, len(chances) + 1))
        outside = _mostly_outsiders(circle)
        allowed = _FLUKES_AMONG_OUTSIDERS if outside else _FLUKES
        return min(together) * self._tries[outside] <= allowed

    def _split(self, pattern: Pattern) -> tuple[list[tuple[Circle, str]], list[Circle]]:
        """The groups that the pattern should cover, and those that it should ignore."""
        kept, ignored = [], list(pattern.others)
        for circle, client in pattern.clients:
            feature = self._evidence.clients[client]
            if feature.wrong(circle.seats) > max((feature.holders & circle.seats).bit_count(), 2):
                ignored.append(circle)
            else:
                kept.append((circle, client))
        return kept, ignored

    def _worth_of_pattern(self, pattern: Pattern) -> int:
        kept, ignored = self._split(pattern)
        pairs = [(self._evidence.clients[client], circle.seats) for circle, client in kept]
        found = [feature.found(seats) for feature, seats in pairs]
        wrong = sum(feature.wrong(seats) for feature, seats in pairs)
        # A few lucky groups do not make a pattern, and nor does one that is mostly exclusions.
        useful, peopled = sum(map(bool, found)), sum(bool(seats) for _, seats in pairs)
        if useful < 2 or len(ignored) > 2 * useful or 10 * useful < peopled:
            return 0
        return sum(found) - WRONG_COSTS * wrong


def _mostly_outsiders(circle: Circle) -> bool:
    return len(circle.outsiders) > circle.seats.bit_count()


def _best_first(items: Sequence[T], worth: Callable[[T], int]) -> Iterator[T]:
    """Yields each item that is worth anything. The caller must then make it worth nothing.

    A choice usually lowers the worth of the rest. It can also raise one, so there are rounds.
    """
    while heap := [(-score, place) for place, score in enumerate(map(worth, items)) if score > 0]:
        heapify(heap)
        while heap:
            score, place = heappop(heap)
            if (now := worth(items[place])) >= -score:
                yield items[place]
            elif now > 0:
                heappush(heap, (-now, place))
