"""Writes the key tables and the JSON Schema in docs/. Run `python -m syncd.config.reference`."""

import json
import re
from collections.abc import Iterator
from datetime import date, timedelta
from importlib.metadata import distribution
from pathlib import Path
from types import NoneType
from typing import Any

from pydantic import BaseModel, SecretStr
from pydantic.fields import FieldInfo

from syncd.config.kinds import Kinds
from syncd.config.schema import Config
from syncd.config.timing import DURATION
from syncd.directory.fields import AttributeSettings, SourceSettings
from syncd.directory.plugins import ENTRY_POINT_GROUP, load_connector

MARK = "<!-- From here on, `python -m syncd.config.reference` writes this page. -->"

_VARIABLE = {"type": "string", "pattern": r"\$\{.+\}"}
# An editor takes a group called 2024 or No for a number or a switch. syncd takes it for text.
_TEXT = {"type": ["string", "number", "boolean"]}
_TYPES: dict[object, tuple[str, dict[str, Any]]] = {
    str: ("text", _TEXT),
    Path: ("path", _TEXT),
    SecretStr: ("secret", _TEXT),
    bool: ("true or false", {"type": "boolean"}),
    int: ("whole number", {"type": "integer", "minimum": 0}),
    float: ("number", {"type": "number", "minimum": 0}),
    timedelta: ("duration", {"type": "string", "pattern": f"^{DURATION}$"}),
    date: ("date", {"type": "string", "pattern": r"^\d{4}-\d\d-\d\d$"}),
    NoneType: ("`null`", {"type": "null"}),
}


def fresh_files(docs: Path) -> dict[Path, str]:
    """What the generated files in this folder should hold."""
    page = docs / "configuration.md"
    prose = page.read_text(encoding="utf-8").partition(MARK)[0]
    return {
        page: prose + "\n\n".join([MARK, *_sections()]) + "\n",
        docs / "config.schema.json": json.dumps(json_schema(), indent=2) + "\n",
    }


def json_schema() -> dict[str, Any]:
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "syncd configuration",
        **_object(Config),
        "patternProperties": {"^x-": {"description": "Ignored: a place for YAML anchors."}},
    }


def _connectors() -> dict[type[SourceSettings], list[str]]:
    """The settings of each bundled connector, and its type names, the main one first."""
    found: dict[type[SourceSettings], list[str]] = {}
    for name in sorted(distribution("syncd").entry_points.select(group=ENTRY_POINT_GROUP).names):
        connector = load_connector(name)
        names = found.setdefault(connector.Settings, [])
        names.insert(0 if name == connector.__name__.lower() else len(names), name)
    return found


def _sections() -> Iterator[str]:
    sections = {}
    for name, field in Config.model_fields.items():
        kinds = Kinds(field.annotation)
        if model := kinds.model or Kinds(kinds.item or kinds.entry).model:
            sections[name] = model
    yield _table("Top level", {k: f for k, f in Config.model_fields.items() if k not in sections})
    for name, model in sections.items():
        title, lead = f"`{name}`", Config.model_fields[name].description
        if model is SourceSettings:
            yield from _source_tables(title, lead)
        else:
            yield _table(title, model.model_fields, lead)


def _source_tables(title: str, lead: str | None) -> Iterator[str]:
    """The keys that the bundled connectors share, and then each one's own."""
    shared = AttributeSettings.model_fields
    yield _table(title, shared, f"{lead} These keys work with each of the types below.")
    for settings, types in sorted(_connectors().items(), key=lambda each: each[1]):
        own = {key: field for key, field in settings.model_fields.items() if key not in shared}
        yield _table("Source of type " + ", ".join(f"`{t}`" for t in types), own)


def _table(title: str, fields: dict[str, FieldInfo], lead: str | None = None) -> str:
    lines = [f"### {title}", "", *([lead, ""] if lead else [])]
    lines += ["| Key | Value | Default | Meaning |", "|---|---|---|---|"]
    for name, field in fields.items():
        default = _default(field)
        shown = "required" if field.is_required() else "" if default is None else f"`{default}`"
        shown = shown.lower() if isinstance(default, bool) else shown
        key = field.alias or name
        lines.append(f"| `{key}` | {_takes(field.annotation)} | {shown} | {_meaning(field)} |")
    return "\n".join(lines)


def _takes(annotation: Any) -> str:
    kinds = Kinds(annotation)
    # Null says nothing that leaving the key out does not, unless it lifts a limit.
    types = [t for t in kinds.types if t is not NoneType or kinds.allows(int, float)]
    names = [f"`{word}`" for word in kinds.words] + [_TYPES[kind][0] for kind in types]
    names += ["list"] * bool(kinds.item)
    if kinds.entry:
        names.append(f"mapping of names to {_takes(kinds.entry)}s")
    if kinds.model:
        names.append("mapping with " + ", ".join(f"`{key}`" for key in kinds.model.model_fields))
    return " or ".join(names)


def _meaning(field: FieldInfo) -> str:
    return re.sub(r"\s+", " ", field.description or "")


def _default(field: FieldInfo) -> object:
    """As it is written in a file, or None where there is nothing to write."""
    value = field.default
    if isinstance(value, timedelta):
        seconds = int(value.total_seconds())
        units = {"h": 3600, "m": 60, "s": 1}.items()
        return next(f"{seconds // size}{unit}" for unit, size in units if seconds % size == 0)
    if isinstance(value, Path):
        return str(value)
    return value if isinstance(value, str | int | float) and value != "" else None


def _object(model: type[BaseModel]) -> dict[str, Any]:
    properties = {}
    for name, field in model.model_fields.items():
        notes = {"description": _meaning(field) or None, "default": _default(field)}
        known = {k: v for k, v in notes.items() if v is not None}
        properties[field.alias or name] = known | _schema(field.annotation)
        if field.default == ():
            properties[field.alias or name].pop("minItems", None)
    required = [name for name, field in model.model_fields.items() if field.is_required()]
    return {
        "type": "object" if required else ["object", "null"],
        "properties": properties,
        "required": required,
        "additionalProperties": False,
    }


def _schema(annotation: Any) -> dict[str, Any]:
    kinds = Kinds(annotation)
    if kinds.model is SourceSettings:
        return _source()
    if kinds.model:
        return _object(kinds.model)
    if kinds.entry:
        return {"type": "object", "minProperties": 1, "additionalProperties": _schema(kinds.entry)}
    if Kinds(kinds.item).model:
        return {"type": "array", "minItems": 1, "items": _schema(kinds.item)}
    options = [{"enum": kinds.words}] * bool(kinds.words) + [_TYPES[t][1] for t in kinds.types]
    if kinds.item:
        options += [{"type": ["array", "null"], "items": _TEXT}, _TEXT]
    if _TEXT not in options:
        options.append(_VARIABLE)
    return _TEXT if all(option == _TEXT for option in options) else {"anyOf": options}


def _source() -> dict[str, Any]:
    """A bundled type has exactly its own keys. Any other may be a plug-in's, and is left open."""
    connectors = _connectors()
    examples = [types[0] for types in connectors.values()]
    return {
        "type": "object",
        "required": ["type"],
        "properties": {"type": {"type": "string", "examples": examples}},
        "allOf": [
            {"if": {"properties": {"type": {"enum": types}}}, "then": _object(settings)}
            for settings, types in connectors.items()
        ],
    }


if __name__ == "__main__":
    for path, content in fresh_files(Path("docs")).items():
        path.write_text(content, encoding="utf-8")
