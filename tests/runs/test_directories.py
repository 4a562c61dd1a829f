"""Whole runs from each directory: the same people give the same plan, and a fault gives none."""

from contextlib import ExitStack
from dataclasses import replace
from itertools import count

import httpx
import pytest

from syncd.testing import Person
from tests.fakes.entra import entra_source
from tests.fakes.google import google_source
from tests.fakes.okta import okta_source
from tests.world import ACME, BOLT, at, changes, noticed

DIRECTORIES = {"okta": okta_source, "entra": entra_source, "google": google_source}
GROUPS = ["Admins", "Design", "Strategy"]
PEOPLE = [
    Person("1", at("ana"), ("Admins", "Design")),
    Person("2", at("ben"), ("Strategy",)),
    Person("3", at("cal"), ("Design",), deactivated=True),
    Person("4", at("dee"), ("Design", "client-cork")),
    Person("5", at("eve"), ("Design Interns",)),
]


@pytest.fixture(params=DIRECTORIES)
def source(request, world, tls, tmp_path):
    with DIRECTORIES[request.param](tls, tmp_path) as source:
        world.config["sources"] = {"staff": dict(source.settings)}
        source.fill(PEOPLE, GROUPS)
        yield source


def test_the_same_people_give_the_same_plan_from_all_four_sources(world, tls, tmp_path):
    world.config["rules"].append({"group": "client-{client}"})
    for name in ("ana", "ben", "cal"):
        world.seat(name, ACME)
    for person in PEOPLE:
        status = "terminated" if person.deactivated else "active"
        world.hire(person.key, *person.groups, email=person.email, status=status)
    reports = [world.run(preview=True)]
    for directory in DIRECTORIES.values():
        with directory(tls, tmp_path) as source:
            source.fill(PEOPLE, GROUPS)
            world.config["sources"] = {"staff": dict(source.settings)}
            reports.append(world.run(preview=True))
    assert changes(reports[0]) == [
        f"{each} planned" for each in ("invite dee", "remove cal", "update ana", "update ben")
    ]
    assert {report.plan_id for report in reports} == {reports[0].plan_id}


def test_several_sources_add_up_and_one_failure_stops_the_run(world, tls, tmp_path):
    world.seat("ana")
    world.config |= {"sources": {}, "rules": []}
    with ExitStack() as stack:
        for (name, directory), client in zip(
            DIRECTORIES.items(), ("Acme", "Bolt", "Cork"), strict=True
        ):
            source = stack.enter_context(directory(tls, tmp_path))
            source.fill(PEOPLE[:1], ())
            world.config["sources"][name] = dict(source.settings)
            world.config["rules"].append({"source": name, "group": "Design", "clients": [client]})
        healthy, source.server.handler = source.server.handler, lambda _: httpx.Response(503)
        assert (world.run().error.split(":")[0], world.writes) == ("Source google", [])
        source.server.handler = healthy
        world.run()
    assert world.team() == {"ana": set(world.agency.clients)}


@pytest.mark.parametrize("short_read", ["first", "second"])
def test_one_short_read_takes_nothing_away(world, source, short_read):
    world.config["removals"] = {"grace": "0s"}
    world.run()
    world.seat("ana", role="admin")
    world.seat("ben", BOLT)
    world.run()
    short = [replace(PEOPLE[0], groups=("Design",)), PEOPLE[3]]
    first, second = (short, PEOPLE) if short_read == "first" else (PEOPLE, short)
    world.seat("cal")  # A true leaver, so that there is a second read either way.
    source.fill([*first, PEOPLE[2]], GROUPS)
    world.before("GET members", lambda: source.fill([*second, PEOPLE[2]], GROUPS))
    assert changes(world.run()) == ["remove cal applied"]


def test_a_deactivation_that_the_second_read_denies_removes_nobody(world, source):
    world.seat("cal", ACME)
    back = [replace(person, deactivated=False) for person in PEOPLE]
    world.before("GET members", lambda: source.fill(back, GROUPS))
    assert noticed(world.run(), "unknown_status") == ["cal"]
    assert world.team() == {"cal": {ACME}}


def test_a_lasting_fault_from_any_request_on_ends_the_run_with_no_write(world, source):
    world.seat("cal", ACME)
    healthy, source.server.requests = source.server.handler, []
    assert "remove cal planned" in changes(world.run(preview=True))
    for nth in range(len(source.server.requests)):
        numbers = count()
        source.server.handler = lambda request, numbers=numbers, nth=nth: (
            healthy(request) if next(numbers) < nth else httpx.Response(503)
        )
        report = world.run()
        if noticed(report, "unmanaged_not_checked"):  # Both reads were whole.
            assert (nth >= 8, report.outcome) == (True, "ok")
            return
        assert (report.outcome, world.writes) == ("failed", []), nth


def test_a_directory_that_answers_with_nobody_removes_nobody(world, source):
    world.seat("ben", BOLT)
    world.run()
    source.fill([], GROUPS)
    world.clock.advance(hours=2)
    assert "allow_empty" in world.run().error
    assert world.writes == []


def test_each_group_is_read_once_however_many_rules_name_it(world, source):
    source.server.requests = []
    world.run(preview=True)
    once, source.server.requests = len(source.server.requests), []
    world.config["rules"] += [{"group": "design", "clients": ["Cork"]}, {"group": "Design"}]
    world.run(preview=True)
    members = [
        r.url for r in source.server.requests if r.url.path.lower().endswith(("members", "/users"))
    ]
    assert len(members) == len(set(members))
    assert len(source.server.requests) <= once + 1


def test_okta_removes_the_deactivated_and_keeps_the_locked_out(world, tls, tmp_path):
    with okta_source(tls, tmp_path) as source:
        world.config["sources"] = {"staff": dict(source.settings)}
        source.fill(PEOPLE, GROUPS)
        source.server.handler.set_status(at("ben"), "LOCKED_OUT")
        world.seat("ben", BOLT)
        world.seat("cal", ACME)
        world.run()
    assert world.team() == {"ben": {BOLT}}


def test_a_name_cut_inside_an_emoji_does_not_stop_the_run(world, tls, tmp_path):
    with okta_source(tls, tmp_path) as source:
        world.config["sources"] = {"staff": dict(source.settings)}
        source.fill([replace(PEOPLE[1], name="Ben CUT")], GROUPS)
        org = source.server.handler
        source.server.handler = lambda request: httpx.Response(
            200, content=org(request).content.replace(b"CUT", rb"\ud83d\ude00\\ud83d\ud83d")
        )
        assert changes(world.run()) == ["invite ben applied"]
    assert world.agency.open_invitations()[0].name == "Ben \U0001f600\\ud83d\ufffd"
