"""What `syncd adopt` says of small teams, and what a run does with its output."""

import json
import sys
from dataclasses import replace

import click
import pytest
import yaml

from syncd.adopt.inquiry import adopt
from syncd.adopt.patterns import is_within
from syncd.adopt.text import render
from syncd.config.load import load_config
from syncd.directory import Account, Group, SourceSettings, State
from syncd.errors import ReadError
from syncd.reconcile import Order, reconcile
from syncd.state.store import open_store
from syncd.testing import Person
from tests.adopt.pasting import access, assert_nothing_taken, paste
from tests.fakes.entra import entra_source
from tests.fakes.google import google_source
from tests.fakes.okta import okta_source
from tests.world import ACME, BOLT, CORK, at, changes

KEPT = {"reason": "kept on adoption"}


def ask(world, *globs):
    world.save()
    world.server.requests = []
    return adopt(load_config(world.config_path, rules_needed=False), world.runtime, globs)


def run_with(world, found):
    return reconcile(paste(world, render(found)), world.runtime, Order())


def team_of(world, group, count, *clients, role="member", prefix=None):
    for number in range(count):
        name = f"{prefix or group.lower()}{number}"
        world.hire(name, group)
        world.seat(name, *clients, role=role)


def names(seats):
    return {each.email.removesuffix("@agency.example"): each.outcome for each in seats}


@pytest.fixture
def bare(world):
    """No rules, and an owner who is in no group."""
    del world.config["rules"]
    world.hire("owner")
    return world


class Old:
    """A plug-in with only the methods of release 1.0."""

    Settings = SourceSettings
    listed = ()
    accounts = ()

    def __init__(self, settings, context):
        pass

    def groups(self, query):
        return self.listed

    def members(self, groups):
        wanted = {group.id for group in groups}
        found = (replace(each, groups=wanted.intersection(each.groups)) for each in self.accounts)
        return [each for each in found if each.groups]

    def lookup(self, ids):
        return [each for each in self.accounts if each.id in ids]


@pytest.fixture
def old(bare, tmp_path, monkeypatch):
    """Gives a function that adds a group to the plug-in, with people who have seats."""
    (info := tmp_path / "adopt_old-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: adopt-old\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[syncd.connectors]\nadopt-old = adopt_old:Old\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "adopt_old", sys.modules[__name__])
    monkeypatch.setattr(Old, "listed", [])
    monkeypatch.setattr(Old, "accounts", [])
    bare.config["sources"] = {"hr": {"type": "adopt-old"}}

    def add(name, count, *clients, state=State.ACTIVE):
        Old.listed.append(Group(key := f"g{len(Old.listed)}", name))
        for email in (at(f"{key}-{number}") for number in range(count)):
            Old.accounts.append(Account(email, email, state, groups=(key,)))
            bare.seat(email, *clients)

    return add


def test_three_admins_made_by_hand_stay_admins_under_one_member_rule(world):
    world.config |= {"rules": [{"group": "Design"}], "limits": {"demotions": 2}}
    team_of(world, "Design", 3, role="admin")
    assert {each.status for each in world.run(preview=True).changes} == {"held"}
    found = ask(world)
    assert [(p.role_before, p.role_after) for p in found.present.people] == [
        ("admin", "member")
    ] * 3
    assert found.exceptions == [
        {"email": at(f"design{n}"), "role": "admin", **KEPT} for n in range(3)
    ]
    report = run_with(world, found)
    assert (report.outcome, report.changes, set(world.team().values())) == ("ok", [], {"admin"})


def test_it_shows_what_the_present_rules_take_and_give_by_person_and_by_client(world):
    world.hire("ana", "Design")
    world.seat("ana", BOLT, CORK)
    world.hire("ben", "Strategy")
    found = ask(world)
    people = [(p.email, p.kind, p.gains, p.loses) for p in found.present.people]
    assert people == [
        (at("ana"), "update", ["Acme"], ["Bolt"]),
        (at("ben"), "invite", ["Bolt"], []),
    ]
    clients = [(c.client, c.given_to, c.taken_from) for c in found.present.clients]
    assert clients == [("Acme", [at("ana")], []), ("Bolt", [at("ben")], [at("ana")])]
    # No rule names Cork, so it needs no exception.
    assert found.exceptions == [{"email": at("ana"), "clients": ["Bolt"], **KEPT}]
    assert "ana@agency.example: loses Bolt; gains Acme" in render(found)


def test_it_keeps_the_present_rules_and_exceptions_and_needs_nothing_the_second_time(world):
    world.config["rules"][1] |= {"except": ["Admins"]}
    own = {"email": at("ana"), "clients": ["Bolt"], "until": "2999-01-31", "reason": "a $${b}"}
    world.config["exceptions"] = [own]
    for name in ("ana", "ben"):
        world.hire(name, "Design")
        world.seat(name, ACME, BOLT)
    found = ask(world, "*")
    assert found.rules == world.config["rules"]
    assert found.exceptions == [own, {"email": at("ben"), "clients": ["Bolt"], **KEPT}]
    again = adopt(paste(world, render(found)), world.runtime, ["*"])
    assert (again.exceptions, again.suggestions) == (found.exceptions, [])
    assert "No new exception is needed" in render(again)


def test_it_writes_nothing_and_does_not_wait_for_the_lock_of_a_running_sync(world):
    world.staff("ana")
    world.run()
    world.hire("ana", "Strategy")
    with open_store(world.state_path, world.runtime.deadline(world.loaded())) as store:
        before = store.load()
        found = ask(world, "*")
        assert (store.load(), world.writes) == (before, [])
    assert found.exceptions == [{"email": at("ana"), "clients": ["Acme"], **KEPT}]


def test_an_open_invitation_that_the_rules_would_narrow_is_kept(world):
    world.hire("ana", "Design", "Strategy")
    world.run()
    world.hire("ana", "Design")
    assert run_with(world, ask(world)).changes == []
    assert world.agency.mails == [at("ana")]


def test_a_member_who_was_given_every_client_at_once_keeps_them_all(world):
    world.hire("ana", "Design")
    world.seat("ana").all_clients = True
    found = ask(world)
    assert found.exceptions == [{"email": at("ana"), "clients": "all", **KEPT}]
    assert run_with(world, found).changes == []


def test_it_names_leavers_members_with_no_account_and_those_who_need_a_group(world):
    world.config["scope"] = {"domains": ["agency.example"], "protect": [at("pia")]}
    world.staff("ana")
    world.hire("lee", "Design", status="terminated")
    world.hire("max@other.example", status="terminated")
    world.hire("dan", "Finance")
    world.hire("pia", "Finance")
    for name in ("lee", "max@other.example", "dan", "pia", "pat@studio.example"):
        world.seat(name, ACME)
    found = ask(world)
    assert names(found.left) == {"lee": "removed", "max@other.example": "stays"}
    assert names(found.no_account) == {"pat@studio.example": "stays"}
    assert (names(found.need_a_group), found.exceptions) == ({"dan": "held"}, [])


@pytest.mark.parametrize(
    ("seat", "name", "guessed"),
    [
        ("k@old.example", "Sato, Kim", True),
        ("kim.s@old.example", "", True),
        ("ksato@agency.example", "", True),
        ("other@old.example", "Kim", False),
    ],
)
def test_a_guess_that_two_addresses_are_one_person_is_shown_and_not_written(
    world, seat, name, guessed
):
    world.hire("kim_s", "Design")
    world.people["kim_s"].name = "Kim Sato"
    world.agency.add_member(seat, clients=[ACME], name=name)
    found = ask(world)
    assert [(each.seat, each.account) for each in found.lookalikes] == [
        (seat, at("kim_s"))
    ] * guessed
    assert ("same_as" in render(found), found.exceptions) == (guessed, [])

    world.config["exceptions"] = [{"email": seat, "same_as": at("kim_s")}]
    settled = ask(world)
    assert (settled.lookalikes, settled.no_account, settled.first_run.people) == ([], [], [])


def test_each_suggestion_says_whom_it_fits_misses_and_would_add(bare):
    team_of(bare, "Design", 9, ACME)
    team_of(bare, "Sales", 12)
    team_of(bare, "Design", 1, prefix="lacks")
    team_of(bare, "Sales", 1, ACME, prefix="stray")
    bare.hire("new", "Design")
    (design,) = (each for each in ask(bare, "*").suggestions if each.rule["group"] == "Design")
    assert (design.rule, len(design.fits)) == ({"group": "Design", "clients": ["Acme"]}, 9)
    assert design.misses == [at("stray0")]
    assert (design.adds, design.invites) == ([at("lacks0")], [at("new")])


def test_no_rule_is_suggested_where_the_only_group_would_invite_a_crowd(bare):
    team_of(bare, "Company", 20, ACME)
    for number in range(30):
        bare.hire(f"other{number}", "Company")
    found = ask(bare, "*")
    assert (found.rules, found.first_run.people) == ([], [])
    assert "No rule is suggested" in render(found)


def test_a_client_that_a_fifth_of_a_large_group_lacks_is_not_given_to_them(bare):
    team_of(bare, "Company", 40, ACME)
    team_of(bare, "Company", 10, prefix="lacks")
    assert ask(bare, "*").rules == [{"group": "Company"}]


def test_a_pattern_ignores_a_group_whose_people_do_not_have_its_client(bare):
    team_of(bare, "client-acme", 4, ACME)
    team_of(bare, "client-bolt", 4, BOLT)
    team_of(bare, "client-cork", 4)
    found = ask(bare, "client-*")
    assert {"group": "client-{client}", "ignore": ["client-cork"]} in found.rules
    assert found.first_run.people == []


def test_a_pattern_is_found_although_most_of_its_groups_are_empty(bare, old):
    for number in range(30):
        client = bare.agency.add_client(f"Brand {number}")
        old(f"ClientBrand{number}RW", 3 * (number < 2), client)
    assert ask(bare, "*").rules == [{"group": "Client{client}RW"}]


def test_only_groups_that_fit_the_globs_are_suggested(bare):
    team_of(bare, "Design", 5, ACME)
    team_of(bare, "Sales", 5, BOLT)
    assert ask(bare, "des*").rules == [{"group": "Design", "clients": ["Acme"]}]


def test_no_pattern_is_suggested_that_reaches_groups_outside_the_globs(bare):
    team_of(bare, "client-acme", 4, ACME)
    team_of(bare, "client-bolt", 4, BOLT)
    bare.hire("outsider", "client-cork")
    bare.member("client-acme0").clients.add(CORK)
    found = ask(bare, "client-a*", "client-b*")
    assert (changes(run_with(bare, found)), len(found.rules)) == ([], 2)


@pytest.mark.parametrize(
    ("pattern", "wide", "narrow"),
    [
        ("Client-{client}", "client*", "client-?"),
        ("{client} Team", "* team", "a* team"),
        ("client-{client}@agency.example", "client-*@*", "client-*"),
        ("{client}@agency.example", "*", "*@other.example"),
    ],
)
def test_a_pattern_is_within_a_glob_that_fits_it_for_any_client(pattern, wide, narrow):
    assert (is_within(pattern, wide), is_within(pattern, narrow)) == (True, False)


def test_rules_name_their_source_and_a_source_that_explains_nothing_still_gets_one(bare):
    team_of(bare, "Design", 5, ACME)
    for number in range(5):
        bare.seat(f"free{number}@studio.example", BOLT)
    rows = "".join(f"free{number}@studio.example,Design\n" for number in range(5))
    (bare.folder / "free.csv").write_text(f"email,groups\n{rows}")
    (bare.folder / "hr.csv").write_text(f"email,groups\n{at('design0')},Paid\n{at('x')},Paid\n")
    bare.config["sources"] |= {n: {"type": "file", "path": f"{n}.csv"} for n in ("free", "hr")}
    found = ask(bare, "*")
    assert sorted(found.rules, key=lambda rule: rule["source"]) == [
        {"source": "free", "group": "Design", "clients": ["Bolt"]},
        {"source": "hr", "group": "Paid", "seat": False},
        {"source": "staff", "group": "Design", "clients": ["Acme"]},
    ]
    report = run_with(bare, found)
    assert (report.outcome, report.changes) == ("ok", [])


@pytest.mark.parametrize("globs", [(), ("*",)])
def test_it_works_with_a_plug_in_that_has_none_of_the_optional_methods(bare, old, globs):
    old("Design", 5, ACME)
    old("Former", 1, ACME, state=State.DEACTIVATED)
    found = ask(bare, *globs)
    assert found.rules == [{"group": "Design", "clients": ["Acme"]}] * len(globs)
    assert (names(found.left), names(found.no_account)) == ({"g1-0": "stays"}, {"owner": "stays"})
    assert "not looked up by address in hr" in found.notes[0]


ODD = [
    *("all", "No", "null", "~", "1e3", "007", "a: b # c", "- [x], {y}", "*star &amp !tag", "'q\""),
    *("${HOME}", "$${HOME}", "${", "$HOME", "%PATH%", "“curly”", "back\\slash", "Café ☕ 🚀"),
    *("two\nlines", "zero\u200bwidth", "esc\x1b[31m", "no\xa0break", " padded ", "{client}"),
    *("{everyone}", "{group_like}*", "Twin", "twin", "cln_001", "g0", "very long " * 30),
]


def test_the_yaml_loads_and_means_the_same_whatever_things_are_called(bare, old):
    ids = [bare.agency.add_client(name) for name in ODD]
    for place, name in enumerate(ODD):
        old(name, 4, ids[place - 1])
    for email in ("o'hara+${x}#1@agency.example", "ünï@agency.example", "{a}&!@agency.example"):
        Old.accounts.append(Account(email, email, State.ACTIVE, groups=("g1",)))
        bare.seat(email, ids[0], *ids[len(Old.accounts) % 3 :: 3])
    before, found = access(bare.agency), ask(bare, "*")
    assert (len(found.rules), len(found.exceptions)) == (len(ODD), 3)
    assert click.unstyle(render(found)).replace("\n", "").isprintable()

    from_text = paste(bare, render(found))
    bare.config |= json.loads(found.model_dump_json(include={"rules", "exceptions"}))
    bare.config_path.write_text(yaml.safe_dump(bare.config, default_style='"'))
    assert load_config(bare.config_path) == from_text
    report = run_with(bare, found)
    assert (report.outcome, report.changes) == ("ok", [])
    assert_nothing_taken(before, bare.agency)


def test_someone_whose_address_no_exception_can_hold_is_named(world):
    world.hire("a*b", "Design")
    world.seat("a*b", role="admin")
    found = ask(world)
    assert found.exceptions == []
    assert "No exception can keep the access of a*b@agency.example" in found.notes[0]


@pytest.mark.parametrize("stand_in", [okta_source, entra_source, google_source])
def test_suggestions_replace_sample_rules_whose_groups_a_directory_lacks(world, tls, stand_in):
    people = [Person("99", at("lee"), deactivated=True), Person("98", at("owner"))]
    for number in range(8):
        group, client = [("client-acme", ACME), ("client-bolt", BOLT)][number % 2]
        people.append(Person(str(number + 1), at(f"p{number}"), (group,)))
        world.seat(f"p{number}", client)
    world.seat("lee")
    with stand_in(tls, world.folder) as source:
        source.fill(people, ())
        world.config["sources"] = {"main": dict(source.settings)}
        with pytest.raises(ReadError, match='There is no group "Admins"'):
            ask(world)
        found = ask(world, "*")
        assert (found.rules, names(found.left)) == (
            [{"group": "client-{client}"}],
            {"lee": "stays"},
        )
        assert 'The rule for "Admins" is left out' in found.notes[0]
        assert changes(run_with(world, found)) == []


def test_a_source_that_cannot_be_read_gives_its_error_and_no_suggestion(bare):
    bare.config["sources"]["gone"] = {"type": "file", "path": "gone.csv"}
    with pytest.raises(ReadError, match=r"Source gone: .*gone\.csv"):
        ask(bare, "*")
