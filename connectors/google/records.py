"""What the Directory API answers, and the fields to ask it for."""

from typing import ClassVar, Literal

from pydantic import AliasChoices, BaseModel, ConfigDict, Field
from pydantic.alias_generators import to_camel

from connectors.odd_records import Tolerant
from syncd.directory import Account, Group, State, Text


class Record(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, frozen=True, hide_input_in_errors=True)

    mask: ClassVar[str]
    """The `fields` parameter that asks for just this record."""


class Name(Record):
    full_name: str | None = None


class GuestInfo(Record):
    primary_guest_email: str | None = None


class User(Record, Tolerant):
    model_config = ConfigDict(extra="allow")  # The attributes that the configuration names.
    mask = (
        "id,primaryEmail,name/fullName,suspended,suspensionReason,archived,aliases,"
        "nonEditableAliases,isGuestUser,guestAccountInfo"
    )

    id: Text
    primary_email: str = ""
    suspended: bool | None = None
    suspension_reason: str | None = None
    archived: bool = False
    name: Name = Name()
    aliases: tuple[str, ...] = ()
    non_editable_aliases: tuple[str, ...] = ()
    is_guest_user: bool = False
    guest_account_info: GuestInfo = GuestInfo()

    @property
    def addresses(self) -> tuple[str, ...]:
        return (self.primary_email, *self.aliases, *self.non_editable_aliases)

    def account(self, groups: frozenset[str] = frozenset()) -> Account:
        state, status = self._state()
        # A guest account's own address is made up by Google, and has no mailbox.
        guest_email = self.guest_account_info.primary_guest_email
        email = guest_email if self.is_guest_user else self.primary_email
        name, aliases = self.name.full_name or "", self.addresses[1:]
        return self.unknown_if_odd(
            Account(self.id, email or None, state, name, aliases, groups, status)
        )

    def _state(self) -> tuple[State, str]:
        if self.archived:
            return State.DEACTIVATED, "archived"
        if self.suspended is None:
            return State.UNKNOWN, "suspended has no value"
        if not self.suspended:
            return State.ACTIVE, "active"
        # The reason is fixed at the time of suspension, so a leaver's need not be ADMIN.
        by_admin = self.suspension_reason in (None, "", "ADMIN")
        return (
            State.DEACTIVATED,
            "suspended" if by_admin else f"suspended: {self.suspension_reason}",
        )


class GroupRecord(Record, Tolerant):
    mask = "id,name,email,aliases,nonEditableAliases"

    id: Text
    email: str = ""
    name: str = ""
    aliases: tuple[str, ...] = ()
    non_editable_aliases: tuple[str, ...] = ()

    def group(self) -> Group:
        addresses = (self.email, *self.aliases, *self.non_editable_aliases)
        return Group(self.id, self.name or self.email, tuple(filter(None, addresses)))


class Member(Record, Tolerant):
    mask = "id,type,email,status"

    id: Text = Field(validation_alias=AliasChoices("id", "email"))
    """Google also finds a user or a group by address."""
    type: Text
    """GROUP, CUSTOMER for everyone in the organisation, or else a person."""
    email: str = ""
    """As it was added, which can be an alias."""
    status: str = ""
    """People from outside have none."""


class Page(Record):
    """Google leaves an empty list out, so only `kind` tells an empty page from a wrong body."""

    next_page_token: str | None = None


class UserPage(Page):
    mask = f"kind,nextPageToken,users({User.mask})"

    kind: Literal["admin#directory#users"]
    users: tuple[User, ...] = ()


class GroupPage(Page):
    mask = f"kind,nextPageToken,groups({GroupRecord.mask})"

    kind: Literal["admin#directory#groups"]
    groups: tuple[GroupRecord, ...] = ()


class MemberPage(Page):
    mask = f"kind,nextPageToken,members({Member.mask})"

    kind: Literal["admin#directory#members"]
    members: tuple[Member, ...] = ()
