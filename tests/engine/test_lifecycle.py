"""The manual shows an invitation's transitions as the code has them."""

import re
from pathlib import Path

from syncd.engine.invitations.lifecycle import TRANSITIONS


def test_the_manual_has_the_table_of_transitions():
    page = (Path(__file__).parents[2] / "docs/architecture.md").read_text()
    table = page.partition("### Stages")[2].partition("\n## ")[0]
    rows = re.findall(r"(?m)^\| `(\w+)` \| (.+?) \| `(\w+)` \|", table)
    shown = {event: (tuple(re.findall(r"\w+", start)), end) for event, start, end in rows}
    assert shown == TRANSITIONS
