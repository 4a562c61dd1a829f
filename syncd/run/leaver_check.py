"""The leaver check: asks which linked accounts are deactivated, and plans just their removal."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta

from syncd.directory import State
from syncd.engine.changes import Change
from syncd.engine.facts import Facts
from syncd.engine.leavers import addresses_of, plan_leavers
from syncd.engine.links import AccountKey, accounts_of
from syncd.engine.memory import Memory
from syncd.engine.plan import Plan
from syncd.engine.reasons import Deactivated, Notice, Text
from syncd.run.leaver_sources import finds_leavers, open_sources
from syncd.run.reader import Reader
from syncd.run.session import Session
from syncd.sources.snapshot import Snapshot
from syncd.state.journal import Journal
from syncd.state.member_list import MemberList
from syncd.team.api import TeamApi
from syncd.team.records import Team

UNMANAGED_EVERY = timedelta(hours=1)


def plan_check(
    session: Session,
    api: TeamApi,
    memory: Memory,
    *,
    hinted: Collection[str] = (),
    outstanding: Sequence[Change] = (),
    read: Mapping[str, Snapshot] | None = None,
    team: Team | None = None,
) -> Plan | None:
    """None, after no Team API request, if no linked account is deactivated.

    `outstanding` are the changes of an interrupted run, which count toward the limits. `read` and
    `team` are what a failed run did read.
    """
    config, checks, now = session.config, session.checks, session.runtime.clock.now()
    linked = accounts_of(memory.links()) - checks.left_in_place
    names = [n for n in config.sources if read is None or n in read or finds_leavers(config, n)]
    with open_sources(
        config, session.runtime, memory, names, checks.answering, read or {}
    ) as asked:
        known = {each for each in linked if each.id in hinted} | linked & deactivated_in(read or {})
        asked.fetch(known | asked.suspects(linked))
        if not deactivated_in(asked.snapshots()):
            checks.answering -= frozenset(asked.errors)
            return None
        recent = [*Journal(session.store).counted(now), *outstanding]

        def planner(facts: Facts) -> Plan:
            while True:
                plan = plan_leavers(
                    config, replace(facts, snapshots=asked.snapshots()), memory, recent, now
                )
                people = [decision.person for decision in plan.decisions]
                accounts = accounts_of(link for person in people for link in person.links)
                addresses = {each for person in people for each in addresses_of(person, config)}
                # What a search by address calls deactivated is fetched by id too.
                if not asked.fetch(accounts | deactivated_in(plan.facts.snapshots), addresses):
                    return plan

        team = team or MemberList(session.store).load(api.time())
        plan = Reader(config, api, memory, team).plan({}, planner, team if team.members else None)
        checks.answering -= frozenset(asked.errors)
        return plan


def deactivated_in(snapshots: Mapping[str, Snapshot]) -> set[AccountKey]:
    return {
        AccountKey(source, key)
        for source, snapshot in snapshots.items()
        for key, account in snapshot.accounts.items()
        if account.state is State.DEACTIVATED
    }


def with_unmanaged_leavers(session: Session, plan: Plan, *, afresh: bool) -> Plan:
    """Looks up by address, at most hourly, the members whom no account is matched to."""
    config, checks, now = session.config, session.checks, session.runtime.clock.now()
    people = (decision.person for decision in plan.decisions)
    addresses = {p.member.address for p in people if p.member and not (p.accounts or p.links)}
    recent = checks.unmanaged_at and timedelta() <= now - checks.unmanaged_at < UNMANAGED_EVERY
    notices = []
    if addresses and (afresh or not recent):
        names = [name for name in config.sources if finds_leavers(config, name)]
        with open_sources(config, session.runtime, plan.memory, names, names, {}) as asked:
            asked.fetch((), addresses, reads=1)
        found = [(n, a) for n, each in asked.snapshots().items() for a in each.accounts.values()]
        live = {account.address for _, account in found if account.state is not State.DEACTIVATED}
        checks.unmanaged_at = now
        checks.unmanaged = (checks.unmanaged if asked.errors else {}) | {
            account.address: Deactivated(((name, account.status),))
            for name, account in found
            if account.address in addresses - live
        }
        for name, cause in asked.errors.items():
            text = f"Members whom no rule covers were not looked up in {name}: {cause}"
            notices.append(Notice("unmanaged_not_checked", "", Text(text)))
    facts = replace(plan.facts, unmanaged_leavers=checks.unmanaged)
    return replace(plan, facts=facts, notices=plan.notices + notices)
