"""The choice of a format, and the page that documents the formats."""

import re
import subprocess
import sys
from pathlib import Path

from syncd.cli.options import FORMATS
from syncd.report import model
from syncd.report.formats import render
from tests.report import scenes

ROOT = Path(__file__).parents[2]
DOCS = (ROOT / "docs" / "reports.md").read_text()


def test_every_format_names_everyone_among_500_changes(world):
    scenes.five_hundred_changes(world)
    report = world.run(preview=True)
    emails = {change.email for change in report.changes}
    assert len(emails) == 500
    for form in FORMATS:
        assert set(re.findall(r"person\d+@agency\.example", render(report, form))) == emails


def test_the_plain_demo_loads_no_web_server_and_no_templates():
    command = [sys.executable, "-X", "importtime", "-m", "syncd", "demo"]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=120)
    loaded = set(re.findall(r"\| +(\w+)", done.stderr))
    assert "httpx" in loaded
    assert not loaded & {"jinja2", "starlette", "uvicorn", "apscheduler"}


def test_the_docs_have_every_field():
    for kind in (model.Report, model.ReportedChange, model.ReportedNotice, model.OpenInvitation):
        assert [name for name in kind.model_fields if f"`{name}`" not in DOCS] == []
