"""Runs the tests in turn: the Team API, the sources, the rules and the state."""

from collections.abc import Generator, Iterator
from datetime import datetime
from itertools import compress

from syncd.check.finding import Finding
from syncd.check.rules import check_attributes, check_exceptions, check_rule, was_read
from syncd.check.source import check_source
from syncd.check.state import check_state
from syncd.config.schema import Config
from syncd.engine.facts import Facts
from syncd.engine.memory import Memory
from syncd.engine.plan import make_plan
from syncd.engine.rules.resolve import resolve
from syncd.errors import StateError, SyncdError
from syncd.report.reasons import message
from syncd.report.words import counted
from syncd.run.runtime import Runtime
from syncd.sources.snapshot import Snapshot
from syncd.state.store import open_store
from syncd.team.api import TeamApi
from syncd.team.records import Team


def check_setup(config: Config, runtime: Runtime) -> Iterator[Finding]:
    snapshots: dict[str, Snapshot] = {}
    memory = _remembered(config)
    with runtime.http(config) as http:
        team = yield from _check_team(TeamApi(config.team, http, runtime.pacer))
        for name in config.sources:
            if snapshot := (yield from check_source(config, name, http, memory)):
                snapshots[name] = snapshot
                yield from check_attributes(config, name, snapshot)
    now = runtime.clock.now()
    if team:
        yield from _check_rules(config, Facts(snapshots, team), memory, now)
    else:
        yield Finding("skip", "Clients", "not tested, because the Team API failed")
    yield from check_state(config.state, team, f"syncd resume{runtime.config_option}", now)


def _check_team(api: TeamApi) -> Generator[Finding, None, Team | None]:
    try:
        team = api.team()
    except SyncdError as error:
        yield Finding("FAIL", "Team API", str(error))
        return None
    size = f"{counted(len(team.members), 'member')}, {counted(len(team.clients), 'client')}"
    yield Finding("ok", "Team API", f"the key and its scope are accepted; {size}")
    try:
        api.recently_invited()
    except SyncdError as error:
        yield Finding("FAIL", "Activity log", f"{error} Nobody can be invited without it.")
    else:
        yield Finding("ok", "Activity log", "it can be read")
    return team


def _remembered(config: Config) -> Memory:
    try:
        with open_store(config.state) as store:
            return store.load()
    except StateError:
        return Memory()  # `check_state` reports it.


def _check_rules(config: Config, facts: Facts, memory: Memory, now: datetime) -> Iterator[Finding]:
    # Without groups, only the clients that rules list are named: a pattern can name a thousand.
    listed = resolve(config.rules, Facts({}, facts.team)).named
    for client in sorted((facts.team.clients[key] for key in listed), key=lambda each: each.name):
        yield Finding("ok", f"Client {client.name}", client.id)
    rules = resolve(config.rules, facts)
    read = [was_read(rule, facts.snapshots.get(rule.source)) for rule in config.rules]
    for number, each in compress(enumerate(rules.each, start=1), read):
        yield from check_rule(number, each, facts.snapshots[each.rule.source])

    notices = rules.notices
    if config.exceptions and all(read):
        plan = make_plan(config, facts, memory, [], now)
        notices = [n for n in plan.notices if n.code in ("unknown_client", "unmatched_group")]
        yield from check_exceptions(plan)
    elif config.exceptions:
        yield Finding("skip", "Exceptions", "not tested, because a source or a group failed")
    for notice in notices:
        yield Finding(
            "FAIL" if notice.code == "unknown_client" else "note", "Client", message(notice)
        )
