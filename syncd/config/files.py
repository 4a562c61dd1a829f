"""Reads the configuration's files, and refuses one that is too large or would be garbled."""

import re
from collections.abc import Iterator
from pathlib import Path

from syncd.directory.decoding import decode

MAX_BYTES = 2**20

# What the letters of other code pages become in Windows-1252, and Western text never has.
_GARBLED = {
    "Windows-1250": re.compile("[a-zA-Zà-ÿ][¹³¿£¥¯¼¾±¶¦]+[a-zA-Zà-ÿœ]|[£¥¯][a-zà-ÿ¹]{2}|[a-z]Ÿ"),
    "Windows-1251": re.compile("[À-ÖØ-öø-ÿ]{5}"),
}
# Chinese, Japanese and Korean take two bytes for a character, so 设计 in GBK becomes Éè¼Æ.
_BYTE_PAIRS = re.compile(r"(?:[^\x00-\x7f\xa0][^\x00-\x3f\x7f\xa0]){2,}")
_RARE_SYMBOL = re.compile("[ƒ†‡\u02c6‰\u02dc¢¤¥¦§¨¬¯±²³¶\xb8¹¼½¾÷]")
_FOUR_OUTSIDE_ASCII = re.compile("[¡-ÿ]{4,}")
_WESTERN_WORD = re.compile("[¡¿«»]*+(?:[À-ß]*|[À-Þ]?[ß-ÿ]*)[«»®©°·\xb4]*")


def read_limited(path: Path, if_missing: str = "check its path") -> bytes:
    """A file's bytes, or a `ValueError`. Reads no further than the limit, as it may be endless."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise ValueError(f"does not exist; {if_missing}") from None
    except OSError as error:
        raise ValueError(f"cannot be read ({error.strerror}); check its path and mode") from None
    if len(data) > MAX_BYTES:
        raise ValueError("is over the limit of 1 MiB; check that it is the right file")
    return data


def decode_config(data: bytes) -> tuple[str, bool]:
    """The text, and whether it was guessed to be Windows-1252. Raises a `ValueError`."""
    try:
        return decode(data, guess=False), False
    except UnicodeError:
        text = decode(data)
    for number, line in enumerate(re.split(r"\r\n?|\n", text), start=1):
        content = re.sub(r"(?<!\S)#.*", "", line)  # A garbled comment does no harm.
        if encoding := _other_encoding(content):
            raise ValueError(
                f"is neither UTF-8 nor Windows-1252: line {number} seems to be in another "
                f"encoding, such as {encoding}; save it again as plain UTF-8 text"
            )
    return text, True


def _other_encoding(line: str) -> str | None:
    """The encoding that a line seems to be in, if it makes no sense as Windows-1252."""
    # Symbols alone, as in €£¥¢, may well be meant.
    if any(character.isalpha() for run in _unlikely_runs(line) for character in run):
        return "GBK, Big5, Shift JIS or EUC-KR"
    return next((name for name, garbled in _GARBLED.items() if garbled.search(line)), None)


def _unlikely_runs(line: str) -> Iterator[str]:
    """The parts that look like two or more double-byte characters, and unlike a Western word."""
    yield from filter(_RARE_SYMBOL.search, _BYTE_PAIRS.findall(line))
    yield from (
        run for run in _FOUR_OUTSIDE_ASCII.findall(line) if not _WESTERN_WORD.fullmatch(run)
    )
