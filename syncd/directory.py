"""The connector contract, and the discovery of connectors by entry point."""

import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from functools import cache
from importlib.metadata import entry_points
from typing import TYPE_CHECKING, Any, ClassVar, Protocol

from syncd.decoding import decode
from syncd.errors import ConfigError, ReadError
from syncd.settings import LocalPath, Secret, SourceSettings, Text, Token, Url

if TYPE_CHECKING:
    from syncd.http import Http

__all__ = [
    "Account",
    "Connector",
    "Context",
    "Group",
    "GroupQuery",
    "LocalPath",
    "ReadError",
    "Secret",
    "SourceSettings",
    "State",
    "Text",
    "Token",
    "Url",
    "decode",
    "fold",
    "is_address",
]

ENTRY_POINT_GROUP = "syncd.connectors"


class State(StrEnum):
    ACTIVE = "active"
    """Its groups grant access."""
    STAGED = "staged"
    """Not started yet: an existing seat is kept in step, and no invitation is sent."""
    DEACTIVATED = "deactivated"
    """Grants nothing, and is evidence that the person has left."""
    UNKNOWN = "unknown"
    """Nothing changes for this person."""


@dataclass(frozen=True, slots=True)
class Group:
    id: str
    name: str
    addresses: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Account:
    id: str
    """Never changes, and is never given to someone else."""
    email: str | None
    state: State
    name: str = ""
    aliases: tuple[str, ...] = ()
    groups: Collection[str] = ()
    """Ids of the asked-for groups that hold this account, directly or through nesting."""
    status: str = ""
    """The directory's own word for the state, shown in reasons and notices."""


@dataclass(frozen=True, slots=True)
class GroupQuery:
    names: tuple[str, ...] = ()
    """What rules call groups, as written: each is an id, a name or an address."""
    prefixes: tuple[str, ...] = ()
    """How the names or addresses of pattern groups start. An empty one asks for every group."""


@dataclass(frozen=True, slots=True)
class Context:
    http: "Http"
    notice: Callable[[str, str], None]
    """Adds a code and a message to the run's report."""


class Connector(Protocol):
    """Reads one source. A new one is made for each read, and its methods are called in order.

    A method gives a whole answer or raises `ReadError` with the cause and the cure.
    """

    Settings: ClassVar[type[SourceSettings]]

    def __init__(self, settings: Any, context: Context) -> None: ...

    def groups(self, query: GroupQuery) -> Iterable[Group]:
        """Every group that could match, ignoring case. More is harmless: syncd picks."""

    def members(self, groups: Sequence[Group]) -> Iterable[Account]:
        """Everyone in these groups, in any state. An account may come once for each group.

        Deactivated accounts in none of them may come too, so that syncd warns of their seats.
        """

    def lookup(self, ids: Sequence[str]) -> Iterable[Account]:
        """The accounts with these ids, leaving out those that no longer exist."""


def connector_types() -> list[str]:
    return sorted(entry_points(group=ENTRY_POINT_GROUP).names)


@cache
def load_connector(type_name: str) -> type[Connector]:
    """Imports one connector, so that only configured ones cost start-up time."""
    found = list(entry_points(group=ENTRY_POINT_GROUP, name=type_name))
    if len({entry.value for entry in found}) != 1:
        amount = "several installed connectors are" if found else "no installed connector is"
        raise ConfigError(f"{amount} called {type_name!r} (known: {', '.join(connector_types())})")
    try:
        connector: type[Connector] = found[0].load()
    except (ImportError, AttributeError) as error:
        raise ConfigError(f"the connector {type_name!r} cannot be loaded: {error}") from None
    return connector


def fold(text: str) -> str:
    """The form in which names and addresses are compared.

    Not `casefold`, which would make one mailbox of strauß@ and strauss@.
    """
    return unicodedata.normalize("NFC", text).strip().lower()


def is_address(text: str) -> bool:
    """Whether mail could be sent to this."""
    local, _, domain = text.partition("@")
    return (
        bool(local)
        and "." in domain.strip(".")
        and "@" not in domain
        and len(text) <= 254
        and text.isprintable()
        and _NOT_IN_ADDRESSES.isdisjoint(text)
    )


_NOT_IN_ADDRESSES = frozenset(' <>()[],;:\\"')
