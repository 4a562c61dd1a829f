"""Every route of the console, with the role that it needs."""

from collections.abc import Awaitable, Callable
from inspect import iscoroutinefunction
from typing import Any

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from syncd.config.server import Role
from syncd.errors import StateError
from syncd.logs import scrub
from syncd.service.bodies import read_body
from syncd.service.console import actions, people, sign_in, status
from syncd.service.console.origins import require_own_origin
from syncd.service.console.visit import HEADERS, Refusal, Visit
from syncd.service.console.visitors import identify
from syncd.service.loop import Service

Handler = Callable[[Visit], Response | Awaitable[Response]]

_ROUTES: tuple[tuple[str, str, Role | None, Handler], ...] = (
    ("GET", "/", "viewer", status.status_page),
    ("GET", "/runs/{run_id}", "viewer", status.run_page),
    ("GET", "/people", "viewer", people.people_page),
    ("GET", "/people/{email:path}", "viewer", people.person_page),
    ("GET", "/clients", "viewer", people.clients_page),
    ("GET", "/api/status", "viewer", status.status_json),
    ("POST", "/api/approve", "operator", actions.approve),
    ("POST", "/api/reject", "operator", actions.reject),
    ("POST", "/api/pause", "operator", actions.pause),
    ("POST", "/api/resume", "operator", actions.resume),
    ("POST", "/api/sync", "operator", actions.sync),
    ("GET", "/auth/login", None, sign_in.begin),
    ("GET", "/auth/callback", None, sign_in.finish),
    ("GET", "/auth/token", None, sign_in.token_form),
    ("POST", "/auth/token", None, sign_in.with_token),
    ("POST", "/auth/logout", None, sign_in.sign_out),
)


def routes(service: Service) -> list[Route]:
    return [
        Route(path, _endpoint(service, role, handler), methods=[method])
        for method, path, role, handler in _ROUTES
    ]


def _endpoint(
    service: Service, role: Role | None, handler: Handler
) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        if not service.config.server.has_console:
            raise HTTPException(404)
        visit = Visit(service, service.config, request)
        try:
            response = await _admit_and_answer(visit, role, handler)
        except Refusal as refusal:
            response = visit.refuse(refusal)
        except StateError as error:
            # The cause can name a path or a host, which is not for a stranger to see.
            causes = [scrub(str(error))] if visit.visitor else []
            response = visit.refuse(_state_trouble(request, causes))
        response.headers.update(HEADERS)
        return response

    return endpoint


async def _admit_and_answer(visit: Visit, role: Role | None, handler: Handler) -> Response:
    if role:
        visit.visitor = await run_in_threadpool(identify, visit)
        if not visit.visitor:
            return sign_in.ask(visit)
        if role == "operator" and not visit.visitor.is_operator:
            raise Refusal(403, "Only an operator may do this.", "You have read-only access.")
    if visit.request.method == "POST":
        require_own_origin(visit.request, visit.config.server.public_url)
        visit.body = await read_body(visit.request)
    answer: Any = handler
    response: Response = await (
        answer(visit) if iscoroutinefunction(answer) else run_in_threadpool(answer, visit)
    )
    return response


def _state_trouble(request: Request, causes: list[str]) -> Refusal:
    if request.method == "POST":
        return Refusal(503, "The state cannot be written.", "Nothing was changed.", causes)
    advice = "syncd cannot say whether the team is in sync."
    return Refusal(503, "The state cannot be read.", advice, causes)
