"""The keys of the service's web server, and whom they let into the console."""

from fnmatch import fnmatchcase
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, model_validator

from syncd.config import checks
from syncd.directory.fields import Section, Text, Token, Url

Role = Literal["viewer", "operator"]
AddressGlobs = tuple[Annotated[Text, AfterValidator(checks.address_glob)], ...]

_ANY_TENANT = {"common", "organizations", "consumers"}


def _one_tenant(issuer: str) -> str:
    path = urlsplit(issuer).path.lower()
    if "/.well-known/" in path:
        raise ValueError("is the discovery document; leave out /.well-known/ and what follows")
    if path.endswith("/v2.0") and path.split("/")[1] in _ANY_TENANT:
        raise ValueError("would let in any Entra tenant; write your tenant's id in the URL")
    return issuer


class Oidc(Section):
    issuer: Annotated[Url, AfterValidator(_one_tenant)]
    """The identity provider's issuer URL."""
    client_id: Text
    """The id of the web application that you made there for syncd."""
    client_secret: Token
    """That application's secret."""
    operators: AddressGlobs = ()
    """Addresses or globs of the people who may read and decide."""
    viewers: AddressGlobs = ()
    """Addresses or globs of the people who may only read."""

    @model_validator(mode="after")
    def _lets_someone_in(self) -> Self:
        if not (self.operators or self.viewers):
            raise ValueError("lets nobody in; list addresses under operators or viewers")
        return self

    def role_of(self, address: str) -> Role | None:
        lists: dict[Role, AddressGlobs] = {"operator": self.operators, "viewer": self.viewers}
        fitting = (role for role in lists if any(fnmatchcase(address, g) for g in lists[role]))
        return next(fitting, None)


class Server(Section):
    listen: Annotated[str, AfterValidator(checks.listen)] = "127.0.0.1:8080"
    """The service's address, as `host:port`."""
    public_url: Url | None = None
    """The console's address in a browser. Notifications link to it."""
    token: Token | None = None
    """Opens the console for reading."""
    operator_tokens: dict[Text, Token] = {}  # noqa: RUF012 (pydantic copies it)
    """A token for each operator or script, under the name that the audit will show."""
    oidc: Oidc | None = None
    """Sign-in through your identity provider. See [the console](console.md)."""
    hook_token: Token | None = None
    """Opens the hooks."""

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        if self.oidc and not self.public_url:
            raise ValueError("has oidc, which needs public_url; add the console's address")
        if not (self.operator_tokens or self.oidc):
            return self  # Release 1.0 let `token` and `hook_token` be the same.
        tokens = {"token": self.token, "hook_token": self.hook_token}
        tokens |= {f"operator_tokens.{name}": each for name, each in self.operator_tokens.items()}
        seen: dict[str, str] = {}
        for key, token in tokens.items():
            if token and (first := seen.setdefault(token.get_secret_value(), key)) != key:
                raise ValueError(f"{first} and {key} are the same; give each its own token")
        return self

    @property
    def has_console(self) -> bool:
        return bool(self.token or self.operator_tokens or self.oidc)

    @property
    def host(self) -> str:
        """Without the brackets of an IPv6 address."""
        return checks.host_and_port(self.listen)[0]

    @property
    def port(self) -> int:
        return checks.host_and_port(self.listen)[1]
