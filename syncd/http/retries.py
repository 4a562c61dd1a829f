"""Tries a request again after a transient fault, with backoff or the server's own wait."""

from collections.abc import Callable
from typing import Any

import httpx
import structlog
from tenacity import (
    RetryCallState,
    Retrying,
    retry_if_exception_type,
    wait_exponential,
    wait_random,
)

from syncd.errors import Throttled, Unavailable

TRIES = 5
QUOTA_TRIES = 8
"""With the waits between them, these outlast a quota that is counted by the minute."""
RETRY_SECONDS = 15

log = structlog.get_logger()
_backoff = wait_exponential(multiplier=0.5) + wait_random(0, 0.25)


class TransientFault(Exception):
    def __init__(
        self,
        cause: str,
        status: int | None = None,
        hint: float | None = None,
        over_quota: bool = False,
    ) -> None:
        super().__init__(cause)
        self.status = status
        self.hint = hint
        self.over_quota = over_quota


def with_retries(
    attempt: Callable[[], httpx.Response], name: str, sleep: Callable[[float], None]
) -> httpx.Response:
    """Raises `Throttled` or `Unavailable` where `attempt` keeps raising `TransientFault`."""

    def fault(state: RetryCallState) -> Any:
        return state.outcome and state.outcome.exception()

    def pause(state: RetryCallState) -> float:
        return max(fault(state).hint or 0.0, _backoff(state))

    def give_up(state: RetryCallState) -> bool:
        if fault(state).over_quota:
            return state.attempt_number >= QUOTA_TRIES
        # One timeout alone can outlast the retry time, and still earns a second try.
        slow = fault(state).hint is None and (state.seconds_since_start or 0) > RETRY_SECONDS
        return state.attempt_number >= (2 if slow else TRIES)

    def announce(state: RetryCallState) -> None:
        seconds = round(state.upcoming_sleep, 1)
        log.info("retrying", request=name, cause=str(fault(state)), seconds=seconds)

    retrying = Retrying(
        retry=retry_if_exception_type(TransientFault),
        wait=pause,
        stop=give_up,
        before_sleep=announce,
        sleep=sleep,
        reraise=True,
    )
    try:
        return retrying(attempt)
    except TransientFault as last:
        error = Throttled if last.status == 429 else Unavailable
        tries = retrying.statistics["attempt_number"]
        raise error(f"{name} failed {tries} times, last with: {last}.") from None
