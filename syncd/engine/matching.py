"""Works out who is who. Evidence is ranked: a stored link, then an address, then an alias.

Weaker evidence only settles what stronger evidence has left open. A claim to an address ends as
`has_given_up` says. Where two claims rank alike, neither wins: that is a conflict.
"""

from collections import defaultdict
from collections.abc import Container, Iterator
from dataclasses import replace
from datetime import datetime

from syncd.directory.addresses import Address
from syncd.directory.records import Account, State
from syncd.engine.facts import Facts, SourcedAccount
from syncd.engine.invitations.lifecycle import Invitation
from syncd.engine.invitations.log import InvitationLog
from syncd.engine.links import accounts_of, has_given_up
from syncd.engine.memory import Memory
from syncd.engine.person import Person
from syncd.engine.reasons import Reason, SeveralClaims, SharedAddress, Why


def match(memory: Memory, facts: Facts, now: datetime, pinned: Container[str] = ()) -> list[Person]:
    """Everyone in the team, invited to it, or in a mapped group. Nobody claims a `pinned` seat."""
    people = _by_link(memory, facts)
    people = _join_accounts(people, _unlinked(people, facts))
    claimed = _claim_seats(people, facts.snapshots, pinned, by_alias=False)
    if claimed is not people:  # Otherwise no seat is open, so none is open to an alias.
        people = _claim_seats(claimed, facts.snapshots, pinned, by_alias=True)
    people = [_with_twins_noted(each) if len(each.accounts) > 1 else each for each in people]
    return _claim_found_invitations(people, InvitationLog(facts, memory.log_cursors), now)


def _by_link(memory: Memory, facts: Facts) -> list[Person]:
    members, accounts, seats = facts.team.members, facts.linked_accounts, memory.seats
    people = [
        Person(accounts((seat := seats[key]).links), seat.links, members[key], seat)
        for key in sorted(seats)
    ]
    if not memory.invitations:
        return people
    holders = {link.account: i for i, person in enumerate(people) for link in person.links}
    seated = {address for person in people for address in person.addresses}
    invited = [
        (Person(accounts(e.links), e.links), e) for _, e in sorted(memory.invitations.items())
    ]
    for person, invitation in sorted(invited, key=lambda each: _weakness(*each)):
        i = next((holders[k.account] for k in invitation.links if k.account in holders), None)
        spare = i is not None or not seated.isdisjoint(person.addresses)
        if i is not None and not people[i].invitation:
            people[i] = replace(people[i], invitation=invitation)
        elif invitation.live or not spare:  # A spare one that has ended is forgotten.
            holders |= {k.account: len(people) for k in person.links if k.account not in holders}
            people.append(replace(person, invitation=invitation, spare=spare))
    return people


def _weakness(person: Person, invitation: Invitation) -> tuple[bool, ...]:
    """Ranks one person's invitations."""
    misaddressed = invitation.live and not person.is_reached_by(invitation)
    return misaddressed, not invitation.live, not invitation.dismissed


def _unlinked(people: list[Person], facts: Facts) -> list[SourcedAccount]:
    """The accounts in mapped groups that no link leads to, the live ones first."""
    found = []
    for source, snapshot in facts.snapshots.items():
        linked = {k.account_id for person in people for k in person.links if k.source == source}
        found += [
            (source, a) for key, a in snapshot.accounts.items() if key not in linked and a.groups
        ]
    return sorted(found, key=lambda each: (not _is_live(each[1]), each[0], each[1].id))


def _join_accounts(known: list[Person], unlinked: list[SourcedAccount]) -> list[Person]:
    """Adds each account to the person who has its address, or else makes it a new person."""
    people, at_address = list(known), defaultdict(list)
    for i, person in enumerate(known if unlinked else ()):
        invited = None if person.links else person.invitation
        own = person.last_addresses - person.replaced_addresses
        for address in [invited.address] if invited else own:
            at_address[address].append(i)

    for source, account in unlinked:
        address = account.address
        holders = [i for i in at_address[address] if not _moved(people[i], source, address)]
        if not (address and holders):
            holders = at_address[address] = [len(people)]
            people.append(Person())
        for i in holders:
            person = people[i]
            twins = [other for its_source, other in person.accounts if its_source == source]
            if all(_rank(person, source, o) <= _rank(person, source, account) for o in twins):
                people[i] = replace(person, accounts=(*person.accounts, (source, account)))
            elif _is_live(account):
                conflict = SharedAddress(source, tuple(sorted(a.id for a in (*twins, account))))
                people.append(Person(((source, account),), conflict=conflict))
    return people


def _is_live(account: Account) -> bool:
    return bool(account.groups) and account.state is not State.DEACTIVATED


def _rank(person: Person, source: str, account: Account) -> tuple[bool, ...]:
    """Of two accounts in one source, a live one outranks a dead one, and a linked one a new one."""
    linked = (source, account.id) in accounts_of(person.links)
    return account.state is not State.DEACTIVATED, _is_live(account), linked and _is_live(account)


def _moved(person: Person, source: str, address: Address) -> bool:
    theirs = (link for link in person.links if link.source == source)
    return address not in person.addresses and has_given_up(theirs, address)


def _with_twins_noted(person: Person) -> Person:
    for source, _ in person.accounts:
        ids = sorted(a.id for its, a in person.accounts if its == source and _is_live(a))
        if len(ids) > 1:
            return replace(person, conflict=SharedAddress(source, tuple(ids)))
    return person


def _claim_seats(
    known: list[Person], sources: Container[str], pinned: Container[str], *, by_alias: bool
) -> list[Person]:
    """Gives each seat that stronger evidence has left open to the one person who claims it."""
    seats = {
        i: p.member.address
        for i, p in enumerate(known)
        if p.member and _is_open(p, by_alias, sources) and p.member.id not in pinned
    }
    if not seats:
        return known
    people, merged, claims = list(known), set(), defaultdict(list)
    wanted = set(seats.values())
    for i, person in enumerate(known):
        for address in _claims(person, by_alias) & wanted:
            claims[address].append(i)

    for i, address in seats.items():
        seat = replace(known[i], by_alias=by_alias)
        if not (rivals := [j for j in claims[address] if _could_hold(known[j], seat)]):
            continue
        j, rival = rivals[0], known[rivals[0]]
        fitting = sorted(rival.aliases & wanted) if by_alias else [address]
        if len(rivals) > 1 or len(fitting) > 1:
            emails = sorted(known[j].contact.email or "" for j in rivals)
            tie: Reason = SeveralClaims(tuple(emails), tuple(fitting))
            for j in (j for j in rivals if not known[j].member):
                people[j] = replace(people[j], conflict=tie)
            people[i] = replace(seat, conflict=tie)
        elif seat.accounts or any(_moved(seat, s, address) for s in _live_sources(rival)):
            people[i] = replace(seat, conflict=Why.ADDRESS_TAKEN_OVER)
        elif rival.member or (rival.invitation and (seat.invitation or j in merged)):
            people[i] = replace(seat, accounts=rival.accounts)  # One person, with two records.
        else:
            invitation = seat.invitation or rival.invitation
            people[i] = replace(seat, accounts=rival.accounts, invitation=invitation)
            merged.add(j)
    return [person for i, person in enumerate(people) if i not in merged]


def _is_open(seat: Person, by_alias: bool, sources: Container[str]) -> bool:
    """A leaver's address often lives on as a manager's alias, so an alias counts for little."""
    if by_alias:
        return not (seat.accounts or seat.conflict or any(k.source in sources for k in seat.links))
    for _, account in seat.accounts:
        if account.groups or account.state is State.DEACTIVATED:
            return False
    return True


def _claims(person: Person, by_alias: bool) -> set[Address]:
    if person.conflict or person.spare or (by_alias and (person.member or person.invitation)):
        return set()
    return person.aliases if by_alias else person.addresses


def _could_hold(rival: Person, seat: Person) -> bool:
    """A source that has both of them knows that they are two people."""
    unplaced = not (rival.member or rival.invitation)
    theirs = {source for source, _ in seat.accounts}
    return not theirs or (unplaced and not theirs.issuperset(_live_sources(rival)))


def _live_sources(person: Person) -> Iterator[str]:
    return (source for source, account in person.accounts if _is_live(account))


def _claim_found_invitations(
    known: list[Person], log: InvitationLog, now: datetime
) -> list[Person]:
    """Gives each invitation that syncd did not send to someone who has no seat and no other."""
    if not (log.facts.activity or log.facts.team.pending):
        return known
    people = list(known)
    live = {i: p.invitation for i, p in enumerate(known) if p.invitation and p.invitation.live}
    taken = {p.member.address for p in known if p.member} | {e.address for e in live.values()}
    placed = {i for i, each in live.items() if each.open and known[i].is_reached_by(each)}
    waiting = [i for i, p in enumerate(known) if not (p.member or p.spare or i in placed)]
    for by_alias in (False, True):
        for i in waiting:
            person, last = people[i], people[i].invitation
            addresses = person.aliases if by_alias else person.addresses
            if by_alias and last and last.dismissed:
                addresses &= {last.address}  # Any other may be a leaver's, and must lift no hold.
            for address in sorted(addresses - taken):
                if not people[i].found and (entry := log.open_at(address, known=bool(last))):
                    found = log.record(address, entry, person.current_links(), now)
                    people[i] = replace(person, found=found)
                    taken.add(address)
    return people
