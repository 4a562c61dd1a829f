"""An explanation for a terminal or a page: the answer first, then the facts that it rests on."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import click

from syncd.engine.changes import Status
from syncd.explain.model import (
    ExplainedAccount,
    ExplainedInvitation,
    ExplainedPerson,
    ExplainedSeat,
    Explanation,
    Origin,
    PastChange,
)
from syncd.report.model import ReportedChange
from syncd.report.text import wrap
from syncd.report.words import access_in_words, counted, effect, sentence, with_name

_INDENT = " " * 12
_MOST_HISTORY = 10
_NO_ACCOUNT = (
    "None in a mapped group. syncd reads only the groups that its rules name, so the directory "
    "may hold an account that is in none of them."
)
_ORIGINS: dict[Origin, str] = {
    "granted": "Granted by a rule",
    "once_granted": "Once granted by a rule",
    "by_hand": "Assigned by hand",
}
_TIES = {
    "former_address": "a former address",
    "alias": "an alias",
    "account": "the directory address",
}
_INVITATIONS = {
    "pending": "Open",
    "unverified": "Sent by hand or from another state, and open unless it has been revoked",
    "unconfirmed": "Begun, but the API's answer was lost",
    "dismissed": "An admin revoked it, or removed the member, by hand",
    "missing": "No longer known to the API",
}

Names = dict[str, str]
Field = tuple[str, list[str]]
"""A label and its paragraphs."""


class Block(NamedTuple):
    """What there is to say of one person."""

    answer: str
    hint: str
    fields: list[Field]


def render(explanation: Explanation) -> str:
    parts = [
        [click.style(wrap(answer), bold=True), *([wrap(hint)] if hint else []), "", *_lines(fields)]
        for answer, hint, fields in blocks(explanation)
    ]
    return "\n\n".join(map("\n".join, [*parts, _lines(ending(explanation))])) + "\n"


def blocks(explanation: Explanation) -> list[Block]:
    return [_person(each, explanation) for each in explanation.people] or [_nobody(explanation)]


def ending(explanation: Explanation) -> list[Field]:
    notices = [notice.message for notice in explanation.notices if notice.code != "unmanaged"]
    return [("Notices", notices), ("History", list(_history(explanation)))]


def _lines(fields: list[Field]) -> Iterator[str]:
    for label, paragraphs in fields:
        for place, text in enumerate(paragraphs):
            line = wrap(text, _INDENT, f"{_INDENT}  ")
            yield line if place else click.style(label, bold=True) + line[len(label) :]


def _nobody(explanation: Explanation) -> Block:
    hint = f"Did you mean {explanation.nearest}?" if explanation.nearest else ""
    answer = f"{explanation.email} has no seat and no invitation."
    return Block(answer, hint, [("Account", [_NO_ACCOUNT])])


def _person(person: ExplainedPerson, explanation: Explanation) -> Block:
    names, seat, invitation, hint = explanation.clients, person.seat, person.invitation, ""
    if person.found_by in _TIES and person.email.lower() != explanation.email.lower():
        hint = f"{explanation.email} is {_TIES[person.found_by]} of theirs."
    accounts = [line for account in person.accounts for line in _account(account)]
    accounts += [f"{source}: no longer found" for source in person.missing_from]
    groups = [f"{a.source}: {', '.join(a.groups) or 'no mapped group'}" for a in person.accounts]
    fields: dict[str, Iterable[str]] = {
        "Account": accounts or [_NO_ACCOUNT],
        "Groups": groups,
        "Rules": list(_rules(person, names)) or ["None grants them anything."],
        "Left out": map(sentence, person.left_out),
        "Exceptions": _exceptions(person, names),
        "Seat": _seat(seat, names, bool(person.exceptions)) if seat else ["None."],
        "Invitation": _invitation(invitation, names) if invitation else [],
        "Next": _next(person, explanation),
    }
    return Block(_answer(person), hint, [(label, list(each)) for label, each in fields.items()])


def _answer(person: ExplainedPerson) -> str:
    who = with_name(person.email, person.name)
    status = person.invitation.status if person.invitation else None
    if person.seat:
        has_seat = f"{who} has a seat as {person.seat.role}"
        if person.seat.role in ("owner", "admin"):
            return f"{has_seat}, with every client."
        if person.seat.role == "member":
            return f"{has_seat}, with {counted(len(person.seat.clients), 'client')}."
        return f"{has_seat}."
    if status == "pending":
        return f"{who} has no seat, but an open invitation."
    if status in ("unverified", "unconfirmed"):
        return f"{who} has no seat, but may have an open invitation."
    return f"{who} has no access."


def _account(account: ExplainedAccount) -> Iterator[str]:
    word = f" ({account.status})" if account.status.lower() not in ("", account.state) else ""
    key = f", id {account.id}" if account.id != (account.email or "").lower() else ""
    yield f"{account.source}: {account.email or 'no address'}, {account.state}{word}{key}"
    if account.aliases:
        yield f"Aliases: {', '.join(account.aliases)}"
    for name, values in account.attributes.items():
        yield f"{name}: {', '.join(values) or 'not set'}"


def _rules(person: ExplainedPerson, names: Names) -> Iterator[str]:
    for rule in person.rules:
        grants = access_in_words(rule.grants, names) if rule.grants else "nothing"
        trouble = "; it names a client that is not found (see syncd check)"
        yield f"{sentence(rule.reason)}: {grants}{trouble * rule.unresolved_client}"


def _exceptions(person: ExplainedPerson, names: Names) -> Iterator[str]:
    for each in person.exceptions:
        gives = each.grants.clients or each.grants.role == "admin"
        effects = [access_in_words(each.grants, names)] if gives else []
        effects += [f"the seat belongs to {each.same_as}"] if each.same_as else []
        yield f"{sentence(each.reason)}: {'; '.join(effects)}{' (expired)' * each.expired}"


def _seat(seat: ExplainedSeat, names: Names, exceptions: bool) -> Iterator[str]:
    yield f"{sentence(seat.role)}, id {seat.member_id}"
    for origin, words in _ORIGINS.items():
        if clients := [names.get(key, key) for key, its in seat.clients.items() if its == origin]:
            words += " or an exception" * (exceptions and origin != "by_hand")
            yield f"{words}: {', '.join(sorted(clients, key=str.casefold))}"


def _invitation(invitation: ExplainedInvitation, names: Names) -> Iterator[str]:
    yield _INVITATIONS.get(invitation.status, sentence(invitation.status))
    if invitation.status != "dismissed":
        access = invitation.access
        # The clients of an invitation that syncd only found are not known.
        offer = access_in_words(access, names) if access.clients else access.role
        yield f"To {invitation.email}, as {offer}"
    if invitation.expires_at and invitation.status in ("pending", "unverified"):
        yield f"Expires {invitation.expires_at:%Y-%m-%d %H:%M} UTC"


def _next(person: ExplainedPerson, explanation: Explanation) -> Iterator[str]:
    for change in person.changes:
        yield effect(change, explanation.clients)
        yield f"Why: {change.reason}"
        if change.status is Status.HELD:
            yield f"Held: {change.detail}. A preview gives the command to approve it."
        elif change.status is Status.WAITING:
            yield f"Waiting: {change.detail}"
        if explanation.previews_only:
            yield f"When: not while {explanation.previews_only}"
        elif change.status is Status.PLANNED:
            yield "When: in the next run"
    if not person.changes:
        why = person.left_alone or person.standing
        yield f"No change: {why}." if why else "No change."


def _history(explanation: Explanation) -> Iterator[str]:
    history = explanation.history
    if not history:
        yield "syncd has no record of changing anything for them."
    if (older := len(history) - _MOST_HISTORY) > 0:
        yield f"{counted(older, 'older change')} not shown. --format json lists them all."
    for past in history[-_MOST_HISTORY:]:
        yield f"{past.at:%Y-%m-%d %H:%M} UTC, run {past.run_id}"
        yield _past(past, explanation)


def _past(past: PastChange, explanation: Explanation) -> str:
    change = ReportedChange.model_validate(dict(past) | {"status": Status.APPLIED})
    other = f"{past.email}: " if past.email.lower() != explanation.email.lower() else ""
    doubt = " (begun and not confirmed)" if past.status == "unconfirmed" else ""
    return f"  {other}{effect(change, explanation.clients)}{doubt}. Why: {past.reason}"
