"""Collects a configuration's mistakes, so that all of them are reported at once."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import NoReturn

from syncd.errors import ConfigError

MOST_MISTAKES = 100

Key = tuple[str | int, ...]
"""The path to a value, such as `("rules", 0, "role")`."""


class Mistakes:
    def __init__(self, file: Path) -> None:
        self.lines: dict[Key, int] = {(): 1}
        """Where each key is written."""
        self._file = file
        self._found: set[tuple[int, str]] = set()

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, key: Key, message: str) -> None:
        """Notes a mistake at the key's line or, for a missing key, at its section's."""
        written = key
        while written not in self.lines:
            written = written[:-1]
        self.add_at(self.lines[written], f"{_spell(key)}: {message}" if key else message)

    def add_at(self, line: int, message: str) -> None:
        self._found.add((line, message))
        if len(self._found) >= MOST_MISTAKES:
            raise ConfigError(f"{self.error()}\n{self._file}: stopped at {MOST_MISTAKES} mistakes")

    def stop_at(self, line: int, message: str) -> NoReturn:
        """For a mistake that the file cannot be read past."""
        self.add_at(line, message)
        raise self.error() from None

    def error(self) -> ConfigError:
        lines = (f"{self._file}:{line}: {_one_line(text)}" for line, text in sorted(self._found))
        return ConfigError("\n".join(lines))


def nearest(text: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    spellings = {choice.lower(): choice for choice in choices}
    near = get_close_matches(text[:100].lower(), spellings, n=1, cutoff=cutoff)
    return spellings[near[0]] if near else None


def suggest(text: str, choices: Iterable[str]) -> str:
    """The fix for a word that is not among the choices. It never repeats the word."""
    choices = list(choices)
    near = nearest(text, choices)
    return f"did you mean {near}?" if near else f"write one of: {', '.join(choices)}"


def _spell(key: Key) -> str:
    """Counts from 1, as reports number rules."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part[:60]}" for part in key)
    return "".join(parts).removeprefix(".")


def _one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)
