"""Finds out what kind of server holds `base_dn`, and where its tree starts."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

from sansldap import FilterPresent, LDAPFilter

from connectors.ldap.connection import Connection
from connectors.ldap.dialects import ActiveDirectory, Dialect, Standard
from connectors.ldap.dn import Dn, escape
from connectors.ldap.entry import Entry
from connectors.ldap.filters import all_of, in_batches
from connectors.ldap.settings import LdapSettings
from syncd.directory import ReadError


@dataclass(frozen=True, slots=True)
class Tree:
    connection: Connection
    dialect: Dialect
    base: Dn
    root: Dn
    """Where ids and members are looked up, since leavers are often moved out of `base`."""

    @classmethod
    def discover(cls, connection: Connection, settings: LdapSettings) -> Self:
        base = Dn.parse(settings.base_dn)
        assert base, "the settings check it"
        server = connection.root_dse(["namingContexts", "supportedCapabilities"])
        held = [dn for text in server.texts("namingContexts") if (dn := Dn.parse(text))]
        if not connection.read(base.text):
            hint = f" This server holds {held[0].text}." if held else ""
            raise ReadError(
                f"base_dn ({base.text}) was not found. Check its spelling, and that the account "
                f"in bind_dn may read it.{hint}"
            )
        top = max((len(dn.rdns) for dn in held if base.is_within(dn)), default=1)
        above = [dn for dn in base.ancestors() if len(dn.rdns) >= top]
        if ActiveDirectory.CAPABILITY in server.texts("supportedCapabilities"):
            connection.references_are_other_domains = True
            return cls(connection, ActiveDirectory(), base, above[0] if above else base)
        # A hosted directory hides the levels above its customer's own.
        root = next((dn for dn in above if connection.read(dn.text)), base)
        return cls(connection, Standard(settings.id_attribute), base, root)

    def find(
        self, kind: LDAPFilter, any_of: Iterable[LDAPFilter], attributes: Sequence[str]
    ) -> Iterator[Entry]:
        """The entries of this kind, anywhere in the tree, that match one of the filters."""
        for batch in in_batches(any_of):
            yield from self.connection.search(self.root.text, all_of(kind, batch), attributes)

    def anyone_shows(self, attribute: str) -> bool:
        """On one entry, a misspelt or hidden attribute looks like an empty one."""
        anyone = all_of(self.dialect.people, FilterPresent(attribute))
        shown = self.connection.first(self.root.text, anyone, [attribute])
        return bool(shown and shown.raw(attribute))

    def with_ids(self, ids: Iterable[str]) -> list[LDAPFilter]:
        return [each for text in ids for each in self.dialect.with_id(text)]

    def unit(self, name: str) -> str:
        """The DN of an org unit that is given as a DN, or as a path from `base`."""
        if name.startswith("/"):
            parts = [part.strip() for part in reversed(name.split("/")) if part.strip()]
            name = ",".join([*(f"OU={escape(part)}" for part in parts), self.base.text])
        elif not Dn.parse(name):
            raise ReadError(f'The org unit "{name}" must be a DN, or a path such as /Creative.')
        return name
