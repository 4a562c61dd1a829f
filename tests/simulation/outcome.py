"""What must hold when a run has ended: the team is in sync, or the report says why not."""

from datetime import timedelta

from tests.simulation.holds import effects_of
from tests.simulation.operator import open_to_a_verdict
from tests.simulation.oracle import Access, fits, require

UNSEEN = timedelta(days=7, hours=1)
"""An invitation's life, and room for a server's clock."""


def check_report(oracle, report):
    """For any run that ends with a report."""
    require("A fault in syncd" not in (report.error or ""), "report", report.error)
    require("inv_" not in report.model_dump_json(), "report", "it holds an invitation's id")


def check_leavers_named(oracle):
    for ticket in oracle.evidence.seats().values():
        if oracle.run.saw(ticket) and _seen_to_leave(ticket):
            told = _noticed(oracle.run.reports[-1], ticket, "leaver_has_access")
            require(told, "leaver", f"nothing says that {ticket.holder.name} still has access")


def check_preview(preview, report):
    def listed(each):
        same = {"applied": "planned"}
        return [
            (str(c.kind), c.email, same.get(c.status, str(c.status)), c.before, c.after)
            for c in each.changes
        ]

    # Only a POST yields the id of an invitation whose answer was lost, and so its status.
    overtaken = any(
        change.kind == "revoke" and text in change.detail
        for change in report.changes
        for text in ("accepted just now", "already invited")
    )
    require(overtaken or listed(preview) == listed(report), "preview", "the run did something else")


def out_of_sync(oracle, report):
    """What is still wrong after a run that met no fault, in words."""
    agency, evidence = oracle.agency, oracle.evidence
    doubted = evidence.doubted()
    for id, ticket in (evidence.seats() | evidence.invitations()).items():
        grant = oracle.truth.grants[ticket.holder]
        accounts = {account.id: account.email for account in ticket.holder.accounts}
        addresses = (ticket.email, *(ticket.links | accounts).values())
        if ticket.holder in doubted or grant.frozen or any(map(oracle.protected, addresses)):
            continue
        if id in agency.invitations:
            yield from _invitation(oracle, report, ticket, Access.of(agency.invitations[id]), grant)
        elif id != agency.owner.id:
            yield from _seat(oracle, report, ticket, Access.of(agency.members[id]), grant)
    for person, grant in oracle.truth.grants.items():
        owed = grant.invitation and not (grant.frozen or person in doubted)
        if owed and not (evidence.held_by(person) or _need_not_invite(oracle, report, person)):
            yield f"{person.name} has neither a seat nor an invitation"


def _seat(oracle, report, ticket, access, grant):
    name = ticket.holder.name
    if not grant.seat:
        managed = ticket.links or (oracle.in_scope(ticket.email) and ticket.surely_missed)
        excused = _may_linger(oracle, report, ticket) or _contested(oracle, report, ticket)
        if managed and not excused:
            yield f"{name} still has a seat"
    elif access.admin != grant.admin:
        held = _held(report, ticket.holder, ticket.email)
        if not (held or (access.admin and grant.may_be_admin)):
            yield f"{name} has the wrong role"
    elif not access.admin:
        managed = set() if grant.misnamed else oracle.truth.named_clients() | ticket.granted
        due = Access(False, access.clients - (managed - grant.optional) | grant.clients)
        wrong = effects_of("update", access, due)
        for change in (c for c in open_to_a_verdict(report) if c.email == ticket.email):
            effects = effects_of(change.kind, change.before, change.after)
            wrong = set() if "to admin" in effects else wrong - effects
        if wrong:
            yield f"{name} is still due {sorted(wrong)}"


def _invitation(oracle, report, ticket, access, grant):
    unsure = grant.may_be_admin or (not access.admin and (grant.misnamed or grant.optional))
    withheld = grant.misnamed and not grant.clients and _noticed(report, ticket, "loss_withheld")
    if withheld or _held(report, ticket.holder, ticket.email):
        return
    reached = ticket.email in ticket.holder.addresses
    if ticket.id_known and ticket.links and grant.invitation and not reached:
        yield f"{ticket.holder.name}'s invitation is to an address that no longer reaches them"
    if fits(access, grant) or unsure or not ticket.links:
        return
    if not grant.seat and _may_linger(oracle, report, ticket):
        return
    if ticket.touched and ticket.email not in ticket.holder.addresses:
        return
    if ticket.id_known:
        yield f"{ticket.holder.name} has an invitation to more than the rules grant"
    elif not (grant.seat or _noticed(report, ticket, "revoke_by_hand", "loss_withheld")):
        yield f"nothing says that {ticket.holder.name}'s invitation must be revoked by hand"


def _may_linger(oracle, report, ticket):
    removals = oracle.settings.removals
    waited = oracle.run.started - (ticket.surely_missed or oracle.run.started)
    waits = waited < removals.grace and not _seen_to_leave(ticket)
    return waits or not removals.enabled or _held(report, ticket.holder, ticket.email)


def _contested(oracle, report, ticket):
    """Whether a source in which the seat has no link grants its address, as the report says."""
    theirs = {account.source for account in ticket.holder.accounts if account.id in ticket.links}
    rivals = [a for a in oracle.truth.accounts() if a.covered and a.email == ticket.email]
    could_be_theirs = any(rival.source not in theirs for rival in rivals)
    return could_be_theirs and not _seen_to_leave(ticket) and _noticed(report, ticket, "conflict")


def _need_not_invite(oracle, report, person):
    now, tickets = oracle.agency.clock.now(), oracle.evidence.tickets
    addresses = {account.email for account in person.accounts}
    for id, sent in oracle.agency.invitations.items():
        unseen = not tickets[id].id_known or tickets[id].touched
        if _passes_for_theirs(oracle, sent, person) and unseen and now - sent.created_at < UNSEEN:
            return True
    return (
        any(map(oracle.protected, addresses))
        or any(ticket.email in addresses for ticket in oracle.evidence.live())
        or _held(report, person)
        or _outside_domains(oracle, report, person)
        or _given_up(oracle, report, person)
    )


def _passes_for_theirs(oracle, sent, person):
    """A joiner at a deleted account's address looks like that account made again."""
    holder = oracle.evidence.tickets[sent.id].holder
    remade = not holder.accounts and oracle.mailboxes[holder] & oracle.mailboxes[person]
    return bool(holder is person or remade or sent.email in person.addresses)


def _given_up(oracle, report, person):
    mails = sum(
        _passes_for_theirs(oracle, sent, person) for sent in oracle.agency.invitations.values()
    )
    told = any(notice.email in person.addresses for notice in report.notices)
    return told and mails >= oracle.settings.invitations.max_attempts


def _outside_domains(oracle, report, person):
    allowed = oracle.settings.invitations.domains
    outside = {each for each in person.addresses if each.partition("@")[2] not in allowed}
    return allowed and any(
        n.code == "outside_domain" and n.email in outside for n in report.notices
    )


def _seen_to_leave(ticket):
    accounts = ticket.holder.accounts
    return any(a.state == "deactivated" and (a.covered or a.id in ticket.links) for a in accounts)


def _held(report, person, *more):
    return any(c.email in (*person.addresses, *more) for c in open_to_a_verdict(report))


def _noticed(report, ticket, *codes):
    addresses = {ticket.email, *ticket.holder.addresses}
    return any(notice.code in codes and notice.email in addresses for notice in report.notices)
