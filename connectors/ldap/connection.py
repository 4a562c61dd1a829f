"""Signs in, and searches. A search gives every page and every value, or an error."""

import re
import ssl
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager

import structlog
from sansldap import (
    BindResponse,
    ExtendedOperations,
    ExtendedResponse,
    LDAPFilter,
    PagedResultControl,
    SearchResultDone,
    SearchResultEntry,
    SearchResultReference,
    SearchScope,
)
from sansldap import LDAPResultCode as Code

from connectors.ldap.entry import Entry
from connectors.ldap.filters import ANYTHING
from connectors.ldap.refusals import Interrupted, Unusable, refusal
from connectors.ldap.settings import LdapSettings, Server
from connectors.ldap.wire import Wire
from syncd.directory import ReadError
from syncd.http import MAX_PAGES, Http

PAGE_SIZE = 1000

_OUT_OF_REACH = (Code.NO_SUCH_OBJECT, Code.INSUFFICIENT_ACCESS_RIGHTS, Code.REFERRAL)
_RANGE = re.compile(r"(.+);range=(\d+)-(\d+|\*)")

log = structlog.get_logger()


class Connection:
    def __init__(self, wire: Wire) -> None:
        self._wire = wire
        self.references_are_other_domains = False
        """True in Active Directory. Elsewhere, a reference is a part of the tree left unread."""

    def search(self, base: str, which: LDAPFilter, attributes: Sequence[str]) -> Iterator[Entry]:
        """Everything at or below `base` that matches."""
        cookie, in_ranges = b"", []
        for _ in range(MAX_PAGES):
            paging = PagedResultControl(critical=False, size=PAGE_SIZE, cookie=cookie)
            entries, done = self._request(base, SearchScope.SUBTREE, which, attributes, paging)
            _accept(base, done)
            for entry in entries:
                if any(map(_RANGE.fullmatch, entry.values)):
                    in_ranges.append(entry)
                else:
                    yield entry
            cookies = [c.cookie for c in done.controls if isinstance(c, PagedResultControl)]
            if cookie and not cookies:
                raise Unusable(f"The search of {base} stopped without saying that it was whole.")
            if not (cookie := b"".join(cookies)):
                # Only now, since a server may forget its place when another search comes between.
                yield from map(self._completed, in_ranges)
                return
        raise Unusable(f"The search of {base} is longer than the limit of {MAX_PAGES:,} pages.")

    def first(self, base: str, which: LDAPFilter, attributes: Sequence[str]) -> Entry | None:
        entries, done = self._request(base, SearchScope.SUBTREE, which, attributes, size_limit=1)
        if not entries:
            _accept(base, done)
        return entries[0] if entries else None

    def root_dse(self, attributes: Sequence[str]) -> Entry:
        """What the server says about itself. The answer may be empty, but not an error."""
        entries, done = self._request("", SearchScope.BASE, ANYTHING, attributes)
        _accept("", done)
        return entries[0] if entries else Entry("", {})

    def read(self, dn: str, attributes: Sequence[str] = ()) -> Entry | None:
        """None if the entry does not exist here, or is hidden."""
        entries, done = self._request(dn, SearchScope.BASE, ANYTHING, attributes)
        if done.result.result_code not in _OUT_OF_REACH:
            _accept(dn, done)
        return entries[0] if entries else None

    def _completed(self, entry: Entry) -> Entry:
        """Windows gives 1,500 values at a time, under a name such as `member;range=0-1499`."""
        for found in filter(None, map(_RANGE.fullmatch, list(entry.values))):
            name, values, last = found[1], entry.values.pop(found[0]), found[3]
            while last != "*":
                more, last = self._next_range(entry.dn, name, values)
                values += more
            entry.values[name] = values
        return entry

    def _next_range(self, dn: str, name: str, known: list[bytes]) -> tuple[list[bytes], str]:
        # Ranges overlap by one value. Otherwise, if someone left meanwhile, the rest would move
        # up, and one of them would be in neither range.
        start = max(len(known) - 1, 0)
        entry = self.read(dn, [f"{name};range={start}-*"])
        for key, values in entry.values.items() if entry else ():
            found = _RANGE.fullmatch(key)
            follows = found and int(found[2]) == start and values[:1] == known[-1:]
            if found and follows and (len(values) > 1 or found[3] == "*"):
                return values[1:], found[3]
        raise Interrupted(f"The {name} list of {dn} changed or ended while it was being read.")

    def _request(
        self,
        base: str,
        scope: SearchScope,
        which: LDAPFilter,
        attributes: Sequence[str],
        *controls: PagedResultControl,
        size_limit: int = 0,
    ) -> tuple[list[Entry], SearchResultDone]:
        self._wire.client.search_request(
            base,
            scope,
            size_limit=size_limit,
            filter=which,
            attributes=list(attributes) or ["1.1"],  # That means none. An empty list means all.
            controls=list(controls),
        )
        entries = []
        for message in self._wire.exchange():
            if isinstance(message, SearchResultEntry):
                entries.append(Entry.of(message))
            elif isinstance(message, SearchResultDone):
                log.debug("search", base=base, entries=len(entries))
                return entries, message
            elif not isinstance(message, SearchResultReference):
                break
            elif not self.references_are_other_domains:
                raise ReadError(
                    f"A part of {base} is on another server ({' '.join(message.uris)[:200]}), "
                    "and syncd follows no referral. Use a server that holds the whole tree, or "
                    "hide the referral entry from the account in bind_dn."
                )
        raise Unusable("The server's answer does not fit the request.")


@contextmanager
def signed_in(
    server: Server, settings: LdapSettings, tls: ssl.SSLContext, http: Http
) -> Iterator[Connection]:
    with closing(Wire(server, http)) as wire:
        if server.starts_tls:
            wire.client.extended_request(ExtendedOperations.LDAP_START_TLS.value)
            fix = "Give the server a certificate. syncd never sends the password without TLS."
            if error := _refused(wire, ExtendedResponse, "StartTLS", fix):
                raise Unusable(str(error))
        if server.ldaps or server.starts_tls:
            wire.secure(tls)
        wire.client.bind_simple(settings.bind_dn, settings.password.get_secret_value())
        if error := _refused(wire, BindResponse, f"Signing in as {settings.bind_dn}"):
            raise error
        yield Connection(wire)


def _refused(
    wire: Wire, expected: type[BindResponse | ExtendedResponse], what: str, fix: str | None = None
) -> ReadError | None:
    answer = next(wire.exchange())
    if not isinstance(answer, expected):
        return Unusable("The server's answer does not fit the request.")
    return None if answer.result.result_code is Code.SUCCESS else refusal(what, answer.result, fix)


def _accept(base: str, done: SearchResultDone) -> None:
    if done.result.result_code is not Code.SUCCESS:
        raise refusal(f"The search of {base or 'the root DSE'}", done.result)
