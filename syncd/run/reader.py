"""Reads what a plan needs: first the sources and the team, then whatever the planner asks for."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

from syncd.config.schema import Config
from syncd.engine.facts import Facts
from syncd.engine.memory import Memory
from syncd.engine.needs import Needs
from syncd.engine.plan import Plan
from syncd.engine.reasons import Text
from syncd.errors import ReadError, StateError, SyncdError
from syncd.http import POLL_SECONDS
from syncd.logs import scrub
from syncd.run.sources import read_for_rules
from syncd.sources.snapshot import Snapshot, merge_reads
from syncd.team.api import TeamApi
from syncd.team.records import Team

_OUT_OF_REACH_SECONDS = 5
"""A read that takes this long to fail has met timeouts or retries, and not a plain refusal."""


class SourcesFailed(ReadError):
    """It has a line for each source that could not be read."""


class Reader:
    def __init__(
        self, config: Config, api: TeamApi, memory: Memory, known: Team | None = None
    ) -> None:
        """A leaver check gives the team as last `known`, and never reads the client list."""
        self.memory = memory
        self.snapshots: dict[str, Snapshot] = {}
        """The latest read of each source, unless that failed."""
        self.team: Team | None = None
        self.in_reach: dict[str, bool] = {}
        self._config, self._api, self._known = config, api, known

    def sources(self) -> dict[str, Snapshot]:
        """All of them, side by side. This thread is left free for `TeamApi.while_waiting`."""
        names, clock = sorted(self._config.sources), self._api.clock
        pool = ThreadPoolExecutor(len(names))
        reads = [pool.submit(self._source, name) for name in names]
        pool.shutdown(wait=False)
        began = clock.now()
        while wait(reads, POLL_SECONDS).not_done:
            if clock.now() > began:
                self._api.while_waiting()
        if errors := [error for read in reads if (error := read.result())]:
            raise SourcesFailed("\n".join(errors))
        return dict(sorted(self.snapshots.items()))

    def read_team(self) -> Team:
        team = self._api.team(self._known.clients if self._known else None)
        check_same_team(self.memory, team)
        self.team = team
        return team

    def plan(
        self,
        snapshots: dict[str, Snapshot],
        planner: Callable[[Facts], Plan],
        team: Team | None = None,
    ) -> Plan:
        """Reads the team unless it is given, and plans until the planner needs nothing more."""
        facts = Facts(snapshots, team or self.read_team())
        while needs := (plan := planner(facts)).needs:
            facts = self._more(facts, needs)
        return plan

    def _source(self, name: str) -> str | None:
        """Returns the cause of a failure."""
        began = self._api.clock.monotonic()
        self.snapshots.pop(name, None)
        try:
            self.snapshots[name] = read_for_rules(self._config, self._api.http, self.memory, name)
        except SyncdError as error:
            self.in_reach[name] = self._api.clock.monotonic() - began < _OUT_OF_REACH_SECONDS
            return str(error)
        self.in_reach[name] = True
        return None

    def _more(self, facts: Facts, needs: Needs) -> Facts:
        """Fetches one kind of fact, since its answer can make the others needless."""
        if needs.statuses:
            return self._with_statuses(facts, needs.statuses)
        if needs.team:
            return self._with_team_again(facts)
        if needs.sources:
            snapshots = {n: merge_reads(facts.snapshots[n], s) for n, s in self.sources().items()}
            return replace(facts, snapshots=snapshots, sources_read_twice=True)
        return self._with_activity(facts)

    def _with_statuses(self, facts: Facts, keys: frozenset[str]) -> Facts:
        statuses, errors = dict(facts.statuses), dict(facts.status_errors)
        asked = [self.memory.invitations[key] for key in keys]
        for each in sorted(asked, key=lambda each: (each.email, each.created_at)):
            try:
                statuses[each.key] = self._api.invitation(each.id or "")
            except ReadError as error:
                errors[each.key] = Text(scrub(f"Their invitation could not be read: {error}"))
        # Someone may have accepted since the member list was last read.
        return replace(facts, statuses=statuses, status_errors=errors, team_read_twice=False)

    def _with_team_again(self, facts: Facts) -> Facts:
        try:
            team = self.read_team()
        except ReadError as error:
            if not self._known:
                raise
            # Only some leavers needed a newer member list, and the others must not wait for it.
            cause = f"A leaver may have a seat that is not in the last member list: {error}"
            return replace(facts, team_error=Text(scrub(cause)))
        members = {**facts.team.members, **team.members}
        statuses = dict(facts.statuses)
        if members.keys() != facts.team.members.keys():
            # Someone has joined since, perhaps through an invitation that was still pending.
            statuses = {key: each for key, each in statuses.items() if each.status != "pending"}
        team = replace(team, members=members, time=facts.team.time)
        return replace(facts, team=team, statuses=statuses, team_read_twice=True)

    def _with_activity(self, facts: Facts) -> Facts:
        # After a long stop, the log has to reach back to any call whose answer was lost.
        lost = [each for each in self.memory.invitations.values() if each.unconfirmed]
        days = max(((self._api.clock.now() - each.created_at).days + 1 for each in lost), default=0)
        try:
            return replace(facts, activity=self._api.recently_invited(days))
        except ReadError as error:
            cause = f"The activity log could not be read, and every invitation needs it: {error}"
            return replace(facts, activity_error=Text(scrub(cause)))


def check_same_team(memory: Memory, team: Team) -> None:
    """The API gives no team id, but one team's member and client ids are not another's."""
    shared = memory.seats.keys() & team.members.keys() or memory.clients & team.clients.keys()
    if memory.seats and not shared:
        raise StateError(
            "The state belongs to another team: it shares no member and no client with this one. "
            "Check team.api_key, or give this team a `state` of its own."
        )
