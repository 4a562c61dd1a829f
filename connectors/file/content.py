"""Gets a file from its path or its URL, as text or as the rows of a sheet."""

import re
from collections.abc import Mapping
from pathlib import Path

import httpx
from pydantic import SecretStr

from connectors.file.problems import Problems
from connectors.file.rows import Content, Csv, Sheet
from connectors.file.settings import FileSettings
from connectors.file.workbook import is_workbook, read_sheet
from syncd.directory import decode
from syncd.http import Http

MAX_BYTES = 100 * 2**20

_MARKUP = re.compile(r"\s*<(!doctype|!--|\?xml|html|head|body|meta|script|table)", re.IGNORECASE)
_CHECK_ACCESS = "check the url, and the credentials in it or in headers"


def place_of(settings: FileSettings) -> str:
    """The file's name in messages. Any part of a URL after its host may be a secret."""
    if settings.url:
        return f"the file at {httpx.URL(settings.url.get_secret_value()).host}"
    return str(settings.path)


def load(settings: FileSettings, http: Http, problems: Problems) -> Content:
    try:
        if settings.url:
            data = _download(settings.url, settings.headers or {}, place_of(settings), http)
        else:
            data = read_file(Path(settings.path or ""))
        if is_workbook(data):
            return Sheet(*read_sheet(data, settings.sheet, MAX_BYTES, http.deadline.check))
        return _csv(data, settings.encoding)
    except OSError as error:
        problems.stop(None, f"cannot be read ({error.strerror}); check the source's path")
    except ValueError as error:
        problems.stop(None, str(error))


def read_file(path: Path) -> bytes:
    if path.exists() and not path.is_file():  # A pipe could block for ever, and reads only once.
        raise ValueError("is not a plain file; give the path of the file itself")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise ValueError("is over the limit of 100 MiB; export fewer rows or columns")
    return data


def _download(url: SecretStr, headers: Mapping[str, SecretStr], place: str, http: Http) -> bytes:
    """No error quotes the answer, since a server may repeat the request's secrets in it."""

    def refuse_redirect(response: httpx.Response) -> None:
        if response.is_redirect:
            raise ValueError(
                f"the server answered with a redirect (HTTP {response.status_code}), perhaps to a "
                f"sign-in page, and syncd follows no redirects; {_CHECK_ACCESS}"
            )

    response = http.request(
        "GET",
        url.get_secret_value(),
        headers={name: value.get_secret_value() for name, value in headers.items()},
        label=f"The request for {place}",
        after=refuse_redirect,
    )
    if response.status_code != 200:
        raise ValueError(f"the server answered with HTTP {response.status_code}; {_CHECK_ACCESS}")
    # The content type is no guide: scripts serve CSV as text/html, and proxies do the reverse.
    start = response.content[:4096].removeprefix(b"\xef\xbb\xbf").lstrip()
    if start.startswith(b"<") or re.search(rb"(?i)<(html|form)\b", start):
        raise ValueError(
            f"is a web page, such as a sign-in page, and not a staff file; {_CHECK_ACCESS}"
        )
    if re.match(rb'\[?\s*\{\s*["}]', start):
        raise ValueError(f"is JSON, and not a staff file; ask for CSV, and {_CHECK_ACCESS}")
    return response.content


def _csv(data: bytes, encoding: str | None) -> Csv:
    try:
        text, guessed = decode(data, encoding, guess=False), False
    except UnicodeError:
        text, guessed = decode(data), True
    if _MARKUP.match(text):
        raise ValueError("is a web page or XML, such as a sign-in page; export it as CSV or .xlsx")
    return Csv(text, guessed=guessed)
