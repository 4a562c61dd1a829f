"""Watches the columns that are not read for signs that someone has left."""

import re
from collections.abc import Collection, Iterator
from datetime import date
from difflib import get_close_matches
from functools import lru_cache

from connectors.file import words
from connectors.file.columns import END_DATE, LEAVING, plain_header
from connectors.file.dates import day_of, readings
from connectors.file.problems import listed, quote
from connectors.file.status import read_cell
from connectors.file.table import Table
from connectors.file.words import ANSWERS, plain_word
from syncd.directory import State

# Both are searched for in a plain header.
_ABOUT_STATUS = re.compile(
    "statu[st]|^state$|^estado$|^stato$|a[ck]ti[vf]|^(is)?employed$|^(account|is)?enabled$|"
    "^useraccountcontrol$"
)
_OTHER_MATTER = re.compile(
    "probation|probezeit|trial|visa|permit|benefit|insurance|marital|civil|tax|review|password|"
    "lock(ed)?out|mfa|2sv|twofactor|multifactor|licen[cs]e|mailbox|emailstatus|invit|sync|"
    "activity|lastactive|manager|supervisor|leave(start|end)"
)
# Under any header, these mark a leaver. Some others are also names, or common in other columns.
_LEAVER_WORDS = frozenset(
    spell(word)
    for word in f"{words.GONE}, inactive, inaktiv, inactif, deactivated, suspended".split(", ")
    for spell in (str.lower, str.upper, str.capitalize, str.title)
    if word not in ("left", "parti", "sorti", "separated", "former")
)


def may_mark_leavers(header: str) -> bool:
    plain = plain_header(header)
    misspelt = get_close_matches(plain, ["status"], cutoff=0.8)
    likely = misspelt or _ABOUT_STATUS.search(plain) or LEAVING.search(plain)
    return bool(likely) and not _OTHER_MATTER.search(plain)


class UnreadColumns:
    def __init__(self, table: Table, read: Collection[int], today: date) -> None:
        self._header = table.header
        self._today = today
        unread = [index for index in range(len(table.header)) if index not in read]
        self._suspects = [index for index in unread if may_mark_leavers(table.header[index])]
        self._others = [
            index
            for index in unread
            if index not in self._suspects
            and not _OTHER_MATTER.search(plain_header(table.header[index]))
        ]
        self._reads_leavers = bool(table.columns.keys() & {"status", "active", "end_date"})
        self.marked: dict[int, list[str]] = {}
        """The addresses of the people whom each column marks."""
        self._marks = lru_cache(maxsize=4096)(self._marks_leaver)

    def watch(self, email: str, cells: list[str]) -> None:
        """Takes the row of someone who is not read as a leaver."""
        for index in self._suspects:
            if cells[index] and self._marks(index, cells[index]):
                self.marked.setdefault(index, []).append(email)
        if self._others and not _LEAVER_WORDS.isdisjoint(cells):
            for index in self._others:
                if cells[index] in _LEAVER_WORDS:
                    self.marked.setdefault(index, []).append(email)

    def warnings(self, mapped: Collection[str]) -> Iterator[str]:
        """A sentence on each column. The addresses in `mapped` have groups, and come first."""
        for index, addresses in self.marked.items():
            people = sorted(set(addresses), key=lambda email: (email not in mapped, email))
            yield (
                f"the column {quote(self._header[index])} is not read, and it seems to say that "
                f"these people have left: {listed(people)}. They are not removed. "
                f"{self._fix(index)} If they have not left, correct or delete the column."
            )
        if self._suspects and not (self.marked or self._reads_leavers):
            index = self._suspects[0]
            yield (
                f"the column {quote(self._header[index])} is not read, so every row counts as "
                f"active. {self._fix(index)}"
            )

    def _fix(self, index: int) -> str:
        dated = END_DATE.search(plain_header(self._header[index]))
        return f"To read it, set {'end_date_column' if dated else 'status_column'} on the source."

    def _marks_leaver(self, index: int, cell: str) -> bool:
        header = self._header[index]
        plain, word = plain_header(header), plain_word(cell)
        if LEAVING.search(plain):
            if word in ANSWERS:
                return ANSWERS[word]
            if days := readings(cell).values():
                return any(day and day_of(day) < self._today for day in days)
            if END_DATE.search(plain) and re.search(r"\d", cell) and len(cell) < 18:
                return True  # Perhaps a date. Active Directory's 18 or 19 digits mostly mean never.
        return read_cell("status", header, cell, {}).state is State.DEACTIVATED
