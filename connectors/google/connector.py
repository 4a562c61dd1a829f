"""Turns the members of Google groups into accounts, and tells outsiders from our own people."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from connectors.attributes import Attributes
from connectors.batching import at_addresses
from connectors.google.attributes import attribute_path, attribute_record, is_within
from connectors.google.groups import GroupTree, domains
from connectors.google.records import Member, User
from connectors.google.refusals import Refusal, privilege_fix
from connectors.google.settings import GoogleSettings
from connectors.google.users import Users
from connectors.notices import report_guests, some_names
from syncd.directory import Account, Context, Group, GroupQuery, ReadError, State, fold, is_address

# Asking for an outsider and for a user out of reach both give 403, so the id must say which it is.
_OUTSIDE = "outside:"


class Google:
    Settings = GoogleSettings

    def __init__(self, settings: GoogleSettings, context: Context) -> None:
        # Google's libraries are slow to import, and checking a configuration does not need them.
        from connectors.google.api import Api

        self._settings = settings
        self._context = context
        self._attributes = Attributes(settings, context, attribute_path)
        api = Api(settings, context.http, self._attributes.fields)
        self._tree = GroupTree(api, context)
        self._users = Users(api, settings, context.http)
        self._is_full_read = False

    def groups(self, query: GroupQuery) -> Iterable[Group]:
        return self._tree.find(query)

    def members(self, groups: Sequence[Group]) -> list[Account]:
        self._is_full_read = True
        people, groups_of, everyone = self._memberships(groups)
        self._users.domains |= self._tree.own_domains()
        users, outsiders = self._identify(people, list_all=bool(everyone))
        staff, guests = [], []
        for id, user in users.items():
            if not user.is_guest_user:
                staff.append(self._account(user, everyone.union(groups_of[id])))
            elif id in people:
                guests.append(self._account(user, groups_of[id]))
        self._attributes.require_addresses(staff)
        for member in outsiders:
            id, held = _OUTSIDE + member.id, frozenset(groups_of[member.id])
            guests.append(Account(id, member.email, State.ACTIVE, groups=held, status="outside"))
        if self._settings.guests or not guests:
            return staff + guests
        fail = not (staff or self._settings.allow_empty)
        report_guests([guest.email or guest.id for guest in guests], self._context, fail=fail)
        return staff

    def everyone(self) -> list[Account]:
        accounts = [self._account(user) for user in self._people()]
        self._attributes.require_addresses(accounts)
        return accounts

    def in_org_units(self, units: Sequence[str]) -> list[Account]:
        accounts = []
        for user in self._people("orgUnitPath"):
            if not isinstance(path := getattr(user, "orgUnitPath", None), str):
                # Leaving this person out would say that they are in none of the units.
                odd = user.model_copy(update={"odd_fields": ("orgUnitPath",)})
                accounts.append(self._account(odd, units))
            elif holding := [unit for unit in units if is_within(path, unit)]:
                accounts.append(self._account(user, holding))
        self._attributes.require_addresses(accounts)
        return accounts

    def lookup(self, ids: Sequence[str]) -> Iterable[Account]:
        own = _own(ids)
        users: dict[str, User] = {}
        if self._is_full_read:
            users, _ = self._users.listed(own)
        elif self._settings.guests:
            # The leaver check reads no groups, and only they show whether an outsider has left.
            outside = (id for id in ids if id.startswith(_OUTSIDE))
            yield from (Account(id, None, State.UNKNOWN, status="outside") for id in outside)
        yield from map(self._account, users.values())
        for answer in self._users.ask(sorted(own - users.keys())).values():
            if isinstance(answer, User):
                yield self._account(answer)
            elif not answer.refusal.missing:
                raise answer

    def deactivated(self, ids: Sequence[str]) -> list[str]:
        return sorted(self._users.deactivated(_own(ids)))

    def lookup_addresses(self, addresses: Sequence[str]) -> list[Account]:
        wanted = set(filter(is_address, map(fold, addresses)))
        # Google finds a user by primary address or alias, and by no other attribute.
        if wanted and (self._attributes.email_path or ["primaryEmail"])[0] != "primaryEmail":
            users = self._users.all()
        else:
            users = {user.id: user for user in self._users.at_addresses(wanted)}
        return at_addresses(map(self._account, users.values()), wanted)

    def _account(self, user: User, groups: Iterable[str] = ()) -> Account:
        account = user.account(frozenset(groups))
        if not self._attributes.paths:
            return account
        return self._attributes.add(account, attribute_record(user))

    def _people(self, *further_fields: str) -> list[User]:
        self._is_full_read = True
        users = self._users.all(*further_fields).values()
        return [user for user in users if self._settings.guests or not user.is_guest_user]

    def _memberships(
        self, groups: Sequence[Group]
    ) -> tuple[dict[str, Member], dict[str, set[str]], frozenset[str]]:
        """The people listed, each one's groups, and the groups that hold the whole organisation."""
        people: dict[str, Member] = {}
        groups_of: dict[str, set[str]] = defaultdict(set)
        everyone = set()
        for group_id, members in self._tree.members(groups).items():
            for member in members:
                if member.type == "CUSTOMER":
                    everyone.add(group_id)
                elif not fold(member.email).endswith(".gserviceaccount.com"):
                    groups_of[member.id].add(group_id)
                    if member.status or member.id not in people:
                        people[member.id] = member
        return people, groups_of, frozenset(everyone)

    def _identify(
        self, people: dict[str, Member], *, list_all: bool
    ) -> tuple[dict[str, User], list[Member]]:
        """The organisation's users by id, and the members who are from outside."""
        users, complete = (self._users.all(), True) if list_all else self._users.listed(people)
        unseen = [member for member in people.values() if member.id not in users]
        # A listing can lag, so it settles only the absence of those who look like outsiders.
        asked = [member.id for member in unseen if not (complete and self._looks_outside(member))]
        refusals = {}
        for id, answer in self._users.ask(asked).items():
            if isinstance(answer, User):
                users[id] = answer
            else:
                refusals[id] = answer.refusal
        return users, self._outsiders([m for m in unseen if m.id not in users], refusals)

    def _looks_outside(self, member: Member) -> bool:
        foreign = "@" in member.email and self._users.domains.isdisjoint(domains([member.email]))
        return foreign and not member.status

    def _outsiders(self, strangers: list[Member], refusals: dict[str, Refusal]) -> list[Member]:
        """Of members with no user record, those from outside. The rest must be known deleted."""
        outsiders, deleted = [], []
        for member in strangers:
            refusal, name = refusals.get(member.id), member.email or member.id
            if self._looks_outside(member) and not (refusal and refusal.deleted):
                outsiders.append(member)
            elif refusal and refusal.missing:
                deleted.append(name)
            else:
                raise ReadError(
                    f"{name} is in a mapped group and seems to be one of your users, but Google "
                    f"does not let syncd read the account. {privilege_fix(self._settings)}"
                )
        if deleted:
            self._context.notice(
                "member_without_account",
                "These members of a mapped group were deleted or have no account: "
                f"{some_names(deleted)}. Remove them from the group.",
            )
        return outsiders


def _own(ids: Iterable[str]) -> set[str]:
    # A link made by another connector can hold an address, which Google would take for an id.
    return {id for id in ids if not id.startswith(_OUTSIDE) and "@" not in id}
