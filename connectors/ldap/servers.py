"""Asks a source's servers in turn, until one gives a whole answer."""

from collections.abc import Callable
from typing import TypeVar

import structlog
from tenacity import Retrying, retry_if_exception_type, wait_exponential

from connectors.ldap.connection import signed_in
from connectors.ldap.refusals import Interrupted, Unusable
from connectors.ldap.settings import LdapSettings, Server
from connectors.ldap.tls import tls_context
from connectors.ldap.tree import Tree
from syncd.directory import Context, ReadError
from syncd.http import RETRY_SECONDS, TRIES

T = TypeVar("T")

log = structlog.get_logger()


class Servers:
    def __init__(self, settings: LdapSettings, context: Context) -> None:
        self._settings = settings
        self._context = context
        self._servers = [Server.at(url) for url in settings.url]
        self._tls = tls_context(settings.ca_file)

    def ask(self, question: Callable[[Tree], T]) -> T:
        """Each try has a connection of its own, and starts again: a page cannot be resumed."""
        retrying = Retrying(
            retry=retry_if_exception_type(Interrupted),
            wait=wait_exponential(multiplier=0.5),
            # One timeout alone can outlast the retry time, and still earns a second try.
            stop=lambda state: (
                state.attempt_number
                >= (2 if (state.seconds_since_start or 0) > RETRY_SECONDS else TRIES)
            ),
            sleep=self._context.http.deadline.sleep,
            reraise=True,
        )
        answer: T = retrying(self._ask_each, question)
        return answer

    def _ask_each(self, question: Callable[[Tree], T]) -> T:
        """A refused password ends it at once, since more tries could lock the account."""
        faults: dict[str, ReadError] = {}
        for server in self._servers:
            try:
                with signed_in(server, self._settings, self._tls, self._context.http) as connection:
                    answer = question(Tree.discover(connection, self._settings))
            except (Interrupted, Unusable) as fault:
                log.info("server failed", server=server.url, cause=str(fault))
                faults[server.url] = fault
                continue
            # The rest of this read stays with the server that works.
            self._servers = [server, *(other for other in self._servers if other != server)]
            if faults:
                self._context.notice(
                    "server_skipped", f"{server.url} was used. {_describe(faults)}"
                )
            return answer
        may_pass = any(isinstance(fault, Interrupted) for fault in faults.values())
        raise (Interrupted if may_pass else ReadError)(_describe(faults))


def _describe(faults: dict[str, ReadError]) -> str:
    return " ".join(f"{url} failed: {fault}" for url, fault in faults.items())
