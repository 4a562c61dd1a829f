"""`syncd init`."""

import re
import resource
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from syncd.adopt.inquiry import adopt
from syncd.cli import syncd
from syncd.config.load import load_config
from syncd.errors import ConfigError, SyncdError
from syncd.reconcile import Order, reconcile
from tests.world import at

OUTSIDE = """
from pydantic import BaseModel, Field
from syncd.directory import SourceSettings, Token, Url

class Login(BaseModel):
    user: str

class Settings(SourceSettings):
    api_url: Url = Field(description="Where it is:\\n a URL.")
    token: Token
    login: Login
    page_size: int = 100

class Connector:
    Settings = Settings
"""


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(*arguments):
    return (
        CliRunner().invoke(syncd, ["init", "--source", *arguments], catch_exceptions=False).stdout
    )


def set_named_variables(printed, monkeypatch):
    for name in re.findall(r"^ {7}([A-Z_]+)", printed, re.MULTILINE):
        url = name.endswith("URL")
        monkeypatch.setenv(name, "https://localhost" if url else "value-for-a-test")
        if name.endswith("EMAIL"):
            monkeypatch.setenv(name, "admin@agency.example")


@pytest.mark.parametrize(
    ("written", "meant"),
    [(name, name) for name in ("okta", "entra", "google", "file")]
    + [("azure", "entra"), ("AzureAD", "entra")],
)
def test_what_it_writes_is_valid_once_the_named_variables_are_set(written, meant, monkeypatch):
    printed = init(written)
    assert max(map(len, printed.splitlines())) <= 80
    set_named_variables(printed, monkeypatch)
    (source,) = load_config(Path("config.yaml")).sources.values()
    assert source.type == meant
    assert Path("people.csv").exists() == (meant == "file")


def test_an_outside_connector_gets_its_required_keys(tmp_path, monkeypatch):
    (tmp_path / "outside_hr.py").write_text(OUTSIDE)
    (info := tmp_path / "outside_hr-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: outside-hr\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[syncd.connectors]\nmy-hr = outside_hr:Connector\n")
    monkeypatch.syspath_prepend(tmp_path)

    set_named_variables(init("my-hr"), monkeypatch)
    text = Path("config.yaml").read_text()
    assert "    # Where it is: a URL.\n    api_url: ${MY_HR_API_URL}\n" in text
    assert "page_size" not in text
    assert load_config(Path("config.yaml")).sources["directory"].login.user == "value-for-a-test"


def test_sample_people_are_never_invited_and_real_ones_are(world, monkeypatch):
    monkeypatch.setenv("BRANDDNA_API_KEY", world.sandbox.api_key)
    init("file")
    path = Path("config.yaml")
    text = path.read_text().replace("team:\n", f"team:\n  base_url: {world.server.url}/v1\n")
    path.write_text(text)
    world.seat("someone")

    report = reconcile(load_config(path), world.runtime, Order())
    assert (report.outcome, report.changes, world.agency.mails) == ("ok", [], [])
    people = Path("people.csv")
    people.write_text(people.read_text().replace("ben@sample.invalid", "ben@agency.example"))
    reconcile(load_config(path), world.runtime, Order())
    assert world.agency.mails == ["ben@agency.example"]


def test_the_steps_have_adopt_find_the_rules(world, monkeypatch):
    monkeypatch.setenv("BRANDDNA_API_KEY", world.sandbox.api_key)
    names = ["ana", "ben", "cal", "dee"]
    Path("hr.csv").write_text("email,groups\n" + "".join(f"{at(n)},Design\n" for n in names))
    for name in names:
        world.seat(name)
    steps = re.findall(r"^  \d\. (\w+)", init("csv"), re.MULTILINE)
    assert steps[1:] == ["Set", "Test", "Delete", "Suggest", "Paste", "Preview", "Make"]

    path = Path("config.yaml")
    text = path.read_text().replace("team:\n", f"team:\n  base_url: {world.server.url}/v1\n")
    path.write_text(re.sub(r"(?m)^  - \{group: .*\n", "", text))
    found = adopt(load_config(path, rules_needed=False), world.runtime, ["*"])
    assert [rule["group"] for rule in found.rules] == ["Design"]


def test_neither_file_is_overwritten():
    Path("people.csv").write_text("mine")
    assert "Kept people.csv" in init("file")
    assert Path("people.csv").read_text() == "mine"

    Path("people.csv").unlink()
    Path("config.yaml").write_text("mine")
    with pytest.raises(ConfigError, match=r"config\.yaml exists"):
        init("file")
    assert (Path("config.yaml").read_text(), Path("people.csv").exists()) == ("mine", False)


def test_a_broken_link_is_not_written_through():
    Path("config.yaml").symlink_to("elsewhere.yaml")
    with pytest.raises(ConfigError, match="exists"):
        init("okta")
    assert not Path("elsewhere.yaml").exists()


def test_the_files_go_where_config_says_and_the_steps_follow():
    assert "syncd check -c 'my team/a.yaml'" in init("file", "-c", "my team/a.yaml")
    assert sorted(each.name for each in Path("my team").iterdir()) == ["a.yaml", "people.csv"]
    with pytest.raises(SyncdError, match="cannot be written"):
        init("file", "-c", "my team/a.yaml/b.yaml")


def test_a_mistyped_source_gets_the_nearest_and_writes_nothing(tmp_path):
    with pytest.raises(ConfigError, match="did you mean google"):
        init("gogle")
    assert list(tmp_path.iterdir()) == []


def test_a_write_that_fails_leaves_no_half_file_in_the_way(tmp_path):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))

    command = [sys.executable, "-B", "-m", "syncd", "init", "--source", "file"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, preexec_fn=little_room)
    assert (done.returncode, b"cannot be written" in done.stderr) == (1, True)
    assert list(tmp_path.iterdir()) == []
