"""`except`, `where`, `group_like`, `org_unit`, `everyone`, `seat`, `ignore` and the dates."""

from datetime import timedelta

import pytest

from tests.rules.people import person, said
from tests.world import ACME, BOLT, CORK, at, changes, noticed

BUT_BOTS = {"group": "Staff", "except": ["Bots"]}
DESIGNERS = {"group": "Staff", "where": {"department": ["design", "Video"]}, "clients": ["Acme"]}


def test_except_leaves_people_out_and_their_hand_made_seats_unmanaged(world, source):
    world.config["rules"] = [BUT_BOTS]
    source.fill([person("ana", "Staff"), *(person(n, "Staff", "Bots") for n in "xy")], [])
    world.seat("x", CORK)
    assert changes(world.run()) == ["invite ana applied"]
    assert noticed(world.run(), "unmanaged") == ["x"]


def test_joining_an_excepted_group_ends_the_seat_and_says_why(world):
    world.config |= {"rules": [BUT_BOTS], "removals": {"grace": "0s"}}
    world.hire("bot", "Bots")
    world.hire("ana", "Staff")
    world.seat("ana")
    world.run()
    world.hire("ana", "Staff", "Bots")
    (change,) = world.run().changes
    assert (world.team(), change.reason) == ({}, "rule 1 leaves out their group Bots")


def test_a_missing_except_group_fails_the_read(world, source):
    world.config["rules"] = [BUT_BOTS]
    source.fill([person("ana", "Staff")], ["Botts"])
    assert 'no group "Bots"' in world.run().error
    assert world.writes == []


def test_an_except_group_that_no_row_of_a_file_has_fails_the_read(world):
    world.config["rules"] = [BUT_BOTS]
    world.hire("bot", "Staff", "Botts")
    assert 'Nobody is in the group "Bots"' in world.run().error


def test_where_ignores_case_and_a_missing_value_never_grants(world, source):
    world.config["rules"] = [DESIGNERS]
    values = {"ana": "DESIGN", "ben": "Video", "cal": "Sales", "dee": ""}
    source.fill([person(n, "Staff", attribute=value) for n, value in values.items()], [])
    world.run()
    assert world.invited() == ["ana", "ben"]


def test_where_needs_every_key_and_takes_a_files_headers(world):
    world.config["rules"] = [{"everyone": True, "where": {"Status": "active", "Name": "Ana"}}]
    world.hire("ana")
    world.hire("ben")
    world.people["ana"].name = "Ana"
    world.run()
    assert world.invited() == ["ana"]


def test_an_attribute_that_no_account_has_fails_the_read(world, source):
    world.config["rules"] = [{"group": "Staff", "where": {"departmnet": "Design"}}]
    source.fill([person("ana", "Staff", attribute="Design")], [])
    assert "departmnet" in world.run().error


def test_where_and_except_cost_no_request_for_each_person(world, source):
    world.config |= {"rules": [DESIGNERS | BUT_BOTS], "dry_run": True}
    costs = []
    for size in (2, 40):
        people = [person(f"p{n}", "Staff", attribute="Design") for n in range(size)]
        source.fill(people, ["Bots"])
        source.server.requests = []
        assert len(world.run().changes) == size
        costs.append(len(source.server.requests))
    assert costs[1] <= costs[0] + 2  # Google lists a larger crowd instead of asking for each.


@pytest.mark.parametrize("short", [0, 1])
@pytest.mark.parametrize("seated", [False, True])
def test_a_short_read_of_an_except_group_invites_and_links_nobody(world, okta, short, seated):
    world.config["rules"] = [BUT_BOTS | {"clients": ["Acme"]}]
    whole = [person("ana", "Staff"), person("bot", "Staff", "Bots")]
    reads = [whole, whole]
    reads[short] = [person("ana", "Staff"), person("bot", "Staff")]
    if seated:
        world.seat("bot")
    okta.fill(reads[0], ["Bots"])
    world.before("GET members", lambda: okta.fill(reads[1], ["Bots"]))
    assert changes(world.run()) == ["invite ana applied"]
    okta.fill(whole, [])
    assert changes(world.run()) == []


def test_a_loss_under_where_needs_two_reads_that_agree(world, okta):
    world.config["rules"] = [DESIGNERS]
    right = [person(name, "Staff", attribute="Design") for name in ("ana", "ben")]
    world.seat("ana", ACME)
    okta.fill(right, [])
    world.run()
    okta.fill([person("ana", "Staff", attribute="Sales"), right[1]], [])
    world.before("GET members", lambda: okta.fill(right, []))
    report = world.run()
    assert (changes(report), noticed(report, "loss_withheld")) == ([], ["ana"])
    okta.fill([person("ana", "Staff", attribute="Sales"), right[1]], [])
    (change,) = world.run().changes
    assert change.reason == 'rule 1 does not cover them, because their department is "Sales"'
    assert world.team() == {}


def test_an_admin_is_demoted_only_once_two_reads_agree_on_their_clients(world, okta):
    world.config["rules"] = [DESIGNERS, {"group": "Staff"}]
    world.seat("ana", role="admin")
    okta.fill([person("ana", "Staff", attribute="Sales")], [])
    world.before("GET members", lambda: okta.fill([person("ana", "Staff", attribute="Design")], []))
    assert (noticed(world.run(), "loss_withheld"), world.team()) == (["ana"], {"ana": "admin"})
    world.run()
    assert world.team() == {"ana": {ACME}}


@pytest.mark.parametrize("kind", ["remove", "revoke"])
def test_one_short_read_does_not_start_a_grace_period_again(world, okta, kind):
    world.config |= {"rules": [BUT_BOTS], "removals": {"grace": "1h"}}
    world.seat("ana")
    if kind == "remove":
        world.seat("bot")
    short = [person("ana", "Staff"), person("bot", "Staff")]
    whole = [person("ana", "Staff"), person("bot", "Staff", "Bots")]
    okta.fill(short, ["Bots"])
    world.run()
    okta.fill(whole, [])
    assert changes(world.run()) == [f"{kind} bot waiting"]
    world.clock.advance(hours=1)
    okta.fill(short, ["Bots"])
    world.before("GET members", lambda: okta.fill(whole, []))
    assert changes(world.run()) == []
    assert changes(world.run()) == [f"{kind} bot applied"]


def test_group_like_is_a_glob_and_group_stays_literal(world, source):
    world.config["rules"] = [
        {"group_like": "Studio-*", "clients": ["Acme"], "ignore": ["studio-guests"]},
        {"group": "x*"},
    ]
    groups = {"ana": "studio-north", "ben": "studio-guests", "cal": "studios", "dee": "xy"}
    source.fill([person(name, group) for name, group in groups.items()], ["x*"])
    world.seat("ben")
    assert changes(world.run()) == ["invite ana applied"]


def test_everyone_needs_no_group(world, source):
    world.config["rules"] = [{"everyone": True, "where": {"department": "Design"}}]
    source.fill([person("ana", attribute="Design"), person("ben", attribute="Sales")], [])
    (change,) = world.run().changes
    assert (change.email, change.reason) == (
        at("ana"),
        "in staff, with a matching department (rule 1)",
    )


def test_an_org_unit_covers_those_below_it(world, google):
    world.config["rules"] = [{"org_unit": "/Creative"}]
    units = {"ana": "/Creative", "ben": "/Creative/Video", "cal": "/Creative Ops"}
    google.fill([person(name, org_unit=unit) for name, unit in units.items()], [])
    assert world.run().changes[0].reason == "in staff org unit /Creative (rule 1)"
    assert world.invited() == ["ana", "ben"]


def test_seat_false_adds_only_to_a_seat_from_another_rule(world):
    world.config["rules"].append({"group": "client-{client}", "seat": False})
    world.config["removals"] = {"grace": "0s"}
    world.staff("ana")
    world.hire("ana", "Design", "client-cork")
    for name in ("ben", "cal"):
        world.hire(name, "client-cork")
    world.seat("cal", BOLT)
    world.run()
    world.run()
    assert (world.team(), world.invited()) == ({"ana": {ACME, CORK}, "cal": {BOLT}}, [])
    world.hire("ana", "client-cork")
    assert "gives no seat" in world.run().changes[0].reason
    assert world.team() == {"cal": {BOLT}}


def test_seat_false_in_one_source_adds_to_a_seat_from_another(world, okta):
    world.config["sources"]["sheet"] = {"type": "file", "path": "people.csv"}
    world.config["rules"] = [
        {"source": "staff", "group": "Staff"},
        {"source": "sheet", "group": "Leads", "role": "admin", "seat": False},
    ]
    okta.fill([person("ana", "Staff")], [])
    world.hire("ana", "Leads")
    world.hire("ben", "Leads")
    (change,) = world.run().changes
    assert (change.email, change.after.role) == (at("ana"), "admin")


def test_dates_stage_and_deactivate_by_the_day_in_the_time_zone(world, okta):
    world.config |= {"rules": [{"group": "Staff"}], "timezone": "Pacific/Kiritimati"}
    world.config["sources"]["staff"] |= {"start_date_attribute": "in", "end_date_attribute": "out"}
    world.clock.advance(hours=(11 - world.clock.now().hour) % 24)
    today = world.clock.now().date() + timedelta(days=1)  # It is already tomorrow there.
    dates = {
        "last-day": {"out": today},
        "ended": {"out": today - timedelta(days=1)},
        "garbled": {"out": "soon"},
        "rehired": {"in": today, "out": "2020-01-01"},
        "gone": {"out": "soon"},
        "starts": {"in": today},
        "later": {"in": today + timedelta(days=1)},
    }
    okta.fill([person(name, "Staff", deactivated=name == "gone") for name in dates], [])
    for name, days in dates.items():
        okta.server.handler.user(at(name))["profile"] |= {k: str(v) for k, v in days.items()}
        if name not in ("starts", "later"):
            world.seat(name)
    report = world.run()
    assert changes(report) == [
        "invite starts applied",
        "remove ended applied",
        "remove gone applied",
    ]
    assert noticed(report, "unknown_status") == ["garbled", "rehired"]
    assert 'out is "soon"' in said(report, "unknown_status")


def test_nobody_outside_the_invitation_domains_is_invited(world):
    world.config["invitations"] = {"domains": ["Agency.example"]}
    world.hire("ana", "Design")
    world.hire("typo", "Admins", email="ben@agancy.example")
    world.hire("pat", "Design", email="pat@studio.example")
    world.seat("pat@studio.example")
    report = world.run()
    assert changes(report) == ["invite ana applied", "update pat@studio.example applied"]
    assert noticed(report, "outside_domain") == ["ben@agancy.example"]
