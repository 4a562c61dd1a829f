"""A deactivated person goes whatever else is broken or busy, and nobody else does."""

from copy import deepcopy

import httpx
import pytest

from syncd.reconcile import check_leavers
from syncd.state.gauges import Gauges
from syncd.state.history import History
from syncd.state.member_list import MemberList
from syncd.state.requests import Hook, Requests
from syncd.state.store import open_store, open_unlocked
from syncd.testing import Person
from tests.fakes.entra import entra_source
from tests.fakes.google import google_source
from tests.fakes.okta import okta_source
from tests.world import ACME, BOLT, at, changes, noticed

STAFF = [Person(str(n), at(name), ("Design",)) for n, name in enumerate(["ana", "ben", "lee"], 1)]
LEE_LEFT = [*STAFF[:2], Person("3", at("lee"), ("Design",), deactivated=True)]


def set_up(world, source):
    """Ana, Ben and Lee have seats through the vendor. A CSV file is a second source."""
    source.fill(STAFF, ())
    world.hire("partner", "Design")
    world.config["sources"]["vendor"] = dict(source.settings)
    rule = {"group": "Design", "clients": ["Acme"]}
    world.config["rules"] = [rule | {"source": name} for name in ("vendor", "staff")]
    for name in ("ana", "ben", "lee", "partner"):
        world.seat(name, ACME)
    assert changes(world.run()) == []
    return source


@pytest.fixture(params=[okta_source, entra_source, google_source])
def vendor(request, world, tls, tmp_path):
    with request.param(tls, tmp_path) as source:
        yield set_up(world, source)


@pytest.fixture
def okta(world, tls, tmp_path):
    with okta_source(tls, tmp_path) as source:
        yield set_up(world, source)


def hook(world, *ids):
    world.clock.advance(seconds=3)
    with open_unlocked(world.state_path) as store:
        Requests(store).hooks.update({"key": Hook(account_ids=ids)})


def check(world, *ids):
    """A hook and its leaver check. Returns the check's reports."""
    hook(world, *ids)
    reports, world.server.requests = [], []
    world.runtime.on_check = reports.append
    check_leavers(world.loaded(), world.runtime)
    return reports


def runs(world):
    with open_store(world.state_path) as store:
        return [run.command for run in History(store).summaries()]


def break_the_file(world):
    world.config["sources"]["staff"]["path"] = "mistyped.csv"


def test_a_leaver_goes_although_another_source_is_broken(world, vendor):
    vendor.fill(LEE_LEFT, ())
    world.hire("joiner", "Design")
    break_the_file(world)
    report = world.run()
    assert (report.outcome, changes(report)) == ("failed", ["remove lee applied"])
    assert "mistyped.csv" in report.error
    assert sorted(world.team()) == ["ana", "ben", "partner"]


@pytest.mark.parametrize("fault", ["a missing group", "GET clients", "GET members"])
def test_a_leaver_goes_whichever_read_fails(world, okta, fault):
    okta.fill(LEE_LEFT, ())
    if fault.startswith("GET"):
        world.fail(fault)
    else:
        world.config["rules"].append({"source": "vendor", "group": "Mistyped"})
    preview, report = world.run(preview=True), world.run()
    assert (changes(preview), changes(report)) == (["remove lee planned"], ["remove lee applied"])
    assert report.outcome == "failed"


@pytest.mark.parametrize("how", ["the search lags", "an end date"])
def test_after_a_failed_read_the_check_asks_about_whom_the_other_sources_showed(world, okta, how):
    org = okta.server.handler
    org.search_sees = deepcopy(org.users)
    if how == "an end date":
        world.config["sources"]["vendor"]["end_date_attribute"] = "lastDay"
        org.user(at("lee"))["profile"]["lastDay"] = "2020-01-31"
    else:
        org.set_status(at("lee"), "SUSPENDED")
    break_the_file(world)
    assert changes(world.run()) == ["remove lee applied"]


def test_absence_is_not_believed_after_a_failed_read(world, okta):
    world.config["removals"] = {"grace": "0s"}
    okta.fill([STAFF[0], Person("2", at("ben"))], ())
    break_the_file(world)
    assert (changes(world.run()), world.writes) == ([], [])


def test_a_hook_removes_a_leaver_with_one_request_and_no_group_is_read(world, vendor):
    vendor.fill(LEE_LEFT, ())
    vendor.server.requests = []
    (report,) = check(world)
    assert (changes(report), world.calls) == (["remove lee applied"], ["DELETE members/usr_004"])
    assert not any("group" in request.url.path for request in vendor.server.requests)
    assert (runs(world)[0], changes(world.run())) == ("leaver check", [])


def test_a_check_that_finds_nobody_leaves_no_trace(world, vendor):
    assert (check(world), world.calls, runs(world)) == ([], [], ["sync"])


def test_a_hooks_body_says_whom_to_ask_about_while_the_search_lags(world, okta):
    org = okta.server.handler
    org.search_sees = deepcopy(org.users)
    org.set_status(at("lee"), "SUSPENDED")
    (report,) = check(world, org.user(at("lee"))["id"], org.user(at("ana"))["id"])
    assert changes(report) == ["remove lee applied"]


def test_a_search_that_lags_behind_a_reactivation_removes_nobody(world, okta):
    org = okta.server.handler
    org.set_status(at("lee"), "SUSPENDED")
    org.search_sees = deepcopy(org.users)
    org.set_status(at("lee"), "ACTIVE")
    assert (check(world), world.calls) == ([], [])


def test_one_read_that_says_deactivated_is_not_enough(world, okta):
    org, seen = okta.server.handler, []
    org.set_status(at("lee"), "SUSPENDED")

    def reactivate_after_the_first_lookup(request):
        response = org(request)
        seen.extend([request] if "/users/" in request.url.path else [])
        org.set_status(at("lee"), "ACTIVE" if seen else "SUSPENDED")
        return response

    okta.server.handler = reactivate_after_the_first_lookup
    assert (check(world), world.calls) == ([], [])


def made_again(world, vendor):
    vendor.fill([*LEE_LEFT[:2], LEE_LEFT[2], Person("4", at("lee"), ("Design",))], ())


def freelancing(world, vendor):
    vendor.fill(LEE_LEFT, ())
    world.hire("freelancer", "Design", email="lee")


def linked_in_a_broken_source(world, vendor):
    world.hire("lee", "Design")
    world.run()
    vendor.fill(LEE_LEFT, ())
    break_the_file(world)


def same_as(world, vendor):
    vendor.fill(LEE_LEFT, ())
    world.hire("other", "Design")
    world.config["exceptions"] = [{"email": at("lee"), "same_as": at("other")}]


def leaving(**keys):
    def arrange(world, vendor):
        vendor.fill(LEE_LEFT, ())
        world.config |= keys

    return arrange


def paused(world, vendor):
    vendor.fill(LEE_LEFT, ())
    world.set_paused("since noon")


@pytest.mark.parametrize(
    "arrange",
    [
        made_again,
        freelancing,
        linked_in_a_broken_source,
        same_as,
        paused,
        leaving(dry_run=True),
        leaving(removals={"enabled": False}),
        leaving(scope={"protect": [at("lee")]}),
        leaving(limits={"removals": 0}),
    ],
)
def test_whoever_a_full_run_would_keep_stays_and_is_reported_once(world, okta, arrange):
    arrange(world, okta)
    (report,) = check(world)
    assert (world.writes, noticed(report, "leaver_has_access")) == ([], ["lee"])
    assert check(world) == []
    with open_store(world.state_path) as store:
        assert Gauges.read(store).leavers == 1
    world.run()
    assert world.member("lee")


def test_a_managers_alias_does_not_keep_a_leaver(world, okta):
    okta.fill([Person("1", at("ana"), ("Design",), aliases=(at("lee"),)), *LEE_LEFT[1:]], ())
    assert changes(check(world)[0]) == ["remove lee applied"]


@pytest.mark.parametrize("accepted", [False, True])
def test_a_leavers_invitation_is_revoked_or_their_new_seat_goes(world, okta, accepted):
    okta.fill([*STAFF, Person("4", at("new"), ("Design",))], ())
    world.run()
    if accepted:
        world.agency.accept(at("new"), "new@home.example")
    okta.server.handler.set_status(at("new"), "DEPROVISIONED")
    expected = "remove new@home.example applied" if accepted else "revoke new applied"
    assert changes(check(world)[0]) == [expected]
    assert (len(world.team()), world.invited(), changes(world.run())) == (4, [], [])


def test_a_404_proves_nothing_to_a_check_that_has_not_read_the_team(world, okta):
    okta.fill(LEE_LEFT, ())
    world.fail("DELETE", 404)
    (report,) = check(world)
    assert (changes(report), noticed(report, "leaver_has_access")) == (
        ["remove lee failed"],
        ["lee"],
    )
    world.heal()
    assert changes(check(world)[0]) == ["remove lee applied"]


def test_a_check_interrupts_a_long_apply_within_the_reserved_requests(world, okta):
    world.config |= {"server": {"hook_token": "token"}, "limits": {"invitations": None}}
    for number in range(150):
        world.hire(f"p{number:03}", "Design")
    times = []

    def leave():
        okta.fill(LEE_LEFT, ())
        hook(world)
        times.append(world.clock.monotonic())

    world.clock.advance(minutes=2)
    world.before("POST invitations", leave, nth=111)  # The last before the rate limit's wait.
    world.before("DELETE", lambda: times.append(world.clock.monotonic()))
    report = world.run()
    assert times[1] - times[0] < 1
    assert (report.outcome, len(world.invited()), world.member("lee")) == ("ok", 150, None)
    assert runs(world)[:2] == ["sync", "leaver check"]


def test_a_run_keeps_the_link_to_a_seat_that_only_a_check_has_seen(world):
    world.staff("ben", "cal")
    world.hire("ana", "Design")
    world.run()
    world.agency.remove_member(world.member("cal").id)  # So that the team is read twice.

    def accept_and_leave():
        world.agency.accept(at("ana"), "ana@home.example")
        world.hire("ana", "Design", status="terminated")
        world.save()
        hook(world, "ana")

    world.before("GET clients", accept_and_leave, nth=2)
    world.fail("DELETE")
    world.run()
    world.heal()
    assert "remove ana@home.example applied" in changes(world.run())


@pytest.mark.parametrize("during", ["GET members", "GET clients", "POST clients"])
def test_a_run_does_not_invite_or_assign_someone_whom_a_check_has_just_removed(world, okta, during):
    world.agency.add_client("Dune")
    world.config["rules"][0]["clients"] = ["Acme", "Bolt", "Dune"]
    world.before(during, lambda: (okta.fill(LEE_LEFT, ()), hook(world)))
    report = world.run()
    if world.member("lee"):  # The hook came after the run's last look.
        check(world)
    assert (report.outcome, noticed(report, "leaver_has_access")) == ("ok", [])
    assert (world.member("lee"), world.invited(), BOLT in world.team()["ana"]) == (None, [], True)
    assert changes(world.run()) == []


def test_a_run_does_not_invite_a_removed_leaver_through_an_account_that_was_not_linked(world, okta):
    def leave():
        okta.fill(LEE_LEFT, ())
        world.hire("lee", "Design", status="terminated")
        world.save()
        hook(world)

    world.hire("lee", "Design")
    world.before("GET members", leave)
    world.run()
    assert (world.member("lee"), world.invited()) == (None, [])


def test_a_leaver_whom_the_stored_member_list_has_skipped_still_goes(world, okta):
    with open_store(world.state_path, world.runtime.deadline(world.loaded())) as store:
        MemberList(store).note(world.member("lee").id, None)
    okta.fill(LEE_LEFT, ())
    assert changes(check(world)[0]) == ["remove lee applied"]


def test_one_leaver_who_needs_a_newer_member_list_does_not_hold_up_another(world, okta):
    with open_store(world.state_path, world.runtime.deadline(world.loaded())) as store:
        MemberList(store).note(world.member("lee").id, None)
    okta.fill(LEE_LEFT, ())
    world.hire("partner", status="terminated")
    world.fail("GET members")
    (report,) = check(world)
    assert (changes(report), report.outcome) == (["remove partner applied"], "partial")


def test_a_search_that_lags_behind_a_second_accounts_reactivation_removes_nobody(world, okta):
    org = okta.server.handler
    okta.fill([*LEE_LEFT, Person("4", at("lee"), ("Design",), aliases=("l@x.example",))], ())
    org.search_sees = deepcopy(org.users)
    list(org.search_sees.values())[-1]["status"] = "SUSPENDED"
    assert (noticed(check(world)[0], "leaver_has_access"), world.writes) == (["lee"], [])


def test_a_check_counts_the_removals_that_the_interrupted_run_has_yet_to_make(world, okta):
    world.config |= {"limits": {"removals": 2}, "removals": {"grace": "0s"}}
    okta.fill(STAFF[2:], ())
    world.before("DELETE", lambda: (okta.fill(LEE_LEFT[2:], ()), hook(world)))
    world.run()
    assert sorted(world.team()) == ["lee", "partner"]


def test_check_every_finds_a_leaver_with_no_hook(world, okta):
    world.config["removals"] = {"check_every": "1m"}
    check_leavers(world.loaded(), world.runtime)
    okta.fill(LEE_LEFT, ())
    for seconds, stays in ((50, True), (10, False)):
        world.clock.advance(seconds=seconds)
        check_leavers(world.loaded(), world.runtime)
        assert bool(world.member("lee")) is stays


def test_a_source_that_is_out_of_reach_holds_a_check_up_for_5_seconds_at_most(world, okta):
    okta.server.handler = lambda request: httpx.Response(503)
    world.run()
    world.hire("partner", status="terminated")
    began = world.clock.monotonic()
    assert changes(check(world)[0]) == ["remove partner applied"]
    assert world.clock.monotonic() - began <= 3 + 5


def test_a_403_for_one_write_fails_that_change_with_the_apis_message(world):
    world.staff("ana", "ben")
    for name in ("ana", "ben"):
        world.hire(name, "Design", status="terminated")
    world.fail("DELETE", world.sandbox.error(403, "Billing contacts cannot be removed."), times=1)
    report = world.run()
    assert (report.outcome, changes(report)) == (
        "partial",
        ["remove ana failed", "remove ben applied"],
    )
    assert "Billing contacts cannot be removed." in report.changes[0].detail


@pytest.mark.parametrize("status", [403, 503])
def test_without_the_activity_log_only_invitations_fail(world, status):
    world.staff("lee")
    world.hire("invited", "Design")
    world.run()
    for name in ("lee", "invited"):
        world.hire(name, status="terminated")
    world.hire("new", "Design")
    world.fail("GET activity", status)
    report = world.run()
    assert report.outcome == "partial"
    assert changes(report) == ["invite new failed", "remove lee applied", "revoke invited applied"]
    world.heal()
    assert changes(world.run()) == ["invite new applied"]


def test_an_unmanaged_admin_whose_account_is_disabled_is_reported_and_asked_for_hourly(
    world, vendor
):
    world.seat("boss", role="admin")
    vendor.fill([*STAFF, Person("9", at("boss"), deactivated=True)], ())
    assert noticed(world.run(preview=True), "leaver_has_access") == ["boss"]
    world.state_path.unlink()
    costs = []
    for minutes in (0, 50, 20):
        world.clock.advance(minutes=minutes)
        vendor.server.requests = []
        report = world.run()
        assert (changes(report), noticed(report, "leaver_has_access")) == ([], ["boss"])
        costs.append(len(vendor.server.requests))
    assert costs[1] < costs[2] == costs[0]


def test_a_change_that_a_stop_cuts_short_says_what_was_made(world):
    names = [f"p{number}" for number in range(6)]
    world.staff(*names)
    world.config["rules"][1]["clients"] = ["Acme", "Bolt", "Cork"]
    world.before("POST clients", world.runtime.stop.set)
    report = world.run()
    assert {tuple(change.made.clients) for change in report.changes} == {(ACME, BOLT)}
    assert world.team() == {name: {ACME, BOLT} for name in names}
