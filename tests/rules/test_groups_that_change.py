"""Renamed groups, emptied units and values, and pattern groups that name no client."""

import pytest

from syncd.state.store import open_store
from syncd.testing.conformance import read
from tests.fakes.okta import group_id
from tests.rules.people import person, said
from tests.world import ACME, BOLT, CORK, at, changes, noticed

PATTERN = {"group": "client-{client}"}


def rename(source, old, new):
    directory = source.server.handler
    if source.settings["type"] == "okta":
        directory.groups[group_id(old)] = new
    elif source.settings["type"] == "google":
        directory.group(old)["name"] = new
    else:
        directory.add_group(new, key=old)


def in_sync(world, source, rules, people, **seats):
    world.config["rules"] = rules
    source.fill(people, [])
    for name, clients in seats.items():
        world.seat(name, *clients)
    assert changes(world.run()) == []


def test_a_named_group_is_followed_by_its_id(world, source):
    in_sync(world, source, [{"group": "Design"}], [person("ana", "Design")], ana=())
    source.fill([person("ana", "Design"), person("new", "Design")], [])
    rename(source, "Design", "Creative")
    assert changes(world.run()) == ["invite new applied"]
    assert 'is now "Creative"' in said(world.run(), "group_renamed")
    world.config["rules"] = [{"group": "Creative"}]
    assert world.run().notices == []


def test_a_group_that_is_gone_fails_the_read_unless_it_has_a_successor(world, okta):
    in_sync(world, okta, [{"group": "Design"}], [person("ana", "Design")], ana=())
    okta.fill([person("ben", "Other")], [])
    assert 'no group "Design"' in world.run().error
    rename(okta, "Other", "Design")
    assert changes(world.run()) == ["invite ben applied", "remove ana applied"]


def test_a_switch_of_names_holds_what_follows_from_it_and_nothing_else(world, source):
    rules = [{"group": "Design", "clients": ["Acme"]}]
    people = [person("ana", "Design"), person("cal", "Design")]
    in_sync(world, source, rules, people, ana=[ACME], cal=[ACME])
    people[1] = person("cal", "Design", deactivated=True)
    source.fill([*people, person("ben", "Other"), person("both", "Design", "Other")], [])
    rename(source, "Design", "Old design")
    rename(source, "Other", "Design")
    held = ["invite ben held", "remove ana held"]
    assert changes(world.run()) == sorted([*held, "invite both applied", "remove cal applied"])
    world.clock.advance(days=3)
    report = world.run()
    assert (changes(report), '"Old design"' in report.changes[0].detail) == (held, True)
    world.run(approve=report.plan_id)
    assert (world.team(), sorted(world.invited())) == ({}, ["ben", "both"])
    assert world.run().notices == []


def test_a_switch_of_an_except_group_invites_nobody(world, okta):
    people = [person("ana", "Staff"), person("bot", "Staff", "Bots"), person("x", "Other")]
    in_sync(world, okta, [{"group": "Staff", "except": ["Bots"]}], people, ana=())
    rename(okta, "Bots", "Robots")
    rename(okta, "Other", "Bots")
    assert changes(world.run()) == ["invite bot held"]


@pytest.mark.parametrize("rule", [PATTERN, {"group_like": "client-*", "clients": ["Cork"]}])
def test_a_group_that_no_longer_fits_holds_its_losses_until_it_is_put_right(world, source, rule):
    people = [person("ana", "client-cork"), person("ben", "client-cork", "Staff")]
    in_sync(world, source, [rule, {"group": "Staff"}], people, ana=[CORK], ben=[CORK])
    rename(source, "client-cork", "Cork team")
    for _ in range(2):
        report = world.run()
        assert changes(report) == ["remove ana held", "update ben held"]
        assert '"client-cork" is now called "Cork team"' in report.changes[0].detail
        world.clock.advance(days=2)
    rename(source, "client-cork", "client-cork")
    report = world.run()
    assert (report.changes, report.notices) == ([], [])


def test_such_a_hold_delays_no_leaver_and_no_other_loss(world, okta):
    both = ("client-cork", "client-acme", "Staff")
    people = [person("ana", *both), person("ben", *both)]
    in_sync(world, okta, [PATTERN, {"group": "Staff"}], people, ana=[ACME, CORK], ben=[ACME, CORK])
    okta.fill([person("ana", "client-cork", "Staff"), person("ben", *both, deactivated=True)], [])
    rename(okta, "client-cork", "Cork team")
    assert changes(world.run()) == ["remove ben applied", "update ana applied", "update ana held"]
    assert world.team() == {"ana": {CORK}}
    world.run(approve=world.run().plan_id)
    assert world.team() == {"ana": set()}


def test_a_held_removal_is_not_hidden_behind_a_client_loss_of_the_same_member(world, okta):
    rules = [PATTERN, {"group": "Design", "clients": ["Acme"]}]
    in_sync(world, okta, rules, [person("ana", "client-cork", "Design")], ana=[ACME, CORK])
    okta.fill([person("ana", "client-cork")], ["Design"])
    rename(okta, "client-cork", "Cork team")
    assert changes(world.run()) == ["remove ana held"]


def test_such_a_hold_lasts_for_those_whom_no_decision_has_settled(world, okta):
    names = ("ana", "ben", "cal")
    people = [person(name, "client-cork") for name in names]
    in_sync(world, okta, [PATTERN], people, **dict.fromkeys(names, (CORK,)))
    rename(okta, "client-cork", "Cork team")
    ana, ben, _ = world.run().changes
    world.run(approve=ana.id)
    world.run(reject=ben.id, by="Pat")
    world.clock.advance(days=2)
    assert changes(world.run()) == ["remove ben waiting", "remove cal held"]
    okta.server.handler.set_status(at("ben"), "DEPROVISIONED")
    assert changes(world.run()) == ["remove ben applied", "remove cal held"]


def test_a_pattern_group_that_is_deleted_holds_nothing(world, source):
    people = [person("ana", "client-cork", "client-acme")]
    in_sync(world, source, [PATTERN], people, ana=[ACME, CORK])
    source.fill([person("ana", "client-acme")], [])
    assert changes(world.run()) == ["update ana applied"]


@pytest.mark.parametrize(
    ("rule", "field", "old", "new"),
    [
        ({"org_unit": "/Art"}, "org_unit", "/Art", "/Arts"),
        ({"everyone": True, "where": {"department": ["Art", "Video"]}}, "attribute", "Art", "Arts"),
    ],
)
def test_a_unit_or_value_that_suddenly_matches_nobody_is_held(world, google, rule, field, old, new):
    people = [person(name, **{field: old}) for name in ("ana", "ben", "cal")]
    in_sync(world, google, [rule], people, ana=(), ben=(), cal=())
    google.fill([*people[:2], person("cal", **{field: new})], [])
    assert changes(world.run()) == ["remove cal applied"]
    left = person("ben", deactivated=True, **{field: old})
    google.fill([person("ana", **{field: new}), left], [])
    assert changes(world.run()) == ["remove ana held", "remove ben applied"]
    world.clock.advance(days=2)
    (change,) = world.run().changes
    assert (change.status, f'"{old}" no longer matches anyone' in change.detail) == ("held", True)
    google.fill(people[:1], [])
    assert changes(world.run()) == []


def test_an_invitation_that_stays_because_a_value_matches_nobody_is_reported(world, google):
    world.config["rules"] = [{"everyone": True, "where": {"department": "Art"}}]
    world.agency.invite(at("ana"))  # By hand, so there is no revocation that could be held.
    google.fill([person("ana", attribute="Art")], [])
    world.run()
    google.fill([person("ana", attribute="Sales")], [])
    assert '"Art" no longer matches anyone' in said(world.run(), "loss_withheld")


def test_remembering_groups_costs_an_idle_run_no_request_and_no_write(world, source):
    rules = [PATTERN, {"group": "Staff", "where": {"department": "Art"}}]
    people = [person("ana", "Staff", "client-cork", "client-acme", attribute="Art")]
    in_sync(world, source, rules, people, ana=[ACME, CORK])
    with open_store(world.state_path) as store:
        before = store.load()
    source.server.requests = []
    world.run()
    idle, source.server.requests = len(source.server.requests), []
    read(source.settings, "client-{client}", "Staff")
    with open_store(world.state_path) as store:
        assert (idle, store.load()) == (len(source.server.requests), before)
    assert before.groups["staff"].keys() == {"client-{client}", "Staff"}


@pytest.fixture
def department(world):
    """Ann is in a client's group, and in a department whose name fits the pattern."""
    world.config["rules"].append(dict(PATTERN))
    world.config["removals"] = {"grace": "0s"}
    world.hire("ann", "client-cork", "client-services")
    world.hire("ben", "client-cork")
    world.seat("ann", CORK)
    world.run()


def test_a_group_without_a_client_keeps_the_seat_but_no_other_groups_client(world, department):
    world.hire("ann", "client-services")
    report = world.run()
    assert world.team() == {"ann": set()}
    assert "joining staff group client-cork would restore Cork" in report.changes[0].reason
    assert noticed(report, "loss_withheld") == ["ann"]


def test_it_keeps_a_client_that_has_no_group_and_says_so(world, department):
    world.hire("ann", "client-cork", "Design")
    world.run()
    world.agency.clients[CORK] = "Cork & Co"
    report = world.run()
    assert world.team() == {"ann": {ACME, CORK}}
    assert "keep Cork & Co, because the group client-cork" in said(report, "loss_withheld")


def test_a_group_that_is_ignored_protects_nothing(world, department):
    world.config["rules"][-1]["ignore"] = ["Client-Services"]
    world.hire("ann", "client-services")
    assert (world.run().notices, world.team()) == ([], {})


def test_a_group_that_another_rule_names_is_not_unmatched(world, department):
    world.config["rules"].append({"group": "client-services", "clients": ["Bolt"]})
    world.hire("ann", "client-services")
    report = world.run()
    assert (report.notices, world.team(), at("ann")) == (
        [],
        {"ann": {BOLT}},
        report.changes[0].email,
    )
