"""Graph's records, and the account that a user's record stands for."""

import re
from collections.abc import Iterable

from pydantic import ConfigDict, Field, StrictBool
from pydantic.alias_generators import to_camel

from connectors.odd_records import Tolerant
from syncd.directory import Account, State, Text, fold, is_address

GRANT = (
    "In the app registration, under API permissions, add the Microsoft Graph application "
    "permission {}, then choose Grant admin consent."
)
_TENANT_DOMAIN = re.compile(r"\.(onmicrosoft\.(com|us|de)|onmschina\.cn)$")
_STATES = {
    True: (State.ACTIVE, "enabled"),
    False: (State.DEACTIVATED, "disabled"),
    None: (State.UNKNOWN, "accountEnabled has no value"),
}


class Record(Tolerant):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True)

    id: Text

    @classmethod
    def properties(cls) -> list[str]:
        """What to put in `$select`. Graph leaves out most properties unless they are named."""
        own = (
            field for name, field in cls.model_fields.items() if name not in Tolerant.model_fields
        )
        return [field.alias for field in own if field.alias and not field.alias.startswith("@")]


class GroupRecord(Record):
    display_name: str = ""
    visibility: str | None = None

    @property
    def is_public(self) -> bool:
        return fold(self.visibility or "") == "public"

    @property
    def hides_members(self) -> bool:
        # Graph has been seen to spell it both HiddenMembership and Hiddenmembership.
        return fold(self.visibility or "") == "hiddenmembership"


class StateRecord(Record):
    account_enabled: StrictBool | None = None


class UserRecord(StateRecord):
    model_config = ConfigDict(extra="allow")  # The attributes that the configuration names.

    display_name: str | None = None
    mail: str | None = None
    proxy_addresses: tuple[str, ...] | None = None
    user_principal_name: str | None = None
    user_type: str | None = None

    @property
    def is_guest(self) -> bool:
        if not self.user_type:  # Old accounts can lack one.
            return _is_external(self.user_principal_name or "")
        return fold(self.user_type) == "guest"

    def account(self, groups: Iterable[str] = ()) -> Account:
        state, status = _STATES[self.account_enabled]
        proxies = [entry.partition(":") for entry in self.proxy_addresses or ()]
        primary = _usable(self.mail, *(text for kind, _, text in proxies if kind == "SMTP"))
        secondary = _usable(*(text for kind, _, text in proxies if kind == "smtp"))
        login = _usable(self.user_principal_name)
        # Mail may be hosted elsewhere, but never for the domain that came with the tenant.
        fallback = [text for key, text in login.items() if not _TENANT_DOMAIN.search(key)]
        email = next(iter([*primary.values(), *fallback, *secondary.values()]), None)
        aliases = secondary | login | primary
        aliases.pop(fold(email or ""), None)
        account = Account(
            id=self.id,
            email=email,
            state=state,
            name=self.display_name or "",
            aliases=tuple(sorted(aliases.values())),
            groups=frozenset(groups),
            status=status,
            logins=tuple(text for key, text in aliases.items() if key not in primary | secondary),
        )
        return self.unknown_if_odd(account)


class MemberRecord(UserRecord):
    """A row of a group's members, which may also be a group, a device, a contact or an app."""

    kind: Text = Field(alias="@odata.type")

    @property
    def is_user(self) -> bool:
        return self.kind.removeprefix("#") == "microsoft.graph.user"


def _usable(*candidates: str | None) -> dict[str, str]:
    """Each usable address once, by the form in which it is compared."""
    distinct: dict[str, str] = {}
    for address in (text.strip() for text in candidates if text):
        if is_address(address) and not _is_external(address):
            distinct.setdefault(fold(address), address)
    return distinct


def _is_external(address: str) -> bool:
    """Whether this is a name made up for an outside account. It has no mailbox."""
    return "#ext#" in fold(address)
