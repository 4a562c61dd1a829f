"""The one HTTP policy: deadlines, retries, the origin check and size limits."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import partial
from typing import Self, TypeVar

import httpx
import structlog

from syncd.clock import Deadline
from syncd.errors import ReadError, Throttled, Unavailable
from syncd.http.paging import MAX_PAGES, Paging
from syncd.http.responses import json_body, seconds_to_reset, server_time, wait_hint
from syncd.http.retries import RETRY_SECONDS, TRIES, TransientFault, with_retries
from syncd.http.wire import MAX_RESPONSE_BYTES, POLL_SECONDS, STOP_GRACE_SECONDS, Wire

__all__ = [
    "MAX_PAGES",
    "MAX_RESPONSE_BYTES",
    "PARALLEL_REQUESTS",
    "POLL_SECONDS",
    "RETRY_SECONDS",
    "STOP_GRACE_SECONDS",
    "TRIES",
    "Http",
    "Paging",
    "Throttled",
    "Unavailable",
    "json_body",
    "seconds_to_reset",
    "server_time",
]

PARALLEL_REQUESTS = 8

T = TypeVar("T")
R = TypeVar("R")

log = structlog.get_logger()


class Http:
    """Sends one run's requests. Safe to share between threads."""

    def __init__(
        self,
        deadline: Deadline,
        request_seconds: float = 30,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self.deadline = deadline
        self.request_seconds = request_seconds
        self._wire = Wire(deadline, request_seconds, transport)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._wire.client.close()

    def request(
        self,
        method: str,
        url: str,
        *,
        headers: Mapping[str, str] | None = None,
        params: Mapping[str, str | int] | None = None,
        json: object = None,
        data: Mapping[str, str] | Callable[[], Mapping[str, str]] | None = None,
        content: bytes | None = None,
        label: str | None = None,
        before: Callable[[httpx.Request], None] | None = None,
        after: Callable[[httpx.Response], None] | None = None,
        retry_if: Callable[[httpx.Response], bool] | None = None,
        over_quota: Callable[[httpx.Response], bool] | None = None,
        between_tries: Callable[[], object] | None = None,
        in_flight: Callable[[], object] | None = None,
    ) -> httpx.Response:
        """Returns a whole 2xx or 4xx response, or raises `ReadError`.

        Timeouts, resets, 429, 5xx and whatever `retry_if` accepts are tried again. `before` and
        `after` run around each try, to sign or to pace it, and a callable `data` makes each try's
        form. `label` stands for the request in logs and errors, for a URL that holds a secret.
        Whatever `over_quota` accepts is tried again for about a minute. Redirects are never
        followed. `between_tries` and `in_flight` are called twice a second during those waits.
        """
        target = httpx.URL(url).copy_merge_params(params) if params else httpx.URL(url)
        name = label or f"{method} {target.scheme}://{target.netloc.decode()}{target.path}"

        def attempt() -> httpx.Response:
            self.deadline.check()
            form = data() if callable(data) else data
            request = self._wire.client.build_request(
                method, target, headers=headers, json=json, data=form, content=content
            )
            if before:
                before(request)
            response = self._wire.send(request, name, in_flight)
            status = response.status_code
            log.debug("request", request=name, status=status)
            if after:
                after(response)
            quota = bool(over_quota and over_quota(response))
            if quota or status in (408, 429) or status >= 500 or (retry_if and retry_if(response)):
                hint = wait_hint(response, self.deadline.clock.now())
                raise TransientFault(f"HTTP {status}", status, hint, quota)
            if 300 <= status < 400:
                raise ReadError(
                    f"{name} answered with a redirect (HTTP {status}), which syncd does not "
                    "follow. Check the configured URL and any proxy."
                )
            return response

        return with_retries(attempt, name, partial(self._sleep, meanwhile=between_tries))

    def _sleep(self, seconds: float, meanwhile: Callable[[], object] | None) -> None:
        clock = self.deadline.clock
        end = clock.monotonic() + seconds
        while meanwhile and seconds > POLL_SECONDS:
            self.deadline.sleep(seconds, at_most=POLL_SECONDS)
            meanwhile()
            seconds = end - clock.monotonic()
        self.deadline.sleep(seconds)

    def map(self, read: Callable[[T], R], items: Iterable[T]) -> list[R]:
        """Calls `read` for each item, a few at a time. One failure fails them all."""
        pool = ThreadPoolExecutor(PARALLEL_REQUESTS)
        try:
            futures = [pool.submit(read, item) for item in items]
            wait(futures, return_when=FIRST_EXCEPTION)
        finally:
            pool.shutdown(cancel_futures=True)
        # Items start in order, so a failure comes before any item that it cancelled.
        return [future.result() for future in futures]
