"""Explains one address, from a preview's plan and the journal. No lock, and no write."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from syncd.config.mistakes import nearest
from syncd.config.schema import Config
from syncd.directory.addresses import Address, fold, to_address
from syncd.engine.invitations.log import InvitationLog
from syncd.engine.person import Person
from syncd.engine.plan import Plan, make_plan
from syncd.engine.policy import Decision
from syncd.engine.reasons import Why
from syncd.explain.model import (
    ExplainedInvitation,
    ExplainedPerson,
    Explanation,
    FoundBy,
    PastChange,
)
from syncd.explain.past import past_of
from syncd.explain.people import Describer, addresses_of, own_addresses, report_of
from syncd.report.model import ReportedAccess, ReportedNotice
from syncd.report.reasons import all_in_words
from syncd.run.reader import Reader
from syncd.run.runtime import Runtime
from syncd.state.journal import Entry, Journal
from syncd.state.store import Store, open_store
from syncd.team.api import TeamApi
from syncd.team.records import INVITATION_LIFE

Found = tuple[Decision, dict[str, FoundBy]]
"""A person's decision, and every address that leads to them."""


def explain(config: Config, runtime: Runtime, email: str) -> Explanation:
    address = to_address(email)
    with open_store(config.state) as store, runtime.http(config) as http:
        api = TeamApi(config.team, http, runtime.pacer)
        plan = preview(config, store, api)
        report, facts = report_of(plan), plan.facts
        known = [(decision, addresses_of(decision.person)) for decision in plan.decisions]
        found = [(decision, ties) for decision, ties in known if address in ties]
        if not any(each.person.accounts for each, _ in found):
            found = _with_uncovered(found, address, plan)
        describer = Describer(plan, report, api)
        people = [describer.describe(each, ties[address]) for each, ties in found]
        if not any(each.found_by in ("seat", "invitation") for each in people):
            facts = replace(facts, activity=facts.activity or api.recently_invited())
            _add_unknown_invitation(people, address, InvitationLog(facts, plan.memory.log_cursors))

        own = own_addresses(address, (ties for _, ties in found))
        holders = [each.person for each, ties in found if ties[address] != "alias"]
        history = past_of(Journal(store), holders, own)
        explanation = explanation_of(config, store, email, people, history, report.notices, own)

    if not (people or history):
        explanation.nearest = _nearest(address, (each for _, ties in known for each in ties))
    mentioned = sorted(set(_client_ids(explanation)) & facts.team.clients.keys())
    explanation.clients = {key: facts.team.clients[key].name for key in mentioned}
    return explanation


def preview(config: Config, store: Store, api: TeamApi) -> Plan:
    now = api.clock.now()
    memory, recent = store.load(), Journal(store).counted(now)
    reader = Reader(config, api, memory)
    return reader.plan(reader.sources(), lambda f: make_plan(config, f, memory, recent, now))


def explanation_of(
    config: Config,
    store: Store,
    email: str,
    people: list[ExplainedPerson],
    history: list[Entry],
    notices: list[ReportedNotice],
    own: Collection[str],
) -> Explanation:
    """`own` are the addresses whose notices it takes."""
    paused, in_config = store.paused(), "dry_run is true" if config.dry_run else None
    return Explanation(
        email=email,
        people=sorted(people, key=lambda each: each.found_by == "alias"),
        nearest=None,
        notices=[notice for notice in notices if _is_about(notice, own)],
        history=list(map(_past, history)),
        previews_only=f"syncd is paused {paused}" if paused else in_config,
    )


def _with_uncovered(found: list[Found], address: Address, plan: Plan) -> list[Found]:
    """Adds the accounts that `except`, `where` or `seat: false` keep out of the plan.

    They are shown with any seat that has their address.
    """
    accounts = tuple(
        (source, account)
        for source, snapshot in sorted(plan.facts.snapshots.items())
        for account in snapshot.accounts.values()
        if account.address == address and account.groups
    )
    if not accounts:
        return found
    decision = found[0][0] if found else Decision(Person(accounts), Why.NO_RULE)
    person = replace(decision.person, accounts=accounts)
    return [(replace(decision, person=person), addresses_of(person)), *found[1:]]


def _add_unknown_invitation(
    people: list[ExplainedPerson], address: Address, log: InvitationLog
) -> None:
    """The planner looks for an invitation that was sent by hand only where it would send one."""
    if not (entry := log.open_at(address)):
        return
    invitation = ExplainedInvitation(
        email=address,
        status="pending" if address in log.facts.team.pending else "unverified",
        access=ReportedAccess(role=entry.role, clients=[]),
        expires_at=entry.at + INVITATION_LIFE if entry.at else None,
    )
    if holder := next((p for p in people if p.found_by == "account" and not p.invitation), None):
        holder.invitation = invitation
    else:
        people.append(ExplainedPerson(found_by="invitation", email=address, invitation=invitation))


def _nearest(address: str, everyone: Iterator[str]) -> str | None:
    """Goes by the part before the @, since a shared domain makes all addresses look alike."""
    by_name: dict[str, list[str]] = {}
    for each in everyone:
        by_name.setdefault(each.partition("@")[0], []).append(each)
    name = nearest(address.partition("@")[0], by_name, cutoff=0.65)
    return nearest(address, by_name[name], cutoff=0) if name else None


def _is_about(notice: ReportedNotice, addresses: Collection[str]) -> bool:
    """A source's notice can list people, such as the guests whom it left out."""
    words = [notice.email] if notice.email else re.split(r"[\s,;()]", notice.message)
    return any(fold(word).rstrip(".") in addresses for word in words)


def _past(entry: Entry) -> PastChange:
    change = entry.change
    return PastChange(
        at=entry.at,
        run_id=entry.run_id,
        kind=change.kind,
        email=change.email,
        status=entry.status,
        before=ReportedAccess.of(change.before) if change.before else None,
        after=ReportedAccess.of(change.after) if change.after else None,
        reason=all_in_words(change.reasons),
    )


def _client_ids(explanation: Explanation) -> Iterator[str]:
    accesses = [each for past in explanation.history for each in (past.before, past.after)]
    for person in explanation.people:
        yield from person.seat.clients if person.seat else ()
        accesses += [rule.grants for rule in person.rules]
        accesses += [each.grants for each in person.exceptions]
        accesses += [each for change in person.changes for each in (change.before, change.after)]
        accesses += [person.invitation.access] if person.invitation else []
    yield from (client for access in accesses if access for client in access.clients)
