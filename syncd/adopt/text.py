"""`syncd adopt` for people to read. It ends with the YAML to paste."""

from collections import Counter
from collections.abc import Iterator, Sequence

import click

from syncd.adopt.model import Adoption, Effects, Lookalike, PersonChange, Seat, Suggestion
from syncd.adopt.paste import escaped, flow, section
from syncd.engine.changes import Kind, Status
from syncd.printable import printable
from syncd.report.text import wrap
from syncd.report.words import counted, first_few

_MOST_ROWS, _MOST_NAMES = 30, 5
_OUTCOMES = {
    "removed": "The first run removes them.",
    "held": "Their removal will be held for your approval.",
    "waiting": "Their removal will wait, as set under removals.",
    "stays": "They keep their seat.",
}
_BY_HAND = (
    "syncd removes only members whom a rule covers, or who are at scope.domains. "
    "Remove the others by hand."
)


def render(found: Adoption, option: str = "") -> str:
    """`option` is what a command needs in order to find the same configuration."""
    size = f"{counted(found.members, 'member')} with {counted(found.accounts, 'account')}"
    blocks = [
        [wrap(f"Compared {size}. Nothing was changed.")],
        _effects("The present rules", found.present),
        _suggestions(found.suggestions),
        _effects("Without new exceptions, the rules", found.suggested),
        _seats(
            "Members who have left",
            found.left,
            _BY_HAND if any(each.outcome == "stays" for each in found.left) else "",
        ),
        _seats("Members with no account", found.no_account, "Check that each should have access."),
        _lookalikes(found.lookalikes),
        _seats(
            "Active members whom no rule gives a seat",
            found.need_a_group,
            "An exception cannot give a seat. Add each to a group that a rule names. Or list them "
            "under scope.protect, and syncd never changes or removes them.",
        ),
        _block("Notes", list(map(_row, found.notes))),
        list(_ending(found, option)),
    ]
    return "\n\n".join("\n".join(lines) for lines in blocks if lines) + "\n"


def _block(title: str, rows: Sequence[str]) -> list[str]:
    return [click.style(wrap(title), bold=True), *rows] if rows else []


def _row(text: str, depth: int = 1) -> str:
    return wrap(text, "  " * depth, "  " * (depth + 1))


def _effects(subject: str, effects: Effects | None) -> list[str]:
    if not effects:
        return []
    if not effects.people:
        return [f"{subject} would change nothing."]
    clients = [
        f"{each.client}: " + _parts(("taken from", each.taken_from), ("given to", each.given_to))
        for each in effects.clients
    ]
    rows = ["  By person:", *_first([f"{p.email}: {_change(p)}" for p in effects.people])]
    rows += ["  By client:", *_first(clients)] if clients else []
    return _block(f"{subject} would {_totals(effects.people)}", rows)


def _first(rows: Sequence[str]) -> Iterator[str]:
    yield from (_row(row, 2) for row in rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        yield f"    and {len(rows) - _MOST_ROWS:,} more. --format json lists them all."


def _change(change: PersonChange) -> str:
    clients = f" with {_few(change.gains)}" if change.gains else ""
    if not change.role_after:
        return f"loses the {'seat' if change.kind is Kind.REMOVE else 'invitation'}"
    if not change.role_before:
        return f"is invited as {change.role_after}{clients}"
    if change.role_before != change.role_after:
        return f"goes from {change.role_before} to {change.role_after}{clients}"
    return _parts(("loses", change.loses), ("gains", change.gains))


def _totals(changes: Sequence[PersonChange]) -> str:
    kinds = Counter(each.kind for each in changes)
    roles = Counter((each.role_before, each.role_after) for each in changes)
    same = [each for each in changes if each.role_before == each.role_after]
    counts = (
        ("remove", kinds[Kind.REMOVE], "member"),
        ("revoke", kinds[Kind.REVOKE], "invitation"),
        ("demote", roles["admin", "member"], "admin"),
        ("take", sum(len(each.loses) for each in same), "assignment"),
        ("give", sum(len(each.gains) for each in same), "assignment"),
        ("promote", roles["member", "admin"], "member"),
        ("send", kinds[Kind.INVITE], "invitation"),
    )
    parts = [f"{verb} {counted(count, noun)}" for verb, count, noun in counts if count]
    *others, last = parts or ["change nothing"]
    return f"{', '.join(others)} and {last}" if others else last


def _suggestions(suggestions: Sequence[Suggestion] | None) -> list[str]:
    if suggestions is None:
        return []
    rows = []
    for each in suggestions:
        rows.append(f"  {flow(each.rule)}")
        people = (
            ("Fits", each.fits),
            ("Misses", each.misses),
            ("Would give more to", each.adds),
            ("Would invite", each.invites),
        )
        rows += [_row(f"{verb} {len(who):,}: {_few(who)}", 2) for verb, who in people if who]
        if each.rule.keys() <= {"source", "group", "seat"} and _gives_nothing(each):
            rows.append(_row("It gives nothing. It is here because each source needs a rule.", 2))
    none = "No rule is suggested, because no further group explains the team well enough."
    return _block("Suggested rules", rows) or [wrap(none)]


def _gives_nothing(suggestion: Suggestion) -> bool:
    return suggestion.rule.get("seat") is False and "{client}" not in suggestion.rule["group"]


def _seats(title: str, seats: Sequence[Seat], advice: str) -> list[str]:
    rows = [
        _row(f"{each.email}{each.detail and ' is '}{each.detail}. {_OUTCOMES[each.outcome]}")
        for each in seats
    ]
    rows += [wrap(advice, "  ", "  ")] if rows and advice else []
    return _block(f"{title} ({len(seats):,})", rows)


def _lookalikes(guesses: Sequence[Lookalike]) -> list[str]:
    rows = []
    for each in guesses:
        rows.append(_row(f"The seat {each.seat} and the account {each.account}: {each.why}."))
        if each.account_has_seat:
            rows.append(_row("That account has its own seat, so this one may not be needed.", 2))
        else:
            pair = {"email": each.seat, "same_as": each.account}
            line = flow(escaped(pair))
            rows += ["    If that is right, add this to exceptions yourself:", f"    - {line}"]
    return _block(f"Perhaps one person with two addresses ({len(guesses):,})", rows)


def _ending(found: Adoption, option: str) -> Iterator[str]:
    if not found.rules:
        yield "There are no rules yet. " + (
            f"For suggestions: syncd adopt --suggest-rules{option}"
            if found.suggestions is None
            else "Make a group of the people who should have a seat, and try again."
        )
        return
    if not (found.suggestions or found.new_exceptions):
        yield f"No new exception is needed. For a preview: syncd --dry-run{option}"
        return
    yield "# Paste from here to the end into the configuration, in place of its rules and"
    yield "# exceptions. The present ones are included."
    yield from section("rules", found.rules)
    yield from section("exceptions", found.exceptions)
    changes = found.first_run.people
    summary = f"With these, the first run would {_totals(changes)}."
    if later := sum(each.status is not Status.PLANNED for each in changes):
        summary += f" Of those changes, {later:,} would wait or be held for approval."
    yield wrap(summary, "# ", "# ")
    yield f"# For a preview: syncd --dry-run{printable(option)}"


def _parts(*parts: tuple[str, Sequence[str]]) -> str:
    return "; ".join(f"{verb} {_few(names)}" for verb, names in parts if names)


def _few(names: Sequence[str]) -> str:
    return first_few(names, _MOST_NAMES)
