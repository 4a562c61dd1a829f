"""One try of one request: the whole answer within the limits on time and size, or an error."""

import re
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from http.cookiejar import CookieJar, DefaultCookiePolicy
from threading import Thread

import httpx

from syncd.clock import Deadline
from syncd.errors import ReadError
from syncd.http.proxy import ProxyRouter
from syncd.http.retries import TransientFault

MAX_RESPONSE_BYTES = 64 * 2**20
STOP_GRACE_SECONDS = 5
POLL_SECONDS = 0.5

_JSON_ESCAPE = re.compile(
    rb"\\(?:\\|u[dD][89abAB]\w\w\\u[dD][c-fC-F]\w\w|(?P<half>u[dD][89a-fA-F]\w\w))"
)


class Wire:
    def __init__(
        self, deadline: Deadline, request_seconds: float, transport: httpx.BaseTransport | None
    ) -> None:
        self._deadline = deadline
        self._request_seconds = request_seconds
        try:
            self.client = httpx.Client(
                headers={"User-Agent": "syncd", "Accept-Encoding": "gzip"},
                # A session cookie is a credential, and two sources can share a host.
                cookies=CookieJar(DefaultCookiePolicy(allowed_domains=[])),
                timeout=request_seconds,
                transport=transport or ProxyRouter(),
            )
        except OSError:
            raise ReadError(
                "SSL_CERT_FILE must name a readable PEM file of certificates."
            ) from None
        except (ValueError, ImportError, httpx.InvalidURL):
            raise ReadError(
                "A proxy variable cannot be used. HTTPS_PROXY and ALL_PROXY take an http:// or "
                "https:// URL."
            ) from None

    def send(
        self, request: httpx.Request, name: str, meanwhile: Callable[[], object] | None
    ) -> httpx.Response:
        # httpx times each read, not the exchange, so a server that drips could hold it for ever.
        # The exchange therefore runs in a thread that can be left behind.
        future: Future[httpx.Response] = Future()

        def exchange() -> None:
            try:
                future.set_result(self._receive(request, name, end))
            except BaseException as error:
                future.set_exception(error)

        end = time.monotonic() + min(self._request_seconds, self._deadline.remaining())
        Thread(target=exchange, daemon=True).start()
        due = time.monotonic() + POLL_SECONDS
        while not wait([future], timeout=0.1).done:
            if self._deadline.stop.is_set():
                end = min(end, time.monotonic() + STOP_GRACE_SECONDS)
            if time.monotonic() > end:
                self._deadline.check()
                raise self._timeout()
            if meanwhile and time.monotonic() >= due:
                meanwhile()
                due = time.monotonic() + POLL_SECONDS
        return future.result()

    def _receive(self, request: httpx.Request, name: str, end: float) -> httpx.Response:
        try:
            response = self.client.send(request, stream=True)
            try:
                body = self._read_body(response, name, end)
            finally:
                response.close()
        except httpx.TimeoutException:
            raise self._timeout() from None
        except httpx.InvalidURL:
            # httpx works out where a redirect leads, even one that it does not follow.
            raise ReadError(f"{name} answered with a redirect that leads nowhere.") from None
        except httpx.LocalProtocolError:
            # Its text quotes the header, and so the credential.
            raise ReadError(
                f"{name}: a credential has characters that are not allowed in a header."
            ) from None
        except httpx.RequestError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise ReadError(
                    f"{name}: the server's certificate is not trusted ({error}). Behind a proxy "
                    "that inspects TLS, set SSL_CERT_FILE to its CA bundle."
                ) from None
            raise TransientFault(f"{type(error).__name__}: {error}".rstrip(". ")) from None
        headers = [(k, v) for k, v in response.headers.raw if k.lower() != b"content-encoding"]
        return httpx.Response(response.status_code, headers=headers, content=body, request=request)

    def _read_body(self, response: httpx.Response, name: str, end: float) -> bytes:
        # Only one layer of gzip bounds how far a single chunk can expand.
        if response.headers.get("content-encoding", "").lower() not in ("", "identity", "gzip"):
            raise ReadError(f"{name} answered in a content encoding that was not asked for.")
        body = bytearray()
        for chunk in response.iter_bytes():
            body += chunk
            if len(body) > MAX_RESPONSE_BYTES:
                raise ReadError(f"{name} answered with more than the limit of 64 MiB.")
            if time.monotonic() > end:
                raise self._timeout()
        # A name cut in the middle of an emoji is valid JSON, and cannot be stored or sent on.
        return _JSON_ESCAPE.sub(
            lambda found: rb"\ufffd" if found["half"] else found[0], bytes(body)
        )

    def _timeout(self) -> TransientFault:
        return TransientFault(f"no whole answer in {self._request_seconds:g} s (timeouts.request)")
