"""A real OpenLDAP server on loopback. It is loaded and started anew for each set of entries."""

import shutil
import socket
import subprocess
from base64 import b64encode
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.ldap.hosting import PASSWORD, serving, write_certificates
from tests.ldap.layouts import BASE, ROOT, dn, in_openldap, ldap_user, unit, uuid_of, values
from tests.programs import program

READER = dn("syncd", ROOT)
NO_LIMIT = f'limits dn.exact="{READER}" size.prtotal=unlimited'

_CONFIG = """\
include /etc/ldap/schema/core.schema
include /etc/ldap/schema/cosine.schema
include /etc/ldap/schema/inetorgperson.schema
include /etc/ldap/schema/nis.schema
attributetype ( 1.3.6.1.4.1.32473.1 NAME 'contractEnd' SYNTAX 1.3.6.1.4.1.1466.115.121.1.24 )
modulepath /usr/lib/ldap
moduleload back_mdb
{tls}
database mdb
suffix "{root}"
directory {folder}/data
maxsize 1073741824
dbnosync
index objectClass,cn,uid,mail,gidNumber,entryUUID eq
{rules}
access to attrs=userPassword by anonymous auth
access to * by users read
"""
_TLS = "TLSCertificateFile {0}/cert.pem\nTLSCertificateKeyFile {0}/key.pem"


def find_openldap():
    return program("slapd", "slapd"), program("slapadd", "slapd")


class OpenLdap:
    def __init__(self, folder, running):
        self._folder, self._running = folder, running
        self._slapd, self._slapadd = find_openldap()
        # Bound and never listening, these keep the ports ours while slapd is restarted.
        self._held = [socket.socket(), socket.socket()]
        for held in self._held:
            held.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            held.bind(("127.0.0.1", 0))
        self.plain_port, self.port = (held.getsockname()[1] for held in self._held)
        write_certificates(folder, "127.0.0.1")
        self.settings = {
            "type": "ldap",
            "url": f"ldaps://127.0.0.1:{self.port}",
            "bind_dn": READER,
            "password": PASSWORD,
            "base_dn": BASE,
            "ca_file": str(folder / "ca.pem"),
            "disabled_filter": "(employeeType=left)",
        }

    def fill(self, people, groups=(), **options):
        self.load(in_openldap(people, groups), **options)

    def load(self, entries, rules=NO_LIMIT, tls=True):
        """Holds just these entries. `rules` are lines of slapd.conf, such as limits or access."""
        self._running.close()
        folder, config = self._folder, self._folder / "slapd.conf"
        shutil.rmtree(folder / "data", ignore_errors=True)
        (folder / "data").mkdir()
        tls_lines = _TLS.format(folder) * tls
        config.write_text(_CONFIG.format(folder=folder, root=ROOT, rules=rules, tls=tls_lines))
        fixed = {
            ROOT: {"objectClass": "domain", "dc": "agency"},
            READER: ldap_user("syncd", userPassword=PASSWORD, mail=[]),
            BASE: unit("Agency"),
        }
        ldif = "".join(_ldif(*each) for each in (fixed | entries).items())
        added = subprocess.run(
            [self._slapadd, "-q", "-f", config], input=ldif, text=True, capture_output=True
        )
        assert added.returncode == 0, added.stderr
        urls = {self.plain_port: "ldap", self.port: "ldaps"} if tls else {self.plain_port: "ldap"}
        listen = " ".join(f"{scheme}://127.0.0.1:{port}" for port, scheme in urls.items())
        command = [self._slapd, "-f", config, "-h", listen, "-d", "none"]
        self._running.enter_context(serving(command, folder / "log", "127.0.0.1", urls))

    def close(self):
        for held in self._held:
            held.close()


def _ldif(name, attributes):
    attributes = {"dn": name, "entryUUID": str(uuid_of(name)), **attributes}
    pairs = [(key, value) for key, each in attributes.items() for value in values(each)]
    lines = (f"{k}:: {b64encode(v.encode()).decode()}\n" if v else f"{k}:\n" for k, v in pairs)
    return "".join(lines) + "\n"


@contextmanager
def running_openldap():
    with TemporaryDirectory(prefix="syncd-slapd-") as folder, ExitStack() as running:
        server = OpenLdap(Path(folder), running)
        try:
            yield server
        finally:
            server.close()
