"""The plan of a leaver check, and the deactivated people who still have a seat after any plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime

from syncd.config.schema import Config
from syncd.directory.addresses import Address, to_address
from syncd.directory.records import State
from syncd.engine.changes import Change, in_order
from syncd.engine.decide import decide
from syncd.engine.facts import Facts
from syncd.engine.invitations.log import InvitationLog
from syncd.engine.links import Link, accounts_of
from syncd.engine.matching import match
from syncd.engine.memory import Memory
from syncd.engine.needs import leaver_needs
from syncd.engine.observe import observe
from syncd.engine.person import Person
from syncd.engine.plan import Plan, remember, restrain
from syncd.engine.policy import Decision, Policy
from syncd.engine.reasons import Deactivated, Notice, OtherAccount, Reason, SourceUnread
from syncd.engine.rules.grants import Grant


def plan_leavers(
    config: Config, facts: Facts, memory: Memory, recent: Sequence[Change], now: datetime
) -> Plan:
    """`make_plan` for those with a deactivated linked account, from facts that have no groups.

    `facts` has a snapshot for each source that answered. The plan is provisional until they
    cover all the accounts and `addresses_of` the people in its decisions.
    """
    seen = observe(memory, facts, now)
    seats = {key: each for key, each in seen.memory.seats.items() if _has_left(each.links, facts)}
    invited = {k: e for k, e in seen.memory.invitations.items() if _has_left(e.links, facts)}
    people = match(replace(seen.memory, seats=seats, invitations=invited), facts, now)

    policy = Policy(config, facts, InvitationLog(facts, seen.memory.log_cursors))
    decisions = [
        Decision(person, why, left_alone=True)
        if (why := _what_may_keep(person, policy))
        else decide(person, Grant(), policy, now)
        for person in people
    ]
    changes = in_order(change for decision in decisions for change in decision.changes)
    changes = restrain(changes, config, facts, memory, recent)

    # The member list may be old, so only the records of those who are to go are brought up to date.
    going = remember(seen, [decision for decision in decisions if decision.changes])
    accounts = accounts_of(link for change in changes for link in change.links)
    spent = memory.invitations.keys() - seen.memory.invitations.keys()
    spent = {key for key in spent if accounts & accounts_of(memory.invitations[key].links)}
    invitations = {key: each for key, each in memory.invitations.items() if key not in spent}
    remembered = replace(
        memory,
        seats={**memory.seats, **going.seats},
        invitations={**invitations, **going.invitations},
    )
    notices = [notice for decision in decisions for notice in decision.notices]
    notices += [Notice("not_read", "", facts.team_error)] if facts.team_error else []
    seated = [key for key, seat in memory.seats.items() if _has_left(seat.links, facts)]
    needs = leaver_needs(facts, seated, invited.keys(), changes)
    return Plan(facts, changes, notices, remembered, needs, decisions)


def addresses_of(person: Person, config: Config) -> set[Address]:
    """Every address at which another account could be theirs."""
    own = {link.address for link in person.links} | person.addresses
    own |= {each.address for each in (person.member, person.invitation) if each}
    for each in config.exceptions:
        if each.same_as and own & (pair := {each.address, Address(each.same_as)}):
            own |= pair
    return own - {Address("")}


def _has_left(links: Sequence[Link], facts: Facts) -> bool:
    return any(account.state is State.DEACTIVATED for _, account in facts.linked_accounts(links))


def _what_may_keep(person: Person, policy: Policy) -> Reason | None:
    """Without groups, any account that is not deactivated might grant them a seat."""
    snapshots, addresses = policy.facts.snapshots, addresses_of(person, policy.config)
    sources = {link.source for link in person.links}
    elsewhere = addresses - {link.address for link in person.links}
    if any(each.same_as in elsewhere for each in policy.config.exceptions):
        sources.update(policy.config.sources)  # Their account could be in any of them.
    for source in sorted(sources):
        if source in policy.config.sources and source not in snapshots:
            return SourceUnread(source)
    linked = accounts_of(person.links)
    for source, snapshot in sorted(snapshots.items()):
        for account in snapshot.accounts.values():
            theirs = (source, account.id) in linked or account.address in addresses
            if theirs and account.state is not State.DEACTIVATED:
                return OtherAccount(source)
    return None


def seated_leavers(plan: Plan) -> Iterator[tuple[Decision, Deactivated]]:
    """An account that is in no group, or is contested, counts although it is not matched."""
    gone, unmanaged = {}, plan.facts.unmanaged_leavers
    for source, snapshot in sorted(plan.facts.snapshots.items()):
        if accounts := [a for a in snapshot.accounts.values() if a.state is State.DEACTIVATED]:
            aliases = {to_address(alias) for account in accounts for alias in account.aliases}
            gone[source] = {account.address for account in accounts}, aliases

    for decision in plan.decisions if gone or unmanaged else ():
        if not (member := (person := decision.person).member):
            continue
        known, theirs = person.addresses or {member.address}, dict(person.accounts)
        unmatched = (
            (source, "")
            for source, (addresses, aliases) in gone.items()
            if source not in theirs and (known & addresses or (person.conflict and known & aliases))
        )
        if sources := person.in_state(State.DEACTIVATED) or tuple(unmatched):
            yield decision, Deactivated(sources)
        elif member.address in unmanaged and not person.accounts:
            yield decision, unmanaged[member.address]
