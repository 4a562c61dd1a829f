"""`--dry-run`, `--once`, `approve` and `demo`, as real processes."""

import json
import os
import pty
import re
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import httpx
import pytest

from tests.forked import run_forked
from tests.world import ACME, BOLT, at

SYNCD = [sys.executable, "-m", "syncd"]


def test_the_json_report_has_the_documented_shape_and_logs_are_json_lines(live):
    live.staff("ana")
    live.hire("ana", "Design", "Strategy")
    done = live.cli("--dry-run", "--detailed-exitcode", "--format", "json")
    report = json.loads(done.stdout)
    assert done.returncode == 5
    assert re.fullmatch("[0-9a-f]{12}", report["plan_id"])
    top = {"version": 1, "dry_run": True, "outcome": "ok", "error": None, "notices": []}
    assert report | top | {"seats": {"before": 2, "after": 2}} == report
    change = {
        "kind": "update",
        "email": at("ana"),
        "status": "planned",
        "before": {"role": "member", "clients": [ACME]},
        "after": {"role": "member", "clients": [ACME, BOLT]},
        "reason": "in staff group Strategy (rule 3)",
    }
    assert [each | change for each in report["changes"]] == report["changes"] != []
    assert json.loads(done.stderr.splitlines()[-1])["run_id"] == report["run_id"]


def test_quiet_tells_of_new_state_and_a_new_wait_and_is_otherwise_silent(live):
    live.staff("ana")
    assert "was created" in " ".join(live.cli("--once", "--quiet").stdout.split())
    live.hire("ana")
    assert "1 change waiting" in live.cli("--once", "--quiet").stdout
    done = live.cli("--once", "--quiet")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_hold_exits_4_and_the_printed_command_lets_it_through(live):
    live.config["limits"] = {"invitations": 0}
    live.hire("ana", "Design")
    done = live.cli("--once")
    assert done.returncode == 4
    assert live.cli("approve", "0123456789ab").returncode == 1
    command = shlex.split(re.search("syncd (approve .*)", done.stdout)[1])
    assert run_forked(command).returncode == 0
    assert live.invited() == ["ana"]


def test_partial_outranks_held(live):
    live.config["limits"] = {"invitations": 0}
    live.config["rules"].append({"group": "Design", "clients": ["Nowhere"]})
    live.hire("ana", "Design")
    assert live.cli("--dry-run").returncode == 3


def test_a_failed_run_writes_its_report_to_the_output_file_without_the_key(live):
    key = live.sandbox.api_key
    live.fail("GET", httpx.Response(400, json={"message": f"Bad header Bearer {key}"}))
    done = live.cli(
        "--once", "--format", "json", "--log-level", "debug", "--output", "r.json", cwd=live.folder
    )
    text = (live.folder / "r.json").read_text()
    assert (done.returncode, done.stdout, json.loads(text)["outcome"]) == (1, "", "failed")
    assert key not in text + done.stderr
    assert key.encode() not in live.state_path.read_bytes()


def test_a_mistake_in_the_configuration_exits_2_with_its_line(live):
    live.config["removals"] = {"grase": "1h"}
    live.save()
    environment = os.environ | {"SYNCD_CONFIG": str(live.config_path)}
    done = subprocess.run([*SYNCD, "--once"], env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert re.search(r"config\.yaml:\d+: .*grase.*grace", done.stderr)
    assert not live.state_path.exists()


@pytest.mark.parametrize(
    "arguments",
    [
        ["--dry-run", "approve", "abc"],
        ["--once", "--detailed-exitcode"],
        ["--once", "--output", "no/x"],
    ],
)
def test_wrong_usage_exits_2_before_any_request(live, arguments, monkeypatch):
    monkeypatch.chdir(live.folder)
    assert (live.cli(*arguments).returncode, live.calls) == (2, [])


@pytest.mark.parametrize(
    ("command", "name", "what"),
    [
        ("--once", "syncd.db", "the state"),
        ("--dry-run", "link", "the configuration"),
        ("audit", "people.csv", "sources.staff.path"),
    ],
)
def test_output_never_replaces_a_file_that_syncd_needs(live, command, name, what, monkeypatch):
    monkeypatch.chdir(live.folder)
    live.run()
    (live.folder / "link").symlink_to(live.config_path)
    before = (live.folder / name).read_bytes()
    done = live.cli(command, "--output", name)
    assert (done.returncode, (live.folder / name).read_bytes()) == (2, before)
    assert f"{name} is {what}" in done.stderr


def test_a_response_that_drips_for_ever_ends_at_the_deadline(live):
    def drip():
        while True:
            time.sleep(0.1)
            yield b" "

    live.config["timeouts"] = {"run": "2s"}
    live.server.handler = lambda _: httpx.Response(200, content=drip())
    code, report = live.cli_json("--once")
    assert code == 1
    assert "deadline" in report["error"]


def test_a_terminal_shows_the_time_left_and_ctrl_c_ends_the_wait(live):
    live.config["team"]["requests_per_minute"] = 5
    for number in range(4):
        live.hire(f"p{number}", "Design")
    live.save()
    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80"}
    with subprocess.Popen(
        live.command("--once"), stdout=subprocess.PIPE, stderr=terminal, env=environment
    ) as process:
        os.close(terminal)
        shown = b""
        while not re.search(rb"2/4.*\d:\d\d left", shown):
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        report = process.communicate(timeout=30)[0].decode()
    os.close(screen)
    assert (process.returncode, len(live.invited())) == (3, 2)
    assert "2 changes made, 2 not made" in report


def test_on_one_screen_the_log_does_not_repeat_the_report(live):
    live.config["scope"] = {"protect": [at("ana")]}
    live.staff("ana")
    live.hire("ana", "Design", status="terminated")
    assert "leaver has access" in live.cli("--once", "--quiet").stderr
    screen, terminal = pty.openpty()
    subprocess.run(live.command("--once"), stdout=terminal, stderr=terminal, timeout=60)
    os.close(terminal)
    shown = os.read(screen, 4096)
    os.close(screen)
    assert (b"Needs attention" in shown, b"leaver has access" in shown) == (True, False)


def test_the_demo_previews_applies_settles_and_then_serves_an_editable_sample():
    with subprocess.Popen([*SYNCD, "demo", "--serve"], stdout=subprocess.PIPE, text=True) as demo:
        try:
            told = ""
            while "Staff list:" not in told:
                told += demo.stdout.readline() or pytest.fail(told)
            assert re.search("5 changes to make.*5 changes made.*Nothing to do", told, re.DOTALL)
            config = Path(re.search(r"Configuration: (\S+)", told)[1])
            with config.with_name("people.csv").open("a") as people:
                people.write("kim@agency.example,Kim,Admins,active\n")
            done = run_forked(["--once", "-c", str(config)])
            assert "+ kim@agency.example" in done.stdout
        finally:
            demo.terminate()
    assert (demo.returncode, config.exists()) == (0, False)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_log_that_cannot_be_written_does_not_stop_a_run(live):
    live.staff("ana")
    live.hire("ana", "Design", status="terminated")
    live.save()
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with Path("/dev/full").open("w") as full:
        command = live.command("--once", "--format", "json")
        done = subprocess.run(command, stdout=subprocess.PIPE, stderr=full, env=buffered)
    assert (done.returncode, json.loads(done.stdout)["outcome"], live.team()) == (0, "ok", {})


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_output_to_a_full_disk_is_one_clear_line(live):
    live.save()
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with Path("/dev/full").open("w") as full:
        done = subprocess.run(
            live.command("history"), stdout=full, stderr=subprocess.PIPE, text=True, env=buffered
        )
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "cannot be written: No space left on device" in done.stderr


@pytest.mark.parametrize(("command", "words"), [("approve", "is stale"), ("undo", "is no run")])
def test_an_id_with_a_stray_byte_is_refused_like_any_wrong_one(live, command, words):
    code, report = live.cli_json(command, "9f2c\udca0")
    assert (code, words in report["error"]) == (1, True)
