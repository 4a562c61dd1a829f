"""Works out from a header row which column holds what."""

import re
from collections.abc import Sequence
from difflib import get_close_matches

from connectors.file.problems import quote

# For each kind of column, its headers by rank: a lower rank counts only where no higher one is
# there. Two of one rank compete, and a guess between them could cost someone their seat.
HEADERS = {
    "email": (
        "email, email address, emails, mail, mail address, work email, work email address, "
        "email work, business email, company email, primary email, user email, employee email",
    ),
    "groups": (
        "groups, group, group name, group names, member of, user groups",
        "teams, team, departments, department",
    ),
    "status": ("status, account status, user status, employment status, employee status",),
    "active": ("active, is active, enabled, account enabled",),
    "id": ("id", "user id, employee id, staff id, person id, employee number"),
    "name": ("name", "full name", "display name", "employee name"),
    "first name": ("first name", "given name"),
    "last name": ("last name", "surname", "family name"),
}
# Both are searched for in a plain header, which has no spaces.
LEAVING = re.compile(
    "(in|de|not)a[ck]ti[vf]|disabled|suspend|archived|deleted|deprovision|block|locked|terminat|"
    "offboard|^(has|date)?left|leaver|leaving|^former$|departed|departure|resign|retired|^exit|"
    "separation|enddate|contractend|last(working)?day|austritt|datedesortie"
)
_STANDING = re.compile("status|^state$|^estado$|a[ck]ti[vf]|^(is)?employed$")


def plain_header(header: str) -> str:
    return re.sub(r"\[required\]|[\W_]", "", header.lower())


_RANKS = {
    plain_header(header): (kind, rank)
    for kind, ranks in HEADERS.items()
    for rank, headers in enumerate(ranks)
    for header in headers.split(", ")
}


def usual_kind(header: str) -> str | None:
    """The kind of column that has this header, unless the user chooses otherwise."""
    claim = _RANKS.get(plain_header(header))
    return claim[0] if claim else None


def candidates(header: Sequence[str], chosen: dict[str, str]) -> dict[str, list[int]]:
    """For each kind, the columns with the best claim. `chosen` has headers that the user set."""
    named = {plain_header(name): (kind, -1) for kind, name in chosen.items()}
    usual = {text: claim for text, claim in _RANKS.items() if claim[0] not in chosen}
    known = usual | named
    claims: dict[str, dict[int, list[int]]] = {}
    for index, cell in enumerate(header):
        if claim := known.get(plain_header(cell)):
            claims.setdefault(claim[0], {}).setdefault(claim[1], []).append(index)
    return {kind: ranks[min(ranks)] for kind, ranks in claims.items()}


def faults(header: Sequence[str], chosen: dict[str, str]) -> list[str]:
    """What keeps this row from being used as the header."""
    found = candidates(header, chosen)
    messages = []
    for kind in HEADERS:
        columns = found.get(kind, [])
        if len(columns) > 1 and "name" not in kind:
            names = " and ".join(quote(header[index]) for index in columns[:3])
            messages.append(
                f"{names} could each be the {kind} column; rename all but one, "
                f"or set {kind}_column on the source"
            )
        elif not columns and kind in chosen:
            messages.append(f"has no column {quote(chosen[kind])}; correct {kind}_column")
        elif not columns and kind in ("email", "groups"):
            messages.append(
                f"has no {kind} column; give one the header {kind}, or set {kind}_column on "
                "the source"
            )
    return messages


def unread_status(header: Sequence[str], columns: dict[str, int]) -> str | None:
    """A header that seems to mark leavers, in a file with no column that is read for that."""
    if "status" in columns or "active" in columns:
        return None
    for index, cell in enumerate(header):
        plain = plain_header(cell)
        misspelt = get_close_matches(plain, ["status"], cutoff=0.8)
        telling = misspelt or _STANDING.search(plain) or LEAVING.search(plain)
        if telling and index not in columns.values():
            return cell
    return None
