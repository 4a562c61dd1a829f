"""A message as it waits in an outbox, and how it is fitted to the room that a destination has."""

from collections.abc import Iterator
from secrets import token_hex
from typing import Literal

from pydantic import BaseModel, Field, model_validator

from syncd.report.words import sentence, with_name

Level = Literal["failure", "warning", "success", "info"]

_LONGEST_BRIEF = 160
_SHARE_OF_COMMANDS = 0.6
# Teams joins lines unless there is a blank line between them.
_BREAK = "\n\n"


class Line(BaseModel):
    what: str
    email: str = ""
    name: str = ""
    why: str = ""
    label: str = ""
    """Shown in place of `what` if there is room only for the address."""
    grave: bool = False
    """It is never left out in favour of a line that is not."""

    @model_validator(mode="before")
    @classmethod
    def _of_release_1_0(cls, stored: object) -> object:
        return {"what": stored} if isinstance(stored, str) else stored


class Part(BaseModel):
    heading: str
    note: str = ""
    lines: list[Line]
    """The first few."""
    count: int
    totals: str = ""
    urgent: bool = False

    def paragraphs(self, whole: list[Line], brief: list[Line]) -> list[str]:
        """Empty if no line is shown, since the title has the heading too."""
        if not (whole or brief):
            return []
        bullets = [*_by_reason(whole), *_by_label(brief)]
        if more := self.count - len(whole) - len(brief):
            bullets.append(f"and {more} more" + (self.totals and f". In all: {self.totals}"))
        opening = filter(None, [sentence(self.heading), self.note])
        return [*opening, *(f"\N{BULLET} {bullet}" for bullet in bullets)]


class Message(BaseModel):
    level: Level
    subject: str = ""
    parts: list[Part]
    commands: list[str]
    """Links and commands, the most needed first. None of them is ever cut in two."""
    in_full: str = ""
    """Says where to find the commands for which there is no room."""
    id: str = Field(default_factory=lambda: token_hex(8))
    """Tells two messages apart, since a problem that comes back has the very same words."""
    failures: int = 0
    strikes: int = 0
    """The failures that no outage explains: it got no answer, or later messages arrived."""

    @property
    def title(self) -> str:
        return "syncd: " + (self.subject or ", ".join(part.heading for part in self.parts))

    def body(self, room: int) -> str:
        """Gives the room to addresses first, the grave ones ahead, and then to whole lines."""
        ending = self._ending(int(room * _SHARE_OF_COMMANDS))
        places = sorted(
            (not line.grave, not (line.grave or part.urgent), row, number)
            for number, part in enumerate(self.parts)
            for row, line in enumerate(part.lines)
        )
        is_whole: dict[tuple[int, int], bool] = {}

        def show(number: int, row: int, *, whole: bool) -> bool:
            if fits := len(self._text(is_whole | {(number, row): whole}, ending)) <= room:
                is_whole[number, row] = whole
            return fits

        grave_left_out = False
        for routine, _, row, number in places:
            if not (routine and grave_left_out) and not show(number, row, whole=False):
                grave_left_out |= not routine
        for *_, row, number in places:
            if (number, row) in is_whole:
                show(number, row, whole=True)
        return self._text(is_whole, ending) or self.title

    def _ending(self, room: int) -> list[str]:
        if len(_BREAK.join(self.commands)) <= room:
            return self.commands
        kept: list[str] = []
        for line in (line for line in self.commands if line != self.in_full):
            # The first command matters more than `in_full`, so it need not leave room for that.
            others = [*kept, self.in_full] if kept else []
            if len(_BREAK.join([*others, line])) <= room:
                kept.append(line)
        pointed = [*kept, self.in_full]
        return pointed if self.in_full and len(_BREAK.join(pointed)) <= room else kept

    def _text(self, is_whole: dict[tuple[int, int], bool], ending: list[str]) -> str:
        paragraphs = []
        for number, part in enumerate(self.parts):
            shown = [(line, is_whole.get((number, row))) for row, line in enumerate(part.lines)]
            whole, brief = ([line for line, how in shown if how is each] for each in (True, False))
            paragraphs += part.paragraphs(whole, brief)
        return _BREAK.join([*paragraphs, *ending])


def _by_reason(lines: list[Line]) -> Iterator[str]:
    """One for each reason, in which people with the same change are named together."""
    reasons: dict[str, dict[str, list[str]]] = {}
    for line in lines:
        people = reasons.setdefault(line.why or line.what, {}).setdefault(line.what, [])
        if line.email:
            people.append(with_name(line.email, line.name))
    for why, changes in reasons.items():
        texts = [f"{', '.join(who)}: {what}" if who else what for what, who in changes.items()]
        yield ". ".join(texts if why in changes else [*texts, why])


def _by_label(lines: list[Line]) -> Iterator[str]:
    """Addresses alone, or else a line's first words."""
    addresses: dict[str, list[str]] = {}
    for line in lines:
        if line.email:
            addresses.setdefault(line.label, []).append(line.email)
        else:
            yield cut(line.what, _LONGEST_BRIEF)
    for label, emails in addresses.items():
        yield (label and f"{sentence(label)}: ") + ", ".join(emails)


def cut(text: str, length: int) -> str:
    return text if len(text) <= length else text[:length] + "\N{HORIZONTAL ELLIPSIS}"
