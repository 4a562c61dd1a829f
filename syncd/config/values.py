"""Turns the parsed tree into plain values, reading each as the schema's type for its key asks."""

import re
from datetime import date
from pathlib import Path
from types import NoneType
from typing import Any

from pydantic import BaseModel, SecretStr

from syncd.config.document import Entries, Node, shown
from syncd.config.kinds import Kinds
from syncd.config.mistakes import Key, Mistakes, nearest, suggest
from syncd.config.variables import Variables
from syncd.directory.fields import SourceSettings
from syncd.directory.plugins import connector_types, load_connector
from syncd.errors import ConfigError

FAULTY = object()
"""Stands for a value whose mistake has been reported, so that it is not reported as missing."""

_NULLS = ("null", "~")
_CURLY_QUOTES = tuple("\u2018\u2019\u201c\u201d\u201e\u00ab")


class ValueReader:
    """Reports mistakes of shape and spelling. Pydantic then converts and checks the values."""

    def __init__(self, folder: Path, mistakes: Mistakes) -> None:
        self.secrets: set[str] = set()
        """What was read for keys that hold secrets."""
        self._variables = Variables(folder)
        self._mistakes = mistakes

    def read(self, node: Node, annotation: Any, key: Key) -> Any:
        """The value for pydantic to validate, or `FAULTY`."""
        try:
            return self._read(node, Kinds(annotation), key)
        except ValueError as error:
            self._mistakes.add(key, str(error))
            return FAULTY

    def _read(self, node: Node, kinds: Kinds, key: Key) -> Any:
        if node.entries is not None:
            return self._mapping(node.entries, kinds, key)
        if node.items is not None:
            return self._list(node.items, kinds, key)
        if _is_null(node) and kinds.allows(NoneType):
            return None
        if kinds.model or kinds.entry or (kinds.item and Kinds(kinds.item).model):
            raise ValueError(_expected(kinds))
        return self._text(node, kinds)

    def _mapping(self, entries: Entries, kinds: Kinds, key: Key) -> Any:
        if kinds.model is SourceSettings:
            return self._source(entries, key)
        if kinds.model:
            return self._section(entries, kinds.model, key)
        if not (kinds.entry or kinds.allows(Any)):
            if "client" in entries:
                raise ValueError('braces mean something in YAML; write "{client}" in quotes')
            raise ValueError(_expected(kinds))
        values = {}
        for name, value in entries.values():
            self._mistakes.lines[(*key, name.text)] = name.line
            values[name.text] = self.read(value, kinds.entry or Any, (*key, name.text))
        return values

    def _source(self, entries: Entries, key: Key) -> Any:
        """A source's keys are those of the connector that its `type` names."""
        if "type" not in entries:
            raise ValueError(f"has no type; add type: with one of {', '.join(connector_types())}")
        written, value = entries["type"]
        self._mistakes.lines[(*key, "type")] = written.line
        if (name := self.read(value, str, (*key, "type"))) is FAULTY:
            return FAULTY
        try:
            model = load_connector(name := name.lower()).Settings
        except ConfigError as error:
            if name in (known := connector_types()):
                raise ValueError(f"{error}; check its installation") from None
            self._mistakes.add((*key, "type"), f"is no installed connector; {suggest(name, known)}")
            return FAULTY
        return self._section(entries, model, key) | {"type": name}

    def _section(self, entries: Entries, model: type[BaseModel], key: Key) -> dict[str, Any]:
        fields = {field.alias or name: field for name, field in model.model_fields.items()}
        spellings = {name.lower(): name for name in fields}
        values: dict[str, Any] = {}
        for folded, (written, value) in entries.items():
            if name := spellings.get(folded):
                field = fields[name]
                self._mistakes.lines[(*key, name)] = written.line
                if not _means_default(value, Kinds(field.annotation), field.default):
                    values[name] = self.read(value, field.annotation, (*key, name))
            elif not (key == () and folded.startswith("x-")):  # A place to keep anchors.
                self._unknown(written, list(fields), key)
                if near := nearest(folded, fields):
                    values.setdefault(near, FAULTY)
        return values

    def _unknown(self, written: Node, known: list[str], section: Key) -> None:
        key = (*section, shown(written))
        self._mistakes.lines[key] = written.line
        if ":" in written.text:
            self._mistakes.add(key, "a colon needs a space after it; write key: value")
        elif nearest(written.text, known):
            self._mistakes.add(key, f"unknown key; {suggest(written.text, known)}")
        else:
            fix = f"check its indentation, or {suggest(written.text, known)}"
            self._mistakes.add(key, f"unknown key; {fix}")

    def _list(self, items: list[Node], kinds: Kinds, key: Key) -> list[Any]:
        if not (kinds.item or kinds.allows(Any)):
            raise ValueError(_expected(kinds))
        for index, item in enumerate(items):
            self._mistakes.lines[(*key, index)] = item.line
        return [self.read(item, kinds.item or Any, (*key, n)) for n, item in enumerate(items)]

    def _text(self, node: Node, kinds: Kinds) -> str | list[str]:
        _refuse_slips(node, kinds)
        text = self._variables.fill(node.text)
        if kinds.allows(SecretStr):
            self.secrets.add(text)
        if word := next((word for word in kinds.words if word.lower() == text.lower()), None):
            return word
        if kinds.item:
            return [text]
        if not kinds.allows(str) and kinds.words:
            raise ValueError(f"is not a known value; {suggest(text, kinds.words)}")
        if kinds.allows(int, float) and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
            raise ValueError("could be thousands or a fraction; write it without a separator")
        return text


def _is_null(node: Node) -> bool:
    return not node.quoted and node.text.lower() in _NULLS


def _means_default(node: Node, kinds: Kinds, default: object) -> bool:
    """Whether a key with nothing after it is harmless. A blank number, switch or date is not."""
    if not node.is_text:
        return False
    if kinds.entry and Kinds(kinds.entry).item:
        return False  # A blank `where` would cover everyone.
    if kinds.model or kinds.item or kinds.entry:
        return not node.text or _is_null(node)
    return not node.text and default is None and not kinds.allows(int, float, bool, date)


def _refuse_slips(node: Node, kinds: Kinds) -> None:
    """Refuses a value that is valid YAML, but probably not what its writer meant."""
    if not node.text and not (node.quoted and "" in kinds.words):
        or_null = ", null for none" if kinds.allows(NoneType) else ""
        raise ValueError(f"is blank; write a value{or_null}, or delete it")
    if node.quoted:
        return
    if _is_null(node) and kinds.allows(SecretStr, Path):
        raise ValueError("cannot be null; write a value")
    if node.text.startswith(_CURLY_QUOTES):
        raise ValueError('has curly quotes; type plain ones: "..."')
    if re.fullmatch(r"\$[A-Z][A-Z_0-9]*|\$\(\w+\)|%\w+%", node.text):
        raise ValueError("looks like a variable; write ${NAME}, or quote it if it is plain text")


def _expected(kinds: Kinds) -> str:
    if kinds.model:
        example = next(iter(kinds.model.model_fields), "key")
        return f'must be a section; indent its keys under it, as in "{example}: ..."'
    if kinds.entry and Kinds(kinds.entry).item:
        return "must give names and their values, such as {department: [Design, Video]}"
    if kinds.entry:
        return 'must be a section; indent "name:" under it for each entry, without a dash'
    if kinds.item:
        return 'must be a list; start each entry with "- "'
    return "must be a single value; quote it if it holds a colon, braces or brackets"
