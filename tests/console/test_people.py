"""The lists of people and clients, and each person's page."""

import re
import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pytest

from syncd.explain.inquiry import explain
from syncd.explain.stored import stored_explanation
from syncd.state.store import open_store
from tests.console.rig import OPERATOR_TOKEN, configure, console, words
from tests.world import ACME, BOLT, CORK, at


@pytest.fixture
def site(world):
    configure(world)
    world.staff("ana", "ben")
    world.people["ana"].name = "Ana Sørensen"
    world.member("ana").clients.add(CORK)
    world.seat("pat@studio.example", BOLT).last_active -= timedelta(days=70)
    world.hire("ben", "Design", "Strategy")
    world.hire("new", "Strategy")
    world.run()
    with console(world) as site:
        yield site


def listed(site, query=""):
    return re.findall(
        r'<th scope="row"><a href="./people/([^@]+)@', site.operator.get(f"/people?{query}").text
    )


def rows(world):
    with closing(sqlite3.connect(world.state_path)) as database:
        tables = ("syncd_people", "syncd_members")
        return {(t, *row) for t in tables for row in database.execute(f"SELECT rowid, * FROM {t}")}


def test_the_list_shows_the_team_as_the_run_left_it_and_asks_no_vendor(site):
    site.world.server.requests = []
    page = site.page("/people")
    assert "Ana Sørensen , member Acme in staff group Design (rule 2) Cork By hand active" in page
    assert f"{at('ben')} member Acme in staff group Design (rule 2) Bolt in staff" in page
    assert f"{at('new')} invited as member Bolt" in page
    assert "pat@studio.example member Bolt Unmanaged" in page
    assert "Pending" not in page
    assert "Acme 3 0 Bolt 3 1 Cork 2 0" in site.page("/clients")
    assert site.world.calls == []


def test_the_list_can_be_searched_and_filtered(site):
    for query, found in {
        "q=SORENSEN": ["ana"],
        "q=strategy+agency": ["ben", "new", "owner"],
        "q=cork": ["ana"],
        "q=%3Cscript%3E%00": [],
        f"client={BOLT}": ["ben", "new", "owner", "pat"],
        "client=acme&q=ben": ["ben"],
        "show=admins": ["owner"],
        "show=unmanaged": ["pat"],
        "show=invited&page=%C2%B2": ["new"],
        "show=idle-60": ["pat"],
        "show=idle-90": [],
    }.items():
        assert listed(site, query) == found, query
    assert site.operator.get("/people?client=Nobody").status_code == 404
    assert site.operator.get("/people?show=leavers").status_code == 404
    assert "Bolt" not in site.page("/clients?q=cork")


def test_the_pages_of_a_long_list_keep_the_search_and_miss_nobody(site):
    site.world.staff(*(names := [f"crowd{number:03}" for number in range(105)]))
    site.world.run()
    assert 'href="?q=crowd&amp;page=2"' in site.operator.get("/people?q=crowd").text
    assert listed(site, "q=crowd") + listed(site, "q=crowd&page=2") == names


def test_a_persons_page_is_what_explain_says_also_with_many_clients(site):
    world = site.world
    for number in range(30):
        world.agency.add_client(f"Brand {number}")
    world.config["rules"][2]["clients"] = "all"
    world.config["exceptions"] = [{"email": at("ana"), "clients": ["Bolt"], "reason": "cover"}]
    world.hire("ana", "Design", email="ana.new")
    world.run(), world.run()
    for email in (at("ana"), at("Ana.New"), at("ben"), at("new"), "pat@studio.example"):
        with open_store(world.state_path) as store:
            stored = stored_explanation(world.loaded(), store, email, None)
        fresh = explain(world.loaded(), world.runtime, email)
        assert (stored.people, stored.history) == (fresh.people, fresh.history)
        assert stored.people
    assert site.page(f"/people/{at('ben')}").startswith(
        f"{at('ben')} has a seat as member, with 33"
    )
    nobody = site.operator.get("/people/a/b%00@c")
    assert (nobody.status_code, "has no seat and no invitation" in words(nobody)) == (404, True)
    assert 'href="../../people"' in nobody.text


def test_someone_who_was_removed_still_has_a_history(site):
    site.world.hire("ben", status="terminated")
    site.world.run(), site.world.run()
    assert re.search(
        "has no .*History.*Gains Bolt.*Loses the seat", site.page(f"/people/{at('Ben')}")
    )


def test_an_undo_shows_at_once(site):
    site.world.hire("ana", "Admins")
    run_id = site.world.run().run_id
    assert listed(site, "show=admins") == ["ana", "owner"]
    site.world.run(undo=run_id)
    assert listed(site, "show=admins") == ["owner"]


def test_an_idle_run_rewrites_no_person_although_people_are_active(site):
    world = site.world
    world.member("ana").last_active = noon = world.clock.now().replace(hour=12)
    world.run()
    before = rows(world)
    world.member("ana").last_active = noon + timedelta(minutes=5)
    world.run()
    assert (len(rows(world)), [row[2] for row in rows(world) - before]) == (
        len(before),
        ["reading"],
    )


def test_a_list_of_clients_that_many_people_have_is_stored_once(site):
    world = site.world
    clients = [ACME, BOLT, CORK, *(world.agency.add_client(f"Brand {n}") for n in range(30))]
    world.config["rules"][1]["clients"] = "all"
    for number in range(20):
        world.hire(f"p{number}", "Design")
        world.seat(f"p{number}", *clients)
    world.run(), world.run()
    assert sum(clients[-1] in row[3] for row in rows(world) if row[0] == "syncd_people") == 3
    assert site.page("/people").count("All 33 clients") == 22


def test_with_the_console_off_no_person_is_kept(site):
    site.world.config["server"] = {}
    site.world.run()
    assert {row[0] for row in rows(site.world)} == {"syncd_members"}
    assert site.page("/people").startswith("No run has listed the team yet.")


def test_every_page_opens_on_a_state_of_release_1_0(world):
    shutil.copy(Path(__file__).parents[1] / "compatibility/release-1.0/syncd.db", world.state_path)
    configure(world)
    with console(world) as site:
        client = site.visitor()
        client.post("/auth/token", data={"token": OPERATOR_TOKEN})
        paths = ("/", "/api/status", "/people", f"/people/{at('ana')}", "/clients")
        assert {client.get(path).status_code for path in paths} == {200}
