"""Answers the connector contract from an LDAP directory."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from connectors.ldap.groups import find_groups
from connectors.ldap.membership import Membership
from connectors.ldap.people import People
from connectors.ldap.servers import Servers
from connectors.ldap.settings import LdapSettings
from connectors.ldap.tree import Tree
from connectors.notices import some_names
from syncd.directory import Account, Context, Group, GroupQuery, ReadError, State

T = TypeVar("T")


class Ldap:
    Settings = LdapSettings

    def __init__(self, settings: LdapSettings, context: Context) -> None:
        self._settings = settings
        self._context = context
        self._servers = Servers(settings, context)

    def groups(self, query: GroupQuery) -> list[Group]:
        return self._servers.ask(lambda tree: find_groups(tree, query))

    def members(self, groups: Sequence[Group]) -> list[Account]:
        def walk(tree: Tree, people: People) -> list[Account]:
            membership = Membership(tree, people)
            accounts = membership.walk(groups)
            if membership.left_out:
                self._context.notice(
                    "member_without_account",
                    "these members of mapped groups do not count, because they are deleted, "
                    "hidden, not user accounts, or in another domain: "
                    f"{some_names(membership.left_out, separator='; ')}.",
                )
            return accounts

        return _with_known_states(self._ask(walk)) if groups else []

    def lookup(self, ids: Sequence[str]) -> list[Account]:
        return self._ask(
            lambda tree, people: [person.account for person in people.matching(tree.with_ids(ids))]
        )

    def deactivated(self, ids: Sequence[str]) -> list[str]:
        return self._ask(lambda _, people: people.deactivated(ids))

    def lookup_addresses(self, addresses: Sequence[str]) -> list[Account]:
        return self._ask(lambda _, people: people.at(addresses))

    def everyone(self) -> list[Account]:
        """Not those without an address: every domain has built-in and service accounts."""
        accounts = self._ask(lambda tree, people: (p.account for p in people.below(tree.base.text)))
        return _with_known_states([account for account in accounts if account.email])

    def in_org_units(self, units: Sequence[str]) -> list[Account]:
        def read(tree: Tree, people: People) -> list[Account]:
            accounts, held_by = {}, defaultdict(list)
            for unit in units:
                for person in people.below(tree.unit(unit)):
                    accounts[person.account.id] = person.account
                    held_by[person.account.id].append(unit)
            return [replace(each, groups=tuple(held_by[key])) for key, each in accounts.items()]

        return _with_known_states(self._ask(read))

    def describe(self) -> list[str]:
        """Says above all what makes someone a leaver, since a standard server has no default."""
        tree = self._servers.ask(lambda tree: tree)
        signs = [*tree.dialect.signs_of_leaving]
        if text := self._settings.disabled_filter:
            signs.append(f"matched by {text}")
        return [
            f"this is {tree.dialect.name}, and people are looked up below {tree.root.text}",
            f"an account is deactivated when it is {' or '.join(signs)}"
            if signs
            else "no account counts as deactivated, so a leaver keeps their seat until they leave "
            "their groups. If you lock leavers' accounts, set disabled_filter to match them",
        ]

    def _ask(self, question: Callable[[Tree, People], Iterable[T]]) -> list[T]:
        return self._servers.ask(
            lambda tree: list(question(tree, People(tree, self._settings, self._context)))
        )


def _with_known_states(accounts: list[Account]) -> list[Account]:
    """One unknown state affects only that person. If all are unknown, the source is at fault."""
    if accounts and all(account.state is State.UNKNOWN for account in accounts):
        raise ReadError(
            f"No account's state can be read: {accounts[0].status}. Check that the attributes "
            "exist, and that the account in bind_dn may read them."
        )
    return accounts
