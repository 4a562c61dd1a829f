"""One human being: their accounts, and their seat or invitation."""

from dataclasses import dataclass

from syncd.directory import Account, State, fold
from syncd.engine.memory import Invitation, Link
from syncd.team.records import Member

SourcedAccount = tuple[str, Account]
"""An account, after the name of its source."""


@dataclass(slots=True, eq=False)
class Person:
    accounts: list[SourcedAccount]
    links: tuple[Link, ...] = ()
    """As remembered. A link with no account in `accounts` has vanished."""
    member: Member | None = None
    invitation: Invitation | None = None
    conflict: str = ""
    """Why it is not certain who this is."""
    deactivated_in: str = ""
    """A source with a deactivated account at their address, though not matched to them."""
    left_alone: str = ""
    """Why syncd changes nothing for them, whatever the rules grant."""
    standing: str = ""
    """Where they stand otherwise, if the planner has no change for them."""

    @property
    def email(self) -> str:
        """The address that the team knows them by, or would."""
        if self.member:
            return self.member.email
        if self.invitation and (self.invitation.live or not self.accounts):
            return self.invitation.email
        return self.contact.email or ""

    @property
    def contact(self) -> Account:
        """The account to write to: an active one that a rule covers, if there is one."""
        accounts = [account for _, account in self.accounts]
        return min(accounts, key=lambda a: (a.state is not State.ACTIVE, not a.groups))

    @property
    def addresses(self) -> set[str]:
        return {fold(account.email) for _, account in self.accounts if account.email}

    @property
    def last_addresses(self) -> set[str]:
        """Their accounts' addresses, and those that their vanished accounts had."""
        return self.addresses | {link.address for link in self.vanished_links()}

    @property
    def aliases(self) -> set[str]:
        return {fold(alias) for _, account in self.accounts for alias in account.aliases}

    def in_state(self, state: State) -> str:
        """Names their accounts that are in this state. Empty if there are none."""
        found = []
        for source, account in self.accounts:
            if account.state is state:
                found.append(f"{source} ({account.status})" if account.status else source)
        return " and ".join(found)

    def absence(self) -> str:
        """Why no rule grants them anything."""
        if sources := self.in_state(State.DEACTIVATED):
            return f"deactivated in {sources}"
        if self.accounts:
            return f"in no mapped group of {' or '.join(sorted({s for s, _ in self.accounts}))}"
        if self.links:
            return f"no longer found in {' or '.join(sorted({k.source for k in self.links}))}"
        return "granted by no rule"

    def current_links(self) -> tuple[Link, ...]:
        """A link for each account, and the vanished links that nothing has replaced."""
        if self.conflict:
            return self.links
        present = [(source, a.id, fold(a.email or "")) for source, a in self.accounts]
        if tuple(present) == self.links:
            return self.links
        links = list(map(Link._make, present))
        sources = {link.source for link in links}
        return tuple(sorted(links + [k for k in self.vanished_links() if k.source not in sources]))

    def vanished_links(self) -> list[Link]:
        """Each follows a present account that shared its address, which a joiner may get next."""
        present = {(source, a.id): fold(a.email or "") for source, a in self.accounts}
        moved = {link.address: present[link[:2]] for link in self.links if link[:2] in present}
        return [
            link._replace(address=moved.get(link.address) or link.address)
            for link in self.links
            if link[:2] not in present
        ]
