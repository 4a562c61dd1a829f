"""Guesses which seats and accounts are one person under two addresses."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from syncd.adopt.model import Lookalike
from syncd.adopt.people import is_active
from syncd.engine.person import Person
from syncd.engine.rules.clients import slug

_MOST_GUESSES = 3
"""A name that more people share says nothing."""


def find_lookalikes(people: Sequence[Person]) -> Iterator[Lookalike]:
    """For each seat with no active account, the active accounts that are most like it."""
    seats = [p.member for p in people if p.member and not is_active(p)]
    wanted = {sign for seat in seats for sign in _seat_signs(seat.name, seat.address)}
    showing: dict[tuple[str, str], list[Person]] = defaultdict(list)
    for person in filter(is_active, people if seats else ()):
        for sign in wanted.intersection(_account_signs(person)):
            showing[sign].append(person)

    for seat in sorted(seats, key=lambda each: each.address):
        signs = _seat_signs(seat.name, seat.address)
        if best := next((s for s in signs if s[1] and 0 < len(showing[s]) <= _MOST_GUESSES), None):
            for person in showing[best]:
                if (account := person.contact).email and account.address != seat.address:
                    yield Lookalike(
                        seat=seat.email,
                        account=account.email,
                        why=best[0],
                        account_has_seat=person.member is not None,
                    )


_ALIAS = "the seat's address is an alias of the account"
_NAME = "they have the same name"
_MAILBOX = "the addresses are alike before the @"
_SPELT = "the seat's address spells the account's name"


def _seat_signs(name: str, address: str) -> list[tuple[str, str]]:
    """The strongest comes first."""
    mailbox = _mailbox(address)
    return [(_ALIAS, address), (_NAME, _whole(name)), (_MAILBOX, mailbox), (_SPELT, mailbox)]


def _account_signs(person: Person) -> Iterator[tuple[str, str]]:
    yield from ((_ALIAS, alias) for alias in person.aliases)
    for _, account in person.accounts:
        yield _NAME, _whole(account.name)
        yield _MAILBOX, _mailbox(account.address)
        if len(words := _words(account.name)) > 1:
            yield _SPELT, words[0] + words[-1]
            yield _SPELT, words[0][0] + words[-1]


def _words(name: str) -> list[str]:
    return list(filter(None, map(slug, re.split(r"[\s,]+", name))))


def _whole(name: str) -> str:
    """In any order, for "Chen, Sarah". A first name alone is too common to count."""
    words = _words(name)
    return " ".join(sorted(words)) if len(words) > 1 or not name.isascii() else ""


def _mailbox(address: str) -> str:
    return slug(address.partition("@")[0].partition("+")[0])
