"""The searches that an LDAP source makes for a large group, and for one leaver check."""

import math
import time
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from structlog.testing import capture_logs

from benchmarks.measure import verdict
from benchmarks.service import trusted_tls
from connectors.ldap.filters import BATCH_SIZE
from syncd.directory import State
from syncd.testing import Person, connect, read
from tests.ldap.domain import running_domain
from tests.ldap.openldap import running_openldap
from tests.ldap.windows import running_windows
from tests.programs import Missing

SIZES = (1_000, 10_000)
LINKED = 2_000


def cost(call):
    """The call's result, its searches, and this thread's seconds of CPU."""
    start = time.thread_time()
    with capture_logs() as events:
        result = call()
    searches = sum(event["event"] == "search" for event in events)
    assert searches, "the connector logs each search"
    return result, searches, time.thread_time() - start


def measure_group(name, server):
    """Returns the accounts of the largest group."""
    searches = []
    for size in SIZES:
        people = [
            Person(f"p{n}", f"p{n}@agency.example", ("Design",), deactivated=n % 100 == 0)
            for n in range(size)
        ]
        server.fill(people)
        snapshot, sent, cpu = cost(partial(read, server.settings, "Design"))
        assert len(snapshot.accounts) == size
        searches.append(sent)
        print(f"  {name:18}{size:7,} people{sent:4} searches{cpu:6.2f} s of CPU")
    pages = math.ceil(SIZES[1] / BATCH_SIZE) - math.ceil(SIZES[0] / BATCH_SIZE)
    ratio = (searches[1] - searches[0]) / pages
    # With disabled_filter, each page is asked for, then what matches and what does not.
    print(f"  {name:18}{ratio:7.1f} searches for each further page: {verdict(ratio <= 3)}")
    return snapshot.accounts


def measure_leaver_check(name, server, accounts):
    linked = sorted(accounts)[:LINKED]
    with connect(server.settings) as connector:
        leavers, sent, cpu = cost(partial(connector.deactivated, linked))
    assert set(leavers) == {key for key in linked if accounts[key].state is State.DEACTIVATED}
    print(f"  {name:18}{LINKED:7,} linked{sent:4} searches{cpu:6.2f} s of CPU in a leaver check")


def main():
    print(f"Searches to read one group (target: at most 3 for each page of {BATCH_SIZE} people)")
    with TemporaryDirectory() as folder:
        with running_windows(trusted_tls(Path(folder))) as server:
            measure_group("Windows stand-in", server)
        for name, running in (("OpenLDAP", running_openldap), ("Samba", running_domain)):
            try:
                with running() as server:
                    measure_leaver_check(name, server, measure_group(name, server))
            except Missing as missing:
                print(f"  {name:18}not measured. {missing}")


if __name__ == "__main__":
    main()
