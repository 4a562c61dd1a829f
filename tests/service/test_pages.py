"""What the console's pages say, and to whom."""

import html
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import httpx
import pytest

from syncd.service.unscheduled import Unscheduled
from syncd.state.store import open_store
from tests.report import scenes
from tests.service.rig import Process, until
from tests.service.site import TOKEN, site

SYNCD = [sys.executable, "-m", "syncd"]


def get(url, token=TOKEN):
    return httpx.get(url, auth=("anyone", token), timeout=60)


def words(response):
    main = response.text.partition("<main>")[2]
    return " ".join(html.unescape(re.sub("<[^>]*>", "", main)).split())


def status(world):
    with site(world) as (_, url):
        return words(get(url))


def writer(world):
    return open_store(world.state_path, world.runtime.deadline(world.loaded()))


def test_the_token_opens_both_pages_as_bearer_or_password_and_nothing_else_does(world):
    world.staff("ana")
    run_id = world.run().run_id
    with site(world) as (_, url):
        for page in (url, f"{url}/runs/{run_id}"):
            bearer = httpx.get(page, headers={"Authorization": f"Bearer {TOKEN}"})
            assert (bearer.status_code, get(page).status_code) == (200, 200)
            for refused in (
                httpx.get(page),
                get(page, TOKEN[:-1]),
                httpx.get(page, auth=(TOKEN, "")),
                httpx.get(page, params={"token": TOKEN}),
            ):
                assert refused.status_code == 401
                assert refused.headers["www-authenticate"].startswith("Basic")
                assert run_id not in refused.text
            assert httpx.post(page, auth=("", TOKEN)).status_code == 405


def test_without_a_token_the_pages_are_off(world):
    run_id = world.run().run_id
    with site(world, token=None) as (_, url):
        assert {get(f"{url}{path}", "").status_code for path in ("/", f"/runs/{run_id}")} == {404}


def test_no_answer_may_be_cached_framed_or_run_a_script(world):
    run_id = world.run().run_id
    with site(world) as (_, url):
        paths = ("/", f"/runs/{run_id}", "/runs/%3Cb%3E%00")
        answers = [*(get(url + path) for path in paths), get(url, "wrong")]
    assert [answer.status_code for answer in answers] == [200, 200, 404, 401]
    for answer in answers:
        policy = answer.headers["content-security-policy"]
        assert re.fullmatch("default-src 'none'; .*frame-ancestors 'none'", policy)
        assert "unsafe" not in policy
        assert answer.headers["cache-control"] == "no-store"


def test_with_no_runs_it_says_so_and_creates_no_state(world):
    assert status(world).startswith("No runs yet.")
    assert not world.state_path.exists()


def test_a_team_in_sync_shows_its_invitations_unmanaged_members_and_runs(world):
    world.seat("pat@studio.example")
    world.hire("new", "Design")
    runs = [world.run() for _ in range(4)]
    [invitation] = world.agency.open_invitations()
    with site(world) as (_, url), writer(world):
        page, report = get(url), get(f"{url}/runs/{runs[0].run_id}")
    assert words(page).startswith("The team is in sync. Last run just now")
    assert "Open invitations 1 new@agency.example Invited as member, until 20" in words(page)
    assert "Unmanaged members 1 pat@studio.example" in words(page)
    assert "ok no changes and 2 more like it" in words(page)
    assert f'href="runs/{runs[0].run_id}"' in page.text
    assert words(report).startswith("Done: 1 change made.")
    assert invitation.id not in page.text + report.text


def test_a_hold_is_shown_with_its_command_and_outlasts_a_failed_run_marked_as_old(world):
    scenes.held(world)
    report = world.run()
    world.run(approve="0123456789ab")
    outstanding = ("Leavers with access 5", "syncd approve ", "syncd pause -c my.yaml")
    page = status(world)
    assert page.startswith("The team is not in sync: 5 leavers still have access.")
    assert ("out of date" in page, report.holds[0].command in page) == (False, True)
    assert all(text in page for text in outstanding)

    world.clock.advance(hours=3)
    world.fail("GET", 401)
    error = world.run().error
    page = status(world)
    assert page.startswith(f"The team may not be in sync: the last run failed. {error}")
    caveat = f"was known at the run of {report.started_at:%Y-%m-%d %H:%M} UTC, 3 hours ago."
    assert all(text in page.partition(caveat)[2] for text in outstanding)


@pytest.mark.parametrize(
    ("settings", "groups", "verdict"),
    [
        ({}, [], "is in sync, apart from 1 change waiting."),
        ({"dry_run": True}, ["Design"], "is in sync, and syncd is making no changes."),
        ({"dry_run": True}, ["Admins"], "is not in sync: 1 change to make."),
        ({"limits": {"new_admins": 0}}, ["Admins"], "is not in sync: 1 change held for approval."),
        (
            {"rules": [{"group": "Design", "clients": ["Nowhere"]}]},
            ["Design"],
            "may not be in sync: something needs attention.",
        ),
    ],
)
def test_the_verdict_tells_what_the_last_run_left(world, settings, groups, verdict):
    world.staff("ana")
    world.run()
    world.config |= settings
    world.hire("ana", *groups)
    world.run()
    page = status(world)
    assert page.startswith(f"The team {verdict}")
    assert ("dry_run: true" in page) == ("dry_run" in settings)


@pytest.mark.parametrize(("schedule", "overdue"), [("5m", True), ("@yearly", False)])
def test_a_good_run_is_trusted_only_until_the_next_is_overdue(world, schedule, overdue):
    world.config["schedule"] = schedule
    world.clock.advance(days=400 - world.clock.now().timetuple().tm_yday)  # Far from New Year.
    world.run()
    world.clock.advance(minutes=36)
    page = status(world)
    assert page.startswith("The team is in sync.") != overdue
    assert ("a run is overdue" in page) == ("may be out of date" in page) == overdue


def test_an_undo_leaves_the_standing_open_and_the_pause_is_shown_only_while_it_lasts(world):
    world.staff("ana")
    world.hire("ana", "Admins")
    world.run(undo=world.run().run_id)
    page = status(world)
    assert page.startswith("The team may not be in sync: a run has been undone.")
    assert "To resume, run: syncd resume -c my.yaml" in page
    world.run()
    with writer(world) as store:
        store.set_paused(None)
    page = status(world)
    assert page.startswith("The team is not in sync: 1 change to make.")
    assert "paused" not in page


def test_during_a_run_the_page_answers_and_shows_its_progress(world):
    world.run()
    world.hire("new", "Design")
    pages = []

    def look():
        page = get(url)
        run = get(f"{url}/{re.search('(runs/[^>]+).>Running', page.text)[1]}")
        pages.extend([words(page), words(run), get(f"{url}/api/status").json()["progress"]])

    with site(world) as (_, url):
        world.before("POST invitations", look)
        world.run()
    assert pages[0].startswith("A run is under way. Running: 0 of 1 write done.")
    assert pages[1].startswith("Running: 0 of 1 write done.")
    assert pages[2] == {"done": 0, "total": 1}


def test_a_failure_that_could_not_be_recorded_is_not_hidden_by_the_run_before(world):
    world.run()
    with writer(world):
        locked_out = world.run()
    with site(world) as (service, url):
        service.telemetry.count(locked_out)
        assert words(get(url)).startswith("The last run failed, and could not be recorded.")


def test_a_stuck_run_and_a_broken_configuration_are_told(world):
    class Stuck(Unscheduled):
        def is_stuck(self):
            return True

    world.run()
    with site(world, Stuck) as (service, url):
        service.config_valid = False
        page = words(get(url))
    assert page.startswith("A run is stuck")
    assert "syncd check --offline -c my.yaml" in page


@pytest.mark.parametrize("trouble", ["is damaged", "cannot be reached"])
def test_a_state_that_cannot_be_read_gives_503_with_the_cause(world, tmp_path, trouble):
    world.state_path.write_text("not a database, " * 100)
    if trouble == "cannot be reached":
        world.config["state"] = f"postgresql://syncd:the-password@/syncd?host={tmp_path}"
    with site(world) as (_, url):
        for answer in (get(url), get(f"{url}/runs/any")):
            assert answer.status_code == 503
            assert re.match(f"The state cannot be read.*{trouble}", words(answer))
            assert "the-password" not in answer.text


def test_the_demo_serves_the_pages_applies_no_edit_and_leaves_room_for_the_service(live):
    with subprocess.Popen([*SYNCD, "demo", "--serve"], stdout=subprocess.PIPE, text=True) as demo:
        try:
            told = ""
            while "# the service" not in told:
                told += demo.stdout.readline() or pytest.fail(told)
            url, token, people = re.search(
                r"pages: +(\S+).*password (\S+).*Staff list: +(\S+)", told, re.DOTALL
            ).groups()
            with Path(people).open("a") as file:
                file.write("kim@agency.example,Kim,Admins,active\n")
            assert re.search("not scheduled.*Held for approval 3.*Approve", words(get(url, token)))

            (config,) = shlex.split(re.search("export SYNCD_CONFIG=(.*)", told)[1])
            with Process(live, "-c", config) as service:
                own_url = service.web().client.base_url
                until(lambda: "+ kim@agency.example" in service.output())
                assert re.search(r"Next run (in \d|within)", words(get(own_url, token)))
                assert service.stop(signal.SIGTERM) == 0
            assert "kim@agency.example" in words(get(url, token))
        finally:
            demo.terminate()
    assert demo.returncode == 0
