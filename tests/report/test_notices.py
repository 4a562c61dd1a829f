"""The manual lists the notices that the source raises."""

import ast
import re
from pathlib import Path

from syncd.report.notices import INFORMATION

ROOT = Path(__file__).parents[2]


def codes_in(tree):
    """Those given to `notice`, or to a notice's class."""
    for node in ast.walk(tree):
        match node:
            case ast.Call(func, args, keywords) if ast.unparse(func).lower().endswith("notice"):
                given = [*args[:1], *(each.value for each in keywords if each.arg == "code")]
                yield from (each.value for each in given if isinstance(each, ast.Constant))


def test_the_docs_have_every_notice_in_the_source_under_the_right_heading():
    files = [*ROOT.glob("syncd/**/*.py"), *ROOT.glob("connectors/**/*.py")]
    texts = [file.read_text() for file in files if file != ROOT / "syncd/report/notices.py"]
    raised = {code for text in texts for code in codes_in(ast.parse(text))}
    page = (ROOT / "docs/notices.md").read_text().partition("## Needs attention")[2]
    attention, notes = (
        {*re.findall(r"^\| `(\w+)`", each, re.M)} for each in page.split("## Notes")
    )
    assert notes == set(INFORMATION)
    assert raised <= attention | notes
    assert [code for code in attention | notes if not any(f'"{code}"' in t for t in texts)] == []
