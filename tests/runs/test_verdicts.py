"""Approving and rejecting by change or by hold."""

import pytest

from syncd.state.actions import Actions
from syncd.state.requests import Command, Requests
from syncd.state.store import open_store, open_unlocked
from tests.world import ACME, BOLT, at, changes, noticed

NAMES = ("ana", "ben", "cal")


@pytest.fixture
def held(world):
    """The report of a run that holds three removals for absence."""
    world.config |= {"limits": {"removals": 2}, "removals": {"grace": "0s"}}
    world.staff(*NAMES, "dee")
    world.run()
    for name in NAMES:
        world.hire(name)
    return world.run()


def id_of(report, *names):
    return " ".join(change.id for change in report.changes if change.email in map(at, names))


def test_approving_a_lay_off_does_not_invite_back_someone_whom_an_admin_removed(world, held):
    world.agency.remove_member(world.member("dee").id)
    lay_off, dismissal = world.run().holds
    assert (len(lay_off.changes), dismissal.command) == (3, f"syncd approve {dismissal.id}")
    report = world.run(approve=lay_off.id)
    assert changes(report) == ["invite dee held", *(f"remove {name} applied" for name in NAMES)]


def test_the_rest_of_a_hold_stays_held_although_it_would_now_fit(world, held):
    (rest,) = world.run(approve=id_of(held, "ana")).holds
    assert "only partly answered" in rest.reason
    world.clock.advance(days=2)
    assert changes(world.run()) == ["remove ben held", "remove cal held"]
    assert changes(world.run(approve=id_of(held, "ben"))) == [
        "remove ben applied",
        "remove cal held",
    ]


def test_a_rejection_lasts_needs_attention_and_can_still_be_approved(world, held):
    world.run(reject=held.holds[0].id, by="Pat", reason="wrong export")
    world.clock.advance(days=2)
    report = world.run()
    assert {(c.status, c.rejected_by) for c in report.changes} == {("waiting", "Pat")}
    assert (noticed(report, "loss_rejected"), report.has_news()) == (list(NAMES), True)
    assert "wrong export" in report.changes[0].detail
    assert "remove ana applied" in changes(world.run(approve=id_of(held, "ana"), by="Sam"))
    with open_store(world.state_path) as store:
        done = [(a.verb, a.by, a.reason, len(a.changes)) for a in Actions(store).all()]
    assert done == [("reject", "Pat", "wrong export", 3), ("approve", "Sam", None, 1)]


def test_deactivation_ends_the_rejection_of_a_removal_for_absence(world, held):
    world.run(reject=held.plan_id, by="Pat")
    world.hire("ana", status="terminated")
    assert changes(world.run()) == [
        "remove ana applied",
        "remove ben waiting",
        "remove cal waiting",
    ]


def test_a_rejected_removal_of_a_deactivated_person_holds_after_a_failed_read(world, held):
    for name in NAMES:
        world.hire(name, status="terminated")
    world.run(reject=world.run().plan_id, by="Pat")
    world.clock.advance(days=2)
    world.fail("GET clients")
    assert (noticed(world.run(), "leaver_has_access"), world.writes) == (list(NAMES), [])


def test_leavers_who_are_held_can_be_approved_while_a_read_fails(world, held):
    for name in NAMES:
        world.hire(name, status="terminated")
    world.fail("GET clients")
    (hold,) = world.run().holds
    report = world.run(approve=hold.command.removeprefix("syncd approve "))
    assert (report.outcome, list(world.team())) == ("failed", ["dee"])


def test_a_stored_rejection_is_kept_until_a_run_can_read_the_team(world, held):
    ids = id_of(held, *NAMES)
    with open_unlocked(world.state_path) as store:
        Requests(store).commands.update({"key": Command(reject=ids, by="Pat")})
    world.fail("GET clients")
    assert world.run(request="key", reject=ids, by="Pat").outcome == "failed"
    world.heal()
    world.clock.advance(days=2)
    assert {c.rejected_by for c in world.run(request="key", reject=ids, by="Pat").changes} == {
        "Pat"
    }
    with open_store(world.state_path) as store:
        assert Requests(store).commands.all() == {}


def test_a_rejected_change_that_alters_is_held_again(world, held):
    world.run(reject=held.plan_id, by="Pat")
    world.agency.update_member(world.member("ana").id, "member", [ACME, BOLT])
    assert changes(world.run())[0] == "remove ana held"


def test_a_decision_ends_when_its_change_leaves_the_plan(world, held):
    world.run(reject=held.plan_id, by="Pat")
    world.hire("ana", "Design")
    world.run()
    world.hire("ana")
    assert changes(world.run())[0] == "remove ana applied"


def test_a_hold_that_has_grown_approves_only_what_it_showed(world, held):
    world.hire("dee")
    report = world.run(approve=held.holds[0].id)
    assert changes(report) == [*(f"remove {name} applied" for name in NAMES), "remove dee held"]


def test_a_stale_id_among_good_ones_is_named_and_the_run_is_partial(world, held):
    world.hire("ana", "Design")
    report = world.run(approve=id_of(held, "ana", "ben"))
    assert (report.outcome, noticed(report, "stale_id")) == ("partial", [""])
    assert (world.member("ben"), bool(world.member("ana"))) == (None, True)


@pytest.mark.parametrize(
    ("before", "after", "has"), [(0, None, set()), (None, 0, {ACME})], ids=["joined", "split"]
)
def test_an_id_still_works_after_a_limit_has_joined_or_split_its_update(world, before, after, has):
    world.seat("ana", ACME)
    world.hire("ana", "Strategy")
    world.config["limits"] = {"client_grants": before}
    gain = next(
        change for change in world.run(preview=True).changes if BOLT in change.after.clients
    )
    world.config["limits"] = {"client_grants": after}
    assert world.run(reject=gain.id, by="Pat").outcome == "ok"
    world.config["limits"] = {}
    world.run()
    assert world.team() == {"ana": has}
    with open_store(world.state_path) as store:
        assert {change.rejected_by for change in Actions(store).all()[0].changes} == {"Pat"}


def test_approving_a_rejected_invitation_sends_no_mail_beside_one_sent_by_hand(world):
    world.hire("ana", "Design")
    rejected = id_of(world.run(preview=True), "ana")
    world.run(reject=rejected)
    world.agency.invite(at("ana"), clients=[ACME])
    world.run(approve=rejected)
    assert world.agency.mails == [at("ana")]


def test_approving_a_rejected_removal_needs_two_reads_like_any_other(world, held):
    world.run(reject=held.holds[0].id)
    world.before("GET members", lambda: (world.hire("ana", "Design"), world.save()))
    world.run(approve=held.holds[0].id)
    assert sorted(world.team()) == ["ana", "dee"]


def test_a_change_can_be_rejected_while_syncd_is_paused(world):
    world.hire("ana", "Design")
    world.set_paused("since noon")
    world.run(reject=id_of(world.run(), "ana"), by="Pat")
    world.set_paused(None)
    assert (changes(world.run()), world.invited()) == (["invite ana waiting"], [])


def test_the_commands_take_several_ids_and_record_who_and_why(live):
    live.config["limits"] = {"invitations": 1}
    for name in NAMES:
        live.hire(name, "Design")
    ana, ben, cal = (change["id"] for change in live.cli_json("--once")[1]["changes"])
    assert live.cli("reject", cal, "--by", "Pat").returncode == 4
    code, report = live.cli_json("approve", ana, ben.upper(), "--reason", "new hires")
    assert (code, report["reason"], live.invited()) == (0, "new hires", ["ana", "ben"])
    assert (bool(report["by"]), report["changes"][2]["rejected_by"]) == (True, "Pat")
