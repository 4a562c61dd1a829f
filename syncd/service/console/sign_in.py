"""Signing in with the identity provider or with a token, and signing out."""

import re
from datetime import timedelta
from secrets import token_urlsafe
from urllib.parse import parse_qsl, quote, unquote, urlencode

import structlog
from pydantic import SecretStr
from starlette.concurrency import run_in_threadpool
from starlette.responses import RedirectResponse, Response

from syncd.config.server import Oidc
from syncd.service.console.visit import Refusal, Visit
from syncd.service.console.visitors import cookie_name, not_listed, proof, tokens_of, uses_tls
from syncd.service.tokens import is_token
from syncd.state.sign_ins import SignIn, SignIns
from syncd.state.store import open_unlocked

SIGN_IN_LASTS = timedelta(hours=8)
_ATTEMPT_LASTS = timedelta(minutes=15)
_PAGE = re.compile(r"/(people|clients|(runs|people)/[\w%@+.~-]+)?(\?[\w%@+.~=&*-]*)?", re.ASCII)

log = structlog.get_logger()


def own_page(path: str) -> str:
    """The path if it is that of a page of the console, and otherwise the first page."""
    climbs = unquote(path.partition("?")[0]).endswith(("/.", "/.."))
    return path if _PAGE.fullmatch(path) and not climbs and len(path) < 1000 else "/"


def ask(visit: Visit) -> Response:
    """The answer to someone who is not signed in."""
    request, oidc = visit.request, visit.config.server.oidc
    query = request.url.query
    back = own_page(quote(request.scope["path"], "/@") + (f"?{query}" if query else ""))
    is_page = not request.url.path.startswith("/api/")
    if oidc and is_page and "authorization" not in request.headers:
        return RedirectResponse(f"{visit.root}auth/login?{urlencode({'next': back})}", 303)
    if not is_page:
        refusal = Refusal(401, "You are not signed in.", "Send Authorization: Bearer TOKEN.")
    elif request.method == "POST":
        refusal = Refusal(401, "You are not signed in.", "Nothing was changed.", offer_sign_in=True)
    else:
        refusal = Refusal(401, "Sign in to see this page.", "", offer_sign_in=True)
    response = visit.refuse(refusal)
    if is_page:
        _remember(visit, response, {"next": back})
    response.headers["WWW-Authenticate"] = "Bearer" if oidc else 'Basic realm="syncd"'
    return response


async def begin(visit: Visit) -> Response:
    if not (oidc := visit.config.server.oidc):
        return token_form(visit)
    from syncd.service.console.provider import Provider  # Authlib is slow to import.

    url, attempt = await Provider(oidc, _callback(visit)).begin(again=bool(visit.query("again")))
    response = RedirectResponse(url, 303)
    _remember(visit, response, attempt | {"next": _destination(visit)})
    return response


async def finish(visit: Visit) -> Response:
    server = visit.config.server
    if not (oidc := server.oidc):
        raise Refusal(404, "There is no such page.", "server.oidc is not set.")
    from syncd.service.console.provider import Provider

    provider = Provider(oidc, _callback(visit))
    address = await provider.finish(_remembered(visit), visit.request.query_params)
    if not oidc.role_of(address):
        log.warning("sign-in refused", address=address, cause="on no list")
        raise not_listed(address)
    response = RedirectResponse(f"{server.public_url}{_destination(visit)}", 303)
    await run_in_threadpool(_sign_in, visit, response, address, oidc)
    log.info("signed in", name=address)
    return response


def token_form(visit: Visit) -> Response:
    return visit.refuse(Refusal(200, "Sign in to syncd.", "", offer_sign_in=True))


def with_token(visit: Visit) -> Response:
    offered = visit.form().get("token", [""])[0].strip().encode()
    for token, visitor in tokens_of(visit.config.server):
        if is_token(offered, token):
            response = RedirectResponse(visit.root + _destination(visit)[1:], 303)
            _sign_in(visit, response, None, token)
            log.info("signed in", name=visitor.name)
            return response
    advice = "Use server.token or one of server.operator_tokens."
    return visit.refuse(Refusal(403, "That token is wrong.", advice, offer_sign_in=True))


def sign_out(visit: Visit) -> Response:
    if cookie := visit.request.cookies.get(cookie_name(visit.config.server)):
        with visit.store() as store:
            known = SignIns(store).find(cookie, visit.now)
        if known:
            with open_unlocked(visit.config.state) as store:
                SignIns(store).end(cookie)
    response = visit.refuse(Refusal(200, "You are signed out.", "", offer_sign_in=True))
    _set_cookie(visit, response, "session", "", timedelta())
    return response


def _remember(visit: Visit, response: Response, attempt: dict[str, str]) -> None:
    """In the browser, so that any replica can go on, and a stranger's visit stores nothing."""
    _set_cookie(visit, response, "attempt", quote(urlencode(attempt), safe=""), _ATTEMPT_LASTS)


def _remembered(visit: Visit) -> dict[str, str]:
    cookie = visit.request.cookies.get(cookie_name(visit.config.server, "attempt"), "")
    return dict(parse_qsl(unquote(cookie)))


def _destination(visit: Visit) -> str:
    return own_page(visit.query("next") or _remembered(visit).get("next", ""))


def _callback(visit: Visit) -> str:
    return f"{visit.config.server.public_url}/auth/callback"


def _sign_in(
    visit: Visit, response: Response, address: str | None, credential: SecretStr | Oidc
) -> None:
    cookie, now = token_urlsafe(32), visit.now
    sign_in = SignIn(address=address, proof=proof(cookie, credential), ends=now + SIGN_IN_LASTS)
    with open_unlocked(visit.config.state) as store:
        SignIns(store).add(cookie, sign_in, now)
    _set_cookie(visit, response, "session", cookie, SIGN_IN_LASTS)
    _set_cookie(visit, response, "attempt", "", timedelta())


def _set_cookie(visit: Visit, response: Response, name: str, value: str, lasts: timedelta) -> None:
    """Lax and not Strict, so that a notification's link opens without a new sign-in."""
    server = visit.config.server
    response.set_cookie(
        cookie_name(server, name),
        value,
        max_age=int(lasts.total_seconds()),
        secure=uses_tls(server),
        httponly=True,
        samesite="lax",
    )
