"""`syncd check`."""

import os
import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from syncd.check.setup import check_setup
from syncd.sandbox.agency import Agency
from syncd.state.store import open_store
from syncd.testing import Person
from tests.fakes.entra import entra_source
from tests.fakes.google import google_source
from tests.fakes.okta import okta_source
from tests.world import at

DIRECTORIES = {"okta": okta_source, "entra": entra_source, "google": google_source}
PEOPLE = [
    Person("1", at("ana"), ("Admins", "Design")),
    Person("2", at("ben"), ("Design",), deactivated=True),
]


def check(world):
    world.server.requests = []
    findings = list(check_setup(world.loaded(), world.runtime))
    assert world.writes == []
    return findings


def told(findings, verdict):
    return {each.subject: each.message for each in findings if each.verdict == verdict}


@pytest.fixture
def source(request, world, tls, tmp_path):
    with DIRECTORIES[request.param](tls, tmp_path) as source:
        source.fill(PEOPLE, ["Strategy"])
        world.config["sources"] = {"staff": dict(source.settings)}
        yield source


@pytest.mark.parametrize("source", DIRECTORIES, indirect=True)
def test_each_group_and_client_gets_a_line(world, source):
    findings = check(world)
    assert told(findings, "FAIL") == {}
    assert told(findings, "ok")["Group Design in staff"] == "1 active, 1 deactivated"
    assert told(findings, "note")["Group Strategy in staff"] == "nobody is in it"
    assert {"Team API", "Client Acme", "Client Bolt"} < told(findings, "ok").keys()
    assert not list(world.folder.glob("syncd.db*"))


@pytest.mark.parametrize("source", DIRECTORIES, indirect=True)
def test_a_refused_key_hides_no_missing_group_nor_one_group_another(world, source):
    world.sandbox.quirks = replace(world.sandbox.quirks, scope=False)
    world.config["rules"][0]["group"], world.config["rules"][2]["group"] = "Admin", "Stratgy"
    findings = check(world)
    failed = told(findings, "FAIL")
    assert "admin:team" in failed.pop("Team API")
    assert 'Did you mean "Admins"?' in failed.pop("Group Admin in staff")
    assert 'Did you mean "Strategy"?' in failed.pop("Group Stratgy in staff")
    assert (failed, "Group Design in staff" in told(findings, "ok")) == ({}, True)
    assert "Clients" in told(findings, "skip")


@pytest.mark.parametrize(
    ("source", "spoil", "advice"),
    [
        ("okta", lambda org: setattr(org, "has_admin_role", False), "role"),
        ("entra", lambda tenant: setattr(tenant.app, "secret_expired", True), "expired"),
        ("entra", lambda tenant: tenant.app.permissions.remove("User.Read.All"), "User.Read.All"),
        ("google", lambda workspace: workspace.delegated_scopes.clear(), "Delegation"),
    ],
    indirect=["source"],
)
def test_a_failing_source_gets_its_fix_and_hides_no_other(world, source, spoil, advice):
    spoil(source.server.handler)
    world.config["sources"]["sheet"] = {"type": "file", "path": "people.csv"}
    for rule in world.config["rules"]:
        rule["source"] = "staff"
    world.config["rules"].append({"source": "sheet", "group": "Design", "clients": ["Akme"]})
    findings = check(world)
    failed = told(findings, "FAIL")
    assert 'the nearest is "Acme"' in failed.pop("Client")
    (message,) = failed.values()
    assert advice in message
    assert "Group Design in sheet" in told(findings, "ok")


def test_a_source_with_nobody_fails_as_a_run_would(world):
    world.people = {}
    world.hire("ana", "Elsewhere")
    assert "allow_empty" in told(check(world), "FAIL")["Accounts in staff"]
    world.config["sources"]["staff"]["allow_empty"] = True
    assert told(check(world), "FAIL") == {}


def test_a_group_that_no_row_of_a_file_names_gets_the_nearest(world):
    world.config["rules"][2]["group"] = "Stratgy"
    assert '"Strategy"' in told(check(world), "note")["Source staff"]


def test_a_pattern_group_without_a_client_is_a_note(world):
    world.config["rules"] += [{"group": "client-{client}"}, {"group": "none-{client}"}]
    world.hire("ana", "client-cork", "client-boltt")
    findings = check(world)
    assert told(findings, "ok")["Group client-{client} in staff"] == "2 groups, 1 active"
    assert 'the nearest is "Bolt"' in told(findings, "note")["Client"]
    assert told(findings, "note")["Group none-{client} in staff"] == "no group fits this pattern"
    assert told(findings, "FAIL") == {}


def test_an_unreadable_activity_log_fails(world):
    world.fail("GET activity")
    assert list(told(check(world), "FAIL")) == ["Activity log"]


def test_the_state_is_told_as_missing_paused_foreign_or_damaged_and_never_touched(world):
    assert "the first run will create it" in told(check(world), "note")["State"]
    world.run()
    with open_store(world.state_path, world.runtime.deadline(world.loaded())) as store:
        store.set_paused("since noon")
        before = world.state_path.read_bytes()
        findings = check(world)
    paused = "syncd is paused since noon. To resume, run: syncd resume"
    assert told(findings, "note")["State"] == paused
    assert told(findings, "ok")["State"] == "it belongs to this team"

    world.sandbox.agency = Agency(world.clock, id_prefix="x")
    assert "another team" in told(check(world), "FAIL")["State"]
    assert world.state_path.read_bytes() == before
    world.state_path.write_bytes(b"not a database" * 100)
    assert "damaged" in told(check(world), "FAIL")["State"]


@pytest.mark.parametrize(("table", "column"), [("journal", "document"), ("runs", "summary")])
def test_a_damaged_record_of_past_runs_fails(world, table, column):
    world.hire("new", "Design")
    world.run()
    with closing(sqlite3.connect(world.state_path)) as state, state:
        state.execute(f"UPDATE syncd_{table} SET {column} = '{{'")
    assert "has a damaged record" in told(check(world), "FAIL")["State"]


def test_postgresql_is_tested_for_the_right_to_write_and_left_empty(world, postgres):
    name = postgres.create()
    postgres.sql(f"CREATE ROLE reader_{name} LOGIN PASSWORD 'reads-only'")
    writer, reader = postgres.url(name), postgres.url(name, f"reader_{name}", "reads-only")
    postgres.sql("REVOKE CREATE ON SCHEMA public FROM PUBLIC", name)
    postgres.sql("GRANT CREATE ON SCHEMA public TO syncd", name)

    def state(url, verdict):
        world.config["state"] = url
        return told(check(world), verdict)["State"]

    assert "cannot be written" in state(reader, "FAIL")
    assert "the first run will create it" in state(writer, "note")
    assert postgres.sql("SELECT 1 FROM pg_tables WHERE schemaname = 'public'", name) == []
    world.run()
    assert told(check(world), "FAIL") == {}
    postgres.sql("GRANT SELECT ON ALL TABLES IN SCHEMA public TO PUBLIC", name)
    assert "cannot be written" in state(reader, "FAIL")
    assert "cannot be reached" in state(postgres.url(name, password="wrong-one"), "FAIL")


def test_a_state_that_cannot_be_created_fails(world):
    world.config["state"] = "people.csv/syncd.db"
    assert "people.csv is not a folder" in told(check(world), "FAIL")["State"]


@pytest.mark.skipif(os.getuid() == 0, reason="root may write to any folder")
def test_a_read_only_folder_fails(world):
    (world.folder / "locked").mkdir(mode=0o555)
    world.config["state"] = "locked/syncd.db"
    assert "locked is read-only for this user" in told(check(world), "FAIL")["State"]


def test_the_command_exits_0_1_or_2_and_offline_reaches_nothing(live):
    done = live.cli("check")
    assert (done.returncode, done.stderr) == (0, "")
    assert "No test failed." in done.stdout

    live.config["rules"][1]["clients"] = ["Akme\x1b[2J"]
    live.state_path.write_text("not a database" * 100)
    done = live.cli("check")
    assert (done.returncode, "2 tests failed." in done.stdout) == (1, True)
    assert "Akme\\x1b[2J" in done.stdout

    assert (live.cli("check", "--offline").returncode, live.calls) == (0, [])
    live.config["team"]["api_key"] = "${NOT_SET}"
    done = live.cli("check", "--offline")
    assert (done.returncode, "NOT_SET is not set" in done.stderr) == (2, True)
