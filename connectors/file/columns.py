"""Works out from a header row which column holds what."""

import re
from collections.abc import Collection, Sequence

from connectors.file.problems import listed, quote
from syncd.directory import fold

# For each kind of column, its headers by rank: a lower rank counts only where no higher one is
# there. Two of one rank compete, and a guess between them could cost someone their seat.
HEADERS = {
    "email": (
        "email, email address, mail, mail address, work email, work email address, "
        "email work, business email, company email, primary email, user email, employee email",
        "emails, member email, email primary work, primary work email, work contact work email",
    ),
    "groups": (
        "groups, group, group name, group names, member of, user groups",
        "teams, team, departments, department",
        "group email",
    ),
    "status": (
        "status, account status, user status, employment status, employee status",
        "lifecycle status, position status, worker status, employment state",
    ),
    "active": ("active, is active, enabled, account enabled", "active status"),
    "id": ("id", "user id, employee id, staff id, person id, employee number"),
    "name": ("name", "full name", "display name", "employee name", "name full name, member name"),
    "first name": ("first name", "given name"),
    "last name": ("last name", "surname", "family name"),
    "type": ("member type, object type, object class, odata type", "type"),
}
STATUS_KINDS = ("status", "active")
_KEYS = ("email", "groups", *STATUS_KINDS, "id", "start_date", "end_date")

# These are searched for in a plain header, which has no spaces.
END_DATE = re.compile(
    "enddate|contractend|employmentend|endof(employment|contract)|last(working)?day|leavedate|"
    "(terminat|dismiss|leav|exit|departure|separation|resignation|offboarding|^term)[a-z]*date|"
    "date(of)?(left|leaving|terminat|exit)|(left|terminated)(on|at)$|accountexpir|austritt|"
    "vertragsende|letzterarbeitstag|datede(sortie|fin|départ)|fechade(baja|fin|salida)|"
    "uitdienst|einddatum|data(di)?(cessazione|fine)|slutdat"
)
START_DATE = re.compile(
    "startdate|hiredate|dateof(hire|joining)|joindate|joiningdate|firstday|eintritt|"
    "anstelldatum|einstellungsdatum|dated(entrée|embauche)|fechade(alta|inicio)|indienst|startdat"
)
LEAVING = re.compile(
    "(in|de|not)a[ck]ti[vf]|disabled|suspend|archived|delet(ed|ion)|deprovision|block|locked|"
    "terminat|dismiss|offboard|^(has|date)?left|leaver|leaving|^former$|departed|departure|"
    f"resign|retired|^exit|separation|gesperrt|gekündigt|{END_DATE.pattern}"
)


def plain_header(header: str) -> str:
    return re.sub(r"\[(required|read only)\]|[\W_]", "", fold(header))


_RANKS = {
    plain_header(header): (kind, rank)
    for kind, ranks in HEADERS.items()
    for rank, headers in enumerate(ranks)
    for header in headers.split(", ")
}
_PREFERRED = {header: place for place, header in enumerate(_RANKS)}


def usual_kind(header: str) -> str | None:
    """The kind of column that has this header, unless the user chooses otherwise."""
    claim = _RANKS.get(plain_header(header))
    return claim[0] if claim else None


def named(header: Sequence[str], name: str) -> list[int]:
    """The columns with this header. Punctuation counts only where it tells two apart."""
    return [index for index, cell in enumerate(header) if fold(cell) == fold(name)] or [
        index for index, cell in enumerate(header) if plain_header(cell) == plain_header(name) != ""
    ]


def candidates(header: Sequence[str], chosen: dict[str, str]) -> dict[str, list[int]]:
    """For each kind, the columns with the best claim. `chosen` has headers that the user set."""
    claims = {kind: {0: found} for kind, name in chosen.items() if (found := named(header, name))}
    taken = {index for ranks in claims.values() for index in ranks[0]}
    for index, cell in enumerate(header):
        kind, rank = _RANKS.get(plain_header(cell), ("", 0))
        if kind and kind not in chosen and index not in taken:
            claims.setdefault(kind, {}).setdefault(rank, []).append(index)
    best = {kind: ranks[min(ranks)] for kind, ranks in claims.items()}
    # Status columns do not compete. The best decides, and the others are compared with it.
    usual = [kind for kind in STATUS_KINDS if 0 in claims.get(kind, ())]
    for kind in best.keys() & STATUS_KINDS:
        best[kind].sort(key=lambda index: _PREFERRED.get(plain_header(header[index]), 0))
        if usual and kind not in usual:
            del best[kind]
    return best


def faults(header: Sequence[str], chosen: dict[str, str], needed: Collection[str]) -> list[str]:
    """What keeps this row from being used as the header."""
    found = candidates(header, chosen)
    missing, messages = [], []
    for kind in _KEYS:
        columns = found.get(kind, [])
        used = kind in chosen or kind in needed or kind == "id"
        if len(columns) > 1 and used:
            names = " and ".join(quote(header[index]) for index in columns[:3])
            messages.append(
                f"{names} could each be the {kind} column; rename all but one, "
                f"or set {kind}_column on the source"
            )
        elif not columns and kind in chosen:
            missing.append(f"has no column {quote(chosen[kind])}; correct {kind}_column")
        elif not columns and kind in needed:
            fix = f"set {kind}_column on the source to its header"
            alone = ", or set group if the whole file is one group" if kind == "groups" else ""
            missing.append(f"has no {kind} column; {fix}{alone}")
    if missing:
        headers = listed([quote(cell) for cell in header if cell], most=60)
        keys = ", ".join(f"{kind}_column" for kind in _KEYS)
        missing[-1] += f". The headers are {headers}. The keys that name columns are {keys}."
    return messages + missing
