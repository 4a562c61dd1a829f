"""What the real test servers have in common: their certificates and processes."""

import socket
import subprocess
import time
from contextlib import contextmanager

import trustme

PASSWORD = "Test-Passw0rd!"
NAME = "ldap.agency.test"
"""A name that is not loopback to the connector. The tests resolve it themselves."""


def write_certificates(folder, address):
    authority = trustme.CA()
    issued = authority.issue_cert(address, NAME, key_type=trustme.KeyType.RSA)
    authority.cert_pem.write_to_path(folder / "ca.pem")
    issued.cert_chain_pems[0].write_to_path(folder / "cert.pem")
    issued.private_key_pem.write_to_path(folder / "key.pem")
    (folder / "key.pem").chmod(0o600)


@contextmanager
def serving(command, log, address, ports):
    """Runs a server, once it listens on these ports."""
    with (
        log.open("w") as output,
        # Samba ends when its input does, so it cannot outlive a test run that is killed.
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=output, stderr=output) as process,
    ):
        try:
            end = time.monotonic() + 120
            while not all(_listens(address, port) for port in ports):
                assert process.poll() is None, log.read_text()
                assert time.monotonic() < end, log.read_text()
                time.sleep(0.01)
            yield
        finally:
            process.kill()


def _listens(address, port):
    with socket.socket() as probe:
        return probe.connect_ex((address, port)) == 0
