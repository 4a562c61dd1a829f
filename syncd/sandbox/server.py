"""Serves a function from request to response over real HTTP or TLS, on loopback."""

import socket
import ssl
import sys
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread
from typing import Any, Self

import httpx

Handler = Callable[[httpx.Request], httpx.Response]


class LocalServer(ThreadingHTTPServer):
    """Use it in a `with` block. A handler that raises `ConnectionError` drops the connection.

    A response whose content is an iterator is sent piece by piece, and one whose Content-Length
    overstates its content is a cut body.
    """

    request_queue_size = 128

    def __init__(self, handler: Handler, tls: ssl.SSLContext | None = None, port: int = 0) -> None:
        super().__init__(("127.0.0.1", port), _Exchange)
        self.handler = handler
        self.requests: list[httpx.Request] | None = None
        """Set it to a list to record every request."""
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}"
        if tls:
            self.socket = tls.wrap_socket(
                self.socket, server_side=True, do_handshake_on_connect=False
            )

    def __enter__(self) -> Self:
        Thread(target=self.serve_forever, args=(60,), daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()

    def shutdown(self) -> None:
        """Wakes `serve_forever` with a connection, so that it need not poll."""
        stopping = Thread(target=super().shutdown)
        stopping.start()
        while stopping.is_alive():
            with suppress(OSError):
                socket.create_connection(("127.0.0.1", self.server_port), timeout=1).close()
            stopping.join(0.01)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):
            super().handle_error(request, client_address)


class _Exchange(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: LocalServer

    def _serve(self) -> None:
        request = httpx.Request(
            self.command,
            self.server.url + self.path,
            headers=self.headers.items(),
            content=self.rfile.read(int(self.headers.get("Content-Length", 0))),
        )
        if self.server.requests is not None:
            self.server.requests.append(request)
        response = self.server.handler(request)
        self.send_response_only(response.status_code)
        response.headers.setdefault("Date", self.date_time_string())
        streamed = response.headers.pop("Transfer-Encoding", None)
        if not streamed:
            response.headers.setdefault("Content-Length", "0")
        for name, value in response.headers.multi_items():
            self.send_header(name, value)
        self.end_headers()
        sent = 0
        for piece in response.stream if isinstance(response.stream, httpx.SyncByteStream) else ():
            sent += self.wfile.write(piece)
        if str(sent) != response.headers.get("Content-Length"):
            self.close_connection = True

    do_GET = do_POST = do_PATCH = do_PUT = do_DELETE = _serve

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged: a path can hold an invitation's id."""
