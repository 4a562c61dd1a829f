"""Chooses which suggested rules give seats, so that few people are invited."""

from collections.abc import Sequence
from collections.abc import Set as AbstractSet
from dataclasses import dataclass

from syncd.adopt.evidence import WRONG_COSTS, Evidence, Seats
from syncd.config.rules import Rule
from syncd.sources.selectors import is_pattern

_FEWEST_SEATS = 3
"""For a rule that gives only seats, unless its group holds most of the team."""


@dataclass(frozen=True, slots=True, eq=False)
class Draft:
    """A rule, before it is known whether it gives seats."""

    rule: Rule
    seats: Seats
    outsiders: AbstractSet[int]


def with_seats(drafts: Sequence[Draft], plain: Sequence[Draft], evidence: Evidence) -> list[Rule]:
    """`drafts` give roles and clients. Each of `plain` would give one group seats, and no more.

    Together the rules invite at most a tenth as many people as the team has, or three.
    """
    seat, invited, size = evidence.seat, set(evidence.invited), evidence.team.bit_count()
    most_invited = len(invited) + max(size // 10, 3)

    def worth(draft: Draft) -> int:
        found, seats = seat.found(draft.seats), draft.seats.bit_count()
        if not found or len(draft.outsiders) > most_invited:
            return 0
        is_typical = 2 * seats > size or (found >= _FEWEST_SEATS and 2 * found >= seats)
        new = len(draft.outsiders - invited)
        if len(invited) + new > most_invited or not (is_typical or draft in drafts):
            return 0
        return found - WRONG_COSTS * new

    # A group of nearly the whole team says best who has a seat, and a client's group says least.
    staff = [each for each in (*drafts, *plain) if each.seats.bit_count() >= 0.9 * size]
    steps = (staff, drafts)
    named = [[each for each in step if not is_pattern(each.rule.selector)] for step in steps]
    added: list[Rule] = []
    for candidates in (*named, drafts, plain):
        while (best := max(candidates, key=worth, default=None)) and worth(best) > 0:
            seat.explained |= best.seats
            invited |= best.outsiders
            added += [] if best in drafts else [best.rule]

    return added + [
        draft.rule.model_copy(update={"seat": draft.outsiders <= invited})
        for draft in drafts
        if draft.seats & seat.explained or draft.outsiders <= invited
    ]
