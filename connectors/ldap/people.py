"""Searches for people, and makes accounts of their entries."""

import re
from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple

from sansldap import FilterNot, FilterOr, LDAPFilter

from connectors.batching import at_addresses
from connectors.ldap.dn import ATTRIBUTE
from connectors.ldap.entry import Entry
from connectors.ldap.filters import all_of, equals, in_batches
from connectors.ldap.settings import LdapSettings
from connectors.ldap.times import in_iso_8601
from connectors.ldap.tree import Tree
from syncd.directory import Account, Context, ReadError, State, fold, is_address


class Person(NamedTuple):
    account: Account
    dn: str
    logins: list[str]
    """What a posixGroup calls them."""
    primary_group: str


class People:
    def __init__(self, tree: Tree, settings: LdapSettings, context: Context) -> None:
        self._tree = tree
        self._dialect = tree.dialect
        self._context = context
        self._email = settings.email_attribute
        text = settings.disabled_filter
        self._disabled = LDAPFilter.from_string(text) if text else None
        names = filter(None, (*context.attributes, self._email))
        self._extra = {name for name in names if re.fullmatch(ATTRIBUTE, name)}
        self._readable: dict[str, bool] = {}

    def below(self, base: str) -> Iterator[Person]:
        return self._search(base, self._dialect.people)

    def matching(self, any_of: Iterable[LDAPFilter]) -> Collection[Person]:
        """Each person once, however many of the filters they match."""
        return {
            person.account.id: person
            for batch in in_batches(any_of)
            for person in self._search(self._tree.root.text, all_of(self._dialect.people, batch))
        }.values()

    def at(self, addresses: Iterable[str]) -> list[Account]:
        wanted = {fold(address): address.strip() for address in addresses}
        filters = [each for text in wanted.values() for each in self._dialect.with_address(text)]
        if self._email:
            filters += [equals(self._email, text) for text in wanted.values()]
        return at_addresses((person.account for person in self.matching(filters)), set(wanted))

    def deactivated(self, ids: Iterable[str]) -> list[str]:
        """The server picks them, so the answer is nearly always empty."""
        reasons = self._dialect.deactivated(self._context.now)
        reasons += [self._disabled] if self._disabled else []
        if not reasons:
            return []
        kind = all_of(self._dialect.people, FilterOr(reasons))
        found = self._tree.find(kind, self._tree.with_ids(ids), [self._dialect.id_attribute])
        return [self._dialect.id_of(entry) for entry in found]

    def _search(self, base: str, which: LDAPFilter) -> Iterator[Person]:
        dialect = self._dialect
        names = ["mail", "displayName", "cn", dialect.id_attribute, *dialect.person_attributes]
        attributes = sorted({name.lower() for name in (*names, *self._extra)})
        found = [
            self._person(entry) for entry in self._tree.connection.search(base, which, attributes)
        ]
        if not found:
            return
        if self._email and not self._is_readable(self._email):
            raise ReadError(
                f"No account has the attribute {self._email} (email_attribute). Check its name, "
                "and that the account in bind_dn may read it."
            )
        empty = {name: () for name in self._context.attributes if self._is_readable(name)}
        verdicts = self._ask_disabled_filter(base, which)
        for person in found:
            account = person.account
            if empty:
                account = replace(account, attributes={**empty, **account.attributes})
            if self._disabled:
                account = _with_filter_verdict(account, verdicts.get(account.id))
            yield person._replace(account=account)

    def _ask_disabled_filter(self, base: str, which: LDAPFilter) -> dict[str, bool]:
        """By id. Where an attribute is misspelt or hidden, a filter is neither true nor false."""
        if not self._disabled:
            return {}
        search, id_only = self._tree.connection.search, [self._dialect.id_attribute]
        return {
            self._dialect.id_of(entry): verdict
            for verdict, test in ((True, self._disabled), (False, FilterNot(self._disabled)))
            for entry in search(base, all_of(test, which), id_only)
        }

    def _is_readable(self, attribute: str) -> bool:
        if attribute in self._extra and attribute not in self._readable:
            self._readable[attribute] = self._tree.anyone_shows(attribute)
        return self._readable.get(attribute, False)

    def _person(self, entry: Entry) -> Person:
        self._readable |= {name: True for name in self._extra if entry.raw(name)}
        mailboxes = _mailboxes(entry, "mail") + _mailboxes(entry, "proxyAddresses")
        email = next(iter(_mailboxes(entry, self._email) if self._email else mailboxes), None)
        logins = entry.texts("userPrincipalName")
        aliases = {fold(text): text for text in (*logins, *mailboxes) if is_address(text)}
        aliases.pop(fold(email or ""), None)
        receiving = set(map(fold, mailboxes))
        state, status = self._dialect.state_of(entry, self._context.now)
        account = Account(
            id=self._dialect.id_of(entry),
            email=email,
            state=state,
            status=status,
            name=entry.text("displayName") or entry.text("cn"),
            aliases=tuple(aliases[key] for key in sorted(aliases)),
            logins=tuple(text for key, text in aliases.items() if key not in receiving),
            attributes={
                name: tuple(filter(None, (in_iso_8601(name, text) for text in texts)))
                for name in self._context.attributes
                if (texts := entry.texts(name))
            },
        )
        return Person(
            account, entry.dn, entry.texts("uid"), entry.text(self._dialect.primary_group)
        )


def _mailboxes(entry: Entry, attribute: str) -> list[str]:
    """The main one comes first."""
    texts = [text.strip() for text in entry.texts(attribute)]
    if attribute.lower() != "proxyaddresses":
        return texts
    # SMTP: is the main address and smtp: is an alias. The others, such as sip:, are not mail.
    return [text[5:] for text in sorted(texts) if text[:5].lower() == "smtp:"]


def _with_filter_verdict(account: Account, disabled: bool | None) -> Account:
    if account.state is State.DEACTIVATED or disabled is False:
        return account
    if disabled:
        return replace(account, state=State.DEACTIVATED, status="matched by disabled_filter")
    return replace(account, state=State.UNKNOWN, status="the server cannot apply disabled_filter")
