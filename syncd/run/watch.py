"""Lets a leaver check go ahead of a long run, in the pauses between that run's requests."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import structlog

from syncd.directory import Account
from syncd.engine.changes import Change, Remove, Revoke, Status
from syncd.engine.facts import Facts
from syncd.engine.links import AccountKey, accounts_of
from syncd.engine.plan import Plan
from syncd.errors import StateError
from syncd.report.model import LEAVER_CHECK, Report
from syncd.run.leaver_check import deactivated_in, plan_check
from syncd.run.leaver_sources import PATIENCE_SECONDS
from syncd.run.session import Session, cause_of, log_end
from syncd.state.requests import Requests
from syncd.team.api import TeamApi
from syncd.team.records import Member

GAP = timedelta(seconds=2)

log = structlog.get_logger()


class Watch:
    """It acts under the run's lock and in the run's thread, so there is still one writer."""

    def __init__(self, session: Session, since: datetime | None = None) -> None:
        """`removals.check_every` counts from `since`, if that is later than the last check."""
        self.made: list[Remove | Revoke] = []
        """The changes that checks have made, or may have, which the run must not act against."""
        self.outstanding: Callable[[], Sequence[Change]] = tuple
        self._session, self._since = session, since
        self._deactivated: dict[AccountKey, Account] = {}
        self._newcomers: dict[str, Member] = {}
        """Leavers whose seats a check was the first to see. The run must not take them for gone."""

    def look(self) -> bool:
        """Makes a check if a hook has asked for one, or if one is due. True if it has a report."""
        session, now = self._session, self._session.runtime.clock.now()
        last, every = session.checks.last, session.config.removals.check_every
        if last and last <= now < last + GAP:
            return False
        hooks = Requests(session.store).hooks
        asked = hooks.all()
        start = max((time for time in (last, self._since) if time and time <= now), default=None)
        if not (asked or (every and (start is None or now >= start + every))):
            return False
        reported = self._check({key for hook in asked.values() for key in hook.account_ids})
        session.checks.last = now
        with session.store.transaction():
            hooks.update(dict.fromkeys(asked))
            session.checks.write(session.store)
        return reported

    def up_to_date(self, facts: Facts) -> Facts:
        """A run that read a leaver as active before a check removed them would invite them."""
        if not self.made:
            return facts
        snapshots, team = dict(facts.snapshots), facts.team
        for (source, key), account in self._deactivated.items():
            if source in snapshots and key in (known := snapshots[source].accounts):
                newer = replace(known[key], state=account.state, status=account.status)
                snapshots[source] = replace(snapshots[source], accounts={**known, key: newer})
        made = [change for change in self.made if change.status is Status.APPLIED]
        removed = {change.member_id for change in made if isinstance(change, Remove)}
        everyone = {**self._newcomers, **team.members}
        members = {key: member for key, member in everyone.items() if key not in removed}
        ended = {change.address for change in made}
        pending = {address: row for address, row in team.pending.items() if address not in ended}
        team = replace(team, members=members, pending=pending)
        return replace(facts, snapshots=snapshots, team=team)

    def _check(self, hinted: set[str]) -> bool:
        session, runtime = self._session, self._session.runtime
        report = Report.start(runtime.clock.now(), LEAVER_CHECK, dry_run=session.previews_only())
        with (
            structlog.contextvars.bound_contextvars(run_id=report.run_id, tick=None),
            runtime.http(session.config, PATIENCE_SECONDS) as http,
        ):
            api, memory = TeamApi(session.config.team, http, runtime.pacer), session.store.load()
            try:
                plan = plan_check(
                    session, api, memory, hinted=hinted, outstanding=self.outstanding()
                )
                if not plan:
                    return False
                for key in plan.memory.seats.keys() - memory.seats.keys():
                    self._newcomers[key] = plan.facts.team.members[key]
                self._take_in(plan, session.carry_out(plan, memory, api, report))
            except StateError:
                raise
            except Exception as error:
                report.fail(cause_of(error))
            report.requests = api.requests
            if not (report.changes or report.notices or report.error):
                return False
            session.end(report)
            session.record(report)
            log_end(report)
            runtime.on_check(report)
            return True

    def _take_in(self, plan: Plan, changes: Sequence[Change]) -> None:
        tried = [c for c in changes if c.status in (Status.APPLIED, Status.FAILED)]
        self.made += [change for change in tried if isinstance(change, Remove | Revoke)]
        accounts = accounts_of(link for change in tried for link in change.links)
        found = deactivated_in(plan.facts.snapshots)
        for source, key in found:
            self._deactivated[AccountKey(source, key)] = plan.facts.snapshots[source].accounts[key]
        # A write that failed is tried again by the next check.
        self._session.checks.left_in_place |= frozenset(found - accounts)
