"""Fixtures for the LDAP servers."""

import socket

import pytest

from tests.ldap.domain import running_domain
from tests.ldap.hosting import NAME
from tests.ldap.openldap import running_openldap
from tests.ldap.windows import running_windows
from tests.programs import skipped_if_missing


@pytest.fixture(scope="session")
def openldap():
    with skipped_if_missing(), running_openldap() as server:
        yield server


@pytest.fixture(scope="session")
def samba():
    """A test that uses it needs the mark `xdist_group("samba")`, or it is provisioned again."""
    with skipped_if_missing(), running_domain() as server:
        yield server


@pytest.fixture
def domain(samba, hosts):
    hosts |= {NAME: samba.address, samba.address: samba.address}
    return samba


@pytest.fixture
def windows(tls):
    with running_windows(tls) as server:
        yield server


@pytest.fixture(autouse=True)
def hosts(loopback_only, monkeypatch):
    """Further hosts that a test may reach, and the loopback address of each."""
    known, guarded = {NAME: "127.0.0.1"}, socket.getaddrinfo

    def look_up(host, port, *args, **kwargs):
        if host in known:
            return [(socket.AF_INET, socket.SOCK_STREAM, 0, "", (known[host], port))]
        return guarded(host, port, *args, **kwargs)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    return known
