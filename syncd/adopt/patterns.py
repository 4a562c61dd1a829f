"""Finds patterns such as `client-{client}` in the names of groups."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from fnmatch import fnmatchcase
from itertools import combinations_with_replacement

from syncd.adopt.evidence import Circle
from syncd.config import checks
from syncd.directory import fold
from syncd.engine.rules.clients import ClientNames
from syncd.sources.selectors import EVERYONE, LIKE, PLACEHOLDER, UNIT, client_part
from syncd.values import value

_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_A-Za-z]+")
_MOST_WORDS, _MOST_PATTERNS = 24, 40


@value
class Pattern:
    text: str
    clients: Sequence[tuple[Circle, str]]
    """The groups that name one client, with its id."""
    others: Sequence[Circle]
    """The groups that fit, and name no client or several."""


def find_patterns(circles: Sequence[Circle], names: ClientNames) -> Iterator[Pattern]:
    """The patterns that several of one source's groups share. Their people are not looked at."""
    counts: Counter[str] = Counter()
    spelling: dict[str, str] = {}
    for group in (circle.group for circle in circles if circle.seats):
        for text in (t for name in (group.name, *group.addresses) for t in _patterns(name, names)):
            counts[spelling.setdefault(fold(text), text)] += 1

    for text, count in counts.most_common(_MOST_PATTERNS):
        if count > 1 and _can_be_written(text):
            parts = ((circle, client_part(text, circle.group)) for circle in circles)
            meant = [(circle, names.loosely(part)) for circle, part in parts if part]
            clients = [(circle, ids[0]) for circle, ids in meant if len(ids) == 1]
            yield Pattern(text, clients, [circle for circle, ids in meant if len(ids) != 1])


def is_within(pattern: str, glob: str) -> bool:
    """Whether every group that fits the pattern also fits the glob."""
    if "@" in pattern and "@" not in glob:  # The pattern goes by addresses, and the glob by names.
        return glob == "*"
    any_client = "\0" * (len(glob) + 1)  # Only a * can match this.
    return fnmatchcase(fold(pattern).replace(PLACEHOLDER, any_client), fold(glob))


def names_client(name: str, client: str, names: ClientNames) -> bool:
    return any(names.loosely(name[start:end]) == (client,) for start, end in _spans(name))


def _patterns(name: str, names: ClientNames) -> Iterator[str]:
    for start, end in _spans(name):
        if len(names.loosely(name[start:end])) == 1:
            yield (name[:start] + PLACEHOLDER + name[end:]).strip()


def _spans(name: str) -> Iterator[tuple[int, int]]:
    """Every run of whole words."""
    words = list(_WORD.finditer(name))[:_MOST_WORDS]
    return ((first.start(), last.end()) for first, last in combinations_with_replacement(words, 2))


def _can_be_written(text: str) -> bool:
    try:
        return checks.group(text) == text and not text.startswith((LIKE, UNIT, EVERYONE))
    except ValueError:
        return False
