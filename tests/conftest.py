"""Fixtures for the whole suite."""

import gc
import os
import socket
import ssl

import pytest
import trustme

from syncd.cli import COLLECT_AFTER
from syncd.clock import Clock, ManualClock
from tests.postgres import postgres  # noqa: F401 (a fixture)
from tests.scratch import memory_folder
from tests.world import World


def pytest_configure():
    if folder := memory_folder():
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", folder)
    gc.set_threshold(COLLECT_AFTER)


def pytest_collection_finish():
    gc.freeze()  # So that no collection goes through all the imported modules again.


@pytest.fixture(autouse=True)
def loopback_only(monkeypatch):
    """Fails any test that looks up a host other than this one."""
    look_up = socket.getaddrinfo

    def guarded(host, *args, **kwargs):
        assert host in ("127.0.0.1", "localhost", "::1"), f"a test tried to reach {host}"
        return look_up(host, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", guarded)
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name.startswith(("SYNCD_", "AZURE_", "GOOGLE_")):
            monkeypatch.delenv(name)


@pytest.fixture(scope="session")
def authority(tmp_path_factory):
    """A certificate authority's PEM file, and a server context that it vouches for."""
    ca = trustme.CA()
    path = tmp_path_factory.mktemp("tls") / "ca.pem"
    ca.cert_pem.write_to_path(path)
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    ca.issue_cert("127.0.0.1", "localhost").configure_cert(context)
    return path, context


@pytest.fixture(autouse=True)
def tls(authority, monkeypatch):
    """A context for `LocalServer`, trusted through SSL_CERT_FILE as a user's own CA would be."""
    path, context = authority
    monkeypatch.setenv("SSL_CERT_FILE", str(path))
    return context


@pytest.fixture
def world(tmp_path):
    """For runs in this process. Waits take no time, and `world.clock` can be advanced."""
    world = World(tmp_path, ManualClock())
    with world.server:
        yield world


@pytest.fixture
def live(tmp_path):
    """For the real command in a process of its own, on the real clock."""
    world = World(tmp_path, Clock())
    with world.server:
        yield world
