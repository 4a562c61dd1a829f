"""Works out who is in groups, one level of nesting at a time.

It follows each group's own list. A search by `memberOf` would be shorter, but gives an empty
answer and no error wherever that attribute is hidden or not kept.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from connectors.ldap.dn import Dn
from connectors.ldap.entry import Entry
from connectors.ldap.filters import by_own_name, equals
from connectors.ldap.hidden import check_empty_groups, check_logins, without_accounts
from connectors.ldap.people import People, Person
from connectors.ldap.refusals import Interrupted
from connectors.ldap.tree import Tree
from syncd.directory import Account, Group, State, fold

_UNIQUE_MEMBER_SUFFIX = re.compile(r"#'[01]*'B$")


class Membership:
    """One walk. People and groups are known by their ids."""

    def __init__(self, tree: Tree, people: People) -> None:
        self._tree = tree
        self._dialect = tree.dialect
        self._people = people
        self._attributes = ["objectClass", self._dialect.id_attribute]
        self._attributes += self._dialect.group_attributes
        self._accounts: dict[str, Account] = {}
        self._groups: dict[str, Entry] = {}
        self._ids: dict[str, str] = {}
        """By DN, as a group wrote it."""
        self._direct: dict[str, list[str]] = defaultdict(list)
        self.left_out: set[str] = set()
        """Members who have no account that syncd can read."""

    def walk(self, groups: Sequence[Group]) -> list[Account]:
        with_ids = self._tree.with_ids(group.id for group in groups)
        level = list(self._tree.find(self._dialect.groups, with_ids, self._attributes))
        self._groups = {self._dialect.id_of(entry): entry for entry in level}
        if gone := [group.name for group in groups if group.id not in self._groups]:
            raise Interrupted(f"The group {gone[0]} was deleted while it was being read.")
        while level:
            level = self._add_listed_members(level)
        check_empty_groups(self._tree, self._groups)
        self._add_logins()
        self._add_primary_members()

        held_by = defaultdict(list)
        for group in groups:
            for account_id in self._everyone_in(group.id):
                held_by[account_id].append(group.id)
        return [replace(self._accounts[key], groups=tuple(ids)) for key, ids in held_by.items()]

    def _add_listed_members(self, level: list[Entry]) -> list[Entry]:
        """Returns the nested groups that are new. Each is read once, so a loop ends."""
        listed = {self._dialect.id_of(group): _listed(group) for group in level}
        texts = {text for members in listed.values() for text in members} - self._ids.keys()
        missing = {text: dn for text in sorted(texts - self.left_out) if (dn := Dn.parse(text))}

        people = self._people.matching(by_own_name(missing.values()))
        self._accounts |= {person.account.id: person.account for person in people}
        self._resolve(missing, {person.dn: person.account.id for person in people})
        others = self._tree.find(
            self._dialect.groups, by_own_name(missing.values()), self._attributes
        )
        groups = {self._dialect.id_of(entry): entry for entry in others}
        nested = self._resolve(missing, {entry.dn: key for key, entry in groups.items()})
        new = {key: groups[key] for key in sorted(nested) if key not in self._groups}
        self._groups |= new
        self.left_out.update(without_accounts(self._tree, missing.values()))

        for group_id, members in listed.items():
            self._direct[group_id] += [self._ids[text] for text in members if text in self._ids]
        return list(new.values())

    def _resolve(self, missing: dict[str, Dn], found: dict[str, str]) -> set[str]:
        """Takes the DNs that were found out of `missing`, and returns their ids."""
        exact = {text: found[text] for text in missing if text in found}
        if len(exact) < len(missing):
            # OpenLDAP keeps a member's DN as it was typed.
            parsed = {Dn.parse(text): key for text, key in found.items()}
            exact = {text: parsed[dn] for text, dn in missing.items() if dn in parsed} | exact
        for text in exact:
            del missing[text]
        self._ids |= exact
        return set(exact.values())

    def _add_logins(self) -> None:
        logins = {key: group.texts("memberUid") for key, group in self._groups.items()}
        holders = self._people_by("uid", logins, lambda person: person.logins)
        if any(logins.values()) and not holders:
            check_logins(self._tree)
        for login, ids in holders.items():
            present = [key for key in ids if self._accounts[key].state is not State.DEACTIVATED]
            for key in present if len(present) > 1 else ():
                status = f"another account also has the uid {login}"
                self._accounts[key] = replace(
                    self._accounts[key], state=State.UNKNOWN, status=status
                )
        self.left_out |= {n for names in logins.values() for n in names if fold(n) not in holders}

    def _add_primary_members(self) -> None:
        """A group's own list leaves out those whose primary group it is."""
        keys = {key: self._dialect.primary_key(group) for key, group in self._groups.items()}
        wanted = {key: [value] for key, value in keys.items() if value}
        self._people_by(self._dialect.primary_group, wanted, lambda person: [person.primary_group])

    def _people_by(
        self, attribute: str, wanted: dict[str, list[str]], values_of: Callable[[Person], list[str]]
    ) -> dict[str, list[str]]:
        """Adds to each group the people who have one of its values. Returns their ids by value."""
        values = sorted({value for values in wanted.values() for value in values})
        holders: dict[str, list[str]] = {}
        for person in self._people.matching(equals(attribute, value) for value in values):
            self._accounts.setdefault(person.account.id, person.account)
            for value in values_of(person):
                holders.setdefault(fold(value), []).append(person.account.id)
        for group_id, own in wanted.items():
            self._direct[group_id] += [key for value in own for key in holders.get(fold(value), ())]
        return holders

    def _everyone_in(self, group_id: str) -> Iterator[str]:
        seen, waiting = {group_id}, [group_id]
        while waiting:
            for key in self._direct[waiting.pop()]:
                if key not in seen:
                    seen.add(key)
                    if key in self._groups:
                        waiting.append(key)
                    else:
                        yield key


def _listed(group: Entry) -> list[str]:
    unique = [_UNIQUE_MEMBER_SUFFIX.sub("", text) for text in group.texts("uniqueMember")]
    return group.texts("member") + unique
