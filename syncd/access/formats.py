"""The access review as text, CSV, JSON or one HTML file."""

import csv
import io
from collections.abc import Iterator
from datetime import UTC, tzinfo

import click

from syncd.access import words
from syncd.access.model import Holder, Review
from syncd.audit.formats import cell
from syncd.report.formats import as_json
from syncd.report.text import wrap
from syncd.report.words import with_name

COLUMNS = (
    "email",
    "name",
    "status",
    "role",
    "client",
    "client_id",
    "why",
    "reason",
    "account",
    "last_active",
    "pending",
)


def render(review: Review, form: str, zone: tzinfo) -> str:
    if form == "json":
        return as_json(review)
    if form == "csv":
        return _csv(review)
    client = review.clients[review.client] if review.client else None
    headline = words.headline(len(review.people), client, review.idle, zone)
    cost = words.cost(review.idle) if review.idle and review.people else ""
    if form == "html":
        from syncd.report import html  # It needs jinja2, which is slow to import.

        return html.page(
            "access.html", review=review, headline=headline, cost=cost, words=words, zone=zone
        )
    blocks = [click.style(wrap(f"{headline} {cost}"), bold=True)]
    blocks += ["\n".join(_text(holder, review, zone)) for holder in review.people]
    return "\n\n".join([*blocks, f"Read at {review.at.astimezone(zone):%Y-%m-%d %H:%M %Z}.\n"])


def _text(holder: Holder, review: Review, zone: tzinfo) -> Iterator[str]:
    who = with_name(holder.email, holder.name)
    alarm = "red" if holder.account == "deactivated" else None
    yield click.style(wrap(f"{who}, {words.role(holder)}"), bold=True, fg=alarm)
    account, active = words.ACCOUNTS[holder.account], words.last_active(holder, zone)
    lines = [f"Account: {account}. Last active: {active}."]
    if not holder.grants:
        lines.append(
            f"{'Every client' if holder.all_clients else 'No clients'}: {words.because(holder)}"
        )
    lines += [f"{words.clients(g, review.clients)}: {words.because(g)}" for g in holder.grants]
    lines += [f"Pending: {each}" for each in holder.pending]
    yield from (wrap(line, "  ", "    ") for line in lines)


def _csv(review: Review) -> str:
    """A row for each person and client, so that a spreadsheet can filter by either."""
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(COLUMNS)
    clients = {key: (cell(name), cell(key)) for key, name in review.clients.items()}
    for holder in review.people:
        active = "never" if holder.never_active else ""
        if holder.last_active:
            active = f"{holder.last_active.astimezone(UTC):%Y-%m-%dT%H:%M:%SZ}"
        who = [cell(each) for each in (holder.email, holder.name, holder.status, holder.role)]
        rest = [holder.account, active, cell(holder.pending)]
        if not holder.grants:
            every = ("(every client)" if holder.all_clients else "", "")
            client = clients[review.client] if review.client else every
            rows.writerow([*who, *client, holder.why, cell(holder.reason), *rest])
        for grant in holder.grants:
            why = grant.why, cell(grant.reason)
            named = (clients.get(key) or ("", cell(key)) for key in grant.clients)
            rows.writerows([*who, *client, *why, *rest] for client in named)
    return text.getvalue()
