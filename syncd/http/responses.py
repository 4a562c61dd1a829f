"""Reads from a response its JSON, the server's time, and how long the server asks us to wait."""

import math
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

import httpx


def json_body(response: httpx.Response) -> Any:
    """The parsed body, or None where it is not JSON."""
    try:
        return response.json()
    except (ValueError, RecursionError):
        return None


def server_time(response: httpx.Response) -> datetime | None:
    """The server's own clock, which may differ from ours."""
    return _http_date(response.headers.get("date", ""))


def seconds_to_reset(response: httpx.Response, now: datetime) -> float | None:
    """How long until the server's rate-limit window starts again, where it says."""
    headers = response.headers
    reset = _number(headers.get("x-ratelimit-reset") or headers.get("x-rate-limit-reset"))
    # A limit of 0 is about concurrency, and has nothing to do with the window.
    if reset is None or headers.get("x-rate-limit-limit") == "0":
        return None
    if their_now := server_time(response):
        return max(reset - their_now.timestamp(), 1)
    return min(max(reset - now.timestamp(), 1), 60)


def wait_hint(response: httpx.Response, now: datetime) -> float | None:
    header = response.headers.get("retry-after", "")
    if date := _http_date(header):
        return (date - (server_time(response) or now)).total_seconds()
    hints = [header]
    if isinstance(body := json_body(response), dict):
        hints += [p.get("retry_after") for p in (body, body.get("error")) if isinstance(p, dict)]
    for hint in hints:
        if (seconds := _number(hint)) is not None:
            return seconds
    return seconds_to_reset(response, now) if response.status_code == 429 else None


def _number(value: Any) -> float | None:
    with suppress(TypeError, ValueError, OverflowError):
        if math.isfinite(number := float(value)):
            return number
    return None


def _http_date(text: str) -> datetime | None:
    try:
        date = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return date if date.tzinfo else date.replace(tzinfo=UTC)
