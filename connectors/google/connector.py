"""Turns the members of Google groups into accounts, and tells outsiders from our own people."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence

from connectors.google.groups import GroupTree, domains
from connectors.google.records import Member, User
from connectors.google.refusals import Refusal, Refused, privilege_cure
from connectors.google.settings import GoogleSettings
from connectors.google.skim import skim
from syncd.directory import Account, Context, Group, GroupQuery, ReadError, State, fold

# Asking for an outsider and for a user out of reach both give 403, so the id must say which it is.
_OUTSIDE = "outside:"
_NAMED_IN_A_NOTICE = 5


class Google:
    Settings = GoogleSettings

    def __init__(self, settings: GoogleSettings, context: Context) -> None:
        # Google's libraries are slow to import, and checking a configuration does not need them.
        from connectors.google.api import Api

        self._settings = settings
        self._context = context
        self._api = Api(settings, context.http)
        self._tree = GroupTree(self._api, context)
        # Listing the organisation's domains needs a third scope, so they are noted in passing.
        self._domains = domains([settings.admin_email] if settings.admin_email else [])

    def groups(self, query: GroupQuery) -> Iterable[Group]:
        return self._tree.find(query)

    def members(self, groups: Sequence[Group]) -> Iterable[Account]:
        people, groups_of, everyone = self._memberships(groups)
        self._domains |= self._tree.own_domains()
        users, outsiders = self._identify(people, list_all=bool(everyone))
        staff, guests = [], []
        for id, user in users.items():
            if not user.is_guest_user:
                staff.append(user.account(everyone.union(groups_of[id])))
            elif id in people:
                guests.append(user.account(frozenset(groups_of[id])))
        for member in outsiders:
            id, held = _OUTSIDE + member.id, frozenset(groups_of[member.id])
            guests.append(Account(id, member.email, State.ACTIVE, groups=held, status="outside"))
        return self._admit(staff, guests)

    def lookup(self, ids: Sequence[str]) -> Iterable[Account]:
        # A link made by another connector can hold an address, which Google would take for an id.
        own = [id for id in ids if not id.startswith(_OUTSIDE) and "@" not in id]
        users, _ = self._skim(own)
        yield from (user.account() for user in users.values())
        for answer in self._context.http.map(self._ask, [id for id in own if id not in users]):
            if isinstance(answer, User):
                yield answer.account()
            elif not answer.refusal.missing:
                raise answer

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
        users, complete = (self._everyone(), True) if list_all else self._skim(people)
        unseen = [member for member in people.values() if member.id not in users]
        # A listing can lag, so it settles only the absence of those who look like outsiders.
        asked = [member.id for member in unseen if not (complete and self._looks_outside(member))]
        refusals = {}
        for id, answer in zip(asked, self._context.http.map(self._ask, asked), strict=True):
            if isinstance(answer, User):
                users[id] = answer
                self._domains |= domains(answer.addresses)
            else:
                refusals[id] = answer.refusal
        return users, self._outsiders([m for m in unseen if m.id not in users], refusals)

    def _user_pages(self) -> Iterator[tuple[Sequence[User], bool]]:
        for users, last in self._api.user_pages():
            self._domains |= domains(user.primary_email for user in users)
            yield users, last

    def _skim(self, ids: Collection[str]) -> tuple[dict[str, User], bool]:
        return skim(ids, self._user_pages(), lambda user: (user.id,))

    def _everyone(self) -> dict[str, User]:
        users = {user.id: user for page, _ in self._user_pages() for user in page}
        if not users:
            raise ReadError(
                "Google listed no users at all, though every organisation has one. If it lasts: "
                + privilege_cure(self._settings)
            )
        return users

    def _ask(self, id: str) -> User | Refused:
        try:
            return self._api.user(id)
        except Refused as error:
            if error.refusal.missing or error.refusal.forbidden:
                return error
            raise

    def _looks_outside(self, member: Member) -> bool:
        foreign = "@" in member.email and self._domains.isdisjoint(domains([member.email]))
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
                    f"does not let syncd read the account. {privilege_cure(self._settings)}"
                )
        if deleted:
            self._context.notice(
                "member_without_account",
                f"listed in a mapped group, but deleted or without an account: {_some(deleted)}.",
            )
        return outsiders

    def _admit(self, staff: list[Account], guests: list[Account]) -> list[Account]:
        if self._settings.guests or not guests:
            return staff + guests
        names = _some([guest.email or guest.id for guest in guests])
        left_out = (
            f"left out of mapped groups, as outside the organisation: {names}. To let such "
            "people count, set guests: true on this source."
        )
        if not staff and not self._settings.allow_empty:
            raise ReadError(f"the mapped groups hold only guests. They are {left_out}")
        self._context.notice("guests_left_out", left_out)
        return staff


def _some(names: list[str]) -> str:
    shown = ", ".join(sorted(names)[:_NAMED_IN_A_NOTICE])
    more = len(names) - _NAMED_IN_A_NOTICE
    return f"{shown} and {more:,} more" if more > 0 else shown
