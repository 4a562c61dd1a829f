"""Parses YAML into a tree of text that knows its lines, within the limits on input.

No value is given a type here: only the schema knows that `No` is a group and `no` a switch.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import yaml

from syncd.config import syntax
from syncd.config.mistakes import Mistakes

MAX_DEPTH = 32
MAX_NODES = 100_000
MAX_CHARACTERS = 16 * 2**20

_TOO_DEEP = f"is over the limit of {MAX_DEPTH} levels; nest less"
# libyaml's parser takes tabs between words, as YAML allows. PyYAML's own does not.
_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_UNSEEN = {
    r"(?m)^[^\n]*?[\x00-\x08\x0b-\x1f\x7f-\x9f\u200b\u2028\u2029\ufffe\uffff]": (
        "has an invisible control character; type the line again"
    ),
    r"(?m)^ *(?:-|\w+:)?\xa0": "has a no-break space, as web pages do; type plain spaces",
}


class Size(NamedTuple):
    """With aliases expanded."""

    nodes: int
    characters: int
    levels: int


_EMPTY = Size(nodes=1, characters=0, levels=0)


@dataclass(slots=True)
class Node:
    """A text, a list (`items`) or a mapping (`entries`). An alias is its anchor's own node."""

    line: int
    text: str = ""
    quoted: bool = False
    items: list["Node"] | None = None
    entries: "Entries | None" = None
    size: Size = _EMPTY

    @property
    def is_text(self) -> bool:
        return self.items is None and self.entries is None


Entries = dict[str, tuple[Node, Node]]
"""Each key and its value, by the key in lower case."""


def parse(text: str, mistakes: Mistakes) -> Node:
    text = re.sub(r"\r\n?", "\n", text)
    text = re.sub(r"(?m)^ *\t[ \t]*(?=#|$)", "", text)  # On an empty line, a tab indents nothing.
    for pattern, message in _UNSEEN.items():
        for match in re.finditer(pattern, text):
            mistakes.add_at(text.count("\n", 0, match.end()) + 1, message)
    if mistakes:
        raise mistakes.error()
    try:
        return _Composer(yaml.parse(text, _PARSER), mistakes).document()
    except yaml.YAMLError as error:
        line, message = syntax.explain(error, text)
        # libyaml looks ahead, so it can meet its own, higher limit before we meet ours.
        mistakes.stop_at(line, _TOO_DEEP if "nesting depth" in str(error) else message)


class _Composer:
    """Builds the tree from the parser's events, so that it can stop as soon as a limit is met."""

    def __init__(self, events: Iterator[yaml.Event], mistakes: Mistakes) -> None:
        self._events = events
        self._mistakes = mistakes
        self._anchors: dict[str, Node] = {}
        self._nodes = self._characters = 0

    def document(self) -> Node:
        roots = [
            self._node(event, 0) for event in self._events if isinstance(event, yaml.NodeEvent)
        ]
        roots = [root for root in roots if root.text or not root.is_text]
        if len(roots) > 1:
            self._mistakes.stop_at(roots[1].line, "starts a second document; delete the --- above")
        return roots[0] if roots else Node(1)

    def _node(self, event: yaml.NodeEvent, depth: int) -> Node:
        line = event.start_mark.line + 1 if event.start_mark else 1
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event.anchor or "", line, depth)
        if getattr(event, "tag", None) not in (None, "tag:yaml.org,2002:str"):
            self._mistakes.stop_at(
                line, "! starts a YAML tag; quote the value, or write ${NAME} for a variable"
            )
        if isinstance(event, yaml.ScalarEvent):
            quoted = bool(event.style or event.tag)
            text = event.value if quoted else event.value.replace("\xa0", " ")
            node = Node(line, text.strip(), quoted)
            node.size = Size(nodes=1, characters=len(node.text), levels=0)
            self._count(node.size, line, depth)
        else:
            node = self._collection(event, line, depth)
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _alias(self, anchor: str, line: int, depth: int) -> Node:
        if anchor not in self._anchors:
            self._mistakes.stop_at(
                line,
                "* refers to an &anchor that does not end above; define it, or quote the value",
            )
        node = self._anchors[anchor]
        self._count(node.size, line, depth)
        return node

    def _collection(self, start: yaml.NodeEvent, line: int, depth: int) -> Node:
        nodes, characters = self._nodes, self._characters
        self._count(Size(nodes=1, characters=0, levels=1), line, depth)
        children = []
        while isinstance(event := next(self._events), yaml.NodeEvent):
            children.append(self._node(event, depth + 1))
        levels = 1 + max((child.size.levels for child in children), default=0)
        size = Size(self._nodes - nodes, self._characters - characters, levels)
        if isinstance(start, yaml.SequenceStartEvent):
            return Node(line, items=children, size=size)
        return Node(line, entries=self._entries(children), size=size)

    def _entries(self, children: list[Node]) -> Entries:
        own: Entries = {}
        merged: Entries = {}
        for key, value in zip(children[::2], children[1::2], strict=True):
            name = key.text.lower()
            if not name:
                self._mistakes.add_at(key.line, "a key must be a word; quote a value in { } or [ ]")
            elif name == "<<":
                for other in value.items or [value]:
                    if other.entries is None:
                        self._mistakes.add_at(key.line, "<<: takes a section; write <<: *anchor")
                    for inherited, entry in (other.entries or {}).items():
                        merged.setdefault(inherited, entry)
            elif name in own:
                first = own[name][0].line
                self._mistakes.add_at(
                    key.line, f"{shown(key)}: is also on line {first}; keep one, or join the two"
                )
            else:
                own[name] = key, value
        return merged | own

    def _count(self, size: Size, line: int, depth: int) -> None:
        self._nodes += size.nodes
        self._characters += size.characters
        if depth + size.levels > MAX_DEPTH:
            self._mistakes.stop_at(line, _TOO_DEEP)
        if self._nodes > MAX_NODES:
            limit = f"{MAX_NODES:,} nodes"
        elif self._characters > MAX_CHARACTERS:
            limit = f"{MAX_CHARACTERS // 2**20} MiB of text"
        else:
            return
        self._mistakes.stop_at(
            line, f"is over the limit of {limit}, aliases expanded; use fewer aliases or rules"
        )


def shown(key: Node) -> str:
    """A key, as far as it is safe to print: a slip of punctuation can make a key of a secret."""
    word = re.match(r"[A-Za-z_-]{1,24}[0-9]?(?=$|[:= ])", key.text)
    return word[0] if word else "(this key)"
