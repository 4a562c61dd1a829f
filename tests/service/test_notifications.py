"""What is told, and how often, through whole runs."""

import re
import subprocess
import sys
import time
from threading import Event

import httpx
import pytest
from structlog.testing import capture_logs

from syncd.notify import notifier
from syncd.reconcile import check_leavers
from syncd.run.runtime import Runtime
from syncd.service.loop import Service
from syncd.state.actions import Actions
from syncd.state.requests import Command, Requests
from syncd.state.store import open_unlocked
from tests.service.rig import Inbox, until
from tests.service.site import site
from tests.world import noticed


@pytest.fixture
def told(world, inbox):
    """Makes a run as cron would, with nothing kept in memory, and returns the new titles."""

    def run(**order):
        world.runtime = Runtime(world.clock)
        run.report = world.run(**order)
        return inbox.new_titles()

    world.config["notify"] = [inbox.notify_url]
    world.staff("ana", "ben", "cal", "dee")
    assert run() == ["1 notice"]  # The state was created.
    return run


def terminate(world, *names):
    for name in names:
        world.hire(name, "Design", status="terminated")


def test_changes_are_told_and_idle_runs_are_not(world, inbox, told):
    assert told() == []
    terminate(world, "ana")
    world.hire("new", "Design")
    report = world.run()
    assert inbox.posts[0]["message"].split("\n\n") == [
        "2 changes made",
        f"• ana@agency.example: Loses the seat as member with Acme. "
        f"Why: {report.changes[0].reason}",
        f"• new@agency.example: Invitation as member with Acme. Why: {report.changes[1].reason}",
        f"Run {report.run_id}",
    ]
    assert (inbox.new_titles(), told()) == (["2 changes made"], [])


def test_a_wait_is_told_when_it_starts_and_again_if_it_starts_anew(world, told):
    del world.people["ana"]
    assert (told(), told()) == (["1 removal waiting"], [])
    world.hire("ana", "Design")
    assert told() == []
    del world.people["ana"]
    assert told() == ["1 removal waiting"]
    world.clock.advance(hours=2)
    assert told() == ["1 change made"]


def test_a_hold_is_told_with_a_command_that_works(world, inbox, told):
    terminate(world, "ana", "ben", "cal")
    assert told() == ["3 changes held for approval, 3 leavers still have access"]
    assert told() == []
    terminate(world, "dee")
    world.run()
    plan_id = inbox.posts[0]["message"].partition("To approve: syncd approve ")[2].split()[0]
    assert inbox.new_titles() == ["4 changes held for approval, 1 leaver still has access"]
    assert (told(approve="mistyped"), told()) == ([], [])
    assert (told(approve=plan_id), told()) == (["4 changes made"], [])


def test_a_failure_and_its_recovery_are_told_once_and_repeat_nothing_else(world, told):
    world.config["scope"] = {"protect": ["ana@agency.example"]}
    terminate(world, "ana")
    assert told() == ["1 leaver still has access"]
    world.fail("GET members", 401)
    assert told() == ["the run failed"]
    world.fail("GET members", 403)
    assert told() == []
    world.heal()
    assert (told(), told()) == (["recovered"], [])


def test_a_failed_change_that_is_held_again_is_not_told_as_done(world, inbox, told):
    terminate(world, "ana", "ben", "cal")
    plan_id = world.run().plan_id
    world.fail("DELETE", 400)
    told(approve=plan_id)
    world.heal()
    world.run()
    assert inbox.titles == ["3 changes held for approval, recovered"]
    assert "• Runs are no longer partial." in inbox.posts[0]["message"]


def test_a_change_that_keeps_failing_is_told_once(world, told):
    world.hire("new", "Design")
    world.fail("POST invitations", 400)
    assert (told(), told()) == (["1 thing not done"], [])
    world.heal()
    assert told() == ["recovered, 1 change made"]


def test_an_undo_is_told_and_so_is_its_pause_once(world, told):
    world.hire("new", "Design")
    told()
    assert (told(undo=told.report.run_id), told()) == (["1 notice, 1 change made"], [])


def test_a_status_that_may_hide_a_leaver_is_told_once_and_is_never_quiet(world, told):
    world.hire("ana", "Design", status="garden leave")
    assert (told(), told(), told.report.has_news()) == (["1 notice"], [], True)


def test_a_conflict_is_told_once_and_is_never_quiet(world, told):
    world.hire("ana", "Design", email="ana.married")
    world.hire("other-ana", "Design", email="ana")
    assert (told(), told(), told.report.has_news()) == (["1 notice"], [], True)


def test_an_unread_column_that_marks_leavers_is_told_once_and_is_never_quiet(world, told):
    rows = "".join(f"{name},{row.email},Design,no\n" for name, row in world.people.items())
    (world.folder / "hr.csv").write_text(f"id,email,groups,Suspended\n{rows}")
    world.config["sources"]["staff"]["path"] = "hr.csv"
    assert (told(), told(), told.report.has_news()) == (["1 notice"], [], True)


def test_a_state_that_pause_created_is_told_by_the_next_run_alone(world, inbox):
    world.config["notify"] = [inbox.notify_url]
    assert world.cli("pause").returncode == 0
    assert [noticed(world.run(), "state_created") for _ in range(2)] == [[""], []]
    assert ["was created" in post["message"] for post in inbox.posts] == [True]


def test_a_new_state_is_told_although_the_run_that_created_it_was_cut_short(world, inbox):
    def die(*_):
        raise SystemExit

    world.config["notify"] = [inbox.notify_url]
    world.hire("new", "Design")
    world.runtime.progress = die
    with pytest.raises(SystemExit):
        world.run()
    world.runtime = Runtime(world.clock)
    assert [noticed(world.run(), "state_created") for _ in range(2)] == [[""], []]
    assert sum("was created" in post["message"] for post in inbox.posts) == 1


def test_dry_run_on_the_command_line_tells_nothing(world, told):
    terminate(world, "ana")
    assert told(preview=True) == []
    world.state_path.write_text("not a database")
    assert (told(preview=True), told.report.outcome) == ([], "failed")


def test_with_dry_run_true_a_leaver_is_told_and_planned_changes_are_not(world, told):
    world.config["dry_run"] = True
    world.hire("new", "Design")
    del world.people["ben"]
    assert told() == []
    terminate(world, "ana")
    assert (told(), told()) == (["1 leaver still has access"], [])


def test_a_failure_of_the_state_is_told_once_by_a_process_that_stays_up(world, inbox, told):
    intact = world.state_path.read_bytes()
    world.state_path.write_text("not a database")
    assert [world.run().outcome for _ in range(2)] == ["failed"] * 2
    assert "is damaged" in inbox.posts[0]["message"]
    world.state_path.write_bytes(intact)
    assert [world.run().outcome for _ in range(2)] == ["ok"] * 2
    assert inbox.titles == ["the run failed", "recovered"]


def test_what_a_destination_missed_reaches_it_later_and_no_other_twice(world, inbox, told):
    with Inbox() as other, capture_logs() as logs:
        world.config["notify"].append(other.notify_url)
        other.status = 500
        terminate(world, "ana")
        assert (told(), told.report.outcome) == (["1 change made"], "ok")
        assert world.runtime.notifier.failures == 1
        del world.people["ben"]
        assert told() == ["1 removal waiting"]
        other.status = 200
        assert (told(), told()) == ([], [])
    assert other.titles == ["1 change made", "1 removal waiting"]
    assert "notify[2]" in str(logs)
    assert "secret-path" not in str(logs)
    assert b"secret-path" not in world.state_path.read_bytes()


def test_a_trouble_that_came_back_is_not_struck_off_with_its_first_telling(world, inbox, told):
    def fail_and_recover():
        intact = world.state_path.read_bytes()
        world.state_path.write_text("not a database")
        world.run()
        world.state_path.write_bytes(intact)
        world.run()

    def take_only_one():
        inbox.status = 500 if inbox.posts else 200

    inbox.status = 500
    fail_and_recover()
    fail_and_recover()
    inbox.on_post = take_only_one
    world.run()
    inbox.on_post, inbox.status = lambda: None, 200
    world.run()
    assert inbox.titles == ["the run failed", "recovered"] * 2


def test_a_hanging_destination_is_left_behind_and_not_told_twice(world, inbox, told):
    world.config["timeouts"] = {"request": "1s"}
    world.config["notify"] = [f"{inbox.notify_url}?rto=600"]
    answer = Event()
    inbox.on_post = answer.wait
    terminate(world, "ana")
    assert ([world.run().outcome for _ in range(2)], inbox.posts) == (["ok"] * 2, [])
    answer.set()
    terminate(world, "ben")
    until(lambda: world.run() and len(inbox.posts) > 1)
    assert ["ana@" in post["message"] for post in inbox.posts] == [True, False]


def test_a_webhook_that_answers_after_5_s_is_notified_once(world, inbox, told):
    inbox.on_post = lambda: time.sleep(5)
    terminate(world, "ana")
    assert (told(), told()) == (["1 change made"], [])


def test_a_message_that_is_refused_blocks_no_other_and_is_given_up(world, inbox, told):
    take, refused = inbox.handler, []

    def refuse_ana(request):
        if b"ana@" not in request.content:
            return take(request)
        refused.append(request)
        return httpx.Response(400)

    inbox.handler = refuse_ana
    terminate(world, "ana")
    assert told() == []
    for number in range(5):
        world.hire(f"new{number}", "Design")
        assert told() == ["1 change made"]
    assert len(refused) == 4


def test_a_message_that_gets_no_answer_blocks_no_other_and_is_given_up(world, inbox, told):
    take, hung, answer = inbox.handler, [], Event()

    def hang_on_ana(request):
        if b"ana@" not in request.content:
            return take(request)
        hung.append(request)
        answer.wait()
        return httpx.Response(500)

    inbox.handler = hang_on_ana
    world.config["timeouts"] = {"request": "1s"}
    terminate(world, "ana")
    titles = told()
    world.hire("new", "Design")
    for _ in range(4):
        titles += told()
    answer.set()
    assert (titles, len(hung)) == (["1 change made"], 3)


@pytest.mark.parametrize(("runs", "arrives"), [(5, ["1 change made"]), (6, [])])
def test_a_message_outlasts_an_outage_up_to_a_limit(world, inbox, told, monkeypatch, runs, arrives):
    monkeypatch.setattr(notifier, "MOST_FAILURES", 6)
    inbox.status = 503
    terminate(world, "ana")
    for _ in range(runs):
        told()
    inbox.status = 200
    assert told() == arrives


def test_a_run_that_was_asked_to_stop_is_no_failure_to_tell(world, inbox, told):
    world.before("GET members", world.runtime.stop.set)
    report = world.run()
    assert (report.outcome, report.interrupted, inbox.posts) == ("failed", True, [])


def test_apprise_is_not_imported_unless_notify_is_set(live):
    live.save()
    command = [sys.executable, "-X", "importtime", *live.command("--once")[1:]]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert ("syncd.notify.delivery" in imported, "apprise" in imported) == (True, False)


def only_message(inbox):
    (post,), inbox.posts = inbox.posts, []
    return post["message"].split("\n\n")


def test_holds_come_first_with_each_person_and_reason_once_then_the_link_and_commands(
    world, inbox, told
):
    world.config["server"] = {"public_url": "https://syncd.agency.example/"}
    world.agency.remove_member(world.member("dee").id)
    terminate(world, "ana", "ben", "cal")
    world.hire("new", "Strategy")
    report = world.run()
    lay_off, dismissal = report.holds
    assert inbox.titles == [
        "4 changes held for approval, 3 leavers still have access, 1 change made"
    ]
    assert only_message(inbox) == [
        "3 changes held for approval (hold 1)",
        f"Held: {lay_off.reason}",
        "• ana@agency.example, ben@agency.example, cal@agency.example: Loses the seat as member "
        "with Acme. Why: deactivated in staff (terminated)",
        "1 change held for approval (hold 2)",
        f"Held: {dismissal.reason}",
        "• dee@agency.example: Invitation as member with Acme. Why: in staff group Design (rule 2)",
        "1 change made",
        "• new@agency.example: Invitation as member with Bolt. "
        "Why: in staff group Strategy (rule 3)",
        "To decide: https://syncd.agency.example/",
        f"To approve hold 1: syncd approve {lay_off.id}",
        f"To approve hold 2: syncd approve {dismissal.id}",
        f"To reject hold 1: syncd reject {lay_off.id}",
        f"To reject hold 2: syncd reject {dismissal.id}",
        f"Run {report.run_id}: https://syncd.agency.example/runs/{report.run_id}",
    ]


def test_a_decision_is_told_with_who_and_why_and_the_new_command_for_the_rest(world, inbox, told):
    terminate(world, "ana", "ben", "cal")
    told()
    ana, ben, _ = (change.id for change in told.report.changes)
    report = world.run(approve=ana, by="Pat", reason="<!channel> lay-off")
    assert inbox.titles == ["2 changes held for approval, 1 change made"]
    message = only_message(inbox)
    assert f"To approve: {report.holds[0].command}" in message
    assert message[-2] == "Approval by Pat (\u2039!channel\u203a lay-off)."

    world.run(reject=ben, by="Sam", reason="rehired")
    assert inbox.titles == ["1 change held for approval, 1 change rejected"]
    message = only_message(inbox)
    assert ("1 change rejected" in message, message[-2]) == (True, "Rejection by Sam (rehired).")
    assert " ".join(message).count("ben@") == 1
    assert told() == []


@pytest.mark.parametrize("verb", ["approve", "reject"])
@pytest.mark.parametrize("cause", ["stale", "outage"])
def test_a_decision_from_the_console_that_fails_is_told_as_not_made(
    world, inbox, told, verb, cause
):
    terminate(world, "ana", "ben", "cal")
    told()
    order = {verb: "0123456789ab" if cause == "stale" else told.report.plan_id, "by": "Pat"}
    if cause == "outage":
        world.config["sources"]["staff"]["path"] = "gone.csv"
    assert told(**order) == []  # Typed at a terminal, which shows the error.
    with open_unlocked(world.state_path) as store:
        Requests(store).commands.update({"key": Command(**order)})
    report = world.run(**order, request="key")
    assert inbox.titles == ["a decision was not made"]
    assert f" by Pat was not made: {report.error[:20]}" in only_message(inbox)[1]


def test_an_approval_from_the_console_that_a_pause_overtakes_is_told_as_not_made(
    world, inbox, told
):
    def pause():
        with open_unlocked(world.state_path) as store:
            Actions(store).pause(world.clock.now(), "Sam", None)

    terminate(world, "ana", "ben", "cal")
    told()
    order = {"approve": told.report.plan_id, "by": "Pat"}
    with open_unlocked(world.state_path) as store:
        Requests(store).commands.update({"key": Command(**order)})
    world.before("GET clients", pause)
    assert told(**order, request="key") == ["a decision was not made, 1 notice"]
    assert world.writes == []


def test_pauses_and_resumes_are_told_by_the_next_run_with_who_and_why(world, inbox, told):
    def do(verb, by, reason=None):
        world.clock.advance(minutes=1)
        with open_unlocked(world.state_path) as store:
            getattr(Actions(store), verb)(world.clock.now(), by, reason)

    do("pause", "Pat", "migration")
    world.run()
    assert " ".join(only_message(inbox)).count("by Pat (migration)") == 1
    assert told() == []
    do("resume", "Sam", "done")
    do("pause", "Kim")
    world.run()
    _, resumed, paused, _ = only_message(inbox)
    assert (resumed.endswith("UTC by Sam (done)."), "by Kim" in paused) == (True, True)
    do("resume", "Kim")
    assert (told(), told()) == (["1 notice"], [])


@pytest.mark.parametrize(
    ("set_up", "title"),
    [
        (lambda world: world.fail("GET members", 401), "the run failed"),
        (
            lambda world: terminate(world, "ben", "cal", "dee"),
            "4 changes held for approval, 4 leavers still have access",
        ),
        (
            lambda world: world.config.update(scope={"protect": ["ana@*"]}),
            "1 leaver still has access",
        ),
    ],
)
def test_what_lasts_is_told_again_once_a_day(world, told, set_up, title):
    set_up(world)
    if "failed" not in title:
        terminate(world, "ana")
    assert told() == [title]
    for _ in range(2):
        world.clock.advance(hours=23)
        assert told() == []
        world.clock.advance(hours=1)
        assert (told(), told()) == ([f"reminder: {title}"], [])


def check(world, inbox):
    world.clock.advance(minutes=2)
    check_leavers(world.loaded(), world.runtime)
    return inbox.new_titles()


def test_what_leaver_checks_told_is_not_told_again_by_the_full_run(world, inbox, told):
    world.config["removals"] = {"check_every": "1m"}
    world.config["limits"] = {"removals": 1}
    terminate(world, "ana")
    assert check(world, inbox) == ["1 change made"]
    for name in ("ben", "cal"):
        terminate(world, name)
        assert check(world, inbox) == ["1 change held for approval, 1 leaver still has access"]
    assert (told(), len(told.report.holds[0].changes)) == ([], 2)


def test_a_failed_runs_leavers_are_told_once(world, told):
    world.config["rules"].append({"group": "Misspelt"})
    world.config["sources"]["other"] = {"type": "file", "path": "missing.csv"}
    for number, rule in enumerate(world.config["rules"]):
        rule["source"] = "other" if number == 3 else "staff"
    terminate(world, "ana", "ben", "cal")
    assert told() == ["3 changes held for approval, the run failed, 3 leavers still have access"]
    assert (told(), told()) == ([], [])


def test_an_outbox_of_release_1_0_is_delivered_and_what_it_told_is_not_repeated(world, inbox, told):
    part = {"heading": "1 change made", "lines": ["zoe@agency.example: Gains Acme"], "count": 1}
    stored = {
        "told": {"leaver": ["leaver_has_access ana@agency.example"]},
        "waiting": [{"level": "info", "parts": [part], "commands": ["Run 1"]}],
    }
    with open_unlocked(world.state_path) as store:
        (key,) = [key for key in store.values.all() if key.startswith("notify ")]
        store.values.update({key: stored})
    world.config["scope"] = {"protect": ["ana@*"]}
    terminate(world, "ana")
    world.run()
    assert only_message(inbox) == ["1 change made", "• zoe@agency.example: Gains Acme", "Run 1"]
    world.clock.advance(days=1)
    assert told() == ["reminder: 1 leaver still has access"]


def test_check_sends_a_test_message_to_each_url_and_names_the_one_that_refuses(live, inbox):
    assert "notify is empty" in live.cli("check", "--offline", "--notify").stdout
    with Inbox() as refusing:
        refusing.status = 500
        live.config["notify"] = [inbox.notify_url, refusing.notify_url]
        live.config["server"] = {"public_url": "https://syncd.agency.example"}
        assert (live.cli("check", "--offline").returncode, inbox.posts) == (0, [])
        done = live.cli("check", "--notify")
    assert (done.returncode, inbox.titles) == (1, ["test message"])
    assert only_message(inbox)[-1] == "Status: https://syncd.agency.example/"
    assert re.findall(r"(\w+) +notify\[(\d)", done.stdout) == [("ok", "1"), ("FAIL", "2")]
    assert ("secret-path" in done.stdout + done.stderr, live.state_path.exists()) == (False, False)


def test_a_run_that_stays_stuck_is_notified_again_after_a_day(world, inbox, told):
    class Stuck(Service):
        def is_stuck(self):
            return True

        def _loop(self):
            pass

    with site(world, Stuck):
        until(lambda: inbox.posts)
        world.clock.advance(days=1)
        until(lambda: inbox.posts[1:])
    assert inbox.titles == ["a run is stuck", "reminder: a run is stuck"]
