"""The real commands, as the tutorial leads through them."""

import json
import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import suppress
from functools import partial
from pathlib import Path
from threading import Event

import httpx
import pytest

from tests.fakes.okta import okta_source
from tests.forked import run_forked

SYNCD = [sys.executable, "-m", "syncd"]
TUTORIAL = Path(__file__).parents[2] / "docs" / "getting-started.md"


@pytest.fixture
def demo():
    """The path of the demo's configuration."""
    with subprocess.Popen([*SYNCD, "demo", "--adopt"], stdout=subprocess.PIPE, text=True) as server:
        try:
            line = next(line for line in server.stdout if "SYNCD_CONFIG=" in line)
            yield Path(shlex.split(line)[1].partition("=")[2])
        finally:
            server.terminate()


def test_the_demo_team_is_adopted_as_the_tutorial_shows(demo, monkeypatch):
    monkeypatch.setenv("SYNCD_CONFIG", str(demo))

    def syncd(*arguments):
        done = run_forked(arguments)
        done.check_returncode()
        return done.stdout

    printed = syncd("adopt", "--suggest-rules")
    assert sorted(each.name for each in demo.parent.iterdir()) == ["config.yaml", "people.csv"]
    shown = re.findall(r"```(?:text|yaml)\n(.*?)```", TUTORIAL.read_text("utf-8"), re.DOTALL)
    *excerpts, same_as = shown[:4]
    for excerpt in excerpts:
        assert excerpt in printed
    assert same_as.strip() in printed

    with demo.open("a", encoding="utf-8") as file:
        file.write(printed[printed.index("# Paste") :] + same_as)
    changes = json.loads(syncd("--once", "--format", "json"))["changes"]
    assert [(c["kind"], c["email"].partition("@")[0], c["status"]) for c in changes] == [
        ("remove", "lee", "applied"),
        ("update", "zoe", "applied"),
        ("invite", "alex", "applied"),
    ]


def test_on_a_terminal_it_shows_a_progress_bar_apart_from_the_json(live):
    pty = pytest.importorskip("pty")
    live.save()
    ours, theirs = pty.openpty()
    command, shown = live.command("adopt", "--format", "json"), b""
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as child:
        os.close(theirs)
        with suppress(OSError):  # Linux ends a terminal's output with an error.
            while piece := os.read(ours, 4096):
                shown += piece
        os.close(ours)
        found = json.load(child.stdout)
    assert b"Reading the team and the directory" in shown
    assert (found["rules"], found["exceptions"]) == (live.config["rules"], [])


def test_ctrl_c_ends_it_while_it_waits_for_a_directorys_rate_limit(live, tls):
    asked = Event()

    def refuse(request):
        asked.set()
        return httpx.Response(429, headers={"Retry-After": "100"})

    with okta_source(tls, live.folder) as source:
        source.server.handler = refuse
        live.config["sources"] = {"okta": dict(source.settings)}
        live.save()
        interruptible = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
        with subprocess.Popen(live.command("adopt"), preexec_fn=interruptible) as child:
            assert asked.wait(60)
            child.send_signal(signal.SIGINT)
            assert child.wait(60) == 1


@pytest.mark.parametrize("more", [("--groups", "x"), ("--suggest-rules", "--groups", "{client}")])
def test_a_mistaken_groups_option_is_a_usage_error(live, more):
    done = live.cli("adopt", *more)
    assert (done.returncode, "--groups" in done.stderr, live.calls) == (2, True, [])
