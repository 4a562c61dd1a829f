"""What a user is told about a bad configuration."""

import logging
import re

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from syncd.config.load import load_config
from syncd.errors import ConfigError
from tests.config.files import MINIMAL, RULES, SOURCES, TEAM, load, mistakes


def test_all_mistakes_are_told_at_once_each_with_line_key_and_fix(tmp_path):
    content = """\
team:
  apikey: bdna_s3cret
sources:
  staff: {type: file}
  okta:
    type: okta
    org_url: https://agency.okta.com
  hr: {type: gogle}
rules:
  - {source: staff, group: Design, role: admn}
  - {source: okat, group: Quality}
  - {group: Strategy}
limits:
  removals: ten
  Removals: 3
notify: ["${SYNCD_UNSET}", nonsense]
"""
    *told, last = mistakes(tmp_path, content)
    assert told == [
        "2: team.apikey: unknown key; did you mean api_key?",
        "4: sources.staff.path: is missing or blank; add it",
        "5: sources.okta: needs token (an API token), or client_id and private_key (an app)",
        "8: sources.hr.type: is no installed connector; did you mean google?",
        "10: rules[1].role: is not a known value; did you mean admin?",
        "11: rules[2].source: is not among the sources; did you mean okta?",
        "12: rules[3].source: is needed with several sources; write one of: staff, okta, hr",
        "14: limits.removals: is not a whole number; write digits alone",
        "15: Removals: is also on line 14; keep one, or join the two",
        "16: notify[1]: the environment variable SYNCD_UNSET is not set; set it where syncd runs",
    ]
    assert last.startswith("16: notify[2]: is not a URL that Apprise can use")


@pytest.mark.parametrize(
    ("line", "told"),
    [
        ("limits: {removals: }", "limits.removals: is blank; write a value, null for none"),
        ("limits: {seats: ''}", "limits.seats: is blank"),
        ("limits: {removals: 'null'}", "limits.removals: is not a whole number"),
        ("limits: {removals: -1}", "limits.removals: is too small; write 0 or more"),
        ("limits: {seats: 1.000}", "limits.seats: could be thousands"),
        ("limits: {removal_percent: 101}", "limits.removal_percent: is too large"),
        ("limits: {removal_percent: nan}", "limits.removal_percent: is"),
        ("limits: off", "limits: must be a section"),
        ("dry_run:", "dry_run: is blank"),
        ("dry_run: null", "dry_run: is not a switch"),
        ("dry-run: true", "dry-run: unknown key; did you mean dry_run?"),
        ("grace: 1h", "grace: unknown key; check its indentation"),
        ("removals: {grace: 60}", "removals.grace: is not a duration"),
        ("removals: {grace: 999999d}", "removals.grace: is too long"),
        ("timeouts: {run: 0s}", "timeouts.run: must be above zero"),
        (f"invitations: {{message: {'x' * 201}}}", "invitations.message: is too long"),
        ("scope: {domains: ['*.agency.com']}", "scope.domains[1]: is not a domain"),
        ("scope: {domains: 'a.com, b.com'}", "scope.domains[1]: is not a domain"),
        ("scope: {protect: ['@agency.com']}", "scope.protect[1]: can match no address"),
        ("scope: {protect: [a@b.com, agency.com]}", "scope.protect[2]: can match no address"),
        ("scope: {protect: ['*@agency']}", "scope.protect[1]: can match no address"),
        ("scope: {protect: 'a@b.com; c@d.com'}", "scope.protect[1]: can match no address"),
        ("state: null", "state: cannot be null"),
        ("state: sqlite:///syncd.db", "state: is neither a file nor PostgreSQL"),
        ("state: ~nobody-at-all/syncd.db", "state: starts with a ~"),
        ("schedule: 0 0 6 * * *", "schedule: must be an interval"),
        ("timezone: Berlin", "timezone: is not a time zone; did you mean Europe/Berlin?"),
        ("timezone: ../../etc", "timezone: is not a time zone"),
        ("server: {listen: 8080}", "server.listen: must be host:port"),
        ("server: {listen: 'localhost:65536'}", "server.listen: must be host:port"),
        ("server: {listen: '[nope]:80'}", "server.listen: must be host:port"),
        ("server: {token: $TOKEN}", "server.token: looks like a variable"),
        ("server: {token: \u201cabc\u201d}", "server.token: has curly quotes"),
        ("server: {token: [a]}", "server.token: must be a single value"),
        ("server: {token: !secret abc}", "! starts a YAML tag"),
        ("notify: [${SLACK_URL}]", "inside [ ] or { }, a variable needs quotes"),
        ("schedule: */5 * * * *", "a value that starts with *, @, % or ` needs quotes"),
        ("schedule: @daily", "a value that starts with *, @, % or ` needs quotes"),
        ('state: "C:\\Users\\syncd.db"', "a backslash is special"),
        ('state: "syncd.db\ndry_run: true', "a quote is not closed"),
        ("notify: [a, b\ndry_run: true", "a [ or { is not closed"),
        ("dry_run:true\nstate: a", "a colon needs a space"),
        ("dry_run = true", "YAML has no ="),
        ("\tdry_run: true", "a tab indents this line"),
        ("\xa0\xa0dry_run: true", "has a no-break space"),
        ("dry_run: \x1b[1m", "has an invisible control character"),
        ("x-loop: &loop [*loop]", "* refers to an &anchor that does not end above"),
        ("limits: {<<: 3}", "<<: takes a section"),
        ("--- {dry_run: true}", "starts a second document"),
    ],
)
def test_a_mistake_is_told_once_at_its_line(tmp_path, line, told):
    (mistake,) = mistakes(tmp_path, f"{MINIMAL}{line}\n")
    assert mistake.startswith(f"4: {told}")


@pytest.mark.parametrize(
    ("rules", "told"),
    [
        ("- {group: client-{client}}", 'as in group: "client-{client}"'),
        ("- group: {client}-team", 'as in group: "client-{client}"'),
        ("- group: {client}", 'write "{client}" in quotes'),
        ("- group: '{client}-{CLIENT}'", "has {client} more than once"),
        ("- {group: A, clients: [B, '']}", "rules[1].clients[2]: is blank"),
        ("- {role: admin}", "rules[1].group: is missing"),
        ("- {org_unit: NO}", "org_unit: a source of type file has no org units"),
        ("- Design", "rules[1]: must be a section"),
        ("group: Design", "rules: must be a list"),
        ("[]", "rules: is empty"),
        ("", "rules: is missing or blank"),
    ],
)
def test_a_bad_rule_is_explained(tmp_path, rules, told):
    (mistake,) = mistakes(tmp_path, f"{TEAM}{SOURCES}rules:\n  {rules}\n")
    assert told in mistake


@pytest.mark.parametrize(
    ("sources", "told"),
    [
        ("{}", "sources: is empty"),
        ("[{type: file}]", "sources: must be a section"),
        ("{staff: {path: a}}", "sources.staff: has no type"),
        ("{staff: {type: file, path: a, encoding: zip}}", "encoding: is not an encoding"),
        ("{staff: {type: file, path: a}, hr: {type: file, path: b}}", "hr: no rule uses it"),
        ("{staff: {type: okta, org_url: 'http://a.example', token: t}}", "must start with https"),
        ("{staff: {type: okta, org_url: 'https://a.example', tokn: t}}", "did you mean token?"),
        ("{staff: {type: entra, tenant_id: t, client_id: c}}", "staff: needs exactly one of"),
        ("{staff: {type: google}}", "staff: needs either service_account_file"),
    ],
)
def test_a_bad_source_is_explained(tmp_path, sources, told):
    (mistake,) = mistakes(
        tmp_path, f"{TEAM}sources: {sources}\nrules: [{{source: staff, group: A}}]"
    )
    assert told in mistake


@pytest.mark.parametrize(
    "text",
    [
        "team: {api_key:hunter2x9}",
        "team: {api_key hunter2x9}",
        "team: {api_key: a,hunter2x9,hunter2x9}",
        "team: hunter2x9",
        "team:\n  api_key: hunter2x9 é",
        "team:\n  api_key: *hunter2x9",
        "team:\n  api_key: !hunter2x9",
        "team:\n  api_key: 'hunter2x9",
        "team:\n  api_key: ${hunter2x9}",
        "team:\n  api_key: ${KEY:-hunter2x9}",
        "team: {api_key: a, base_url: 'https://u:hunter2x9@a.example'}",
        TEAM + "state: postgresq://u:hunter2x9@db/a",
        TEAM + "state: u:hunter2x9@db/a",
        TEAM + "state: host=db password=hunter2x9",
        TEAM + "notify: slack://hunter2x9",
        TEAM + "notify: 'nothing://[hunter2x9'",
    ],
)
def test_a_secret_is_never_told_or_logged(tmp_path, caplog, text):
    caplog.set_level(logging.DEBUG)
    told = "\n".join(mistakes(tmp_path, SOURCES + RULES + text))
    assert "hunter2" not in told + caplog.text


def test_a_missing_or_empty_file_says_how_to_start(tmp_path):
    with pytest.raises(ConfigError, match=r"nothing\.yaml: does not exist.*syncd init"):
        load_config(tmp_path / "nothing.yaml")
    assert "syncd init" in mistakes(tmp_path, "# nothing\n")[0]


def test_a_folder_or_a_binary_file_is_explained(tmp_path):
    with pytest.raises(ConfigError, match="Is a directory"):
        load_config(tmp_path)
    assert "save it again" in mistakes(tmp_path, b"PK\x03\x04")[0]


PIECES = [
    *"{}[],:-?&*!|>'\"#%@\\~ \t\n\0\x85é",
    *("<<: ", "&a ", "*a", ": ", "- ", "\n  ", "null", "${", "${file:", "{client}", "---\n", "-1"),
    *("type", "okta", "source", "clients", "state", "scope", "protect", "schedule", '"\\ud800"'),
]
WHOLE = MINIMAL + "scope:\n  protect:\n  - a@b.example\nlimits:\n  seats: 5\nschedule: 0 6 * * *\n"
FUZZ = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)


def loads_or_is_explained(folder, content):
    try:
        return bool(load(folder, content).rules)
    except ConfigError as error:
        form = rf"{re.escape(str(folder))}/config\.yaml(:\d+)?: .+; .+"
        lines = str(error).splitlines()
        return all(re.fullmatch(form, line) or " must " in line for line in lines)


@FUZZ
@given(st.lists(st.tuples(st.integers(0, len(WHOLE)), st.integers(0, 9), st.sampled_from(PIECES))))
def test_any_edit_gives_a_configuration_or_clear_mistakes(tmp_path, edits):
    content = WHOLE
    for start, length, piece in edits[:3]:
        content = content[:start] + piece + content[start + length :]
    assert loads_or_is_explained(tmp_path, content)


@FUZZ
@given(
    st.sampled_from(
        [
            *("state: %", "schedule: %", "notify: %", "limits: %", "limits: {seats: %}"),
            *("scope: {protect: %}", "scope: {domains: %}", "server: {listen: %, token: %}"),
            *("sources: %", "sources: {a: %}", "sources: {a: {type: %}}", "rules: [%]"),
            *("sources: {a: {type: file, path: %, encoding: %}}", "team: {base_url: %}"),
            "rules: [{source: %, group: %, role: %, clients: %}]",
        ]
    ),
    st.recursive(
        st.sampled_from(["null", "''", "file", "all", "1e999", "'${file:.}'", '"\\0"'])
        | st.text(max_size=12).map(repr),
        lambda inner: inner.map("[{}]".format) | inner.map("{{type: {}}}".format),
        max_leaves=3,
    ),
)
def test_any_value_for_a_key_gives_a_configuration_or_clear_mistakes(tmp_path, template, value):
    others = [line for line in (TEAM, SOURCES, RULES) if not line.startswith(template[:4])]
    assert loads_or_is_explained(tmp_path, "".join(others) + template.replace("%", value))
