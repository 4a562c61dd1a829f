"""One human being: their accounts, and their seat or invitation."""

from syncd.directory.addresses import Address, to_address
from syncd.directory.records import Account, State
from syncd.engine.facts import SourcedAccount
from syncd.engine.invitations.lifecycle import Invitation
from syncd.engine.links import Link, accounts_of
from syncd.engine.memory import Seat
from syncd.engine.reasons import Deactivated, InNoGroup, Reason, Vanished, Why
from syncd.team.records import Member
from syncd.values import value


@value
class Person:
    accounts: tuple[SourcedAccount, ...] = ()
    links: tuple[Link, ...] = ()
    """As remembered. A link with no account in `accounts` has vanished."""
    member: Member | None = None
    seat: Seat | None = None
    """What is remembered of `member`."""
    invitation: Invitation | None = None
    found: Invitation | None = None
    """An invitation to an address of theirs that syncd does not remember sending."""
    conflict: Reason | None = None
    """Why it is not certain who this is."""
    by_alias: bool = False
    """An alias, the weakest evidence, claims their seat."""
    spare: bool = False
    """This is a further invitation of someone who has a seat or a better invitation."""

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
    def addresses(self) -> set[Address]:
        return {account.address for _, account in self.accounts if account.address}

    @property
    def last_addresses(self) -> set[Address]:
        """Their accounts' addresses, and those that their vanished accounts had."""
        return self.addresses | {link.address for link in self.vanished_links()}

    @property
    def replaced_addresses(self) -> set[Address]:
        """Those that only a deactivated account has, where its source has another of theirs."""
        if len(self.accounts) < 2:
            return set()
        working = [each for each in self.accounts if each[1].state is not State.DEACTIVATED]
        sources = {source for source, _ in working}
        there = {account.address for source, account in self.accounts if source in sources}
        return there - {account.address for _, account in working}

    @property
    def aliases(self) -> set[Address]:
        return {to_address(alias) for _, account in self.accounts for alias in account.aliases}

    def is_reached_by(self, invitation: Invitation) -> bool:
        """An alias that is only a name to sign in with counts where an admin chose that address."""
        logins = {to_address(name) for _, account in self.accounts for name in account.logins}
        mailboxes = self.addresses - self.replaced_addresses
        mailboxes |= self.aliases - (logins if invitation.id else set())
        return not self.addresses or invitation.address in mailboxes

    def in_state(self, state: State) -> tuple[tuple[str, str], ...]:
        """The source and the status of each of their accounts that is in this state."""
        return tuple([(source, a.status) for source, a in self.accounts if a.state is state])

    def absence(self) -> Reason:
        """Why no rule grants them anything."""
        if sources := self.in_state(State.DEACTIVATED):
            return Deactivated(sources)
        if self.accounts:
            return InNoGroup(tuple(sorted({source for source, _ in self.accounts})))
        if self.links:
            return Vanished(tuple(sorted({link.source for link in self.links})))
        return Why.NO_RULE

    def current_links(self) -> tuple[Link, ...]:
        """A link for each account, and the vanished links that nothing has replaced."""
        present: tuple[tuple[str, str, Address], ...] = ()
        for source, account in self.accounts:
            present += ((source, account.id, account.address),)
        if present == self.links or self.conflict:
            return self.links
        links = list(map(Link._make, present))
        sources = {link.source for link in links}
        return tuple(sorted(links + [k for k in self.vanished_links() if k.source not in sources]))

    def replaces_an_account(self) -> bool:
        """Whether a linked account has vanished, and one that was not linked has come."""
        present = {(source, account.id) for source, account in self.accounts}
        linked = accounts_of(self.links)
        return bool(linked - present and present - linked)

    def vanished_links(self) -> list[Link]:
        """Each follows a present account that shared its address, which a joiner may get next."""
        present = {(source, account.id): account.address for source, account in self.accounts}
        moved = {k.address: present[k.account] for k in self.links if k.account in present}
        return [
            link._replace(address=moved.get(link.address) or link.address)
            for link in self.links
            if link.account not in present
        ]
