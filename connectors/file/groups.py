"""Reads `groups` cells, keeping the groups that rules ask for."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import lru_cache

from connectors.file.group_names import common_name, dn_parts, split_addresses, split_dns, unwrapped
from connectors.file.problems import quote
from syncd.directory import Group, GroupQuery, fold

MAX_GROUPS = 100_000
_SUGGESTIONS_FROM = 5_000
_STRONG_SEPARATORS = (re.compile(r"[\r\n]"), re.compile(r"[;|]"))
_ANY_SEPARATOR = re.compile(r"[\r\n;|,]")
_QUOTES = "\"'\u2018\u2019\u201c\u201d"
_AUTOCORRECTED = str.maketrans("\u2018\u2019\u201c\u201d\u2013\u2014", "''\"\"--")


class Groups:
    """Remembers the groups that it has seen. Bad cells raise a `ValueError` with the fix."""

    def __init__(self, query: GroupQuery, place: int | str, *, guessed: bool) -> None:
        """`place` is the index of the groups column, or else the one group of the whole file."""
        self._place = place
        self._named = {_named_id(name): name for name in query.names}
        self._accented = [id_ for id_ in self._named if not id_.isascii()]
        self._with_separators = {id_ for id_ in self._named if _ANY_SEPARATOR.search(id_)}
        if isinstance(place, str) and _ANY_SEPARATOR.search(place):
            self._with_separators.add(_named_id(place))
        self._most_commas = max((id_.count(",") for id_ in self._with_separators), default=0)
        self._prefixes = tuple(map(_id, query.prefixes))
        self._distinct_prefixes = tuple(p for p in self._prefixes if p and not p[-1].isalpha())
        self._guessed = guessed
        self._found: dict[str, Group] = {}
        self._others: dict[str, str] = {}
        self._parents: dict[str, list[str]] = {}
        self._ids_of = lru_cache(maxsize=4096)(self._with_parents)
        self.ids_in = lru_cache(maxsize=1024)(self._ids_in)

    def cell_of(self, cells: list[str]) -> str:
        return cells[self._place] if isinstance(self._place, int) else self._place

    def nest(self, names: Iterable[str], cell: str) -> None:
        """Puts the group with these names in the cell's groups. Call it before `ids_in`."""
        for name in names:
            self._parents.setdefault(_key(name), []).extend(self._names_in(cell))

    def keys_in(self, cells: Iterable[str]) -> set[str]:
        """All groups in these cells, asked for or not, in the form in which they are compared."""
        return {_key(name) for cell in cells for name in self._names_in(cell)}

    def is_known_group(self, text: str) -> bool:
        """Whether a rule marks this text as a group. A bare `{client}` fits anything."""
        return _named_id(text) in self._named or _id(text).startswith(self._distinct_prefixes)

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

    def _ids_in(self, cell: str) -> tuple[str, ...]:
        """The asked-for groups that one cell puts a person in."""
        return tuple([id_ for name in self._names_in(cell) for id_ in self._ids_of(name)])

    def _names_in(self, cell: str) -> list[str]:
        dns, cell = split_dns(unwrapped(cell)) if "=" in cell else ([], unwrapped(cell))
        names = self._split(cell) if self._with_separators else _ANY_SEPARATOR.split(cell)
        if cell.count("@") > 1:
            names = [part for name in names for part in self._addresses_in(name)]
        for dn in dns:
            # A rule may also spell out the whole DN, or a part of it such as OU=Design.
            names += [common_name(dn), *filter(self.is_known_group, [dn, *dn_parts(dn)])]
        return names

    def _addresses_in(self, name: str) -> list[str]:
        return [name] if _named_id(name) in self._named else split_addresses(name)

    def _with_parents(self, name: str) -> tuple[str, ...]:
        """The asked-for groups among this one and all that it is nested in."""
        names, seen = [name], {_key(name)}
        for each in names if self._parents else ():
            for parent in self._parents.get(_key(each), ()):
                if _key(parent) not in seen:
                    seen.add(_key(parent))
                    names.append(parent)
        return tuple(filter(None, map(self._mapped_id, names)))

    def _split(self, text: str, level: int = 0) -> list[str]:
        """Splits at the strongest separator first, and never what a rule names whole."""
        if _named_id(text) in self._with_separators:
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
                if _named_id(joined := ",".join(names[-count:])) in self._with_separators:
                    names[-count:] = [joined]
                    break
        return names

    def _mapped_id(self, name: str) -> str | None:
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


def _key(name: str) -> str:
    return _named_id(name.strip().strip(_QUOTES))


def _outline(name: str) -> str:
    """What is left of a name in any code page."""
    return re.sub(r"[^ ->@-~]+", "?", name)
