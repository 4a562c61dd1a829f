"""Finds an Entra tenant's users by id, address or state, and turns them into accounts."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING
from urllib.parse import quote

from connectors.attributes import Attributes
from connectors.entra.attributes import PERMISSIONS
from connectors.entra.graph import COMPARED_LENGTH, Graph, id_clauses, literal
from connectors.entra.records import GRANT, StateRecord, UserRecord
from syncd.directory import Account, ReadError
from syncd.http import Http

if TYPE_CHECKING:
    from connectors.entra.signin import SignIn

READ_USERS = "User.Read.All"

_ADDRESS_CLAUSES = ("mail eq {0}", "userPrincipalName eq {0}", "proxyAddresses/any(p:p eq {1})")


class Users:
    """None of these requests is an advanced query, which would read an index that lags."""

    def __init__(self, graph: Graph, sign_in: "SignIn", http: Http, attributes: Attributes) -> None:
        self._graph = graph
        self._sign_in = sign_in
        self._http = http
        self._attributes = attributes
        self.extra_permissions = {
            name: PERMISSIONS[name] for name in attributes.fields if name in PERMISSIONS
        }
        """By property: what it needs besides `READ_USERS`."""
        self._permissions = " and ".join([READ_USERS, *self.extra_permissions.values()])
        self._has_seen_a_user = False
        self._has_seen_a_state = False
        self._never_seen = set(self.extra_permissions)

    def account(self, user: UserRecord, groups: Iterable[str] = ()) -> Account:
        self._note([user])
        if not self._attributes.paths:
            return user.account(groups)
        record = user.model_dump(by_alias=True, exclude_unset=True)
        # A null is an empty value only if the permission to read it is certain.
        for name in self.extra_permissions:
            if record.get(name) is not None:
                self._never_seen.discard(name)
            elif name not in self._readable:
                record.pop(name, None)
        return self._attributes.add(user.account(groups), record)

    def require_permissions(self) -> None:
        """For the end of a full read. Without a permission Graph still answers 200, with nulls."""
        if self._has_seen_a_user and not self._has_seen_a_state:
            raise _no_state()
        for name in sorted(self._never_seen):
            if self._sign_in.has_permission(self.extra_permissions[name]) is False:
                raise ReadError(
                    f"The app may not read {name}. {GRANT.format(self.extra_permissions[name])}"
                )

    def all(self) -> list[UserRecord]:
        return self._graph.listing("/users", UserRecord, self._permissions)

    def with_ids(self, ids: Sequence[str], *, in_batches: bool) -> list[UserRecord]:
        wanted = set(ids)
        clauses = id_clauses(ids) if in_batches else []
        found = self._graph.matching("/users", UserRecord, self._permissions, clauses)
        users = [user for user in found if user.id in wanted]
        # A listing can come back short, so only a 404 proves that an account is gone.
        rest = sorted(wanted - {user.id for user in users})
        users += filter(None, self._http.map(self._with_id, rest))
        self._require_state(users)
        return users

    def disabled(self, ids: Sequence[str]) -> set[str]:
        """Lists the tenant's disabled users, unless asking for these ids takes fewer requests."""
        users = self._graph.listed_or_matching(
            "/users", StateRecord, READ_USERS, id_clauses(ids), where="accountEnabled eq false"
        )
        self._require_state(users)
        return {user.id for user in users if user.account_enabled is False}.intersection(ids)

    def near_addresses(self, addresses: set[str]) -> list[UserRecord]:
        """Everyone at these addresses, and everyone else too if listing them is the better way."""
        email_path = self._attributes.email_path or ["mail"]
        can_filter = email_path[0] in ("mail", "userPrincipalName") and all(
            len(f"smtp:{address}".encode("utf-16-le")) <= 2 * COMPARED_LENGTH
            for address in addresses
        )
        clauses = [
            clause.format(literal(address), literal(f"smtp:{address}"))
            for address in sorted(addresses)
            for clause in _ADDRESS_CLAUSES
        ]
        if clauses and not can_filter:
            users = self.all()
        else:
            users = self._graph.listed_or_matching("/users", UserRecord, self._permissions, clauses)
        self._require_state(users)
        return list({user.id: user for user in users}.values())

    @cached_property
    def _readable(self) -> set[str]:
        return {
            name
            for name, needs in self.extra_permissions.items()
            if self._sign_in.has_permission(needs)
        }

    def _with_id(self, user_id: str) -> UserRecord | None:
        user = self._graph.one(f"/users/{quote(user_id, safe='')}", UserRecord, self._permissions)
        # Graph also finds users by address, which a link made by another connector may hold.
        return user if user and user.id == user_id else None

    def _require_state(self, users: Sequence[StateRecord]) -> None:
        """The few users of a look-up may all be odd, so the token decides."""
        self._note(users)
        if users and not (self._has_seen_a_state or self._sign_in.has_permission(READ_USERS)):
            raise _no_state()

    def _note(self, users: Sequence[StateRecord]) -> None:
        for user in users:
            self._has_seen_a_user = True
            if user.account_enabled is not None:
                self._has_seen_a_state = True


def _no_state() -> ReadError:
    return ReadError(
        "Microsoft Graph does not say whether users are enabled (accountEnabled). "
        f"{GRANT.format(READ_USERS)} User.ReadBasic.All is not enough."
    )
