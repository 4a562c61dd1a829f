"""Reads the whole trail, or fails. A write by syncd has two rows: the log's and the journal's."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from functools import cache

import structlog

from syncd.audit.events import (
    OPERATOR_ACTIONS,
    OWN_ACTIONS,
    TEAM_ACTIONS,
    Event,
    from_action,
    from_activity,
    from_journal,
)
from syncd.config.schema import Config
from syncd.directory import fold
from syncd.engine.changes import member_of
from syncd.engine.links import Link
from syncd.engine.memory import Memory
from syncd.run.reader import check_same_team
from syncd.run.runtime import Runtime
from syncd.state.actions import Actions
from syncd.state.history import History
from syncd.state.journal import Entry, Journal
from syncd.state.store import open_store
from syncd.team.api import TeamApi
from syncd.team.records import Team

LOG_DAYS = 90
"""As far back as the Team API's activity log goes."""

log = structlog.get_logger()


def read_trail(
    config: Config, runtime: Runtime, days: int, user: str | None = None, action: str | None = None
) -> list[Event]:
    """Oldest first."""
    since = runtime.clock.now() - timedelta(days=days)
    with runtime.http(config) as http:
        api = TeamApi(config.team, http, runtime.pacer)
        # What the API does with an action that it does not list is not documented.
        listed = action if action in TEAM_ACTIONS else None
        team, rows = api.team(), api.activity(min(days, LOG_DAYS), listed)
    if days > LOG_DAYS:
        log.warning(f"the team's log has only {LOG_DAYS} days, so older rows are syncd's alone")
    # Read last, so that it has every change that the log shows.
    with open_store(config.state) as store:
        memory, entries = store.load(), Journal(store).since(since)
        check_same_team(memory, team)
        history = History(store)
        commands = {run.run_id: run.command for run in history.summaries()}
        actions = (each for each in Actions(store).all() if each.at > since)
        events = [row for a in actions for row in from_action(a, commands.get(a.run_id or ""))]
        report = cache(history.report)
        events += [from_journal(entry, report(entry.run_id)) for entry in entries]
    if not store.existed:
        log.warning("the state does not exist, so the export has no reasons", state=store.name)

    ids = [each.id for each in memory.invitations.values() if each.id]
    events += [from_activity(row, ids) for row in sorted(rows, key=lambda row: row.id)]
    if user is not None:
        names = _names_for(fold(user), team, memory, entries, events)
        events = [event for event in events if not names.isdisjoint(_people_in(event))]
        if not events:
            log.warning("no row names this user, so check the whole address or name", user=user)
    if action is not None:
        events = [event for event in events if event.action == action]
        known = (*TEAM_ACTIONS, *OWN_ACTIONS, *OPERATOR_ACTIONS.values())
        if not events and action not in known:
            log.warning("no such action", action=action, known=", ".join(known))
    return sorted(events, key=lambda event: event.time)


def _names_for(
    user: str, team: Team, memory: Memory, entries: list[Entry], events: list[Event]
) -> set[str]:
    """The ids and addresses that go with this one, since a row may have either."""
    together: list[tuple[str | None, ...]] = [(m.id, m.email) for m in team.members.values()]
    together += [(key, seat.email, *_accounts(seat.links)) for key, seat in memory.seats.items()]
    together += [(each.email, *_accounts(each.links)) for each in memory.invitations.values()]
    together += [(event.actor_id, event.actor) for event in events]
    for change in (entry.change for entry in entries):
        together.append((member_of(change), change.email, *_accounts(change.links)))
    folded = [{fold(name) for name in names if name} for names in together]
    found = {user}.union(*(names for names in folded if user in names))
    # Only an id leads further, since an address can pass to someone else.
    ids = {name for name in found if "@" not in name}
    return found.union(*(names for names in folded if names & ids))


def _accounts(links: Iterable[Link]) -> list[str]:
    return [name for link in links for name in (link.address, f"{link.source} {link.account_id}")]


def _people_in(event: Event) -> Iterator[str]:
    """Any whole value in the details counts, since their keys are not documented."""
    values: list[object] = [
        event.actor,
        event.actor_id,
        event.email,
        event.member_id,
        event.details,
    ]
    while values:
        if isinstance(value := values.pop(), str):
            yield fold(value)
        elif isinstance(value, dict | list):
            values += value.values() if isinstance(value, dict) else value
