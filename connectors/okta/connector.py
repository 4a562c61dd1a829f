"""Finds an Okta org's groups, their members, its leavers, and accounts by id or address."""

import json
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, timedelta
from itertools import chain, islice
from urllib.parse import quote

from connectors.attributes import Attributes
from connectors.batching import at_addresses, short_listing
from connectors.okta.api import SMALL_PAGE_SIZE, Api
from connectors.okta.records import GROUP, GROUPS, STATES, USER, USERS, attribute_path
from connectors.okta.settings import OktaSettings
from syncd.directory import Account, Context, Group, GroupQuery, State, fold

_GROUP_ID = re.compile(r"00g[0-9A-Za-z]{17}")
_FILTERED_ADDRESSES = ("email", "login")
_SEARCH_LAG = timedelta(hours=1)
_CHANGED_PAGES = 5
"""An import can change every user, and a leaver must not wait while they are all listed."""
_IDS_FOR_EACH_PAGE = 400
"""A page of leavers is worth trying for every four requests that asking by id would take."""


class Okta:
    """Okta's `search` lags behind changes. Its `filter` does not, but is case-sensitive."""

    Settings = OktaSettings

    def __init__(self, settings: OktaSettings, context: Context) -> None:
        self._http = context.http
        self._now = context.now
        self._api = Api(settings, context.http)
        self._attributes = Attributes(settings, context, attribute_path)

    def groups(self, query: GroupQuery) -> list[Group]:
        """Lists the org for as long as that is cheaper than asking for each name, then asks.

        An answer to `q` may be incomplete. So only the listing can tell that a name is missing,
        or give all of a pattern's groups.
        """
        pages = self._api.pages("/groups", GROUPS)
        listed: list[Group] = []
        if query.names and not query.prefixes:
            for page, last in islice(pages, len(query.names) - 1):
                listed += [record.group() for record in page]
                if last:
                    return listed
            answers = self._http.map(self._named, query.names)
            if None not in answers:
                return [group for found in answers for group in found or ()]
        return listed + [record.group() for page, _ in pages for record in page]

    def members(self, groups: Sequence[Group]) -> list[Account]:
        accounts = list(chain.from_iterable(self._http.map(self._members_of, groups)))
        self._attributes.require_addresses(accounts)
        return accounts

    def everyone(self) -> list[Account]:
        accounts = [
            user.account(self._attributes) for page, _ in self._api.users() for user in page
        ]
        self._attributes.require_addresses(accounts)
        return accounts

    def lookup(self, ids: Sequence[str]) -> list[Account]:
        return [account for account in self._http.map(self._account, ids) if account]

    def deactivated(self, ids: Sequence[str]) -> list[str]:
        """Lists the org's leavers if they are few, and otherwise asks for these ids."""
        statuses = [status for status, state in STATES.items() if state is State.DEACTIVATED]
        have_left = " or ".join(_equal("status", statuses))
        users = short_listing(self._api.users(filter=have_left), len(ids) // _IDS_FOR_EACH_PAGE)
        if users is None:
            users = self._api.users_matching("filter", _equal("id", ids))
        return sorted({user.id for user in users if user.state is State.DEACTIVATED} & set(ids))

    def lookup_addresses(self, addresses: Sequence[str]) -> list[Account]:
        """Searches, then filters for the present state of those found and for newer accounts."""
        if not (wanted := set(map(fold, addresses))):
            return []
        fields = {"login", *(self._attributes.email_path or ["email"])}
        found = self._api.users_matching("search", _has_address(fields, wanted))
        # An account that is made again is likely to be spelt like the old one.
        known = (user.text(field) for user in found for field in fields)
        spellings = {*addresses, *wanted, *(text for text in known if fold(text) in wanted)}
        clauses = _has_address(fields.intersection(_FILTERED_ADDRESSES), spellings)
        found += self._api.users_matching("filter", clauses + _equal("id", (u.id for u in found)))
        # That filter misses a new account that is spelt differently, or has a custom attribute.
        since = self._now.astimezone(UTC) - _SEARCH_LAG
        changed = self._api.users(filter=f'lastUpdated gt "{since:%Y-%m-%dT%H:%M:%S}.000Z"')
        found += (user for page, _ in islice(changed, _CHANGED_PAGES) for user in page)
        latest = {user.id: user for user in found}
        return at_addresses((user.account(self._attributes) for user in latest.values()), wanted)

    def _named(self, name: str) -> list[Group] | None:
        """None where the answer is in doubt."""
        if _GROUP_ID.fullmatch(name):
            record = self._api.find(f"/groups/{name}", GROUP)
            return [record.group()] if record else []
        found, last = next(self._api.pages("/groups", GROUPS, SMALL_PAGE_SIZE, q=name))
        # `q` matches the start of names and promises no second page: a full answer may be cut.
        if not last or len(found) >= SMALL_PAGE_SIZE:
            return None
        return [each.group() for each in found if fold(each.text("name")) == fold(name)] or None

    def _members_of(self, group: Group) -> list[Account]:
        pages = self._api.pages(f"/groups/{quote(group.id, safe='')}/users", USERS)
        held_by = frozenset({group.id})
        return [user.account(self._attributes, held_by) for page, _ in pages for user in page]

    def _account(self, account_id: str) -> Account | None:
        user = self._api.find(f"/users/{quote(account_id, safe='')}", USER)
        # Okta also takes a login here, and would answer with whoever holds it now.
        return user.account(self._attributes) if user and user.id == account_id else None


def _equal(field: str, values: Iterable[str]) -> list[str]:
    return [f"{field} eq {json.dumps(value, ensure_ascii=False)}" for value in sorted(set(values))]


def _has_address(fields: set[str], addresses: set[str]) -> list[str]:
    return [clause for field in sorted(fields) for clause in _equal(f"profile.{field}", addresses)]
