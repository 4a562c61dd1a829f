"""Reads records and whole listings from Microsoft Graph."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from math import ceil
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import quote, urlencode

import httpx
from pydantic import BaseModel, Field, ValidationError

from connectors.batching import or_filters, short_listing
from connectors.entra.records import GRANT, Record, UserRecord
from syncd.directory import ReadError
from syncd.http import MAX_PAGES, Http, Paging, json_body

if TYPE_CHECKING:
    from connectors.entra.signin import SignIn

PAGE_SIZE = 999
FILTER_CLAUSES = 15
COMPARED_LENGTH = 120
"""Graph refuses a filter that compares a longer text."""
URL_LENGTH = 2048
LISTING_TRIES = 3
OBJECT_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.IGNORECASE)

_ONE_ID = re.compile(r"id eq '[^']*'")
_LOST_PAGE = ("Directory_ExpiredPageToken", "DirectoryPageTokenNotFoundException")

M = TypeVar("M", bound=BaseModel)
R = TypeVar("R", bound=Record)


class _Page(BaseModel):
    value: list[Any]
    next_link: str | None = Field(default=None, alias="@odata.nextLink")


class _Fault(BaseModel):
    code: str = ""
    message: str = ""


class _LostPlace(Exception):
    """A page token has expired, so the listing has to start again."""


class Graph:
    """Each method takes the `permission` to name, should Graph deny the request."""

    def __init__(
        self, graph_url: str, sign_in: "SignIn", http: Http, user_properties: Sequence[str]
    ) -> None:
        self._base = f"{graph_url}/v1.0"
        self._sign_in = sign_in
        self._http = http
        self._user_properties = user_properties

    def one(self, path: str, shape: type[R], permission: str) -> R | None:
        """The record, or None if Graph itself, and not a proxy, says that there is none."""
        response = self._get(self._url(path, shape, {}))
        if _is_not_found(response):
            return None
        return _parse(shape, _body(response, permission), response)

    def listing(self, path: str, shape: type[R], permission: str, where: str = "") -> list[R]:
        # `Paging` fails a listing before it reaches this length.
        return self._short_listing(path, shape, permission, MAX_PAGES + 1, where) or []

    def matching(
        self, path: str, shape: type[R], permission: str, clauses: Sequence[str]
    ) -> list[R]:
        """The records that fit any of these `$filter` clauses."""
        room = URL_LENGTH - len(self._listing_url(path, shape, "x"))
        filters = or_filters(clauses, room, FILTER_CLAUSES)
        found = self._http.map(lambda where: self.listing(path, shape, permission, where), filters)
        return [row for rows in found for row in rows]

    def listed_or_matching(
        self, path: str, shape: type[R], permission: str, clauses: Sequence[str], where: str = ""
    ) -> list[R]:
        """The listing if it takes fewer requests than the clauses, or else what fits them."""
        most_pages = ceil(len(clauses) / FILTER_CLAUSES) - 1
        rows = self._short_listing(path, shape, permission, most_pages, where)
        return self.matching(path, shape, permission, clauses) if rows is None else rows

    def _short_listing(
        self, path: str, shape: type[R], permission: str, most_pages: int, where: str
    ) -> list[R] | None:
        """Every row, or None if there are more pages than this."""
        for _ in range(LISTING_TRIES):
            with suppress(_LostPlace):
                return short_listing(self._pages(path, shape, permission, where), most_pages)
        raise ReadError(
            f"Microsoft Graph lost its place in the listing of {path} {LISTING_TRIES} times, "
            "because a page token expired. The next run tries again."
        )

    def _pages(
        self, path: str, shape: type[R], permission: str, where: str
    ) -> Iterator[tuple[list[R], bool]]:
        url = self._listing_url(path, shape, where)
        paging = Paging(url)
        while True:
            response = self._get(url)
            if response.is_error and _fault(response).code in _LOST_PAGE:
                raise _LostPlace
            # Graph can take a filter for one id as a request for that record.
            if _ONE_ID.fullmatch(where) and _is_not_found(response):
                page = _Page(value=[])
            else:
                page = _parse(_Page, _body(response, permission), response)
            yield [_parse(shape, row, response) for row in page.value], page.next_link is None
            if page.next_link is None:
                return
            url = paging.link(page.next_link)

    def _listing_url(self, path: str, shape: type[Record], where: str) -> str:
        return self._url(
            path, shape, {"$top": str(PAGE_SIZE)} | ({"$filter": where} if where else {})
        )

    def _url(self, path: str, shape: type[Record], query: dict[str, str]) -> str:
        further = self._user_properties if issubclass(shape, UserRecord) else ()
        select = ",".join(dict.fromkeys([*shape.properties(), *further]))
        text = urlencode({"$select": select, **query}, safe="$,", quote_via=quote)
        return f"{self._base}{path}?{text}"

    def _get(self, url: str) -> httpx.Response:
        def send(token: str) -> httpx.Response:
            return self._http.request(
                "GET",
                url,
                headers={"Authorization": f"Bearer {token}"},
                over_quota=lambda r: r.status_code == 429 and "Retry-After" not in r.headers,
            )

        response = send(token := self._sign_in.token())
        return send(self._sign_in.token(refused=token)) if response.status_code == 401 else response


def literal(text: str) -> str:
    """Text as a `$filter` takes it."""
    return "'" + text.replace("'", "''") + "'"


def id_clauses(ids: Iterable[str]) -> list[str]:
    """A clause for each text that could be an id. Graph refuses a filter with any other."""
    return [f"id eq {literal(text)}" for text in ids if OBJECT_ID.fullmatch(text)]


def _is_not_found(response: httpx.Response) -> bool:
    # Usually Request_ResourceNotFound, but Graph's codes include other spellings.
    return response.status_code == 404 and "notfound" in _fault(response).code.lower()


def _body(response: httpx.Response, permission: str) -> Any:
    status = response.status_code
    if status == 200:
        return json_body(response)
    fault = _fault(response)
    if not fault.code:
        fix = "That answer is not Graph's. Check graph_url and any proxy."
    elif status == 401:
        fix = (
            "Graph also refuses a new token. Check that graph_url is in the tenant's cloud, and "
            "that the app has admin consent in this tenant."
        )
    elif status == 403:
        fix = GRANT.format(permission)
    else:
        fix = f"Graph says: {' '.join(fault.message.split())[:300]}"
    answer = f"HTTP {status} {fault.code}".strip()
    raise ReadError(f"GET {response.url.path} was answered with {answer}. {fix}")


def _fault(response: httpx.Response) -> _Fault:
    """Graph's description of an error. It is blank if something else answered."""
    try:
        return _Fault.model_validate(json_body(response)["error"])
    except (TypeError, KeyError, ValidationError):
        return _Fault()


def _parse(shape: type[M], body: Any, response: httpx.Response) -> M:
    try:
        return shape.model_validate(body)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"])) or "JSON object"
        raise ReadError(
            f"The answer to GET {response.url.path} has no valid {place}, so it is not what "
            "Microsoft Graph sends. Check graph_url and any proxy."
        ) from None
