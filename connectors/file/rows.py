"""Splits a file's content into rows of trimmed cells."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass

MAX_ROW_CHARACTERS = 128 * 1024

_LINE = re.compile(rf"[^\r\n]{{1,{MAX_ROW_CHARACTERS + 1}}}(?:\r\n?|\n)?|\r\n?|\n")
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")

Row = tuple[int, list[str]]
"""The line that a row starts on, and its trimmed cells."""


class Unreadable(Exception):
    """Its arguments are a line, and why the text cannot be split from there on."""


def visible(text: str) -> str:
    return text if text.isascii() else _INVISIBLE.sub("", text)


class Csv:
    """The content of a CSV file."""

    delimiters = ",;\t|"

    def __init__(self, text: str, *, guessed: bool) -> None:
        self._text = visible(text)
        self.guessed = guessed
        """Whether the code page had to be guessed."""
        self.ends_row = self._text.endswith(("\n", "\r"))

    def rows(self, delimiter: str) -> Iterator[Row]:
        first_line, row_start, ended = 1, 0, False
        position = 0

        def lines() -> Iterator[str]:
            nonlocal position, ended
            for match in _LINE.finditer(self._text):
                position = match.end()
                if position - row_start > MAX_ROW_CHARACTERS:
                    raise Unreadable(
                        first_line,
                        f"this row is over the limit of {MAX_ROW_CHARACTERS:,} characters; "
                        "look for a quote that is not closed",
                    )
                yield match[0]
            ended = True

        # Not strict, which would refuse a space after a closing quote.
        reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True)
        for row in reader:
            if ended:
                raise Unreadable(
                    first_line, "a quote is never closed; close it, or export the whole file again"
                )
            yield first_line, list(map(str.strip, row))
            first_line, row_start = reader.line_num + 1, position

    def contains(self, pattern: re.Pattern[str]) -> bool:
        return bool(pattern.search(self._text))

    def describe(self, delimiter: str) -> str:
        between = {",": "commas", ";": "semicolons", "\t": "tabs"}.get(delimiter, delimiter)
        encoding = ", in Windows-1252" if self.guessed else ""
        return f"text with {between} between cells{encoding}"


@dataclass(frozen=True, slots=True)
class Sheet:
    """The content of a workbook's sheet."""

    name: str
    filled: list[Row]
    """The rows that are not blank, without the blank cells at their ends."""

    delimiters = ","
    guessed = False
    ends_row = True

    def rows(self, delimiter: str) -> Iterator[Row]:
        width = max(len(cells) for _, cells in self.filled)
        return ((line, cells + [""] * (width - len(cells))) for line, cells in self.filled)

    def contains(self, pattern: re.Pattern[str]) -> bool:
        return any(pattern.search(",".join(cells)) for _, cells in self.filled)

    def describe(self, delimiter: str) -> str:
        return f'the sheet "{self.name}" of a workbook'


Content = Csv | Sheet
