"""The simulation's quick set. `make soak` plays many more histories."""

import pytest

from tests.simulation.soak import play, story

PARTS, EACH = 4, 6


@pytest.mark.parametrize("part", range(PARTS))
def test_no_history_breaks_a_rule(part):
    for seed, history, violation in play(range(part * EACH, (part + 1) * EACH)):
        if violation:
            pytest.fail(story(seed, history, violation), pytrace=False)


def test_a_seed_tells_the_same_story_each_time():
    first, second = (history.story for _, history, _ in play([1, 1]))
    assert first == second
