"""Undo, through whole runs."""

import subprocess
from dataclasses import replace

import pytest

from syncd.sandbox.quirks import ANSWERS, Quirks
from syncd.state.history import History
from syncd.state.store import open_store
from tests.world import ACME, BOLT, CORK, at, changes, noticed

TEAM = {"ana": {ACME, CORK}, "ben": {ACME, CORK}, "cal": "admin", "dee": {ACME}}


def prepare_bad_run(world):
    """Wrong data that removes, promotes, demotes, moves, invites and revokes. Returns the right."""
    world.staff("ana", "ben", "dee")
    world.hire("cal", "Admins")
    world.seat("cal", role="admin")
    world.hire("eve", "Strategy")
    world.member("ana").clients.add(CORK)
    world.member("ben").clients.add(CORK)
    world.run()
    right = dict(world.people)
    world.hire("ana", "Design", status="terminated")
    world.hire("ben", "Admins")
    world.hire("cal", "Design")
    world.hire("dee", "Strategy")
    world.hire("eve", "Strategy", status="terminated")
    world.hire("fay", "Admins")
    return right


def bad_run(world):
    right = prepare_bad_run(world)
    report = world.run()
    assert len(report.with_status("applied")) == 6
    return report.run_id, right


def offers(world):
    return sorted(
        (each.email.partition("@")[0], each.role, sorted(each.clients))
        for each in world.agency.open_invitations()
    )


def assert_as_before(world):
    assert world.team() == {name: access for name, access in TEAM.items() if name != "ana"}
    assert offers(world) == [("ana", "member", [ACME, CORK]), ("eve", "member", [BOLT])]


def skipped(report):
    found = [notice for notice in report.notices if notice.code == "undo_skipped"]
    return {notice.email.partition("@")[0]: notice.message for notice in found}


def paused(world):
    with open_store(world.state_path) as store:
        return store.paused()


def resume(world):
    world.set_paused(None)


def removal_of_ana(world):
    world.staff("ana")
    world.run()
    world.hire("ana", "Design", status="terminated")
    return world.run().run_id


@pytest.mark.parametrize(
    "answer",
    ["usual", "pending_rows_with_id", "patch_clears_clients", "clock_ahead", "clock_behind"],
)
def test_a_bad_run_undone_leaves_the_team_as_before_until_resume(world, answer):
    world.sandbox.quirks = ANSWERS.get(answer, Quirks())
    run_id, _ = bad_run(world)
    report = world.run(undo=run_id)
    assert (report.outcome, skipped(report)) == ("ok", {})
    assert_as_before(world)

    world.clock.advance(days=1)
    report = world.run()
    assert (report.dry_run, world.writes, noticed(report, "paused")) == (True, [], [""])
    assert_as_before(world)

    resume(world)
    world.run()
    assert (world.team()["ben"], world.invited()) == ("admin", ["fay"])


def test_an_undo_is_journalled_and_needs_no_source(world):
    run_id, _ = bad_run(world)
    world.config["sources"]["staff"]["path"] = "gone.csv"
    undo = world.run(undo=run_id)
    assert_as_before(world)
    with open_store(world.state_path) as store:
        stored = History(store).report(undo.run_id)
    assert stored.command == f"undo {run_id}"
    reasons = {change.email: change.reason for change in stored.changes}
    assert reasons[at("ana")].startswith(f"undo of run {run_id}, whose reason was: deactivated")


@pytest.mark.parametrize("answer", ["usual", "pending_rows_with_id"])
@pytest.mark.parametrize("accepts", ["while paused", "after resume", "under another address"])
def test_someone_invited_again_is_linked_again_with_no_second_mail(world, accepts, answer):
    world.sandbox.quirks = ANSWERS.get(answer, Quirks())
    world.run(undo=removal_of_ana(world))
    world.hire("ana", "Design")
    if accepts == "while paused":
        world.agency.accept(at("ana"))
    resume(world)
    assert changes(world.run()) == []
    if accepts != "while paused":
        world.agency.accept(at("ana"), at("home") if "another" in accepts else None)
    assert changes(world.run()) == []
    assert (world.agency.mails, list(world.team().values())) == ([at("ana")], [{ACME}])

    world.hire("ana", status="terminated", email="renamed")
    world.run()
    assert world.team() == {}


@pytest.mark.parametrize("accepts_while_paused", [True, False])
def test_hand_made_clients_outlast_the_resume(world, accepts_while_paused):
    run_id, right = bad_run(world)
    world.run(undo=run_id)
    world.people = right
    if accepts_while_paused:
        world.agency.accept(at("ana"))
    resume(world)
    assert changes(world.run()) == []
    if not accepts_while_paused:
        world.agency.accept(at("ana"))
    assert changes(world.run()) == []
    assert (world.team(), world.agency.mails.count(at("ana"))) == (TEAM, 1)


def test_a_hand_made_client_that_a_wrong_rule_took_comes_back_and_stays(world):
    names = ["ana", "ben", "cal"]
    world.staff(*names)
    for name in names:
        world.member(name).clients.add(CORK)
    world.config["rules"][2]["clients"] = ["Cork"]
    run_id = world.run().run_id
    assert world.team()["ana"] == {ACME}
    world.seat("pat", CORK)

    world.run(undo=run_id)
    assert world.writes == [f"POST clients/{CORK}/members"]
    world.config["rules"][2]["clients"] = ["Bolt"]
    resume(world)
    assert changes(world.run()) == []
    assert world.team() == {name: {ACME, CORK} for name in names} | {"pat": {CORK}}


def test_what_has_changed_since_is_skipped_and_named(world):
    run_id, _ = bad_run(world)
    world.agency.invite(at("ana"))
    world.agency.remove_member(world.member("ben").id)
    world.member("dee").clients.add(CORK)
    world.agency.accept(at("fay"))
    report = world.run(undo=run_id)
    assert changes(report) == ["invite eve applied", "update cal applied"]
    assert skipped(report) == {
        "ana": "The removal is not undone: they have been invited by hand since.",
        "ben": "The update is not undone: they are no longer in the team.",
        "dee": "The update is not undone: their role or clients have changed since.",
        "fay": "The invitation is not undone: they have joined. Remove them in the web app if "
        "they should not stay.",
    }
    assert world.team() == {"cal": "admin", "dee": {BOLT, CORK}, "fay": "admin"}
    assert (report.seats.before, [each.email for each in report.invitations]) == (4, [at("eve")])


def test_an_invitation_that_a_later_run_sent_is_not_revoked(world):
    world.hire("new", "Design")
    run_id = world.run().run_id
    world.clock.advance(days=8)
    world.run()
    assert "a later invitation" in skipped(world.run(undo=run_id))["new"]
    assert world.invited() == ["new"]


def test_someone_who_has_come_back_under_another_address_is_not_invited(world):
    run_id = removal_of_ana(world)
    world.hire("ana", "Design", email="ana.new")
    world.run()
    assert "open invitation" in skipped(world.run(undo=run_id))["ana"]
    world.agency.accept(at("ana.new"))
    assert "in the team" in skipped(world.run(undo=run_id))["ana"]
    world.agency.remove_member(world.member("ana.new").id)
    assert "an admin has removed them" in skipped(world.run(undo=run_id))["ana"]
    assert world.agency.mails == [at("ana.new")]


def test_someone_whom_a_later_run_removed_too_is_not_invited(world):
    first = removal_of_ana(world)
    world.hire("ana", "Design")
    world.run()
    world.agency.accept(at("ana"))
    world.hire("ana", "Design", status="terminated")
    last = world.run().run_id
    report = world.run(undo=first)
    assert world.invited() == []
    assert last in skipped(report)["ana"]


def test_someone_protected_since_is_left_alone_under_any_of_their_addresses(world):
    world.staff("ana", "ben")
    world.run()
    world.hire("ana", "Admins", email="ana.new")
    world.hire("ben", "Design", status="terminated", email="ben.new")
    run_id = world.run().run_id
    world.config["scope"] = {"protect": ["*.new@agency.example"]}
    assert sorted(skipped(world.run(undo=run_id))) == ["ana", "ben"]
    assert world.writes == []


def test_a_deleted_client_is_left_out_and_named(world):
    world.staff("ana", "ben")
    for name in ("ana", "ben"):
        world.hire(name, "Design", "Strategy")
    world.run()
    world.hire("ana", "Design")
    world.hire("ben", status="terminated")
    run_id = world.run().run_id
    del world.agency.clients[BOLT]
    report = world.run(undo=run_id)
    assert (report.outcome, changes(report)) == ("ok", ["invite ben applied"])
    assert offers(world) == [("ben", "member", [ACME])]
    assert [BOLT in message for message in skipped(report).values()] == [True, True]


def test_a_preview_neither_writes_nor_pauses_and_equals_the_undo(world):
    run_id, _ = bad_run(world)
    state = world.state_path.read_bytes()
    preview = world.run(undo=run_id, preview=True)
    assert (world.writes, world.state_path.read_bytes()) == ([], state)
    done = world.run(undo=run_id)
    assert [c.model_copy(update={"status": "applied"}) for c in preview.changes] == done.changes


def test_under_dry_run_an_undo_is_a_preview(world):
    run_id, _ = bad_run(world)
    world.config["dry_run"] = True
    assert (world.run(undo=run_id).dry_run, world.writes, paused(world)) == (True, [], None)


def test_an_unknown_or_idle_run_is_refused_without_a_pause(world):
    idle = world.run().run_id
    assert "There is no run 'nope'" in world.run(undo="nope").error
    assert "nothing to undo" in world.run(undo=idle).error
    assert not paused(world)


def test_a_second_undo_changes_nothing(world):
    run_id, _ = bad_run(world)
    world.run(undo=run_id)
    report = world.run(undo=run_id)
    assert (report.outcome, world.writes, len(skipped(report))) == ("ok", [], 6)


def test_an_undo_can_be_undone_and_then_made_again(world):
    run_id, _ = bad_run(world)
    after = world.team(), offers(world)
    again = world.run(undo=world.run(undo=run_id).run_id)
    assert (world.team(), offers(world)) == after
    world.run(undo=again.run_id)
    assert_as_before(world)


@pytest.mark.parametrize("answer", ["pending_rows_without_id", "second_invitation_409"])
@pytest.mark.parametrize("address", ["new", "renamed"])
def test_a_narrowed_invitation_is_widened_again(world, address, answer):
    world.sandbox.quirks = ANSWERS.get(answer, Quirks())
    world.hire("new", "Design", "Strategy")
    world.run()
    world.hire("new", "Design", email=address)
    report = world.run(undo=world.run().run_id)
    assert (offers(world), skipped(report)) == ([("new", "member", [ACME, BOLT])], {})

    world.hire("new", "Design", "Strategy")
    resume(world)
    assert changes(world.run()) == []


@pytest.mark.parametrize("answer_lost", [False, True])
def test_a_reused_address_goes_back_to_its_first_holder(world, answer_lost):
    world.staff("ana")
    world.run()
    world.hire("ana", status="terminated", email="old")
    world.hire("joiner", "Admins", email="ana")
    if answer_lost:
        world.fail("POST invitations", None, after=True)
    run_id = world.run().run_id
    world.heal()
    assert offers(world) == [("ana", "admin", [])]
    world.run(undo=run_id)
    assert offers(world) == [("ana", "member", [ACME])]


def removal_of_renamed_ana(world):
    """Her seat is at `ana` and her account at `ana.married`, until an offboarding renames it."""
    world.staff("ana")
    world.run()
    world.hire("ana", "Design", email="ana.married")
    world.run()
    world.hire("ana", status="terminated", email="ana.left")
    return world.run().run_id


def test_a_renamed_person_is_invited_at_the_address_that_they_had_before_the_run(world):
    world.run(undo=removal_of_renamed_ana(world))
    world.hire("ana", "Design", email="ana.married")
    resume(world)
    assert (changes(world.run()), world.agency.mails) == ([], [at("ana.married")])


@pytest.mark.parametrize("accepted", [False, True])
def test_a_renamed_person_who_was_invited_by_hand_at_their_seats_address_is_skipped(
    world, accepted
):
    run_id = removal_of_renamed_ana(world)
    world.clock.advance(minutes=10)
    world.agency.invite(at("ana"))
    if accepted:
        world.agency.accept(at("ana"))
    report = world.run(undo=run_id)
    assert (noticed(report, "undo_skipped"), world.agency.mails) == (["ana"], [at("ana")])


@pytest.mark.parametrize(("mended", "left"), [(True, []), (False, ["revoke pat applied"])])
def test_the_undo_of_a_wrong_domain_lasts_once_the_domain_is_deleted(world, mended, left):
    world.run()
    world.seat("pat", CORK)
    world.config |= {"scope": {"domains": ["agency.example"]}, "removals": {"grace": "0s"}}
    world.run(undo=world.run().run_id)
    if mended:
        del world.config["scope"]
    resume(world)
    assert (changes(world.run()), world.agency.mails) == (left, [at("pat")])


@pytest.mark.parametrize("took_effect", [False, True])
@pytest.mark.parametrize("call", ["DELETE members", "DELETE invitations", "PATCH", "POST"])
def test_a_partial_run_is_undone_as_far_as_it_got(world, call, took_effect):
    prepare_bad_run(world)
    world.fail(call, after=took_effect)
    report = world.run()
    assert report.outcome == "partial"
    world.heal()
    assert world.run(undo=report.run_id).outcome == "ok"
    if not world.member("ana"):
        world.agency.accept(at("ana"))
    assert (world.team(), offers(world)) == (TEAM, [("eve", "member", [BOLT])])
    assert world.agency.mails.count(at("fay")) == int(took_effect or call != "POST")


@pytest.mark.parametrize("took_effect", [False, True])
@pytest.mark.parametrize("call", ["DELETE", "PATCH", "POST"])
def test_a_partial_undo_is_finished_by_running_it_again(world, call, took_effect):
    run_id, _ = bad_run(world)
    world.fail(call, after=took_effect)
    assert world.run(undo=run_id).outcome == "partial"
    assert paused(world)
    world.heal()
    assert world.run(undo=run_id).outcome == "ok"
    assert_as_before(world)
    assert world.agency.mails.count(at("ana")) == 1


def test_an_update_that_reached_only_some_clients_is_undone(world):
    names = ["ana", "ben", "cal"]
    world.staff(*names)
    world.config["rules"][1]["clients"] = ["Acme", "Bolt", "Cork"]
    world.fail(f"POST clients/{CORK}", 401)
    run_id = world.run().run_id
    assert world.team()["ana"] == {ACME, BOLT}
    world.heal()
    world.run(undo=run_id)
    assert world.team() == {name: {ACME} for name in names}


def test_an_undo_is_not_held_and_uses_up_no_limit(world):
    world.staff("ana", "ben")
    world.run()
    world.hire("ana", status="terminated")
    world.hire("ben", status="terminated")
    run_id = world.run().run_id
    world.config["limits"] = {"invitations": 1}
    assert changes(world.run(undo=run_id)) == ["invite ana applied", "invite ben applied"]
    resume(world)
    world.hire("new", "Design")
    assert "invite new applied" in changes(world.run())


def test_nothing_can_be_approved_while_paused(world):
    run_id, _ = bad_run(world)
    world.run(undo=run_id)
    report = world.run(approve=world.run().plan_id)
    assert (report.error, world.writes) == ("Nothing can be approved while syncd is paused.", [])


def test_a_refused_key_stops_the_undo_with_syncd_paused(world):
    run_id, _ = bad_run(world)

    def lose_scope():
        world.sandbox.quirks = replace(world.sandbox.quirks, scope=False)

    world.before("PATCH", lose_scope)
    assert "refused the key" in world.run(undo=run_id).error
    assert paused(world)


def test_the_command_previews_and_undoes_a_killed_run(live):
    prepare_bad_run(live)
    live.save()

    def handle(request):
        response = live.sandbox(request)
        if request.method == "POST":
            process.kill()
        return response

    live.server.handler = handle
    with subprocess.Popen(live.command("--once", "--quiet")) as process:
        assert process.wait(120) == -9
    live.heal()
    assert live.invited() == ["fay"]
    killed = live.cli_json("history")[1][0]["run_id"]

    for arguments in (("--dry-run", "undo", killed), ("undo", killed, "--dry-run")):
        code, report = live.cli_json(*arguments)
        assert (code, len(report["changes"]), live.writes, paused(live)) == (0, 6, [], None)
    done = live.cli("undo", killed)
    assert (done.returncode, "syncd resume" in " ".join(done.stdout.split())) == (0, True)
    assert_as_before(live)
