"""`syncd history`, `pause` and `resume`."""

import json
import logging
import re
from datetime import timedelta

import pytest
import structlog
from click.testing import CliRunner

from syncd.cli import syncd
from syncd.report.formats import render
from syncd.report.listing import render_runs
from syncd.report.model import Report
from syncd.service.telemetry import Telemetry
from syncd.state.actions import Actions
from syncd.state.history import History, UnknownRun
from syncd.state.store import open_store, open_unlocked
from tests.world import at, changes


@pytest.fixture
def command(world):
    """Runs a command in this process, and checks that it sends no request."""

    def run(*arguments, code=0):
        world.save()
        world.server.requests = []
        environment = {"SYNCD_CONFIG": str(world.config_path)}
        done = CliRunner().invoke(syncd, arguments, env=environment, catch_exceptions=False)
        assert (done.exit_code, world.calls) == (code, [])
        return done.output

    yield run
    structlog.reset_defaults()
    logging.disable(logging.NOTSET)


def record_idle_runs(world, count, *, finished=True):
    with open_store(world.state_path, world.runtime.deadline(world.loaded())) as store:
        for _ in range(count):
            world.clock.advance(minutes=5)
            report = Report.start(world.clock.now(), "sync", dry_run=False)
            report.finished_at = report.started_at + timedelta(seconds=1) if finished else None
            History(store).record(report)


def test_a_run_that_changed_something_stands_out_among_a_hundred_idle_ones(world, command):
    world.hire("new", "Design")
    run_id = world.run().run_id
    record_idle_runs(world, 120)
    _, idle, more, busy, *_ = command("history").splitlines()
    assert idle.endswith("ok       none")
    assert more.startswith("    and 99 earlier runs like it, back to ")
    assert (busy.split()[0], busy.endswith("1 made")) == (run_id, True)

    assert "1 older run not shown" in command("history", "--limit", "1")
    assert len(json.loads(command("history", "--format", "json"))) == 20
    (listed,) = json.loads(command("history", "--changes", "--format", "json"))
    assert (listed["run_id"], listed["changes"]) == (run_id, {"applied": 1})


def test_the_list_tells_undos_previews_failures_and_unfinished_runs(world, command):
    world.hire("new", "Design")
    run_id = world.run().run_id
    world.run(undo=run_id)
    world.run()
    world.fail("GET members", 401)
    world.run()
    record_idle_runs(world, 1, finished=False)
    text = command("history")
    places = [
        text.index(words)
        for words in ("not finished", "preview: none", "preview: 1 to make", f"    undo {run_id}")
    ]
    assert places == sorted(places)
    assert "To resume, run: syncd resume" in text
    assert max(map(len, text.splitlines())) <= 80


def test_one_runs_report_is_shown_as_it_was(world, command):
    world.hire("new", "Design")
    report = world.run()
    assert json.loads(command("history", report.run_id, "--format", "json")) == report.model_dump(
        mode="json"
    )
    text = command("history", report.run_id)
    assert (text.startswith("Started "), at("new") in text) == (True, True)
    with pytest.raises(UnknownRun, match="lists the runs"):
        command("history", "nope")


def test_a_form_that_does_not_apply_is_refused(command):
    assert "Use csv or jsonl" in command("--format", "json", "audit", code=2)


def test_history_and_resume_create_no_state(world, command):
    assert "No runs yet: the state" in command("history")
    assert json.loads(command("history", "--format", "json")) == []
    assert "syncd is not paused: the state" in command("resume")
    assert not list(world.folder.glob("syncd.db*"))


def test_pause_and_resume_say_what_they_did_and_can_be_repeated(world, command):
    world.hire("new", "Design")
    first = " ".join(command("pause").split())
    assert (first.startswith("Paused."), "was created" in first) == (True, True)
    second = " ".join(command("pause").split())
    assert (second.startswith("syncd is already paused"), "created" in second) == (True, False)
    assert (changes(world.run()), world.writes) == (["invite new planned"], [])

    assert command("resume").startswith("Resumed.")
    assert command("resume") == "syncd is not paused.\n"
    assert changes(world.run()) == ["invite new applied"]


@pytest.mark.parametrize("written", [True, "${PREVIEW}"])
def test_resume_says_when_the_configuration_still_keeps_runs_to_previews(
    world, command, monkeypatch, written
):
    monkeypatch.setenv("PREVIEW", "true")
    world.config["dry_run"] = written
    command("pause")
    assert "still a preview, since dry_run is true" in command("resume")


def test_who_and_why_are_listed_and_the_json_stays_a_list_of_runs(world, command):
    world.config["limits"] = {"invitations": 0}
    world.hire("new", "Design")
    rejection = world.run(reject=world.run().plan_id, by="Pat", reason="no budget")
    with open_unlocked(world.state_path) as store:
        Actions(store).pause(world.clock.now(), "Sam", "migration")
        world.clock.advance(minutes=1)
        Actions(store).resume(world.clock.now(), "Sam", None)
    world.run()

    text = command("history")
    said = ("resumed by Sam", "paused by Sam (migration)", " by Pat (no budget)", "1 held")
    assert [text.index(words) for words in said] == sorted(text.index(words) for words in said)
    runs = json.loads(command("history", "--format", "json"))
    assert [(run["by"], run["reason"], run["rejected"]) for run in runs] == [
        (None, None, 1),
        ("Pat", "no budget", 1),
        (None, None, 0),
    ]
    assert [[a["verb"] for a in run["actions"]] for run in runs] == [[], ["resume", "pause"], []]

    record_idle_runs(world, 101)
    assert re.search(f"{rejection.run_id} .* rejected by Pat", command("history"))
    assert f"    {at('new')}: Invitation as member with Acme" in command("history", "--actions")
    actions = json.loads(command("history", "--actions", "--format", "json"))
    assert [action["verb"] for action in actions] == ["resume", "pause", "reject"]


def test_a_run_under_way_is_shown_as_running_with_its_progress(world):
    def look():
        with open_store(world.state_path) as store:
            runs = History(store).summaries()
            seen.extend(
                [render_runs(runs, 1), render(History(store).report(runs[0].run_id), "text")]
            )
        seen.append(Telemetry(world.clock).shared(config).progress)

    world.staff("gone")
    world.hire("gone", "Design", status="terminated")
    world.hire("ana", "Design")
    world.hire("ben", "Design")
    seen, config = [], world.loaded()
    world.before("POST invitations", look, nth=2)
    world.run()
    listed, report, progress = seen
    assert "running  2 of 3 writes done" in listed
    assert "Running: 2 of 3 writes done." in report
    assert ("Still to make (1)" in report, "Needs attention" in report) == (True, False)
    assert (progress.done, Telemetry(world.clock).shared(config).progress) == (2, None)
