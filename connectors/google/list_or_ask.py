"""Picks records out of a listing of unknown length, for as long as that beats asking for each."""

from collections.abc import Callable, Collection, Iterable
from typing import TypeVar

from connectors.batching import Pages

T = TypeVar("T")

FEW = 16
"""This many can be asked for in two parallel rounds, which is faster than reading more pages."""


def find_in_listing(
    keys: Collection[str],
    pages: Pages[T],
    keys_of: Callable[[T], Iterable[str]],
) -> tuple[dict[str, T], bool]:
    """Gives the records found, by key, and whether the last page was read.

    Google does not say how long a listing is. Listing goes on while it finds a record a page.
    Once it falls behind, it stops as soon as asking for the rest costs no more than the pages have.
    The total is then at most twice the cheaper way. For a few keys, it stops on falling behind.
    """
    found: dict[str, T] = {}
    if len(keys) < 2:
        return found, False
    wanted = set(keys)
    for spent, (records, last) in enumerate(pages, 1):
        found |= {key: record for record in records for key in keys_of(record) if key in wanted}
        left = len(wanted) - len(found)
        behind = spent > len(found)
        if last or not left or (behind and (left <= spent or len(wanted) <= FEW)):
            return found, last
    return found, False
