"""The pages on writing a connector and on Okta say what the code does."""

import re
from pathlib import Path

import pytest

import syncd.directory
import syncd.testing
from connectors.okta.records import STATES

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs/connectors.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["pyproject.toml", "syncd_staffbook.py", "test_staffbook.py"])
def test_the_guide_quotes_the_example_as_it_is(name):
    (shown,) = re.findall(rf"^`{name}`\n\n```\w+\n(.*?)^```", GUIDE, re.DOTALL | re.MULTILINE)
    assert shown in (ROOT / "examples/staffbook" / name).read_text(encoding="utf-8")


@pytest.mark.parametrize("module", [syncd.directory, syncd.testing])
def test_the_guide_lists_exactly_the_public_names(module):
    section = GUIDE.partition(f"### `{module.__name__}`")[2].partition("###")[0]
    first_cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    assert sorted(re.findall(r"\w+", " ".join(first_cells))) == sorted(module.__all__)


def test_the_okta_page_maps_statuses_as_the_connector_does():
    page = (ROOT / "docs/okta.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (`.*) \| (\w+) \|$", page, re.MULTILINE)
    shown = {status: state for cell, state in rows for status in re.findall(r"`(\w+)`", cell)}
    assert shown == STATES
