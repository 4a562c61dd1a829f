"""Reads the team and the whole directory once, and plans any configuration from that read."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from threading import Lock
from typing import TypeVar

from syncd.config.rules import Rule
from syncd.config.schema import Config
from syncd.directory import Account, Context, Group, ListsEveryone, State
from syncd.directory.plugins import load_connector
from syncd.engine.facts import Facts
from syncd.engine.plan import Plan, make_plan
from syncd.http import Http
from syncd.run.leaver_sources import finds_leavers, open_sources
from syncd.run.reader import Reader, SourcesFailed
from syncd.run.runtime import Runtime
from syncd.sources.groups import match_groups
from syncd.sources.selectors import LIKE, groups_meant, is_name
from syncd.sources.snapshot import Snapshot
from syncd.state.journal import Journal
from syncd.state.store import open_store
from syncd.team.api import TeamApi

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[int, int], None]
"""Takes the lists that have been read, and all that are known of so far."""


@contextmanager
def open_survey(
    config: Config, runtime: Runtime, globs: Sequence[str], progress: Progress
) -> Iterator["Survey"]:
    """Beside what the rules need, it reads the groups that fit `globs`."""
    with _WatchedHttp(config, runtime, progress) as http:
        yield Survey(config, runtime, http, globs)


class Survey:
    """One read of the team and the directory. It takes no lock, and writes nothing."""

    def __init__(self, config: Config, runtime: Runtime, http: Http, globs: Sequence[str]) -> None:
        self.config, self.globs, self.now = config, globs, runtime.clock.now()
        self.notes: list[str] = []
        self._http = http
        self._api = TeamApi(config.team, http, runtime.pacer)
        with open_store(config.state) as store:
            self.memory, self._recent = store.load(), Journal(store).counted(self.now)
        self._reader = Reader(config, self._api, self.memory)
        team = self._reader.read_team()  # First, so that a wrong key shows before the long read.
        self.facts = Facts(self._read_sources(), team)
        self._look_up_members(runtime)
        self._meant = {name: dict(each.groups) for name, each in self.facts.snapshots.items()}

    def groups(self, source: str) -> list[Group]:
        """Those that fit the globs."""
        read = self.facts.snapshots[source].groups
        return list({g.id: g for glob in self.globs for g in read[LIKE + glob]}.values())

    def plan(self, config: Config) -> Plan:
        """What a run with this configuration would plan. Its rules may name any group read."""

        def planner(facts: Facts) -> Plan:
            # A second read guards against a wrong write, and there is none here.
            facts = replace(facts, sources_read_twice=True)
            return make_plan(config, facts, self.memory, self._recent, self.now)

        snapshots = {name: self._narrowed(name, config.rules) for name in self.facts.snapshots}
        plan = planner(replace(self.facts, snapshots=snapshots))
        if plan.needs:
            plan = self._reader.plan(snapshots, planner, self.facts.team)
            self.facts = replace(plan.facts, snapshots=self.facts.snapshots)
        return plan

    def _read_sources(self) -> dict[str, Snapshot]:
        try:
            return Reader(self._widened(), self._api, self.memory).sources()
        except SourcesFailed as error:
            if not self.globs:
                raise
            # Such as the sample rules that `init` writes. Suggestions can take their place.
            if not (unusable := list(self._rules_without_a_group())):
                advice = "If only some groups cannot be read, choose the others with --groups."
                raise SourcesFailed(f"{error}\n{advice}") from None
        self.notes += [
            f'The rule for "{rule.group}" is left out, because {rule.source} has no such group.'
            for rule in unusable
        ]
        rules = tuple(rule for rule in self.config.rules if rule not in unusable)
        self.config = self.config.model_copy(update={"rules": rules})
        return self._read_sources()

    def _widened(self) -> Config:
        """The configuration, with rules that reach every account that a source can list."""
        rules = list(self.config.rules)
        for name, settings in self.config.sources.items():
            lists_everyone = issubclass(load_connector(settings.type), ListsEveryone)
            globs = self.globs or (() if lists_everyone else ("*",))
            rules += [Rule(source=name, group_like=glob) for glob in globs]
            rules += [Rule(source=name, everyone=True)] if lists_everyone else []
        return self.config.model_copy(update={"rules": tuple(rules)})

    def _rules_without_a_group(self) -> Iterator[Rule]:
        for name, settings in self.config.sources.items():
            rules = [r for r in self.config.rules if r.source == name and is_name(r.selector)]
            if rules and name not in self.memory.groups:
                with suppress(Exception):  # The failed read has the cause.
                    context = Context(self._http, lambda *_: None)
                    connector = load_connector(settings.type)(settings, context)
                    found = match_groups(connector, [rule.group for rule in rules])
                    yield from (rule for rule in rules if not found[rule.group])

    def _look_up_members(self, runtime: Runtime) -> None:
        """A list of everyone may leave out those who have left."""
        snapshots = dict(self.facts.snapshots)
        seen = {a.address for each in snapshots.values() for a in each.accounts.values()}
        unseen = {member.address for member in self.facts.team.members.values()} - seen
        able = [name for name in snapshots if finds_leavers(self.config, name)]
        with open_sources(self.config, runtime, self.memory, able, able, {}) as asked:
            asked.fetch((), unseen, reads=1)
            found = asked.snapshots()
        for name, each in snapshots.items():
            if name in found:
                snapshots[name] = replace(each, accounts={**found[name].accounts, **each.accounts})
            elif unseen:
                cause = asked.errors.get(name, "its connector cannot do that")
                self.notes.append(
                    f"Members were not looked up by address in {name}, so someone who is listed "
                    f"with no account may have one, or may have left. The cause: {cause}"
                )
        self.facts = replace(self.facts, snapshots=snapshots)

    def _narrowed(self, source: str, rules: Sequence[Rule]) -> Snapshot:
        """What a read for these rules would give. The planner takes any group for a mapped one."""
        whole, meant = self.facts.snapshots[source], self._meant[source]
        wanted = {s for r in rules if r.source == source for s in r.selectors}
        everything = self.groups(source)
        meant |= {each: tuple(groups_meant(each, everything)) for each in wanted - meant.keys()}
        groups = {each: meant[each] for each in sorted(wanted)}
        former = {each: found for each, found in whole.former.items() if each in wanted}
        mapped = {group.id for each in (*groups.values(), *former.values()) for group in each}
        linked = {link.account_id for link in self.memory.links() if link.source == source}
        accounts: dict[str, Account] = {}
        for key, account in whole.accounts.items():
            own = tuple(filter(mapped.__contains__, account.groups))
            if own or key in linked or account.state is State.DEACTIVATED:
                accounts[key] = replace(account, groups=own)
        return Snapshot(groups, accounts, whole.notices, former)


class _WatchedHttp(Http):
    """Connectors read their groups through `map`, so that is where progress shows."""

    def __init__(self, config: Config, runtime: Runtime, progress: Progress) -> None:
        seconds = config.timeouts.request.total_seconds()
        super().__init__(runtime.deadline(config), seconds, runtime.transport)
        self._progress, self._lock = progress, Lock()
        self._done = self._total = 0

    def map(self, read: Callable[[T], R], items: Iterable[T]) -> list[R]:
        def counted(item: T) -> R:
            result = read(item)
            self._count(done=1)
            return result

        items = list(items)
        self._count(more=len(items))
        return super().map(counted, items)

    def _count(self, done: int = 0, more: int = 0) -> None:
        with self._lock:
            self._done += done
            self._total += more
            self._progress(self._done, self._total)
