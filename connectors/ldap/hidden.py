"""Tells what a group really lacks from what syncd may not see: a server answers both alike."""

from collections.abc import Collection, Iterator, Mapping

from sansldap import FilterNot, FilterPresent

from connectors.ldap.dialects import ActiveDirectory
from connectors.ldap.dn import Dn
from connectors.ldap.entry import Entry
from connectors.ldap.filters import ANYTHING, all_of, by_own_name, equals
from connectors.ldap.refusals import Interrupted
from connectors.ldap.tree import Tree
from syncd.directory import ReadError


def without_accounts(tree: Tree, members: Collection[Dn]) -> Iterator[str]:
    """Of members that were not found as people or groups, those that deserve a notice.

    Fails for one that is hidden or has just been moved, who would seem to have left.
    """
    active_directory = isinstance(tree.dialect, ActiveDirectory)
    filters = by_own_name(members)
    if not active_directory:
        filters += [equals("entryDN", dn.text) for dn in members]
    found = {Dn.parse(e.dn): e.classes for e in tree.find(ANYTHING, filters, ["objectClass"])}
    for dn in members:
        classes = found.get(dn, set())
        if "computer" in classes:
            continue
        # Active Directory keeps no member that does not exist. Other servers do.
        must_exist = active_directory and dn.domain == tree.root.domain
        if classes & tree.dialect.classes or (must_exist and not classes):
            raise Interrupted(
                f"{dn.text} is in a mapped group, but cannot be read. Let the account in "
                f"bind_dn read it and its {dn.own[0]}, or take it out of the group."
            )
        yield dn.text


def check_empty_groups(tree: Tree, groups: Mapping[str, Entry]) -> None:
    """Asks in another way about each of the groups, by id, that shows no members."""
    dialect = tree.dialect
    empty = {key: g for key, g in groups.items() if not any(map(g.raw, dialect.member_lists(g)))}
    if isinstance(dialect, ActiveDirectory):
        inside = [equals("memberOf", group.dn) for group in empty.values()]
        found = tree.find(ANYTHING, inside, ["memberOf"])
        hidden = {group.dn for group in empty.values()}
        hidden &= {dn for entry in found for dn in entry.texts("memberOf")}
    else:
        # For a hidden attribute, "has no value" is not true, and neither is its opposite.
        tests = [
            all_of(
                *dialect.with_id(key),
                *(FilterNot(FilterPresent(name)) for name in dialect.member_lists(group)),
            )
            for key, group in empty.items()
        ]
        found = tree.find(dialect.groups, tests, [dialect.id_attribute])
        hidden = {empty[key].dn for key in empty.keys() - map(dialect.id_of, found)}
    if hidden:
        raise Interrupted(
            f"The members of {min(hidden)} cannot be read. Let the account in bind_dn read them."
        )


def check_logins(tree: Tree) -> None:
    """For posixGroups whose logins belong to nobody."""
    if not tree.anyone_shows("uid"):
        raise ReadError(
            "A posixGroup lists its members by uid, but no account shows one. Let the account in "
            "bind_dn read the uid of every person."
        )
