"""Loads a configuration file, or reports all of its mistakes."""

from pathlib import Path
from typing import Any

from syncd.config import document
from syncd.config.files import decode_config, read_limited
from syncd.config.mistakes import Mistakes, suggest
from syncd.config.schema import Config
from syncd.config.validation import validate
from syncd.config.values import FAULTY, ValueReader
from syncd.directory import AttributeSettings, HasOrgUnits, ListsEveryone, fold
from syncd.directory.plugins import load_connector
from syncd.errors import ConfigError

_START = "`syncd init --source TYPE` writes a starting configuration"


def load_config(path: Path, *, rules_needed: bool = True) -> Config:
    """Raises a `ConfigError` with a line for each mistake: `file:line: key: cause; fix`."""
    try:
        text, guessed = decode_config(
            read_limited(path, f"name the file with --config, or {_START}")
        )
    except ValueError as error:
        raise ConfigError(f"{path}: {error}") from None
    mistakes = Mistakes(path)
    root = document.parse(text, mistakes)
    if root.entries is None:
        mistakes.stop_at(root.line, f"has no team, sources and rules; {_START}")

    folder = path.absolute().parent
    reader = ValueReader(folder, mistakes)
    values = reader.read(root, Config, ())
    if not rules_needed:
        values.setdefault("rules", [])
    _link_rules(values, mistakes, rules_needed)
    if guessed:
        _refuse_guessed_scope(values.get("scope"), mistakes)

    sources = values["sources"] if isinstance(values.get("sources"), dict) else {}
    for name, keys in sources.items():
        if keys is not FAULTY:
            model = load_connector(keys["type"]).Settings
            settings = validate(model, keys, ("sources", name), folder, mistakes, reader.secrets)
            sources[name] = settings or FAULTY
    values.setdefault("team", {})  # So that the key to add is named, and not just its section.
    config = validate(Config, values, (), folder, mistakes, reader.secrets)
    if mistakes or not config:
        raise mistakes.error()
    return config


def _link_rules(values: dict[str, Any], mistakes: Mistakes, needed: bool) -> None:
    """Fills in each rule's source. It works on plain values, so other mistakes do not stop it."""
    sources, rules = values.get("sources"), values.get("rules")
    if sources == {}:
        mistakes.add(("sources",), "is empty; add a source")
    if rules == [] and needed:
        mistakes.add(("rules",), 'is empty; add a rule, such as "- group: Design"')
    if not (sources and rules and isinstance(sources, dict) and isinstance(rules, list)):
        return
    names = {fold(name): name for name in sources}
    used = [_source_of(rule, index, names, mistakes) for index, rule in enumerate(rules)]
    for index, name in enumerate(used):
        if name and sources[name] is not FAULTY:
            _refuse_unsupported(rules[index], index, sources[name]["type"], mistakes)
    if None not in used and needed:
        for name in sources.keys() - used:
            mistakes.add(("sources", name), "no rule uses it; add one that does, or delete it")


def _source_of(rule: Any, index: int, names: dict[str, str], mistakes: Mistakes) -> str | None:
    if rule is FAULTY or rule.get("source") is FAULTY:
        return None
    key = ("rules", index, "source")
    if "source" not in rule and len(names) > 1:
        mistakes.add(key, f"is needed with several sources; {suggest('', names.values())}")
        return None
    written = fold(rule.get("source", next(iter(names))))
    if written not in names:
        mistakes.add(key, f"is not among the sources; {suggest(written, names.values())}")
        return None
    rule["source"] = names[written]
    return names[written]


def _refuse_unsupported(rule: dict[str, Any], index: int, kind: str, mistakes: Mistakes) -> None:
    connector = load_connector(kind)
    abilities = {
        "org_unit": (issubclass(connector, HasOrgUnits), "has no org units"),
        "everyone": (issubclass(connector, ListsEveryone), "cannot list everyone"),
        "where": (issubclass(connector.Settings, AttributeSettings), "cannot read attributes"),
    }
    used = {key for key in abilities if rule.get(key)}
    if str(rule.get("everyone")).lower() in ("false", "no", "off"):
        used.remove("everyone")
    for key, (able, lack) in abilities.items():
        if key in used and not able:
            mistakes.add(("rules", index, key), f"a source of type {kind} {lack}; use a group")


def _refuse_guessed_scope(scope: Any, mistakes: Mistakes) -> None:
    """A misread group or client is reported as unknown. A misread scope would fail silently."""
    for name, entries in scope.items() if isinstance(scope, dict) else ():
        if isinstance(entries, list) and not all(e is FAULTY or e.isascii() for e in entries):
            mistakes.add(
                ("scope", name),
                "has letters outside ASCII, and the file's code page is not known; "
                "save the file as UTF-8",
            )
