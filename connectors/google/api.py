"""The five Directory API calls that syncd makes, through google-api-python-client."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import httplib2
import httpx
from googleapiclient.discovery import build
from pydantic import ValidationError

from connectors.google.records import (
    GroupPage,
    GroupRecord,
    Member,
    MemberPage,
    Page,
    Record,
    User,
    UserPage,
)
from connectors.google.refusals import Refusal, Refused, read_fix, refusal_in
from connectors.google.settings import GoogleSettings
from connectors.google.signin import SignIn
from syncd.directory import Group, ReadError
from syncd.http import Http, Paging

R = TypeVar("R", bound=Record)
P = TypeVar("P", bound=Page)

# Google compresses only for a user agent that says gzip.
_HEADERS = {"accept-encoding": "gzip", "user-agent": "syncd (gzip)"}


class _Resources(NamedTuple):
    users: Any
    groups: Any
    members: Any


@lru_cache(maxsize=4)
def _resources(api_url: str) -> _Resources:
    """Built once, since each build leaves over a megabyte for the cycle collector.

    They hold no credentials and no connection: each request is given its transport.
    """
    service = build(
        "admin",
        "directory_v1",
        http=object(),  # With none, the library would go looking for credentials.
        static_discovery=True,
        cache_discovery=False,
        client_options={"api_endpoint": f"{api_url}/"},
    )
    return _Resources(service.users(), service.groups(), service.members())


class Api:
    """Each call gives a checked answer, or raises `Refused` or another `ReadError`."""

    def __init__(self, settings: GoogleSettings, http: Http, user_fields: Sequence[str]) -> None:
        self._settings = settings
        self._http = http
        self._sign_in = SignIn(settings, http)
        self._user_fields = [*User.mask.split(","), *user_fields]
        # Google leaves custom fields out otherwise, whatever the mask says.
        self._projection = "full" if "customSchemas" in user_fields else None
        self._users, self._groups, self._members = _resources(settings.api_url)

    def user(self, key: str) -> User:
        query = {"userKey": key, "fields": self._user_mask(), "projection": self._projection}
        return self._call(self._users.get, User, f"read the user {key}", **query)

    def group(self, key: str) -> Group:
        what = f"read the group {key}"
        return self._call(self._groups.get, GroupRecord, what, groupKey=key).group()

    def user_pages(
        self, *further_fields: str, search: str | None = None
    ) -> Iterator[tuple[tuple[User, ...], bool]]:
        """Each page, and whether it is the last. A `search` can lag by 36 hours."""
        query = {
            "customer": self._settings.customer,
            "maxResults": 500,
            "query": search,
            "fields": UserPage.mask.replace(User.mask, self._user_mask(*further_fields)),
            "projection": self._projection,
        }
        for page in self._pages(self._users.list, UserPage, "list users", **query):
            yield page.users, not page.next_page_token

    def group_pages(self) -> Iterator[tuple[list[Group], bool]]:
        """Each page, and whether it is the last."""
        query = {"customer": self._settings.customer, "maxResults": 200}
        for page in self._pages(self._groups.list, GroupPage, "list groups", **query):
            yield [record.group() for record in page.groups], not page.next_page_token

    def members(self, group: Group) -> list[Member]:
        """Direct members only: `includeDerivedMembership` has been seen to drop people."""
        what = f"list the members of {group.name}"
        pages = self._pages(self._members.list, MemberPage, what, groupKey=group.id, maxResults=200)
        return [member for page in pages for member in page.members]

    def _user_mask(self, *further_fields: str) -> str:
        return ",".join(dict.fromkeys([*self._user_fields, *further_fields]))

    def _pages(self, method: Any, shape: type[P], what: str, **query: object) -> Iterator[P]:
        paging, token = Paging(method(**query).uri), None
        while True:
            page = self._call(method, shape, what, pageToken=token, **query)
            yield page
            if not page.next_page_token:
                return
            token = paging.token(page.next_page_token)

    def _call(self, method: Any, shape: type[R], what: str, **query: object) -> R:
        request = method(prettyPrint=False, **{"fields": shape.mask, **query})
        transport = _Transport(self._settings, self._http, self._sign_in, what)
        try:
            # The library hands back HTML or a cut body as text, and raises nothing.
            return shape.model_validate(request.execute(http=transport))
        except ValidationError as error:
            field = ".".join(map(str, error.errors()[0]["loc"]))
        except (ValueError, RecursionError):
            field = ""
        problem = f"{field} is missing or wrong" if field else "it is not a JSON object"
        raise ReadError(
            f"syncd tried to {what}, and cannot trust Google's answer: {problem}. If this keeps "
            "happening, check api_url and any proxy."
        )


class _Transport:
    """Takes httplib2's place for one call: that is unsafe in threads, and ignores proxies."""

    def __init__(self, settings: GoogleSettings, http: Http, sign_in: SignIn, what: str) -> None:
        self._settings = settings
        self._http = http
        self._sign_in = sign_in
        self._what = what
        self._last = Refusal(0)

    def request(
        self, uri: str, method: str, body: str | None, headers: dict[str, str]
    ) -> tuple[Any, bytes]:
        try:
            response = self._http.request(
                method,
                uri,
                headers=headers | _HEADERS,
                content=body.encode() if body else None,
                before=self._sign_in.authorize,
                after=self._keep_refusal,
                retry_if=lambda _: self._last.system_error,
                over_quota=lambda _: self._last.over_quota,
            )
        except ReadError:
            if self._last.over_quota or self._last.system_error:
                raise self._refused() from None
            raise
        if response.is_error:
            raise self._refused()
        return httplib2.Response({"status": response.status_code}), response.content

    def _keep_refusal(self, response: httpx.Response) -> None:
        self._last = refusal_in(response) if response.is_error else Refusal(response.status_code)

    def _refused(self) -> Refused:
        return Refused(self._last, self._what, read_fix(self._last, self._settings))
