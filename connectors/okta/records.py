"""The parts of Okta's answers that syncd reads. One odd record spoils no page."""

from typing import Any, TypeVar

import httpx
from pydantic import BaseModel, Field, TypeAdapter, ValidationError

from connectors.attributes import Attributes, Path
from connectors.odd_records import Tolerant
from syncd.directory import Account, Group, ReadError, State, Text, Token, fold, is_address

T = TypeVar("T")

STATES = {
    "ACTIVE": State.ACTIVE,
    "PROVISIONED": State.ACTIVE,
    "RECOVERY": State.ACTIVE,
    "PASSWORD_EXPIRED": State.ACTIVE,
    "LOCKED_OUT": State.ACTIVE,
    "STAGED": State.STAGED,
    "SUSPENDED": State.DEACTIVATED,
    "DEPROVISIONED": State.DEACTIVATED,
}


def attribute_path(name: str) -> Path:
    """Okta's searches write `profile.department`, and its console writes `department`."""
    return (name.removeprefix("profile."),)


class _Profiled(Tolerant):
    id: Text
    profile: dict[str, Any] = Field(default_factory=dict)

    def text(self, key: str) -> str:
        return value if isinstance(value := self.profile.get(key), str) else ""


class OktaGroup(_Profiled):
    def group(self) -> Group:
        return Group(self.id, self.text("name"))


class OktaUser(_Profiled):
    status: str = "no status"

    @property
    def state(self) -> State:
        return STATES.get(self.status, State.UNKNOWN)

    def account(self, attributes: Attributes, groups: frozenset[str] = frozenset()) -> Account:
        # People can set secondEmail themselves, and so could claim another's seat. The same often
        # goes for email, so that counts for nothing once another attribute replaces it.
        email = "" if attributes.email_path else self.text("email")
        login = self.text("login")
        logins = (login,) if fold(login) != fold(email) and is_address(login) else ()
        account = Account(
            id=self.id,
            email=email or None,
            state=self.state,
            name=" ".join(filter(None, (self.text("firstName"), self.text("lastName")))),
            aliases=logins,
            groups=groups,
            status=self.status,
            logins=logins,
        )
        return self.unknown_if_odd(attributes.add(account, self.profile))


class Grant(BaseModel):
    access_token: Token
    token_type: str = Field(pattern="(?i)^(bearer|dpop)$")
    expires_in: int
    scope: str | None = None


GROUP = TypeAdapter(OktaGroup)
GROUPS = TypeAdapter(list[OktaGroup])
USER = TypeAdapter(OktaUser)
USERS = TypeAdapter(list[OktaUser])
GRANT = TypeAdapter(Grant)


def parse(response: httpx.Response, shape: TypeAdapter[T]) -> T:
    try:
        return shape.validate_json(response.content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "body"
        raise ReadError(
            f"The answer from {response.url.path} is not Okta's ({place}: {first['msg']}). "
            "Check org_url and any proxy."
        ) from None
