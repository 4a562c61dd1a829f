"""Fills `${NAME}` and `${file:PATH}` into a value."""

import os
import re
from pathlib import Path

from syncd.config.files import MAX_BYTES, read_limited
from syncd.config.mistakes import nearest
from syncd.directory.decoding import decode

_REFERENCE = re.compile(r"\$\$\{|\$\{(?:(?i:file):([^{}]+)\}|([A-Za-z_]\w*)\})?")


class Variables:
    """Fills the values of one configuration. What is filled in is never searched again."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._room = MAX_BYTES

    def fill(self, text: str) -> str:
        """Raises a `ValueError` that names the variable or the file, and never its content."""
        return _REFERENCE.sub(self._replace, text)

    def _replace(self, match: re.Match[str]) -> str:
        if match[0] == "$${":
            return "${"
        if not (match[1] or match[2]):
            raise ValueError("has a broken ${; write ${NAME}, ${file:PATH}, or $${ for a plain ${")
        value = self._file(match[1].strip()) if match[1] else _environment(match[2])
        self._room -= len(value)
        if self._room < 0:
            raise ValueError(
                "variables and files are over the limit of 1 MiB in total; use smaller ones"
            )
        return value

    def _file(self, name: str) -> str:
        label = f"the file {name[:200]}"
        try:
            value = decode(read_limited(self._folder / Path(name).expanduser())).strip()
        except (ValueError, RuntimeError) as error:
            raise ValueError(f"{label} {error}") from None
        if not value:
            raise ValueError(f"{label} is empty; put the value in it")
        return value


def _environment(name: str) -> str:
    if name not in os.environ:
        near = nearest(name, os.environ, cutoff=0.85)
        fix = f"did you mean ${{{near}}}?" if near else "set it where syncd runs"
        if not re.fullmatch(r"[A-Z_0-9]{1,80}|[A-Za-z_]{1,30}", name):
            name = "in ${...}"  # More likely the secret itself, put where its name belongs.
        raise ValueError(f"the environment variable {name} is not set; {fix}")
    if not (value := os.environ[name].strip()):
        raise ValueError(f"the environment variable {name} is empty; give it a value")
    return value
