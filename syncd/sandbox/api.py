"""What all routes of the Team API share: the key, rate limits, idempotency and errors."""

from collections import OrderedDict, deque
from dataclasses import dataclass, field
from email.utils import formatdate
from http import HTTPStatus
from math import ceil
from typing import NamedTuple

import httpx

from syncd.sandbox.agency import Agency, Refused
from syncd.sandbox.quirks import Quirks
from syncd.sandbox.routes import Call, Json

API_KEY = "sk_test_" + "sandbox0" * 4
_KEY_LIFE = 24 * 3600
_NEW_FIELDS = {"labels": ["beta"], "region": {"code": "eu", "since": None}}


class _Quota(NamedTuple):
    limit: int
    remaining: int
    reset: float


@dataclass(slots=True)
class _Window:
    """The requests that count against one of the three rate limits."""

    seconds: int
    documented_limit: int
    times: deque[float] = field(default_factory=deque)

    def quota(self, now: float, quirks: Quirks) -> _Quota:
        while self.times and self._end(self.times[0], quirks) <= now:
            self.times.popleft()
        limit = self.documented_limit * quirks.per_minute // 120
        used = min(len(self.times), limit)
        oldest = self.times[-used] if used else now
        return _Quota(limit, limit - used, self._end(oldest, quirks))

    def _end(self, time: float, quirks: Quirks) -> float:
        """When a request made at that time stops counting."""
        start = time if quirks.window == "sliding" else time - time % self.seconds
        return start + self.seconds


class _Remembered(NamedTuple):
    until: float
    request: tuple[str, bytes]
    answer: tuple[int, Json]


class Sandbox:
    """A function from request to response, for `LocalServer` or `httpx.MockTransport`."""

    def __init__(self, agency: Agency, quirks: Quirks | None = None) -> None:
        self.agency = agency
        self.quirks = quirks or Quirks()
        self.api_key = API_KEY
        self.throttled = 0
        """How many 429s were served."""
        self._windows = (_Window(60, 120), _Window(3600, 5_000), _Window(86_400, 50_000))
        self._remembered: OrderedDict[str, _Remembered] = OrderedDict()

    def __call__(self, request: httpx.Request) -> httpx.Response:
        with self.agency.lock:
            now = self.agency.clock.now().timestamp()
            if request.headers.get("Authorization") != f"Bearer {self.api_key}":
                return self.error(401, "The API key is invalid or revoked.")
            if not self.quirks.scope:
                return self.error(403, "The API key lacks the scope admin:team.")
            quotas = (window.quota(now, self.quirks) for window in self._windows)
            quota = min(quotas, key=lambda each: (each.remaining, -each.reset))
            response = self._serve(request, now) if quota.remaining else self._throttle(quota, now)
            response.headers["X-RateLimit-Limit"] = str(quota.limit)
            response.headers["X-RateLimit-Remaining"] = str(max(quota.remaining - 1, 0))
            response.headers["X-RateLimit-Reset"] = str(ceil(quota.reset + self.quirks.clock_skew))
            return response

    def error(self, status: int, message: str, **extra: int) -> httpx.Response:
        """An error in the shape that the quirks ask for."""
        phrase = HTTPStatus(status).phrase
        if self.quirks.errors == "html" and (status in (401, 403, 429) or status >= 500):
            page = f"<html><body><h1>{status} {phrase}</h1></body></html>"
            return httpx.Response(status, headers=self._date(), html=page)
        code = phrase.lower().replace(" ", "_")
        body: Json = {"error": code, "message": message, **extra}
        # Only the body of a 429 is documented.
        if self.quirks.errors == "object" and status != 429:
            body = {"error": {"code": code, "message": message}}
        return httpx.Response(status, headers=self._date(), json=body)

    def _serve(self, request: httpx.Request, now: float) -> httpx.Response:
        for window in self._windows:
            window.times.append(now)
        try:
            status, body = self._answer_once(request, now)
        except Refused as refusal:
            return self.error(refusal.status, str(refusal))
        if self.quirks.new_fields:
            body = _with_new_fields(body)
        return httpx.Response(status, headers=self._date(), json=body)

    def _answer_once(self, request: httpx.Request, now: float) -> tuple[int, Json]:
        """Replays a POST whose key is known. A refused one does not use up its key."""
        call = Call(self.agency, self.quirks, request)
        key = request.headers.get("Idempotency-Key")
        if request.method != "POST" or not key:
            return call.answer()
        while self._remembered and next(iter(self._remembered.values())).until <= now:
            self._remembered.popitem(last=False)
        asked = (request.url.path, request.read())
        if key not in self._remembered:
            self._remembered[key] = _Remembered(now + _KEY_LIFE, asked, call.answer())
        if self._remembered[key].request != asked:
            raise Refused(400, "That Idempotency-Key was used for a different request.")
        return self._remembered[key].answer

    def _throttle(self, quota: _Quota, now: float) -> httpx.Response:
        self.throttled += 1
        wait = ceil(quota.reset - now)
        extra = {"retry_after": wait} if self.quirks.wait_hint == "body" else {}
        response = self.error(429, "The rate limit is used up.", **extra)
        if self.quirks.wait_hint == "header":
            response.headers["Retry-After"] = str(wait)
        return response

    def _date(self) -> dict[str, str]:
        now = self.agency.clock.now().timestamp() + self.quirks.clock_skew
        return {"Date": formatdate(now, usegmt=True)}


def _with_new_fields(body: Json) -> Json:
    data = body["data"]
    data = [row | _NEW_FIELDS for row in data] if isinstance(data, list) else data | _NEW_FIELDS
    return body | _NEW_FIELDS | {"data": data}
