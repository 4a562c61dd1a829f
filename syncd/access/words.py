"""The words of an access review, for the terminal, the HTML file and the console alike."""

from collections.abc import Mapping
from datetime import tzinfo

from syncd.access.model import AccountState, Grant, Holder, Idle, Why
from syncd.report.words import INCLUDED_SEATS, counted

WHY: dict[Why, str] = {
    "rule": "Rule",
    "exception": "Exception",
    "by_hand": "By hand",
    "unmanaged": "Unmanaged",
    "not_granted": "Not granted",
}
ACCOUNTS: dict[AccountState, str] = {
    "active": "active",
    "staged": "not started yet",
    "deactivated": "deactivated",
    "unknown": "state unknown",
    "missing": "no longer found",
    "none": "none matched",
}


def headline(count: int, client: str | None, idle: Idle | None, zone: tzinfo) -> str:
    """`client` is a name."""
    if idle:
        seats = counted(count, "seat") + (f" with {client}" if client else "")
        since = f"{idle.since.astimezone(zone):%Y-%m-%d}"
        return f"{seats} {'has' if count == 1 else 'have'} not been used since {since}."
    who = "1 person has" if count == 1 else f"{count:,} people have"
    return f"{who} access to {client}." if client else f"{who} a seat or an invitation."


def cost(idle: Idle) -> str:
    if idle.monthly_cost:
        return f"Removing them would save ${idle.monthly_cost:,} a month."
    return f"There is nothing to save: the base price includes {INCLUDED_SEATS} seats."


def role(holder: Holder) -> str:
    return f"invited as {holder.role}" if holder.status == "invited" else holder.role


def last_active(holder: Holder, zone: tzinfo) -> str:
    if holder.last_active:
        return f"{holder.last_active.astimezone(zone):%Y-%m-%d}"
    return "never" if holder.never_active or holder.status == "invited" else "not known"


def clients(grant: Grant, names: Mapping[str, str], most: int | None = None) -> str:
    if len(grant.clients) == len(names) > 3:
        return f"All {len(names):,} clients"
    shown = sorted((names.get(key, key) for key in grant.clients[:most]), key=str.casefold)
    more = len(grant.clients) - len(shown)
    return ", ".join(shown) + (f" and {more:,} more" if more else "")


def because(each: Grant | Holder) -> str:
    """Only an unmanaged seat needs a label. The other reasons explain themselves."""
    return f"unmanaged ({each.reason})" if each.why == "unmanaged" else each.reason
