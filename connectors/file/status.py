"""What the words in a `status` or `active` column mean."""

import re
from collections.abc import Iterable
from functools import lru_cache
from unicodedata import normalize

from connectors.file.columns import LEAVING, plain_header, usual_kind
from syncd.directory import State

WORDS = {
    State.ACTIVE: "active, enabled, employed, current, yes, y, true",
    State.STAGED: "staged, pending, pre-hire, not started",
    State.DEACTIVATED: (
        "inactive, not active, deactivated, disabled, suspended, archived, deleted, deprovisioned, "
        "terminated, offboarded, left, leaver, former, departed, resigned, retired, no, n, false"
    ),
}

Status = tuple[State, str]
"""A state, and the file's own words for it."""


def _plain(word: str) -> str:
    return re.sub(r"(?<=\w)[\s_-]+|\.0?$", "", normalize("NFKC", word).lower())


_STATES = {_plain(word): state for state, words in WORDS.items() for word in words.split(", ")}
_YES, _NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0")
_OPPOSITE = {State.ACTIVE: State.DEACTIVATED, State.DEACTIVATED: State.ACTIVE}
_BLANK = State.ACTIVE, "active"


def read_word(cell: str) -> State:
    return _STATES.get(_plain(cell), State.UNKNOWN)


class StatusColumns:
    """A file's `status` and `active` columns. `headers` has those that are there, by kind."""

    def __init__(self, headers: dict[str, str]) -> None:
        self._headers = headers
        self.read = lru_cache(maxsize=64)(self._read)

    def blank_may_mean_no(self, statuses: Iterable[Status]) -> str | None:
        """The header of a lone column that says yes for some, is blank for others, and never no."""
        if len(self._headers) != 1:
            return None
        ((kind, header),) = self._headers.items()
        if _meaning_of_yes(kind, header) is not State.ACTIVE:
            return None
        found = set(statuses)
        states = {state for state, _ in found - {_BLANK}}
        mixed = _BLANK in found and State.ACTIVE in states
        return header if mixed and State.DEACTIVATED not in states else None

    def _read(self, status: str, active: str) -> Status:
        """The state that a row's two cells agree on."""
        cells = {"status": status, "active": active}
        said = [_read_cell(kind, self._headers[kind], cell) for kind, cell in cells.items() if cell]
        if not said:
            return _BLANK
        states = {state for state, _ in said}
        return states.pop() if len(states) == 1 else State.UNKNOWN, ", ".join(w for _, w in said)


def _read_cell(kind: str, header: str, cell: str) -> Status:
    if kind == usual_kind(header) == "status":
        return read_word(cell), cell  # A number is some system's own code: 0 may well mean active.
    yes = _meaning_of_yes(kind, header)
    answers = dict.fromkeys(_YES, yes) | dict.fromkeys(_NO, _OPPOSITE.get(yes, State.UNKNOWN))
    return answers.get(_plain(cell), read_word(cell)), f"{header.lower()}: {cell}"


def _meaning_of_yes(kind: str, header: str) -> State:
    """A yes or no answers its header: under "Is suspended?", yes is a leaver."""
    title = plain_header(header)
    if asked := _STATES.get(re.sub("^(is|has)?(account|user)?", "", title)):
        return asked if asked in _OPPOSITE else State.UNKNOWN
    # "Suspended (Y/N)" and "Not suspended" point opposite ways.
    return State.ACTIVE if kind == "active" and not LEAVING.search(title) else State.UNKNOWN
