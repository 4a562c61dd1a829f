"""Finds an Entra tenant's groups, their people, and the people who have left."""

from collections.abc import Sequence
from urllib.parse import quote

from connectors.attributes import Attributes
from connectors.batching import at_addresses
from connectors.entra.attributes import attribute_path
from connectors.entra.graph import COMPARED_LENGTH, OBJECT_ID, Graph, id_clauses, literal
from connectors.entra.records import GRANT, GroupRecord, MemberRecord
from connectors.entra.settings import EntraSettings
from connectors.entra.users import Users
from connectors.notices import report_guests, some_names
from syncd.directory import Account, Context, Group, GroupQuery, ReadError, fold
from syncd.http import PARALLEL_REQUESTS

READ_GROUPS = "GroupMember.Read.All"
READ_HIDDEN = "Member.Read.Hidden"

_NAME_LENGTH = COMPARED_LENGTH // 2  # Graph may count a character beyond U+FFFF as two.


class Entra:
    Settings = EntraSettings

    def __init__(self, settings: EntraSettings, context: Context) -> None:
        # Loading a configuration imports this module, and need not pay for msal.
        from connectors.entra.signin import SignIn

        self._settings = settings
        self._context = context
        self._attributes = Attributes(settings, context, attribute_path)
        self._sign_in = SignIn(settings, context.http)
        self._graph = Graph(
            settings.graph_url, self._sign_in, context.http, self._attributes.fields
        )
        self._users = Users(self._graph, self._sign_in, context.http, self._attributes)
        self._hidden: set[str] = set()
        self._public: set[str] = set()
        self._is_full_read = False

    def groups(self, query: GroupQuery) -> list[Group]:
        records = self._filtered(query)
        if records is None:
            records = self._graph.listing("/groups", GroupRecord, READ_GROUPS)
        self._hidden |= {record.id for record in records if record.hides_members}
        self._public |= {record.id for record in records if record.is_public}
        return [Group(record.id, record.display_name) for record in records]

    def members(self, groups: Sequence[Group]) -> list[Account]:
        self._is_full_read = True
        accounts: list[Account] = []
        guests: dict[str, str] = {}
        for found in self._context.http.map(self._people_in, groups):
            for account, is_guest in found:
                if is_guest and not self._settings.guests:
                    guests[account.id] = account.email or account.name or account.id
                else:
                    accounts.append(account)
        self._users.require_permissions()
        self._attributes.require_addresses(accounts)
        if guests:
            fail = not (accounts or self._settings.allow_empty)
            report_guests(guests.values(), self._context, fail=fail)
        if public := [f'"{group.name}"' for group in groups if group.id in self._public]:
            self._context.notice(
                "public_group",
                "These mapped groups are public, so anyone in the tenant can join them and get "
                f"access: {some_names(public)}. Set their privacy to Private, or use "
                "security groups.",
            )
        return accounts

    def everyone(self) -> list[Account]:
        self._is_full_read = True
        people = (user for user in self._users.all() if self._settings.guests or not user.is_guest)
        accounts = list(map(self._users.account, people))
        self._users.require_permissions()
        self._attributes.require_addresses(accounts)
        return accounts

    def lookup(self, ids: Sequence[str]) -> list[Account]:
        # The leaver check has only this answer to confirm a filter's, so it asks for each id.
        in_batches = self._is_full_read and len(ids) > PARALLEL_REQUESTS
        return list(map(self._users.account, self._users.with_ids(ids, in_batches=in_batches)))

    def deactivated(self, ids: Sequence[str]) -> list[str]:
        return sorted(self._users.disabled(ids))

    def lookup_addresses(self, addresses: Sequence[str]) -> list[Account]:
        wanted = set(map(fold, addresses))
        accounts = map(self._users.account, self._users.near_addresses(wanted))
        return at_addresses(accounts, wanted)

    def _filtered(self, query: GroupQuery) -> list[GroupRecord] | None:
        """None where only the whole listing will do: Graph compares names in its own way."""
        if "" in query.prefixes:
            return None
        records = self._graph.matching("/groups", GroupRecord, READ_GROUPS, id_clauses(query.names))
        found = {fold(record.id) for record in records}
        # An id that no group has can still be a group's name.
        names = [name for name in query.names if fold(name) not in found]
        clauses = [*map(_named, names), *map(_starting_with, query.prefixes)]
        records += self._graph.matching("/groups", GroupRecord, READ_GROUPS, clauses)
        found = {fold(record.display_name) for record in records}
        return records if all(fold(n) in found or OBJECT_ID.fullmatch(n) for n in names) else None

    def _people_in(self, group: Group) -> list[tuple[Account, bool]]:
        """The group's users, including those in nested groups, and whether each is a guest."""
        hidden = group.id in self._hidden
        needs = " and ".join(
            [READ_HIDDEN if hidden else READ_GROUPS, *self._users.extra_permissions.values()]
        )
        # The cast to microsoft.graph.user would spare the other rows, but reads an index that lags.
        path = f"/groups/{quote(group.id, safe='')}/transitiveMembers"
        rows = self._graph.listing(path, MemberRecord, needs)
        if hidden and not rows and not self._sign_in.has_permission(READ_HIDDEN):
            raise ReadError(
                f'The group "{group.name}" hides its members, and Microsoft Graph shows none. '
                f"{GRANT.format(READ_HIDDEN)} If the app has it and the group really is empty, add "
                "a member or remove the rule."
            )
        within = frozenset([group.id])
        return [(self._users.account(row, within), row.is_guest) for row in rows if row.is_user]


def _named(name: str) -> str:
    if len(name) > _NAME_LENGTH:
        return _starting_with(name)
    return f"displayName eq {literal(name)}"


def _starting_with(prefix: str) -> str:
    return f"startswith(displayName,{literal(prefix[:_NAME_LENGTH])})"
