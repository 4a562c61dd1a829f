"""Decodes the files that people write."""

import codecs

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    b"PK\x03\x04": "a workbook, a document or a zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"\x1f\x8b": "a gzip archive",
    b"%PDF-": "a PDF",
    b"{\\rtf": "rich text",
}
_SAMPLE_BYTES = 2**20
_FIX = "save it again as plain UTF-8 text (in a spreadsheet: CSV UTF-8)"


def decode(data: bytes, encoding: str | None = None, *, guess: bool = True) -> str:
    """The text of a file, or a `ValueError` that says what to do.

    UTF-8, UTF-16 and UTF-32 are recognised. Anything else is in a code page, and does not say
    which: it is read as `encoding`, or else as Windows-1252. That guess can turn one letter into
    another, so a caller to whom letters outside ASCII matter first passes `guess=False`, and
    gets a `UnicodeError` where it would be made.
    """
    for start, kind in _OTHER_FORMATS.items():
        if data.startswith(start):
            raise ValueError(f"is {kind}, whatever its name; {_FIX}")
    if marked := _marked_encoding(data):
        text = _decode_as(data, marked)
    else:
        try:
            text = data.decode("utf-8")
        except UnicodeDecodeError:
            if not encoding and _mostly_utf8(data):
                encoding = "utf-8"  # Fails at the stray byte, where a guess would garble the rest.
            if not (encoding or guess):
                raise UnicodeError(f"is not UTF-8; {_FIX}") from None
            text = _decode_as(data, encoding or "windows-1252")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise ValueError(f"is not text, or is damaged: line {line} has a zero byte; {_FIX}")
    # Joining files leaves a mark in the middle, and DOS tools end a file with Ctrl-Z.
    return text.replace("\ufeff", "").removesuffix("\x1a")


def _marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of wide ASCII characters."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    zeros = [head[start::4].count(0) for start in range(4)]
    if not 0 < len(head) // 8 <= sum(zeros):
        return None
    # In UTF-32, each character's top byte is zero, and nearly always the next one too.
    if zeros[3] == len(head) // 4 < 2 * zeros[2]:
        return "utf-32-le"
    if zeros[0] == len(head) // 4 < 2 * zeros[1]:
        return "utf-32-be"
    return "utf-16-le" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "utf-16-be"


def _mostly_utf8(data: bytes) -> bool:
    """Whether at least as many letters outside ASCII are valid UTF-8 as are not."""
    text = data[:_SAMPLE_BYTES].decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    valid = len(text) - len(text.encode("ascii", "ignore")) - invalid
    return valid >= max(invalid, 1)


def _decode_as(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise ValueError(f"is not valid {encoding.upper()} text at line {line}; {_FIX}") from None
