"""Tests one source: its sign-in, each group that a rule names, and the groups' accounts."""

from collections import Counter
from collections.abc import Generator, Sequence
from zoneinfo import ZoneInfo

from syncd.check.finding import Finding
from syncd.config.schema import Config
from syncd.directory import Connector, Context, DescribesRead, State
from syncd.directory.plugins import load_connector
from syncd.engine.memory import Memory
from syncd.errors import SyncdError
from syncd.http import Http
from syncd.report.words import counted
from syncd.run.sources import read_for_rules
from syncd.sources.groups import match_groups
from syncd.sources.reading import read_source
from syncd.sources.selectors import EVERYONE, LIKE, UNIT, is_name, is_pattern
from syncd.sources.snapshot import Snapshot


def check_source(
    config: Config, name: str, http: Http, memory: Memory
) -> Generator[Finding, None, Snapshot | None]:
    """Returns as much as could be read."""
    subject, settings = f"Source {name}", config.sources[name]
    rules = [rule for rule in config.rules if rule.source == name]
    wanted = list(dict.fromkeys(each for rule in rules for each in rule.selectors))
    try:
        now = http.deadline.clock.now().astimezone(ZoneInfo(config.timezone))
        attributes = tuple(sorted({attribute for rule in rules for attribute in rule.where}))
        context = Context(http, lambda code, message: None, attributes, now)
        connector = load_connector(settings.type)(settings, context)
        unresolved = _unresolved(connector, wanted)
        described = list(connector.describe()) if isinstance(connector, DescribesRead) else []
    except Exception as error:  # A connector is anybody's code.
        cause = error if isinstance(error, SyncdError) else f"its connector failed with {error!r}"
        yield Finding("FAIL", subject, str(cause))
        yield Finding("skip", f"Groups in {name}", "not tested, because the source failed")
        return None

    for sentence in described:
        yield Finding("ok", f"Reading {name}", sentence)
    lenient = settings.model_copy(update={"allow_empty": True})
    for group in unresolved:
        try:
            read_source(
                name, lenient, http, [group], (), config.timezone, known=memory.groups.get(name)
            )
        except SyncdError as error:
            rules = [rule for rule in rules if group not in rule.selectors]
            config = config.model_copy(update={"rules": rules, "sources": {name: lenient}})
            yield Finding("FAIL", f"Group {group} in {name}", _cause(error, name))
    if not rules:
        yield Finding(
            "skip", f"Accounts in {name}", "not tested, because no rule's group was found"
        )
        return None
    try:
        snapshot = read_for_rules(config, http, memory, name)
    except SyncdError as error:
        yield Finding("FAIL", f"Accounts in {name}", _cause(error, name))
        return None

    mapped = sum(bool(account.groups) for account in snapshot.accounts.values())
    yield Finding("ok", subject, f"read {counted(mapped, 'account')} in its groups")
    for group in (each for each in wanted if each in snapshot.groups):
        yield _group(name, group, snapshot)
    for _, message in snapshot.notices:
        yield Finding("note", subject, message.removeprefix(f"{name}: "))
    return snapshot


def _unresolved(connector: Connector, wanted: Sequence[str]) -> list[str]:
    """The names that fit no group, or several. Each would end a whole read, and hide the rest."""
    found = match_groups(connector, wanted)
    return [name for name in wanted if is_name(name) and len(found[name]) != 1]


def _cause(error: SyncdError, source: str) -> str:
    return str(error).removeprefix(f"Source {source}: ")


def _group(source: str, group: str, snapshot: Snapshot) -> Finding:
    kind = "Org unit" if group.startswith(UNIT) else "Group"
    what = (
        "Everyone" if group == EVERYONE else f"{kind} {group.removeprefix(UNIT).removeprefix(LIKE)}"
    )
    subject, ids = f"{what} in {source}", {each.id for each in snapshot.groups[group]}
    if not ids:
        return Finding("note", subject, "no group fits this pattern")
    states = Counter(
        account.state for account in snapshot.accounts.values() if ids.intersection(account.groups)
    )
    people = ", ".join(f"{states[state]:,} {state}" for state in State if states[state])
    fitting = f"{counted(len(ids), 'group')}, " if is_pattern(group) else ""
    return Finding("ok" if people else "note", subject, fitting + (people or "nobody is in it"))
