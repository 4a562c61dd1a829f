"""`syncd audit`."""

import csv
import io
import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from syncd.audit.formats import COLUMNS, as_csv, as_jsonl
from syncd.audit.trail import read_trail
from syncd.errors import StateError
from syncd.sandbox.agency import Agency
from syncd.sandbox.quirks import ANSWERS, Quirks
from syncd.state.actions import Actions
from syncd.state.store import open_unlocked
from tests.world import CORK, at


def trail(world, days=90, **filters):
    world.server.requests = []
    events = read_trail(world.loaded(), world.runtime, days, **filters)
    assert world.writes == []
    return events


def rows(events):
    return list(csv.DictReader(io.StringIO(as_csv(events))))


def own(events):
    return [row for row in rows(events) if row["origin"] == "syncd"]


@pytest.mark.parametrize("answer", ["usual", "paging_bare", "paging_ignored", "paging_clamped"])
def test_every_page_is_merged_with_the_journal_in_time_order(world, answer):
    world.sandbox.quirks = ANSWERS.get(answer, Quirks())
    for number in range(250):
        world.clock.advance(hours=1)
        world.agency.record("exported_pdf", number=str(number))
        if number == 120:
            world.hire("new", "Design")
            world.run()
    events = trail(world)
    assert [each.details["number"] for each in events if each.action == "exported_pdf"] == [
        str(number) for number in range(250)
    ]
    assert [(e.origin, e.email) for e in events[121:123]] == [
        ("team", at("new")),
        ("syncd", at("new")),
    ]
    assert {each.action for each in trail(world, days=2)} == {"exported_pdf"}


def test_a_change_has_its_reason_its_clients_by_name_and_its_approval(world):
    world.staff("ana", "ben")
    world.member("ana").clients.add(CORK)
    member_id = world.member("ana").id
    world.config["limits"] = {"removals": 0}
    world.hire("ana", "Design", status="terminated")
    held = world.run()
    plan_id = held.plan_id
    world.hire("ben", "Admins")
    run_id = world.run(approve=plan_id).run_id
    world.run(undo=run_id)

    removal, promotion, *undone = own(trail(world))
    assert {key: value for key, value in removal.items() if value and key != "time"} == {
        "origin": "syncd",
        "action": "removed_member",
        "email": at("ana"),
        "member_id": member_id,
        "status": "applied",
        "role_before": "member",
        "clients_before": "Acme (cln_001) | Cork (cln_003)",
        "reason": "deactivated in staff (terminated)",
        "run_id": run_id,
        "command": f"approve {plan_id}",
        "approved_plan": plan_id,
        "change_id": held.changes[0].id,
    }
    assert (promotion["action"], promotion["approved_plan"]) == ("updated_role", "")
    assert [(row["command"], row["approved_plan"]) for row in undone] == [
        (f"undo {run_id}", "")
    ] * 2


def test_a_write_without_an_answer_is_unconfirmed(world):
    world.hire("new", "Design")
    world.fail("POST invitations", None, after=True)
    world.run()
    assert [row["status"] for row in own(trail(world))] == ["unconfirmed"]


def test_filters_cover_both_origins(world):
    world.staff("ana", "ben")
    ana = world.member("ana")
    world.agency.record("exported_pdf", by=ana)
    world.hire("ben", "Design", "Strategy")
    world.hire("new", "Design")
    world.run()
    world.hire("ana", "Design", status="terminated")
    world.hire("new", status="terminated")
    world.hire("ben", "Design")
    world.run()

    def seen(**filters):
        return [f"{each.origin} {each.action}" for each in trail(world, **filters)]

    hers = ["team exported_pdf", "team removed_member", "syncd removed_member"]
    assert seen(user="ANA@agency.example") == seen(user=ana.id) == hers
    assert seen(action="removed_member") == hers[1:]
    assert seen(action="revoked_invitation") == ["syncd revoked_invitation"]
    assert seen(action="unassigned_client", user=at("ben")) == ["syncd unassigned_client"]
    assert seen(action="removed_member", user=at("ben")) == []


def test_no_invitation_id_or_link_is_exported(world):
    world.hire("new", "Design")
    world.run()
    (invitation,) = world.agency.invitations
    with closing(sqlite3.connect(world.state_path)) as state, state:
        change = "UPDATE syncd_invitations SET document = replace(document, ?, 'plain-SECRET')"
        state.execute(change, [invitation])
    world.agency.record(
        "resent",
        note="see https://branddna.example/join/SECRET or inv_SECRET",
        nested=[{"inv_SECRET": "it is plain-SECRET"}],
        invitation_url="https://branddna.example/i/SECRET",
        invitation={"id": "SECRET", "role": "admin"},
    )
    events = trail(world)
    assert "SECRET" not in as_csv(events) + as_jsonl(events)
    assert events[-1].details["invitation"] == {"id": "[secret]", "role": "admin"}


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(1)", " =1", "\t=1", "a;=1", "a\n=1"])
def test_no_cell_is_a_formula_whatever_separator_a_spreadsheet_expects(world, text):
    world.agency.record(text, note=text)
    world.agency.record("invited_member", invited_email=text)
    events = trail(world)
    for separator in ",;\t":
        table = csv.reader(io.StringIO(as_csv(events)), delimiter=separator)
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in table for cell in row)
    assert json.loads(as_jsonl(events).splitlines()[0])["action"] == text


def test_another_teams_journal_is_refused(world):
    world.run()
    world.sandbox.agency = Agency(world.clock, id_prefix="x")
    with pytest.raises(StateError, match="another team"):
        trail(world)


def test_the_manual_lists_every_column():
    page = (Path(__file__).parents[2] / "docs/investigating.md").read_text(encoding="utf-8")
    cells = re.findall(r"^\| (`.*?) \|", page.partition("### Columns")[2], re.MULTILINE)
    assert re.findall(r"\w+", " ".join(cells)) == COLUMNS


def test_the_command_writes_all_or_nothing(live):
    for _ in range(150):
        live.agency.record("exported_pdf")
    output = live.folder / "audit.csv"
    live.fail("GET activity?days=90&page=2", 400)
    done = live.cli("audit", "--output", str(output))
    assert (done.returncode, done.stdout, output.exists()) == (1, "", False)

    live.heal()
    done = live.cli("audit", "--output", str(output))
    assert (done.returncode, len(output.read_text().splitlines())) == (0, 151)
    assert ("has no reasons" in done.stderr, live.state_path.exists()) == (True, False)
    done = live.cli("audit", "--format", "jsonl", "--action", "remove")
    assert (done.stdout, "removed_member" in done.stderr) == ("", True)
    assert "no row names this user" in live.cli("audit", "--user", "ana").stderr


def test_a_user_is_followed_through_a_change_of_address(world):
    world.hire("ana", "Design")
    world.hire("ben", "Design")
    world.run()
    member = world.agency.accept(at("ana"), at("ana.new"))
    world.hire("ana", "Design", email="ana.new")
    world.run()
    invited = [("team", at("ana")), ("syncd", at("ana"))]
    for user in (at("ana.new"), member.id):
        assert [(each.origin, each.email) for each in trail(world, user=user)] == invited


def test_two_approvals_and_a_rejection_are_found_under_the_operators_name(world):
    world.staff("ana", "ben", "cal", "dee")
    for name in ("ana", "ben", "cal"):
        world.hire(name, "Design", status="terminated")
    ana, ben, cal = (change.id for change in world.run().changes)
    world.run(approve=f"{ana} {ben}", by="Pat", reason="lay-off")
    world.run(reject=cal, by="Pat", reason="=rehired")
    world.run(approve="mistyped", by="Pat")

    columns = ("action", "actor", "email", "change", "change_id", "operator_reason")
    assert [[row[name] for name in columns] for row in rows(trail(world, user="pat"))] == [
        ["approved_change", "Pat", at("ana"), "removed_member", ana, "lay-off"],
        ["approved_change", "Pat", at("ben"), "removed_member", ben, "lay-off"],
        ["rejected_change", "Pat", at("cal"), "removed_member", cal, "'=rehired"],
    ]
    (removal,) = own(trail(world, user=at("ana")))
    assert (removal["operator"], removal["change_id"]) == ("Pat", ana)
    assert [each.email for each in trail(world, action="rejected_change")] == [at("cal")]


def test_pauses_undos_and_changes_are_found_after_the_teams_log_has_lost_them(world):
    world.hire("new", "Design")
    run_id = world.run().run_id
    world.run(undo=run_id, by="Pat", reason="wrong rule")
    with open_unlocked(world.state_path) as store:
        Actions(store).resume(world.clock.now(), "Sam", None)
        world.clock.advance(minutes=1)
        Actions(store).pause(world.clock.now(), "Sam", "audit")
    world.clock.advance(days=300)
    assert trail(world) == []
    events = trail(world, days=400)
    assert any("days=90" in str(request.url) for request in world.server.requests)
    assert [(e.action, e.operator, e.operator_reason, e.command) for e in events] == [
        ("invited_member", None, None, "sync"),
        ("undid_run", "Pat", "wrong rule", f"undo {run_id}"),
        ("revoked_invitation", "Pat", "wrong rule", f"undo {run_id}"),
        ("resumed", "Sam", None, None),
        ("paused", "Sam", "audit", None),
    ]


def test_the_columns_of_release_1_0_keep_their_places():
    assert (COLUMNS.index("approved_plan"), COLUMNS.index("details")) == (15, 18)
