"""An agency, its directory and syncd's files, for tests that drive whole runs over real HTTP."""

import csv
import json
import subprocess
import sys
from dataclasses import dataclass

import httpx
import yaml

from syncd.clock import ManualClock
from syncd.config.load import load_config
from syncd.reconcile import Order, reconcile
from syncd.run.runtime import Runtime
from syncd.sandbox.agency import Agency
from syncd.sandbox.api import Sandbox
from syncd.sandbox.server import LocalServer
from syncd.state.store import open_store
from tests.forked import run_forked

ACME, BOLT, CORK = "cln_001", "cln_002", "cln_003"


def at(name):
    return name if "@" in name else f"{name}@agency.example"


@dataclass
class Row:
    email: str
    groups: tuple
    status: str = "active"
    name: str = ""


class World:
    """People are named by the part before the @. The directory is a CSV file with ids.

    Group Design grants Acme, Strategy grants Bolt, and Admins makes admins. No rule names Cork.
    """

    def __init__(self, folder, clock):
        self.folder, self.clock = folder, clock
        self.agency = Agency(clock)
        for name in ("Acme", "Bolt", "Cork"):
            self.agency.add_client(name)
        self.sandbox = Sandbox(self.agency)
        self.server = LocalServer(self.sandbox)
        self.runtime = Runtime(clock)
        self.config_path = folder / "config.yaml"
        self.state_path = folder / "syncd.db"
        self.people = {"owner": Row(at("owner"), ("Admins", "Design", "Strategy"))}
        self.config = {
            "team": {"api_key": self.sandbox.api_key, "base_url": f"{self.server.url}/v1"},
            "sources": {"staff": {"type": "file", "path": "people.csv"}},
            "rules": [
                {"group": "Admins", "role": "admin"},
                {"group": "Design", "clients": ["Acme"]},
                {"group": "Strategy", "clients": ["Bolt"]},
            ],
        }

    def hire(self, name, *groups, status="active", email=None):
        """Puts someone in the directory, or replaces their row. `name` is their account's id."""
        self.people[name] = Row(at(email or name), groups, status)

    def seat(self, name, *clients, role="member"):
        return self.agency.add_member(at(name), role, clients)

    def staff(self, *names):
        """People who are in Design, and already in step."""
        for name in names:
            self.hire(name, "Design")
            self.seat(name, ACME)

    def member(self, name):
        return self.agency.member(at(name))

    def team(self):
        """Everyone but the owner, as `admin` or as their set of clients."""
        return {
            m.email.removesuffix("@agency.example"): "admin" if m.role == "admin" else {*m.clients}
            for m in self.agency.members.values()
            if m.role != "owner"
        }

    def invited(self):
        return [
            each.email.removesuffix("@agency.example") for each in self.agency.open_invitations()
        ]

    def save(self):
        """Writes the configuration and the CSV. Each is replaced whole, as a service reads them."""
        scratch = self.folder / "scratch"
        with scratch.open("w", newline="", encoding="utf-8") as file:
            rows = csv.writer(file)
            rows.writerow(["id", "email", "name", "groups", "status"])
            for key, row in self.people.items():
                rows.writerow([key, row.email, row.name, ";".join(row.groups), row.status])
        scratch.replace(self.folder / "people.csv")
        scratch.write_text(yaml.safe_dump(self.config), encoding="utf-8")
        scratch.replace(self.config_path)

    def set_paused(self, why):
        with open_store(self.state_path, self.runtime.deadline(self.loaded())) as store:
            store.set_paused(why)

    def loaded(self):
        self.save()
        return load_config(self.config_path)

    def run(self, **order):
        """One run in this process. Afterwards `calls` and `writes` tell what it sent."""
        self.server.requests = []
        self._pass_a_moment()
        report = reconcile(self.loaded(), self.runtime, Order(**order))
        self._pass_a_moment()
        assert "A fault in syncd" not in (report.error or ""), report.error
        return report

    def _pass_a_moment(self):
        if isinstance(self.clock, ManualClock):
            self.clock.advance(seconds=5)

    def command(self, *arguments):
        return [sys.executable, "-m", "syncd", "-c", str(self.config_path), *arguments]

    def cli(self, *arguments, **options):
        """Runs the real command. Use it with the `live` fixture, whose clock is the real one.

        `options` are for `subprocess.run`, and start a new Python.
        """
        self.save()
        self.server.requests = []
        if not options:
            return run_forked(["-c", str(self.config_path), *arguments])
        return subprocess.run(
            self.command(*arguments), capture_output=True, text=True, timeout=120, **options
        )

    def cli_json(self, *arguments):
        done = self.cli(*arguments, "--format", "json")
        return done.returncode, json.loads(done.stdout)

    @property
    def calls(self):
        return [f"{r.method} {r.url.path.removeprefix('/v1/team/')}" for r in self.server.requests]

    @property
    def writes(self):
        return [call for call in self.calls if not call.startswith("GET")]

    def fail(self, call, answer=503, *, times=None, after=False):
        """Spoils calls that start with `call`, such as "POST invitations", until `heal`.

        `answer` is a status, a response, or None to drop the connection. With `after`, the call
        takes effect first.
        """
        inner, spoiled = self.server.handler, []

        def handle(request):
            name = f"{request.method} {request.url.raw_path.decode().removeprefix('/v1/team/')}"
            if not name.startswith(call) or len(spoiled) == times:
                return inner(request)
            spoiled.append(name)
            if after:
                inner(request)
            if answer is None:
                raise ConnectionResetError
            return (
                answer if isinstance(answer, httpx.Response) else self.sandbox.error(answer, "No.")
            )

        self.server.handler = handle

    def before(self, call, action, *, nth=1):
        """Does something just ahead of the nth call that starts with `call`."""
        inner, seen = self.server.handler, []

        def handle(request):
            name = f"{request.method} {request.url.raw_path.decode().removeprefix('/v1/team/')}"
            if name.startswith(call):
                seen.append(name)
                if len(seen) == nth:
                    action()
            return inner(request)

        self.server.handler = handle

    def heal(self):
        self.server.handler = self.sandbox


def changes(report):
    """The report's changes as sorted strings, such as "remove ana applied"."""
    return sorted(
        f"{c.kind} {c.email.removesuffix('@agency.example')} {c.status}" for c in report.changes
    )


def noticed(report, code):
    """The people that notices with this code are about."""
    found = [notice for notice in report.notices if notice.code == code]
    return [(notice.email or "").removesuffix("@agency.example") for notice in found]
