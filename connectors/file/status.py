"""What the words in a `status` or `active` column mean."""

import re
from functools import lru_cache
from unicodedata import normalize

from connectors.file.columns import HEADERS
from syncd.directory import State

WORDS = {
    State.ACTIVE: "active, enabled, employed, current, yes, y, true",
    State.STAGED: "staged, pending, pre-hire, not started",
    State.DEACTIVATED: (
        "inactive, not active, deactivated, disabled, suspended, archived, deleted, deprovisioned, "
        "terminated, offboarded, left, leaver, former, departed, resigned, retired, no, n, false"
    ),
}


def _plain(word: str) -> str:
    return re.sub(r"(?<=\w)[\s_-]+|\.0?$", "", normalize("NFKC", word).lower())


_STATUS = {_plain(word): state for state, words in WORDS.items() for word in words.split(", ")}
_USUAL_HEADERS = {_plain(header) for header in HEADERS["status"][0].split(", ")}
_YES, _NO = ("yes", "y", "true", "1"), ("no", "n", "false", "0")


@lru_cache(maxsize=64)
def read_status(
    status: str, active: str, status_header: str = "status", active_header: str = "active"
) -> tuple[State, str]:
    """The state that a row's two cells agree on, and the file's own words for it."""
    said: dict[str, State] = {}
    if status:
        said |= _read_cell(status, status_header, None)
    if active:
        said |= _read_cell(active, active_header, State.ACTIVE)
    states = set(said.values()) or {State.ACTIVE}
    return states.pop() if len(states) == 1 else State.UNKNOWN, ", ".join(said) or "active"


def _read_cell(cell: str, header: str, yes: State | None) -> dict[str, State]:
    """A yes or no answers its header: under "Suspended", yes is a leaver.

    `yes` is what a yes means under a header that does not say.
    """
    word, title = _plain(cell), _plain(header)
    if title in _USUAL_HEADERS and not yes:
        # Here a number is some system's own code, and 0 may well mean active.
        return {cell: _STATUS.get(word, State.UNKNOWN)}
    asked = _STATUS.get(re.sub("^(is|has)?(account|user)?", "", title), yes)
    if word not in _YES + _NO:
        state = _STATUS.get(word, State.UNKNOWN)
    elif asked in (State.ACTIVE, State.DEACTIVATED):
        state = State.ACTIVE if (word in _YES) == (asked is State.ACTIVE) else State.DEACTIVATED
    else:
        state = State.UNKNOWN
    return {f"{header}: {cell}": state}
