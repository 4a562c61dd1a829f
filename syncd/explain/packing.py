"""Stores once what many people share: a rule's offer, or a long list of clients."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from syncd.engine.changes import digest
from syncd.explain.everyone import KnownPerson
from syncd.explain.model import ExplainedPerson, ExplainedRule
from syncd.report.model import ReportedAccess

_LONG_LIST = 20


class Packer:
    """With `clients: all`, each person would have the same 1,000 clients several times over."""

    def __init__(self) -> None:
        self.lists: dict[str, Any] = {}
        self.rules: dict[str, str] = {}
        self._names: dict[tuple[object, ...], str] = {}

    def pack(self, known: KnownPerson) -> None:
        """Puts a name in the place of each shared part."""
        person = known.person
        for access in (*_accesses(person), *(rule.grants for rule in person.rules)):
            if access and len(access.clients) > _LONG_LIST:
                access.clients = [self._list_name(access.clients, tuple(access.clients))]
        if (seat := person.seat) and len(clients := seat.clients) > _LONG_LIST:
            seat.clients = {self._list_name(clients, (*clients, *clients.values())): "granted"}
        known.rule_names, person.rules = tuple(map(self._rule_name, person.rules)), []

    def _list_name(self, clients: object, key: tuple[str, ...]) -> str:
        if not (name := self._names.get(key)):
            name = self._names[key] = f"list {digest(key)}"
            self.lists[name] = clients
        return name

    def _rule_name(self, rule: ExplainedRule) -> str:
        grants = (rule.grants.role, *rule.grants.clients) if rule.grants else None
        if not (name := self._names.get(key := (rule.reason, rule.unresolved_client, grants))):
            name = self._names[key] = digest(key)
            self.rules[name] = rule.model_dump_json()
        return name


def unpack(
    people: Iterable[KnownPerson], lists: Mapping[str, Any], rules: Mapping[str, str]
) -> None:
    """People then share those parts in memory too."""

    def lengthen(access: ReportedAccess | None) -> None:
        if access and access.clients and access.clients[0] in lists:
            access.clients = lists[access.clients[0]]

    offers = {name: ExplainedRule.model_validate_json(text) for name, text in rules.items()}
    for offer in offers.values():
        lengthen(offer.grants)
    for known in people:
        person = known.person
        person.rules += [offers[name] for name in known.rule_names]
        for access in _accesses(person) if lists else ():
            lengthen(access)
        if person.seat and (name := next(iter(person.seat.clients), "")) in lists:
            person.seat.clients = lists[name]


def _accesses(person: ExplainedPerson) -> Iterator[ReportedAccess | None]:
    yield person.granted
    yield person.invitation.access if person.invitation else None
    yield from (each.grants for each in person.exceptions)
    yield from (each for change in person.changes for each in (change.before, change.after))
