"""Reads the `state` key alone, for commands that must work whatever else is wrong."""

import re
from pathlib import Path
from typing import NamedTuple

from pydantic import Field, SecretStr

from syncd.config import document
from syncd.config.files import read_limited
from syncd.config.mistakes import Mistakes, nearest
from syncd.config.schema import DEFAULT_STATE, Config, StateLocation
from syncd.config.validation import validate
from syncd.config.values import ValueReader
from syncd.directory.decoding import decode
from syncd.directory.fields import Section
from syncd.errors import ConfigError

_TRUE = ("true", "t", "yes", "y", "on", "1")


class _Keys(Section):
    state: StateLocation = Field(default=DEFAULT_STATE, validate_default=True)


class StateKey(NamedTuple):
    location: Path | SecretStr
    misspelt: str | None
    """With no `state` key: an unknown key that may have been meant for it."""
    dry_run: bool


def load_state_key(path: Path) -> StateKey:
    try:
        text = decode(read_limited(path, "name the file with --config"))
    except ValueError as error:
        raise ConfigError(f"{path}: {error}") from None
    try:
        entries = document.parse(text, Mistakes(path)).entries or {}
    except ConfigError:
        # The other lines are blanked, so that a mistake in this one keeps its line number.
        lines = [line if re.match(r"(?i)state *:", line) else "" for line in text.splitlines()]
        alone = "\n".join(lines) if any(lines) else "{}"
        entries = document.parse(alone, Mistakes(path)).entries or {}

    mistakes, folder = Mistakes(path), path.absolute().parent
    reader = ValueReader(folder, mistakes)
    own = {key: entry for key, entry in entries.items() if key == "state"}
    values = reader.read(document.Node(1, entries=own), _Keys, ())
    keys = validate(_Keys, values, (), folder, mistakes, reader.secrets)
    if mistakes or not keys:
        raise mistakes.error()
    # Read after the check, since a mistake in this key must not stop the command.
    dry_run = "dry_run" in entries and reader.read(entries["dry_run"][1], bool, ("dry_run",))
    unknown = [key for key in entries if key not in Config.model_fields and not own]
    return StateKey(keys.state, nearest("state", unknown), str(dry_run).lower() in _TRUE)
