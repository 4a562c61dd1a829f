"""Keeps what the last run made of each person, so that a page costs no vendor request."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime
from zoneinfo import ZoneInfo

import structlog
from pydantic import TypeAdapter

from syncd.config.schema import Config
from syncd.directory.addresses import to_address
from syncd.engine.changes import Change, Invite, Remove, Revoke, Status, Update
from syncd.engine.plan import Plan
from syncd.explain.everyone import Holders, KnownPerson, everyone, is_holder
from syncd.explain.inquiry import explanation_of
from syncd.explain.model import ExplainedInvitation, ExplainedPerson, ExplainedSeat, Explanation
from syncd.explain.packing import Packer, unpack
from syncd.explain.past import stored_past
from syncd.explain.people import own_addresses, report_of
from syncd.report.model import Report, ReportedAccess
from syncd.state.gauges import Gauges
from syncd.state.people import PeopleRows, Reading, replace_all
from syncd.state.store import Store
from syncd.team.records import Usage

_ROW = TypeAdapter(list[KnownPerson])

log = structlog.get_logger()


def keep_people(config: Config, store: Store, plan: Plan, run: Report) -> None:
    """Call it before the writes. A reader finds those in the journal, and applies them."""
    if not config.server.has_console:
        PeopleRows(store).clear()
        return
    try:
        _keep(config, store, plan, run)
    except ValueError as error:  # Such as a name that is no valid text. The writes matter more.
        log.error("the console's list of people stays as it was", cause=type(error).__name__)


def _keep(config: Config, store: Store, plan: Plan, run: Report) -> None:
    rows = PeopleRows(store)
    packer, people, leads = Packer(), defaultdict(list), defaultdict(set)
    for known in everyone(plan, report_of(plan)):
        packer.pack(known)
        people[key := to_address(known.person.email)].append(known)
        for address in known.addresses.keys() - {key}:
            leads[address].add(key)
    holders: dict[str, str] = {}
    others: dict[str, str] = {}
    for key, row in people.items():
        has = any(is_holder(each.person) or each.person.changes for each in row)
        (holders if has else others)[key] = _ROW.dump_json(row).decode()

    team, zone = plan.facts.team, ZoneInfo(config.timezone)
    with store.transaction():
        replace_all(rows.holders, holders)
        replace_all(rows.others, others)
        replace_all(rows.other_addresses, {address: sorted(leads[address]) for address in leads})
        replace_all(rows.client_lists, packer.lists)
        replace_all(rows.rules, packer.rules)
        replace_all(rows.usage, {key: _to_the_day(each, zone) for key, each in team.usage.items()})
        names = {key: client.name for key, client in team.clients.items()}
        rows.set_reading(Reading(run_id=run.run_id, at=run.started_at), names)


def stored_holders(store: Store) -> Holders | None:
    """None until a run has stored them."""
    rows = PeopleRows(store)
    with store.transaction():
        if not (reading := rows.reading()):
            return None
        people = [
            each for each in _load(rows, rows.holders.all().values()) if is_holder(each.person)
        ]
        leavers = Gauges.read(store).leaver_emails
        return Holders(reading.at, people, rows.usage.all(), rows.client_names(), leavers)


def stored_explanation(
    config: Config, store: Store, email: str, current: Report | None
) -> Explanation:
    """`current` has the notices and changes that still stand, which a leaver check may add to."""
    rows, address = PeopleRows(store), to_address(email)
    with store.transaction():
        keys = [address, *(rows.other_addresses.get(address) or ())]
        texts = [text for key in keys if (text := rows.holders.get(key) or rows.others.get(key))]
        found = [each for each in _load(rows, texts) if address in each.addresses]
        people = [e.person.model_copy(update={"found_by": e.addresses[address]}) for e in found]
        left = [c for c in current.changes if c.status is not Status.APPLIED] if current else []
        for person in people:
            person.changes = [c for c in left if c.email == person.email] or person.changes
        own = own_addresses(address, (each.addresses for each in found))
        history = stored_past(store, [each for each in people if each.found_by != "alias"], own)
        notices = current.notices if current else []
        explanation = explanation_of(config, store, email, people, history, notices, own)
        explanation.clients = rows.client_names()
    return explanation


def _to_the_day(usage: Usage, zone: ZoneInfo) -> Usage:
    """So that a busy member's row changes once a day, and not in every run."""
    if not (last := usage.last_active) or not 1970 < last.year < 9999:
        return usage
    day = last.astimezone(zone)
    return replace(usage, last_active=datetime(day.year, day.month, day.day, tzinfo=zone))


def _load(rows: PeopleRows, texts: Iterable[str]) -> list[KnownPerson]:
    people = [known for text in texts for known in _ROW.validate_json(text)]
    if people:
        unpack(people, rows.client_lists.all(), rows.rules.all())
    written: dict[str, list[Change]] = defaultdict(list)
    for entry in rows.written_since() if people else ():
        written[entry.change.address].append(entry.change)
    kept = []
    for known in people:
        had_access = is_holder(known.person)
        for change in (each for address in known.addresses for each in written.get(address, ())):
            _apply(known.person, change)
        if is_holder(known.person) or known.person.changes or not had_access:
            kept.append(known)
    return kept


def _apply(person: ExplainedPerson, change: Change) -> None:
    """A write that the API has not confirmed counts as not made."""
    seat, invitation, made = person.seat, person.invitation, change.status is Status.APPLIED
    match change:
        case Remove() if made and seat and seat.member_id == change.member_id:
            person.seat = None
        case Update() if seat and seat.member_id == change.member_id:
            if access := change.after if made else change.made:
                person.seat = _with_access(person, seat, ReportedAccess.of(access))
        case Revoke() if made and invitation and to_address(invitation.email) == change.address:
            person.invitation = None
        case Invite(sent=sent) if made and sent and not seat:
            person.invitation = ExplainedInvitation(
                email=sent.email,
                status="pending",
                access=ReportedAccess.of(sent.access),
                expires_at=sent.expires_at,
            )
        case _:
            return
    if made:
        person.changes = [each for each in person.changes if each.kind is not change.kind]


def _with_access(
    person: ExplainedPerson, seat: ExplainedSeat, access: ReportedAccess
) -> ExplainedSeat:
    granted = set(person.granted.clients if person.granted else ())
    clients = {
        key: "granted" if key in granted else seat.clients.get(key, "by_hand")
        for key in access.clients
    }
    return seat.model_copy(update={"role": access.role, "clients": clients})
