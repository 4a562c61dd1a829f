"""Invitations, through whole runs: one mail for each person, and none left open by mistake."""

from dataclasses import replace
from datetime import timedelta

import httpx
import pytest

from syncd.sandbox.quirks import ANSWERS, Quirks
from tests.world import ACME, BOLT, at, changes, noticed


@pytest.fixture(
    params=[
        Quirks(),
        replace(ANSWERS["clock_ahead"], pending_rows="with_id"),
        replace(ANSWERS["clock_behind"], pending_rows="without_id"),
    ],
    ids=["default", "ahead, rows with id", "behind, rows without id"],
)
def invited(world, request):
    """A world in which Ana has just been invited."""
    world.sandbox.quirks = request.param
    world.hire("ana", "Design")
    world.run()
    return world


def lose_state(world):
    world.state_path.unlink()


def test_an_idle_run_costs_two_requests_however_many_invitations_are_open(world):
    for number in range(40):
        world.hire(f"p{number}", "Design")
    world.run()
    report = world.run()
    assert world.calls == ["GET members", "GET clients"]
    assert (report.seats.before, len(report.invitations)) == (41, 40)


def test_an_invitation_carries_name_and_message(world):
    world.config["invitations"] = {"message": "Welcome"}
    world.hire("ana", "Admins", "Design")
    world.people["ana"].name = "Ana Sílva"
    world.run()
    (sent,) = world.agency.open_invitations()
    assert (sent.name, sent.message, sent.role, sent.clients) == (
        "Ana Sílva",
        "Welcome",
        "admin",
        set(),
    )


def test_one_that_keeps_expiring_is_sent_three_times_then_told_of(invited):
    for _ in range(5):
        invited.clock.advance(days=7, minutes=20)
        report = invited.run()
    assert invited.agency.mails == [at("ana")] * 3
    assert noticed(report, "invitation_ignored") == ["ana"]

    invited.hire("ana")
    invited.run()
    invited.hire("ana", "Design")
    assert changes(invited.run()) == ["invite ana applied"]


def test_a_deactivated_persons_invitation_is_revoked_at_once(invited):
    invited.hire("ana", status="terminated")
    report = invited.run()
    assert (changes(report), invited.invited()) == (["revoke ana applied"], [])
    assert (report.seats.before, report.seats.after) == (2, 1)


def test_an_absent_persons_invitation_is_revoked_after_the_grace_and_they_can_return(invited):
    invited.hire("ana")
    assert changes(invited.run()) == ["revoke ana waiting"]
    invited.clock.advance(hours=1)
    assert changes(invited.run()) == ["revoke ana applied"]
    invited.hire("ana", "Design")
    assert changes(invited.run()) == ["invite ana applied"]


def test_narrowed_access_replaces_the_invitation(invited):
    invited.hire("ana", "Strategy")
    assert changes(invited.run()) == ["invite ana applied", "revoke ana applied"]
    assert [each.clients for each in invited.agency.open_invitations()] == [{BOLT}]
    assert changes(invited.run()) == []


def test_no_new_invitation_goes_while_the_old_one_could_not_be_revoked(invited):
    invited.hire("ana", "Strategy")
    invited.fail("DELETE invitations")
    assert changes(invited.run()) == ["invite ana failed", "revoke ana failed"]
    invited.heal()
    invited.run()
    assert [each.clients for each in invited.agency.open_invitations()] == [{BOLT}]


def test_a_revocation_whose_answer_was_lost_is_not_taken_for_an_admins(invited):
    invited.hire("ana", "Strategy")
    invited.fail("DELETE invitations", None, after=True)
    invited.run()
    invited.heal()
    assert changes(invited.run()) == ["invite ana applied"]


def test_widened_access_waits_for_acceptance(invited):
    invited.hire("ana", "Design", "Strategy")
    assert changes(invited.run()) == []
    invited.agency.accept(at("ana"))
    invited.run()
    assert invited.team() == {"ana": {ACME, BOLT}}


def test_acceptance_under_another_address_is_linked_by_user_id(invited):
    invited.agency.accept(at("ana"), as_email="ana@home.example")
    report = invited.run()
    assert (changes(report), noticed(report, "unmanaged")) == ([], [])
    invited.hire("ana", status="terminated")
    assert changes(invited.run()) == ["remove ana@home.example applied"]


def test_a_leaver_who_accepts_during_the_run_is_removed(invited):
    invited.hire("ana", status="terminated")
    invited.before("GET invitations", lambda: invited.agency.accept(at("ana"), "a@home.example"))
    assert changes(invited.run()) == ["remove a@home.example applied"]


def test_a_leaver_who_accepts_just_ahead_of_the_revocation_is_removed_next(invited):
    invited.hire("ana", status="terminated")
    invited.before("DELETE invitations", lambda: invited.agency.accept(at("ana"), "a@home.example"))
    assert changes(invited.run()) == ["revoke ana failed"]
    assert changes(invited.run()) == ["remove a@home.example applied"]


def test_a_changed_address_gets_a_new_invitation_in_place_of_the_open_one(invited):
    invited.hire("ana", "Design", email="ana.new")
    assert changes(invited.run()) == ["invite ana.new applied", "revoke ana applied"]
    assert (changes(invited.run()), invited.invited()) == ([], ["ana.new"])


def test_after_an_admin_revokes_by_hand_a_new_invitation_is_held(invited):
    invited.agency.revoke(invited.agency.open_invitations()[0].id)
    invited.clock.advance(days=8)
    report = invited.run()
    assert (changes(report), report.outcome) == (["invite ana held"], "held")
    assert changes(invited.run(approve=report.plan_id)) == ["invite ana applied"]


@pytest.mark.parametrize("seen_as_member", [True, False])
def test_after_an_admin_removes_by_hand_a_new_invitation_is_held(invited, seen_as_member):
    member = invited.agency.accept(at("ana"))
    if seen_as_member:
        invited.run()
    invited.agency.remove_member(member.id)
    invited.clock.advance(days=0 if seen_as_member else 8)
    assert changes(invited.run()) == changes(invited.run()) == ["invite ana held"]


def test_someone_whom_syncd_removed_is_invited_when_they_return(invited):
    invited.agency.accept(at("ana"))
    invited.hire("ana", "Design", status="terminated")
    assert changes(invited.run()) == ["remove ana applied"]
    invited.hire("ana", "Design")
    assert changes(invited.run()) == ["invite ana applied"]


def test_lost_state_causes_no_second_mail(invited):
    lose_state(invited)
    report = invited.run()
    assert (changes(report), noticed(report, "state_created")) == ([], [""])
    invited.run()
    assert invited.calls == ["GET members", "GET clients"]
    invited.clock.advance(days=7, minutes=20)
    assert changes(invited.run()) == ["invite ana applied"]


def test_a_leavers_invitation_without_id_is_told_of_and_they_are_removed_on_joining(invited):
    lose_state(invited)
    invited.run()
    del invited.people["ana"]
    assert noticed(invited.run(), "revoke_by_hand") == ["ana"]
    invited.clock.advance(hours=1)
    invited.agency.accept(at("ana"))
    assert changes(invited.run()) == ["remove ana applied"]


def test_an_invitation_sent_again_by_hand_puts_off_the_next_mail(invited):
    invited.clock.advance(days=5)
    invited.agency.invite(at("ana"))
    invited.clock.advance(days=3)
    assert changes(invited.run()) == []


@pytest.mark.parametrize("took_effect", [True, False])
@pytest.mark.parametrize("hours", [1, 30])
def test_a_lost_answer_ends_in_one_mail(world, took_effect, hours):
    world.hire("ana", "Design")
    world.fail("POST invitations", None, after=took_effect)
    assert changes(world.run()) == ["invite ana failed"]
    world.heal()
    world.clock.advance(hours=hours)
    world.config["invitations"] = {"message": "Changed meanwhile"}
    assert world.run().outcome == "ok"
    assert (world.agency.mails, changes(world.run())) == ([at("ana")], [])


@pytest.mark.parametrize("took_effect", [True, False])
def test_a_lost_answer_for_someone_who_then_leaves_sends_nothing_and_leaves_nothing(
    world, took_effect
):
    world.hire("ana", "Design")
    world.fail("POST invitations", None, after=took_effect)
    world.run()
    world.heal()
    world.hire("ana", status="terminated")
    world.run()
    assert (len(world.agency.mails), world.invited()) == (int(took_effect), [])


def test_someone_who_joined_through_a_lost_invitation_is_not_taken_for_a_stranger(world):
    world.config |= {"scope": {"domains": ["agency.example"]}, "removals": {"grace": "0s"}}
    world.hire("ana", "Design")
    world.fail("POST invitations", None, after=True)
    world.run()
    world.heal()
    world.agency.accept(at("ana"), as_email=at("a.silva"))
    world.run()
    report = world.run()
    assert (changes(report), report.invitations, world.team()) == ([], [], {"a.silva": {ACME}})


def test_one_rejected_address_does_not_stop_the_others(world):
    world.sandbox.quirks = Quirks(rejected_addresses=frozenset({at("ana")}))
    world.hire("ana", "Design")
    world.hire("ben", "Design")
    report = world.run()
    assert changes(report) == ["invite ana failed", "invite ben applied"]
    assert (report.outcome, report.seats.after) == ("partial", 2)


def test_an_invitations_id_reaches_no_report_or_log(invited, capsys):
    (secret,) = invited.agency.invitations
    invited.hire("ana", status="terminated")
    invited.fail("DELETE invitations", invited.sandbox.error(400, f"{secret} is at /join/{secret}"))
    report = invited.run()
    assert changes(report) == ["revoke ana failed"]
    assert secret not in report.model_dump_json() + "".join(capsys.readouterr())


def test_a_used_invitation_is_spent_whatever_the_members_created_at_says(invited):
    invited.agency.accept(at("ana")).created_at -= timedelta(days=400)
    invited.run()
    invited.agency.remove_member(invited.member("ana").id)
    assert changes(invited.run()) == ["invite ana held"]


def test_the_hold_after_a_removal_by_hand_outlasts_a_short_absence_but_not_a_long_one(invited):
    invited.agency.accept(at("ana"))
    invited.run()
    invited.agency.remove_member(invited.member("ana").id)
    for minutes, status in ((5, "held"), (61, "applied")):
        invited.hire("ana")
        invited.run()
        invited.clock.advance(minutes=minutes)
        invited.run()
        invited.hire("ana", "Design")
        assert changes(invited.run()) == [f"invite ana {status}"]


def test_someone_who_left_while_the_state_was_lost_is_told_of_and_removed_on_joining(invited):
    lose_state(invited)
    invited.hire("ana", "Design", status="terminated")
    assert noticed(invited.run(), "revoke_by_hand") == ["ana"]
    del invited.people["ana"]
    invited.clock.advance(hours=1)
    invited.agency.accept(at("ana"))
    assert changes(invited.run()) == ["remove ana applied"]


def test_a_leavers_second_invitation_sent_by_hand_is_not_forgotten(invited):
    invited.agency.invite(at("ana"), "admin")
    invited.hire("ana", status="terminated")
    report = invited.run()
    assert (changes(report), noticed(report, "revoke_by_hand")) == (["revoke ana applied"], ["ana"])
    invited.agency.accept(at("ana"))
    assert changes(invited.run()) == ["remove ana applied"]


def test_a_protected_leavers_open_invitation_is_told_of(invited):
    invited.config["scope"] = {"protect": [at("ana")]}
    invited.hire("ana", "Design", status="terminated")
    report = invited.run()
    assert (changes(report), noticed(report, "revoke_by_hand")) == ([], ["ana"])


def test_someone_invited_before_the_state_was_lost_counts_as_a_founding_member(invited):
    invited.config |= {"scope": {"domains": ["agency.example"]}, "removals": {"grace": "0s"}}
    invited.hire("ana", "Design", email="ana.new")
    lose_state(invited)
    invited.run()
    invited.agency.accept(at("ana"))
    assert changes(invited.run()) == ["remove ana held"]


def test_a_replacement_whose_answer_was_lost_is_revoked_when_its_person_leaves(live):
    """On the real clock, where it can follow the first invitation within the same second."""
    live.hire("ana", "Design", "Strategy")
    live.run()
    live.hire("ana", "Design")
    live.fail("POST invitations", httpx.Response(200, html="<p>Proxy</p>"), after=True)
    live.run()
    live.heal()
    live.hire("ana", "Design", status="terminated")
    live.run()
    assert (live.invited(), len(live.agency.mails)) == ([], 2)


def test_a_leavers_invitation_is_told_of_on_every_run_while_removals_are_off(invited):
    invited.config["removals"] = {"enabled": False}
    invited.hire("ana", "Design", status="terminated")
    for _ in range(2):
        report = invited.run()
        assert changes(report) == ["revoke ana waiting"]
        assert noticed(report, "revoke_by_hand") == ["ana"]


def test_a_status_that_cannot_be_read_fails_that_person_alone(invited):
    invited.clock.advance(days=8)
    invited.hire("ben", "Design")
    invited.fail("GET invitations")
    report = invited.run()
    assert (report.outcome, noticed(report, "not_read")) == ("partial", ["ana"])
    assert changes(report) == ["invite ben applied"]
    invited.hire("ana", status="terminated")
    assert changes(invited.run()) == ["revoke ana failed"]
