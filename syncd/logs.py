"""Sets up structlog, and keeps secrets out of what is printed."""

import logging
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, TextIO, cast

import structlog
from structlog.typing import EventDict, Processor

from syncd.printable import printable

_SHORTEST_SECRET = 6
_secrets: set[str] = set()


def hide(secrets: Iterable[str]) -> None:
    """A last line of defence, for a server or a library that quotes a credential back."""
    _secrets.update(secret for secret in secrets if len(secret) >= _SHORTEST_SECRET)


def scrub(text: str) -> str:
    for secret in sorted(_secrets, key=len, reverse=True):
        text = text.replace(secret, "[secret]")
    return text


def configure(form: str | None, level: str) -> None:
    """Logs go to standard error: as text on a terminal and JSON lines elsewhere, by default."""
    processors: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper("iso"),
        structlog.processors.format_exc_info,
        _scrubbed,
    ]
    if (form or ("text" if sys.stderr.isatty() else "json")) == "json":
        processors.append(structlog.processors.JSONRenderer())
    else:
        renderer = structlog.dev.ConsoleRenderer(
            colors=sys.stderr.isatty(), exception_formatter=structlog.dev.plain_traceback
        )
        processors += [_inert, renderer]
    structlog.configure(
        processors,
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.WriteLoggerFactory(cast("TextIO", _StandardError())),
    )
    # Libraries log URLs and headers, which hold invitation ids and credentials.
    logging.disable(logging.CRITICAL)


class _StandardError:
    """Looked up for each line, since a progress bar swaps the stream while it is shown."""

    def write(self, line: str) -> None:
        with suppress(OSError):  # A full disk or a closed pipe must not keep a leaver in the team.
            sys.stderr.write(line)
            sys.stderr.flush()

    def flush(self) -> None:
        """Each write has."""


def _scrubbed(_: Any, __: str, event: EventDict) -> EventDict:
    return {k: scrub(v) if isinstance(v, str) else v for k, v in event.items() if v is not None}


def _inert(_: Any, __: str, event: EventDict) -> EventDict:
    """A name from a directory cannot start a line of its own, or steer the terminal."""
    for key, value in event.items():
        if isinstance(value, str):
            lines = value.split("\n") if key == "exception" else [value]
            event[key] = "\n    ".join(map(printable, lines))
    return event
