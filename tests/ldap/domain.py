"""A real Active Directory domain controller, Samba's, on a loopback address of its own."""

import json
import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.ldap.hosting import PASSWORD, serving, write_certificates
from tests.ldap.layouts import BASE, ROOT, ad_user, dn, in_active_directory, unit
from tests.programs import Missing, program

READER = dn("syncd", f"CN=Users,{ROOT}")
"""An ordinary user, with no rights but those that everyone has."""

_PACKAGES = "samba samba-ad-provision samba-dsdb-modules samba-vfs-modules"


class Domain:
    def __init__(self, folder, address, samba, running):
        self.address = address
        self._folder, self._samba, self._running = folder, samba, running
        self.settings = {
            "type": "ad",
            "url": f"ldaps://{address}",
            "bind_dn": READER,
            "password": PASSWORD,
            "base_dn": BASE,
            "ca_file": str(folder / "ca.pem"),
        }
        for path in (folder / "private").glob("sam.ldb.d/*"):
            shutil.copy(path, folder / f"new-{path.name}")
        self._start()

    def fill(self, people, groups=()):
        self.load(in_active_directory(people, groups))

    def load(self, entries):
        """Holds just these entries. After a small change, those that stay keep their ids."""
        if len(self._entries.keys() - entries.keys()) > 100:
            self._start()  # Samba takes far longer to delete a crowd than to start afresh.
        kept = {name: old for name, old in self._entries.items() if name in entries}
        if self._altered or any(old.keys() != entries[name].keys() for name, old in kept.items()):
            kept = {}
        gone = sorted(self._entries.keys() - kept.keys(), key=self._order_of_deletion)
        changes = [["delete", name, None] for name in gone]
        changes += [["add", name, each] for name, each in entries.items() if name not in kept]
        for name, old in kept.items():
            if differing := {key: new for key, new in entries[name].items() if new != old[key]}:
                changes.append(["replace", name, differing])
        self._apply(*changes)
        self._entries, self._altered = dict(entries), False

    def alter(self, action, name, value):
        """One of the changes that samba_writer.py knows. The next `load` starts afresh."""
        self._apply([action, name, value])
        self._altered = True
        if action == "rename":
            self._entries[value] = self._entries.pop(name)

    def rid(self, name):
        return self._apply(["rid", name, None])

    def _order_of_deletion(self, name):
        # A primary group must outlast its people, and a unit what is in it.
        kind = self._entries[name]["objectClass"]
        return kind == "organizationalUnit", kind == "group", -len(name)

    def _start(self):
        """Runs the domain as it was provisioned."""
        self._running.close()
        folder, config = self._folder, self._folder / "etc/smb.conf"
        for path in (folder / "private").glob("sam.ldb.d/*"):
            shutil.copy(folder / f"new-{path.name}", path)
        write = ["/usr/bin/python3", "-I", Path(__file__).with_name("samba_writer.py"), config]
        self._writer = self._running.enter_context(
            subprocess.Popen(write, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        )
        self._entries, self._altered = {}, False
        self._apply(
            ["add", BASE, unit("Agency")],
            ["add", READER, ad_user("syncd", sAMAccountName="syncd", mail=[])],
            ["password", READER, PASSWORD],
        )
        serve = [self._samba, "-s", config, "--interactive", "--no-process-group", "-M", "single"]
        self._running.enter_context(serving(serve, folder / "output", self.address, (389, 636)))

    def _apply(self, *changes):
        print(json.dumps(changes), file=self._writer.stdin, flush=True)
        error, result = json.loads(self._writer.stdout.readline())
        assert not error, error
        return result


def _free_address():
    """Samba's ports are fixed, so test runs on one machine keep apart by their addresses."""
    address = socket.inet_ntoa((127 << 24 | 1 << 23 | os.getpid()).to_bytes(4))
    for port in (389, 636, 3268, 3269):
        try:
            socket.create_server((address, port)).close()
        except OSError as error:
            raise Missing(f"Samba needs port {port} of {address}: {error.strerror}.") from None
    return address


def find_samba():
    tool, samba = program("samba-tool", _PACKAGES), program("samba", _PACKAGES)
    if not Path("/usr/share/samba/setup/ad-schema").exists():
        raise Missing(f"These tests need Samba's schema. On Debian, install {_PACKAGES}.")
    if os.geteuid() != 0:
        raise Missing("These tests need root, to run a Samba domain controller.")
    return tool, samba


@contextmanager
def running_domain():
    tool, samba = find_samba()
    address = _free_address()
    # Not pytest's folder, whose path is too long for a socket.
    with TemporaryDirectory(prefix="syncd-samba-", dir="/tmp") as name:
        folder, config = Path(name), Path(name, "etc/smb.conf")
        config.parent.mkdir()
        config.touch()
        write_certificates(folder, address)
        options = {
            "server services": "ldap",
            "interfaces": f"{address}/8",
            "bind interfaces only": "yes",
            "pid directory": folder,
            "ncalrpc dir": folder / "ncalrpc",
            "log file": folder / "log",
            "tls keyfile": folder / "key.pem",
            "tls certfile": folder / "cert.pem",
            "tls cafile": folder / "ca.pem",
            "ldb:nosync": "true",
        }
        provision = [tool, "domain", "provision", "-s", config, f"--targetdir={folder}"]
        provision += ["--realm=AGENCY.TEST", "--domain=AGENCY", "--server-role=dc"]
        provision += ["--dns-backend=NONE", "--host-name=dc1", f"--host-ip={address}"]
        provision += [f"--option={key}={value}" for key, value in options.items()]
        done = subprocess.run(provision, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        with ExitStack() as running:
            yield Domain(folder, address, samba, running)
