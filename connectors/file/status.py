"""Reads a row's status columns, and compares them with each other."""

import re
from collections.abc import Collection, Iterator
from functools import lru_cache
from typing import NamedTuple

from connectors.file import words
from connectors.file.columns import LEAVING, STATUS_KINDS, plain_header, usual_kind
from connectors.file.problems import quote
from connectors.file.table import Table
from connectors.file.words import ANSWERS, ON_LEAVE, STATES, plain_word, plain_words, read_word
from syncd.directory import State


class Status(NamedTuple):
    state: State
    word: str
    """The file's own words for the state."""


_BLANK = Status(State.ACTIVE, "active")
_OPPOSITE = {State.ACTIVE: State.DEACTIVATED, State.DEACTIVATED: State.ACTIVE}
_CONTRACTS, _GONE = plain_words(words.CONTRACTS), plain_words(words.GONE)
_OTHER_STATUS = re.compile(
    "(current|hr|job|staff|person|assignment|mitarbeiter|beschäftigungs?)status|lifecycle(state)?"
)
_LEAVE_COLUMN = re.compile("(is|currently)?onleave|leave(status|type|ofabsence)")
_ACCOUNT_DISABLED = 2
"""The bit of Active Directory's userAccountControl."""


class StatusColumns:
    """The `status` and `active` columns decide. Other status columns can only raise a doubt."""

    def __init__(self, table: Table, chosen: Collection[str], own: dict[str, State]) -> None:
        self._header = table.header
        self._own = own
        self._deciding = {table.columns[k]: k for k in STATUS_KINDS if k in table.columns}
        self._chosen = [index for index, kind in self._deciding.items() if kind in chosen]
        self.compared = [
            index
            for index, cell in enumerate(table.header)
            if self._deciding and index not in table.columns.values() and _is_status(cell)
        ]
        self._indexes = [*self._deciding, *self.compared]
        self._seen: dict[int, set[State | None]] = {index: set() for index in self._deciding}
        self._cached = lru_cache(maxsize=1024)(self._read)

    @property
    def effective(self) -> list[int]:
        """The columns in which a leaver's mark always changes that person's state."""
        return [*self._deciding] if self._chosen else self._indexes

    def read(self, cells: list[str]) -> Status:
        return self._cached(*map(cells.__getitem__, self._indexes))

    def check_blanks(self) -> None:
        """Raises a `ValueError` if a column that was exported empty would remove everyone."""
        for index, seen in self._seen.items():
            if seen == {None} and self._blank(index) is State.DEACTIVATED:
                raise ValueError(
                    f"the column {quote(self._header[index])} is blank in every row, so by "
                    "status_words everyone would have left; export the file again"
                )

    def warnings(self) -> Iterator[str]:
        """A sentence on each column whose blanks may hide leavers."""
        for index, seen in self._seen.items():
            header, kind = self._header[index], self._deciding[index]
            if self._blank(index) or None not in seen:
                continue
            # In syncd's own layout, a blank status is the usual way to say active.
            if seen == {None} and header != "status":
                yield (
                    f"the column {quote(header)} is blank in every row, so it does not show who "
                    "has left. Export the file again with its values, or delete the column."
                )
            lone_flag = len(self._seen) == 1 and _meaning_of_yes(kind, header) is State.ACTIVE
            if lone_flag and State.ACTIVE in seen and State.DEACTIVATED not in seen:
                yield (
                    f"the column {quote(header)} has blanks and never says no, and a blank counts "
                    'as active. If it means no, set status_words: {left: [""]} on the source.'
                )

    def _read(self, *cells: str) -> Status:
        row = dict(zip(self._indexes, cells, strict=True))
        said = []
        for index, kind in self._deciding.items():
            header = self._header[index]
            if cell := row[index]:
                said.append(read_cell(kind, header, cell, self._own))
            elif blank := self._blank(index):
                said.append(Status(blank, f"{header.lower()}: blank"))
            self._seen[index].add(said[-1].state if cell else None)
        states = {state for state, _ in said or [_BLANK]}
        state = states.pop() if len(states) == 1 else State.UNKNOWN
        final = any(plain_word(row[index]) in _GONE for index in self._deciding)
        if any(self._contradicts(index, row[index], state, final=final) for index in self.compared):
            shown = (f"{self._header[index]}: {cell or 'blank'}" for index, cell in row.items())
            return Status(State.UNKNOWN, f"the columns disagree ({', '.join(shown)})")
        return Status(state, ", ".join(word for _, word in said)) if said else _BLANK

    def _blank(self, index: int) -> State | None:
        """What `status_words` says of a blank. It is meant for the column that the user chose."""
        return self._own.get("") if index in (self._chosen or self._deciding) else None

    def _contradicts(self, index: int, cell: str, state: State, *, final: bool) -> bool:
        """`final` says that the deciding word cannot also stand for a leave of absence."""
        word, header = plain_word(cell), self._header[index]
        if not cell or state is State.UNKNOWN or (word in _CONTRACTS and word not in self._own):
            return False
        if _LEAVE_COLUMN.fullmatch(plain_header(header)):
            away = ANSWERS.get(word) or ON_LEAVE.search(word)
            return bool(away) and state is State.DEACTIVATED and not final
        other = read_cell(usual_kind(header) or "status", header, cell, self._own).state
        if other is state:
            return False
        if state is State.DEACTIVATED and ON_LEAVE.search(word):
            return True
        if self._chosen:
            return False
        return other is not State.UNKNOWN or (state is State.DEACTIVATED and not final)


def read_cell(kind: str, header: str, cell: str, own: dict[str, State]) -> Status:
    """What one cell says. `own` has the user's words, which come first."""
    word = plain_word(cell)
    if kind == usual_kind(header) == "status":
        # A number is some system's own code: 0 may well mean active.
        return Status(own.get(word) or read_word(cell), cell)
    if word in own:
        state = own[word]
    elif plain_header(header) == "useraccountcontrol" and re.fullmatch("[0-9]{3,10}", word):
        state = State.DEACTIVATED if int(word) & _ACCOUNT_DISABLED else State.ACTIVE
    elif word in ANSWERS:
        yes = _meaning_of_yes(kind, header)
        state = yes if ANSWERS[word] else _OPPOSITE.get(yes, State.UNKNOWN)
    else:
        state = read_word(cell)
    return Status(state, f"{header.lower()}: {cell}")


def _is_status(header: str) -> bool:
    """Whether a column is about employment or the account, unlike "Visa status"."""
    plain = plain_header(header)
    other = _OTHER_STATUS.fullmatch(plain) or _LEAVE_COLUMN.fullmatch(plain)
    return usual_kind(header) in STATUS_KINDS or bool(other)


def _meaning_of_yes(kind: str, header: str) -> State:
    """A yes or no answers its header: under "Is suspended?", yes is a leaver."""
    title = plain_word(plain_header(header))
    subject = re.sub("^(is|has|currently)?(account|user|signin)?", "", title)
    if subject in ("blockcredential", "blocksignin"):
        return State.DEACTIVATED
    if subject == "activestatus":
        return State.ACTIVE
    # No under "Full-time" or "Locked out" is no leaver, though both are words for active people.
    if subject in _CONTRACTS or re.match("locked|password|recovery|pending|provisioned", subject):
        return State.UNKNOWN
    if asked := STATES.get(subject):
        return asked if asked in _OPPOSITE else State.UNKNOWN
    # "Suspended (Y/N)" and "Not suspended" point opposite ways.
    return State.ACTIVE if kind == "active" and not LEAVING.search(title) else State.UNKNOWN
