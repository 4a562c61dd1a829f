"""One request to the console, and the ways to answer it."""

from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import datetime
from urllib.parse import parse_qs
from zoneinfo import ZoneInfo

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response

from syncd.config.schema import Config
from syncd.config.server import Role
from syncd.report import html
from syncd.service.loop import Service
from syncd.state.store import Store, open_store

_POLICY = html.policy(forms=True)

HEADERS = {
    "Content-Security-Policy": f"{_POLICY}; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    # Under no-referrer, a browser would hide the origin of the console's own forms.
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


@dataclass(frozen=True, slots=True)
class Visitor:
    name: str
    role: Role
    signed_in: bool = False
    """They have a cookie, and so can sign out."""

    @property
    def is_operator(self) -> bool:
        return self.role == "operator"


@dataclass
class Refusal(Exception):
    status: int
    headline: str
    advice: str
    causes: Sequence[str] = ()
    offer_sign_in: bool = False


@dataclass
class Visit:
    service: Service
    config: Config
    """One for the whole request, although the service may reload it meanwhile."""
    request: Request
    visitor: Visitor | None = None
    body: bytes = b""

    @property
    def now(self) -> datetime:
        return self.service.runtime.clock.now()

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.config.timezone)

    @property
    def root(self) -> str:
        """Links are relative, so that a proxy may serve the console under any path."""
        return "../" * (self.request.scope["raw_path"].count(b"/") - 1) or "./"

    @property
    def wants_json(self) -> bool:
        """The API's routes also serve the pages' forms."""
        from_browser = "text/html" in self.request.headers.get("accept", "")
        return self.request.url.path.startswith("/api/") and not from_browser

    def query(self, name: str) -> str:
        return self.request.query_params.get(name, "").strip()

    def form(self) -> dict[str, list[str]]:
        return parse_qs(self.body.decode(errors="replace"))

    def store(self) -> AbstractContextManager[Store]:
        """For reading. It takes no lock, and leaves the slow search for damage to runs."""
        return open_store(self.config.state, checked=False)

    def page(self, template: str, status: int = 200, **values: object) -> Response:
        frame = {"root": self.root, "visitor": self.visitor, "zone": self.zone, "policy": _POLICY}
        return HTMLResponse(html.page(template, **frame, **values), status)

    def refuse(self, refusal: Refusal) -> Response:
        if self.wants_json:
            error = " ".join(filter(None, [refusal.headline, refusal.advice, *refusal.causes]))
            return JSONResponse({"error": error}, refusal.status)
        server = self.config.server
        return self.page(
            "problem.html",
            refusal.status,
            refusal=refusal,
            with_oidc=refusal.offer_sign_in and bool(server.oidc),
            with_token=refusal.offer_sign_in and bool(server.token or server.operator_tokens),
        )
