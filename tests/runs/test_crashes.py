"""A killed process, a full disk and damaged state: a clear error or a clean recovery."""

import resource
import signal
import sqlite3
import subprocess
from contextlib import closing

import pytest

from syncd.clock import Clock
from syncd.sandbox.agency import Agency
from syncd.state.history import History
from syncd.state.journal import Journal
from syncd.state.store import open_store
from tests.forked import start_forked
from tests.world import ACME, BOLT, CORK, at, changes

MIXED_WRITES = 7


def prepare_mixed_run(live):
    """One write of each kind: a removal, two revocations, an update from each side, two mails."""
    live.staff("ana", "ben", "cal", "dee")
    live.hire("gone", "Design")
    live.hire("narrowed", "Admins")
    live.run()
    live.config["rules"][2]["clients"] = ["Bolt", "Cork"]
    live.hire("ana", "Design", status="terminated")
    live.hire("ben", "Admins")
    for name in ("cal", "dee"):
        live.member(name).clients.add(BOLT)
        live.hire(name, "Design", "Strategy")
    live.hire("gone", status="terminated")
    live.hire("narrowed", "Design")
    live.hire("new", "Design")
    live.save()


def assert_mixed_run_is_done(live):
    everything = {ACME, BOLT, CORK}
    assert live.team() == {"ben": "admin", "cal": everything, "dee": everything}
    assert sorted(live.invited()) == ["narrowed", "new"]
    assert live.agency.mails == [at(name) for name in ("gone", "narrowed", "narrowed", "new")]
    with open_store(live.state_path) as store:
        journalled = Journal(store).since(live.agency.owner.created_at)
        assert all(invitation.id for invitation in store.load().invitations.values())
    touched = {"ana", "ben", "cal", "dee", "gone", "narrowed", "new"}
    assert {entry.change.email for entry in journalled} == set(map(at, touched))


@pytest.mark.parametrize("took_effect", [False, True])
@pytest.mark.parametrize("nth", range(MIXED_WRITES))
def test_kill_9_at_any_write_loses_nothing(live, nth, took_effect):
    prepare_mixed_run(live)
    writes = []

    def handle(request):
        if request.method == "GET":
            return live.sandbox(request)
        writes.append(request)
        if len(writes) <= nth:
            return live.sandbox(request)
        if took_effect:
            live.sandbox(request)
        process.kill()
        raise ConnectionResetError

    live.server.handler = handle
    process = start_forked(["-c", str(live.config_path), "--once", "--quiet"])
    process.join(60)
    assert process.exitcode == -signal.SIGKILL
    with open_store(live.state_path) as store:
        killed = History(store).report(History(store).summaries()[0].run_id)
    assert "has not finished" in killed.error
    assert killed.with_status("failed")[0].detail == "begun and not confirmed"

    live.heal()
    assert live.run().outcome == "ok"
    assert_mixed_run_is_done(live)
    assert changes(live.run()) == []


def test_the_mixed_run_has_as_many_writes_as_are_killed(live):
    prepare_mixed_run(live)
    live.run()
    assert len(live.writes) == MIXED_WRITES


@pytest.mark.parametrize("nth", [0, 3, 6])
def test_a_disk_that_fills_stops_the_writes_with_a_clear_error_and_loses_nothing(live, nth):
    prepare_mixed_run(live)
    writes = []

    def handle(request):
        writes.extend([request] * (request.method != "GET"))
        if len(writes) >= nth:
            # From here on the process cannot put one more byte in any file.
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, 0))
        return live.sandbox(request)

    live.server.handler = handle
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(live.command("--once"), **pipes) as process:
        report, logs = process.communicate(timeout=60)
    assert (process.returncode, len(writes)) == (1, nth)
    assert "disk space" in " ".join(report.split())
    assert "Traceback" not in logs

    live.heal()
    assert live.run().outcome == "ok"
    assert_mixed_run_is_done(live)


def execute(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement)


DAMAGE = {
    "not a database": (lambda p: p.write_text("email,groups\n" * 99), "damaged"),
    "cut short": (lambda p: p.write_bytes(p.read_bytes()[:20_000]), "damaged"),
    "overwritten": (
        lambda p: p.write_bytes(p.read_bytes()[:8192].ljust(90_000, b"\xff")),
        "damaged",
    ),
    "bad record": (lambda p: execute(p, "UPDATE syncd_seats SET document = '{'"), "damaged"),
    "table lost": (lambda p: execute(p, "DROP TABLE syncd_invitations"), "no such table"),
    "newer": (lambda p: execute(p, "UPDATE syncd_version SET version_num = '99'"), "Upgrade syncd"),
}


@pytest.mark.parametrize("preview", [False, True])
@pytest.mark.parametrize("damage", DAMAGE)
def test_damaged_state_is_refused_and_left_as_it_is(world, damage, preview):
    world.staff("ana")
    world.run()
    spoil, words = DAMAGE[damage]
    spoil(world.state_path)
    spoiled = world.state_path.read_bytes()
    world.hire("ben", "Design")
    report = world.run(preview=preview)
    assert (report.outcome, world.writes) == ("failed", [])
    assert words in report.error
    assert world.state_path.read_bytes() == spoiled


def test_another_teams_state_is_refused_and_left_as_it_is(world):
    world.run()
    stored = world.state_path.read_bytes()
    world.sandbox.agency = Agency(Clock(), id_prefix="other")
    assert "another team" in world.run().error
    assert world.state_path.read_bytes() == stored


def test_a_second_writer_gives_up_after_30_s_and_a_preview_does_not_wait(world):
    world.run()
    with open_store(world.state_path, world.runtime.deadline(world.loaded())):
        assert "held its lock for over 30 s" in world.run().error
        assert world.run(preview=True).outcome == "ok"
