"""Two things at once, such as a lost answer and an edit by hand. The simulation found most."""

import httpx
import pytest

from syncd.sandbox.quirks import ANSWERS, Quirks
from tests.fakes.entra import entra_source
from tests.world import ACME, BOLT, at, changes, noticed


def lose_the_answer(world, *, took_effect):
    world.hire("ana", "Design")
    world.fail("POST invitations", None, after=took_effect)
    assert changes(world.run()) == ["invite ana failed"]
    world.heal()


def skip_once(world, name):
    """The next member list lacks one row, as when pages shift."""
    world.sandbox.quirks = Quirks(paging="bare")

    def handle(request):
        if not request.url.path.endswith("/members"):
            return world.sandbox(request)
        world.heal()
        rows = world.sandbox(request).json()["data"]
        return httpx.Response(200, json={"data": [r for r in rows if r["email"] != at(name)]})

    world.server.handler = handle


@pytest.mark.parametrize("answer", ["errors_object", "pending_rows_with_id", "clock_behind"])
def test_someone_removed_and_invited_again_by_hand_needs_no_invitation(world, answer):
    world.sandbox.quirks = ANSWERS[answer]
    world.staff("ana")
    world.run()
    world.agency.remove_member(world.member("ana").id)
    world.agency.invite(at("ana"))
    world.clock.advance(minutes=5)
    assert changes(world.run()) == []


@pytest.mark.parametrize("skew", [0, 600, -600])
def test_an_invitation_sent_by_hand_during_an_outage_is_not_followed_by_ours(world, skew):
    world.sandbox.quirks = Quirks(clock_skew=skew)
    lose_the_answer(world, took_effect=False)
    world.clock.advance(minutes=4)
    world.agency.invite(at("ana"))
    assert (changes(world.run()), world.agency.mails) == ([], [at("ana")])


def test_an_invitation_whose_answer_is_lost_for_several_runs_can_still_be_revoked(world):
    for took_effect in (False, True, False):
        lose_the_answer(world, took_effect=took_effect)
        world.clock.advance(hours=1)
    world.hire("ana", status="terminated")
    assert (changes(world.run()), world.invited()) == (["revoke ana applied"], [])


def test_an_unsent_invitation_goes_to_the_new_address_and_not_the_old(world):
    lose_the_answer(world, took_effect=False)
    world.hire("ana", "Design", email="ana.new")
    world.run()
    assert world.agency.mails == [at("ana.new")]


@pytest.mark.parametrize("took_effect", [True, False])
def test_a_lost_answer_and_a_stop_of_over_a_week_still_end_in_three_mails(world, took_effect):
    lose_the_answer(world, took_effect=took_effect)
    for _ in range(4):
        world.clock.advance(days=8)
        world.run()
    assert world.agency.mails == [at("ana")] * 3


def test_a_leaver_who_joined_through_a_lost_answer_under_another_address_is_removed(world):
    lose_the_answer(world, took_effect=True)
    world.agency.accept(at("ana"), as_email="ana@home.example")
    world.hire("ana", status="terminated")
    world.run()
    assert changes(world.run()) == ["remove ana@home.example applied"]


def test_a_founding_member_whom_the_first_list_skips_is_still_held(world):
    world.config |= {"scope": {"domains": ["agency.example"]}, "removals": {"grace": "0s"}}
    world.seat("renamed", ACME)
    skip_once(world, "renamed")
    world.run()
    assert changes(world.run()) == ["remove renamed held"]


def test_an_unsent_invitation_is_not_replayed_with_a_client_that_is_no_longer_granted(world):
    lose_the_answer(world, took_effect=False)
    world.hire("ana", "Strategy")
    world.agency.clients[BOLT] = "Renamed"
    world.run()
    assert [each.clients for each in world.agency.open_invitations()] == [set()]


def test_a_pending_row_of_someone_who_never_starts_is_told_of(world):
    world.sandbox.quirks = ANSWERS["pending_rows_without_id"]
    world.hire("ana", "Design", status="staged")
    world.agency.invite(at("ana"))
    world.run()
    world.hire("ana", status="terminated")
    assert noticed(world.run(), "revoke_by_hand") == ["ana"]


def test_a_leaver_who_was_invited_by_hand_after_syncd_gave_up_is_not_forgotten(world):
    world.config["invitations"] = {"max_attempts": 1}
    world.hire("ana", "Design")
    world.run()
    world.clock.advance(days=8)
    assert noticed(world.run(), "invitation_ignored") == ["ana"]
    world.agency.invite(at("ana"))
    world.hire("ana", status="terminated")
    assert noticed(world.run(), "revoke_by_hand") == ["ana"]
    world.agency.accept(at("ana"))
    assert changes(world.run()) == ["remove ana applied"]


@pytest.mark.parametrize("first_answer_lost", [True, False])
def test_a_replacement_whose_answer_is_lost_is_revoked_when_its_person_leaves(
    world, first_answer_lost
):
    world.hire("ana", "Design")
    world.fail("POST invitations", None, times=5 * first_answer_lost, after=True)
    world.run()
    world.hire("ana", "Strategy")
    world.before("DELETE invitations", lambda: world.fail("POST invitations", None, after=True))
    assert changes(world.run()) == ["invite ana failed", "revoke ana applied"]
    world.heal()
    world.hire("ana", status="terminated")
    assert (changes(world.run()), world.invited()) == (["revoke ana applied"], [])


def test_an_account_made_again_and_a_joiner_at_its_first_address_are_two_people(world):
    world.hire("ana", "Design")
    world.run()
    world.hire("ana", "Design", email="ana.new")
    world.run()
    world.people["again"] = world.people.pop("ana")
    world.hire("joiner", "Design", email="ana")
    world.clock.advance(days=8)
    assert changes(world.run()) == ["invite ana applied", "invite ana.new applied"]


def test_a_joiner_inherits_nothing_from_someone_who_was_once_invited_at_that_address(world):
    world.config["invitations"] = {"max_attempts": 1}
    world.hire("ana", "Admins")
    world.run()
    world.clock.advance(days=8)
    world.hire("ana", "Admins", email="ana.new")
    world.hire("joiner", "Design", email="ana")
    assert changes(world.run()) == ["invite ana applied"]
    world.agency.accept(at("ana"))
    world.run()
    world.hire("joiner", status="terminated", email="ana")
    assert changes(world.run()) == ["remove ana applied"]


def test_no_replacement_goes_to_a_new_address_while_the_old_invitation_is_open(world):
    world.hire("ana", "Admins")
    world.run()
    world.hire("ana", "Design", email="ana.new")
    world.fail("DELETE invitations")
    assert changes(world.run()) == ["invite ana.new failed", "revoke ana failed"]
    world.heal()
    world.run()
    assert world.invited() == ["ana.new"]


def test_a_joiner_does_not_take_over_a_link_whose_person_is_seen_at_another_address(world):
    partners = world.folder / "partners.csv"
    partners.write_text(f"id,email,groups\n1,{at('ana')},Design\n")
    world.config["sources"]["partners"] = {"type": "file", "path": partners.name}
    rules = [rule | {"source": "staff"} for rule in world.config["rules"]]
    world.config["rules"] = [*rules, {"source": "partners", "group": "Design", "clients": ["Acme"]}]
    world.staff("ana")
    world.run()
    partners.write_text(f"id,email,groups\n1,{at('ana.new')},Design\n")
    del world.people["ana"]
    world.hire("joiner", "Admins", email="ana")
    world.run()
    world.run()
    assert world.team() == {"ana": {ACME}}


def test_a_found_invitation_is_spent_when_an_account_made_again_accepts_it(world):
    world.hire("ana", "Design")
    world.agency.invite(at("ana"))
    world.run()
    world.people["again"] = world.people.pop("ana")
    world.agency.accept(at("ana"))
    assert world.run().invitations == []


@pytest.fixture
def boss(world, tls, tmp_path):
    """Has a seat, and the address of Lee, who has left, as an alias. The file has no aliases."""
    with entra_source(tls, tmp_path) as source:
        world.config["sources"] = {"entra": dict(source.settings)}
        world.config["rules"] = [{"group": "Design", "clients": ["Acme"]}]
        addresses = [f"SMTP:{at('boss')}", f"smtp:{at('lee')}"]
        source.server.handler.add_user("1", at("boss"), "Design", proxyAddresses=addresses)
        yield world.seat("boss", ACME)


def test_a_manager_whom_the_list_skips_is_not_given_a_leavers_seat(world, boss):
    world.seat("lee")
    skip_once(world, "boss")
    assert changes(world.run()) == []


def test_an_invitation_to_an_alias_does_not_lift_the_hold_after_a_removal_by_hand(world, boss):
    world.agency.invite(at("lee"))
    world.run()
    world.agency.remove_member(boss.id)
    world.run()
    world.clock.advance(days=8)
    assert changes(world.run()) == ["invite boss held"]


def test_someone_who_accepts_between_their_status_and_a_second_list_is_no_stranger(world):
    world.config |= {"scope": {"domains": ["agency.example"]}, "removals": {"grace": "0s"}}
    world.hire("ana", "Design")
    gone = world.seat("gone@studio.example")
    world.run()
    world.agency.remove_member(gone.id)
    world.seat("new@studio.example")
    world.before("GET members", lambda: world.agency.accept(at("ana"), at("a.silva")), nth=2)
    assert (changes(world.run()), world.member("a.silva").clients) == ([], {ACME})


def test_a_member_whom_the_first_list_skips_is_not_invited(world):
    world.staff("ana")
    skip_once(world, "ana")
    assert changes(world.run()) == []


def test_a_mail_to_an_old_address_counts_even_if_its_revocation_gets_no_answer(world):
    world.hire("ana", "Design")
    world.run()
    world.hire("ana", "Design", email="ana.new")
    world.fail("DELETE", None, after=True)
    assert changes(world.run()) == ["invite ana.new failed", "revoke ana failed"]
    world.heal()
    for _ in range(4):
        world.run()
        world.clock.advance(days=8)
    assert world.agency.mails == [at("ana"), at("ana.new"), at("ana.new")]


def replace_the_account_and_move_it(world):
    """Ana's first account stays at her old address, deactivated."""
    world.hire("ana", "Design", status="terminated")
    world.hire("again", "Design", email="ana")
    world.run()
    world.hire("again", "Design", email="ana.new")


def test_a_joiner_at_the_address_of_an_account_that_was_replaced_is_another_person(world):
    world.staff("ana", "ben")
    world.run()
    replace_the_account_and_move_it(world)
    world.run()
    world.hire("again", email="ana.new")
    world.hire("joiner", "Strategy", email="ana")
    assert changes(world.run()) == ["invite ana applied", "remove ana applied"]


def test_a_seat_made_by_hand_does_not_inherit_the_wait_of_an_invitation_that_had_ended(world):
    world.staff("ben")
    world.hire("ana", "Design")
    world.run()
    (invitation,) = world.agency.open_invitations()
    invitation.revoked = True
    world.clock.advance(days=8)
    assert changes(world.run()) == ["invite ana held"]
    world.hire("ana")
    world.run()
    world.clock.advance(hours=2)
    world.seat("ana")
    assert changes(world.run()) == ["remove ana waiting"]


def test_an_invitation_does_not_reach_someone_through_an_account_that_was_replaced(world):
    world.hire("ana", "Design")
    world.run()
    replace_the_account_and_move_it(world)
    assert changes(world.run()) == ["invite ana.new applied", "revoke ana applied"]
