"""The example, the manual's page and the JSON Schema say what the code does."""

import re
from pathlib import Path

import pytest
import yaml
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat
from jsonschema import Draft7Validator

from syncd.check.safeguards import check_safeguards
from syncd.config.reference import fresh_files, json_schema
from syncd.config.schema import Config
from syncd.directory.plugins import load_connector
from tests.config.files import MINIMAL, RULES, TEAM, load, mistakes

ROOT = Path(__file__).parents[2]
EXAMPLE = (ROOT / "config.example.yaml").read_text()
UNCOMMENTED = re.sub(r"(?m)^  # (?=\w+:$|  |- )", "  ", EXAMPLE)
PAGE = (ROOT / "docs/configuration.md").read_text()


@pytest.fixture(autouse=True)
def secrets(monkeypatch):
    for name in re.findall(r"\$\{(\w+)\}", EXAMPLE):
        monkeypatch.setenv(name, "s3cret")


def schema_errors(text):
    return [e.message for e in Draft7Validator(json_schema()).iter_errors(yaml.safe_load(text))]


def test_the_generated_files_are_fresh():
    stale = [p.name for p, text in fresh_files(ROOT / "docs").items() if p.read_text() != text]
    assert not stale, "run python -m syncd.config.reference"


def test_every_key_has_a_meaning():
    assert not re.findall(r"(?m)^\| `.*\|  \|$", PAGE)


@pytest.mark.parametrize("kind", ["entra", "file", "google", "ldap", "okta"])
def test_each_key_of_a_source_is_in_the_shared_table_or_its_own_but_not_both(kind):
    tables = re.findall(rf"(?ms)^### (?:`sources`|Source of type `{kind}`)(.*?)(?=^###)", PAGE)
    keys = re.findall(r"(?m)^\| `(\w+)`", "".join(tables))
    assert sorted(keys) == sorted(load_connector(kind).Settings.model_fields)


def test_the_example_shows_every_section_with_its_defaults_and_the_safeguards_on(tmp_path):
    example, minimal = load(tmp_path, EXAMPLE), load(tmp_path, MINIMAL)
    assert yaml.safe_load(EXAMPLE).keys() == Config.model_fields.keys()
    assert {key for key, value in example if value != getattr(minimal, key)} == {
        "team",
        "sources",
        "rules",
        "removals",
        "invitations",
        "limits",
    }
    assert (list(check_safeguards(example)), len(list(check_safeguards(minimal)))) == ([], 5)


def test_the_sources_in_the_examples_comments_load_too(tmp_path):
    types = [source.type for source in load(tmp_path, UNCOMMENTED).sources.values()]
    assert types == ["okta", "entra", "google", "ldap", "file"]


@pytest.mark.parametrize("name", ["okta", "entra", "google", "ldap", "csv"])
def test_each_sources_page_starts_with_a_whole_configuration(tmp_path, monkeypatch, name):
    sample = re.search(r"```yaml\n(.*?)```", (ROOT / f"docs/{name}.md").read_text(), re.S)[1]
    for variable in re.findall(r"\$\{(\w+)\}", sample):
        monkeypatch.setenv(variable, "00000000-0000-0000-0000-000000000000")
    key = rsa.generate_private_key(65537, 2048)
    pem = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    (tmp_path / "okta-key.pem").write_bytes(pem)
    (source,) = load(tmp_path, sample).sources.values()
    assert source.type == {"csv": "file"}.get(name, name)


def test_the_pages_example_gives_the_mistakes_that_it_shows(tmp_path, monkeypatch):
    sample = re.search(r"```yaml\n(.*?)```", PAGE, re.S)[1]
    assert load(tmp_path, sample).rules[0].clients == ("Acme SaaS",)
    monkeypatch.delenv("BRANDDNA_API_KEY")
    spoiled = sample.replace("clients: [Acme SaaS]", "role: admn") + "limits:\n  removal: 3"
    assert mistakes(tmp_path, spoiled) == re.findall(r"(?m)^config\.yaml:(.*)", PAGE)


@pytest.mark.parametrize(
    "text",
    [
        EXAMPLE,
        UNCOMMENTED,
        MINIMAL + "dry_run: ${DRY}\nlimits: {seats: '${N}'}\nremovals: {grace: '${file:g}'}",
        TEAM
        + "sources: {a: {type: plugin, own: 1}}\nrules: [{group: 2024, clients: Acme}]\nx-a: 1",
    ],
    ids=["example", "uncommented", "variables", "plug-in"],
)
def test_the_schema_accepts_good_files(text):
    Draft7Validator.check_schema(json_schema())
    assert schema_errors(text) == []


@pytest.mark.parametrize(
    "text",
    [
        TEAM + RULES,
        MINIMAL + "limits: {removal: 3}",
        MINIMAL + "limits: {removals: ten}",
        MINIMAL + "removals: {grace: soon}",
        MINIMAL.replace("Design", "Design, role: owner"),
        MINIMAL.replace("staff.csv", "staff.csv, token: t"),
    ],
)
def test_the_schema_refuses_bad_files(text):
    assert len(schema_errors(text)) == 1
