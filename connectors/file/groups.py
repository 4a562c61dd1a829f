"""Reads `groups` cells, keeping the groups that rules ask for."""

import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import lru_cache

from connectors.file.problems import quote
from syncd.directory import Group, GroupQuery, fold

MAX_GROUPS = 100_000
_SUGGESTIONS_FROM = 5_000
_STRONG_SEPARATORS = (re.compile(r"[\r\n]"), re.compile(r"[;|]"))
_ANY_SEPARATOR = re.compile(r"[\r\n;|,]")
_QUOTES = "\"'\u2018\u2019\u201c\u201d"
_AUTOCORRECTED = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")


class Groups:
    """Remembers the groups that it has met. Bad cells raise a `ValueError` with the fix."""

    def __init__(self, query: GroupQuery, *, guessed: bool) -> None:
        self._named = {_named_id(name): name for name in query.names}
        self._accented = [id_ for id_ in self._named if not id_.isascii()]
        self._unsplit = {id_ for id_ in self._named if _ANY_SEPARATOR.search(id_)}
        self._most_commas = max((id_.count(",") for id_ in self._unsplit), default=0)
        self._prefixes = tuple(map(_id, query.prefixes))
        self._telling_prefixes = tuple(p for p in self._prefixes if p and not p[-1].isalpha())
        self._guessed = guessed
        self._found: dict[str, Group] = {}
        self._others: dict[str, str] = {}
        self._id_of = lru_cache(maxsize=4096)(self._meet)

    def ids_in(self, cell: str) -> list[str]:
        """The asked-for groups in one cell."""
        names = self._split(cell) if self._unsplit else _ANY_SEPARATOR.split(cell)
        return list(filter(None, map(self._id_of, names)))

    def is_evident(self, text: str) -> bool:
        """Whether a rule marks this text as a group. A bare `{client}` fits anything."""
        return _named_id(text) in self._named or _id(text).startswith(self._telling_prefixes)

    def all(self) -> list[Group]:
        """The groups asked for. A named one is there even if no row has it."""
        named = {id_: Group(id_, name) for id_, name in self._named.items()}
        return list((self._found | named).values())

    def empty(self) -> Iterator[str]:
        """A sentence on each named group that no row has."""
        for id_, name in self._named.items():
            if id_ not in self._found:
                near = get_close_matches(id_, self._others, n=1)
                hint = f" Did you mean {quote(self._others[near[0]])}?" if near else ""
                yield f"no row has the group {quote(name)}, so it is empty.{hint}"

    def _split(self, text: str, level: int = 0) -> list[str]:
        """Splits at the strongest separator first, and never what a rule names whole."""
        if _named_id(text) in self._unsplit:
            return [text]
        for deeper, separator in enumerate(_STRONG_SEPARATORS[level:], level + 1):
            if len(parts := separator.split(text)) > 1:
                return [name for part in parts for name in self._split(part, deeper)]
        return self._split_at_commas(text)

    def _split_at_commas(self, text: str) -> list[str]:
        """In "Design, Sales, EMEA", a rule may name the last two as one group."""
        names: list[str] = []
        for part in text.split(","):
            names.append(part)
            for count in range(2, min(len(names), self._most_commas + 1) + 1):
                if _named_id(joined := ",".join(names[-count:])) in self._unsplit:
                    names[-count:] = [joined]
                    break
        return names

    def _meet(self, name: str) -> str | None:
        """The group's id, if a rule names it or a pattern could."""
        if _named_id(name) not in self._named:
            name = " ".join(name.strip().strip(_QUOTES).split())
        if (id_ := _named_id(name)) not in self._named:
            id_ = _id(name)
            if not (id_ and id_.startswith(self._prefixes)):
                self._check_letters(name)
                if len(self._others) < _SUGGESTIONS_FROM:
                    self._others.setdefault(id_[:100], name[:100])
                return None
        if id_ not in self._found and len(self._found) == MAX_GROUPS:
            raise ValueError(f"is over the limit of {MAX_GROUPS:,} mapped groups; narrow the rules")
        return self._found.setdefault(id_, Group(id_, name)).id  # One string for all rows.

    def _check_letters(self, name: str) -> None:
        """Refuses a group that may be a rule's, with its letters misread or lost in saving."""
        if not ("?" in name or "\ufffd" in name or (self._guessed and not name.isascii())):
            return
        for id_ in self._accented:
            foreign = self._guessed and b"?" in id_.replace("?", "").encode("cp1252", "replace")
            if foreign or _outline(id_) == _outline(_named_id(name)):
                raise ValueError(
                    f"the group {quote(name)} may be {quote(self._named[id_])} with its letters "
                    "garbled; export the file again as CSV UTF-8, or set encoding on the source"
                )


def _id(name: str) -> str:
    return " ".join(fold(name).split())


def _named_id(name: str) -> str:
    """A rule's group is the same group after autocorrect has been at it."""
    id_ = _id(name)
    return id_ if id_.isascii() else id_.translate(_AUTOCORRECTED)


def _outline(name: str) -> str:
    """What is left of a name in any code page."""
    return re.sub(r"[^ ->@-~]+", "?", name)
