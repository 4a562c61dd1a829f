"""The configuration, and the staff list, that a newcomer starts from."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import yaml
from pydantic import BaseModel

from syncd.config.kinds import Kinds
from syncd.config.mistakes import suggest
from syncd.directory import SourceSettings
from syncd.directory.plugins import connector_types, load_connector
from syncd.errors import ConfigError

PEOPLE_FILE = "people.csv"
MEMBERS_GROUP = "Brand DNA Members"

# No mail reaches .invalid, and the configuration protects the domain, so none is tried.
PEOPLE = """\
email,name,groups,status
ana@sample.invalid,Ana Sample,Brand DNA Admins,active
ben@sample.invalid,Ben Sample,Brand DNA Members,active
cal@sample.invalid,Cal Sample,Brand DNA Members,terminated
"""

_CONFIG = """\
# After each edit: `syncd check` tests this file, and `syncd --dry-run` previews.
# A value in ${{...}} comes from the environment.

team:
  api_key: ${{BRANDDNA_API_KEY}}

sources:
{source}
# A person gets the highest role, and all the clients, of the rules for their groups.
rules:
  - {{group: Brand DNA Admins, role: admin}}
  - {{group: Brand DNA Members, clients: []}}    # such as [Acme, Northwind], or all
  # - {{group: "client-{{client}}"}}               # the group client-acme grants Acme

# Members whom no rule has ever covered are left alone, unless they are at these domains.
scope:
  domains: []
  protect: {protect}

# Safeguards. Past a limit, changes wait for `syncd approve`. Each limit counts 24 hours.
limits:
  client_grants: 500    # clients given to existing members
  client_losses: 100    # clients taken from members who stay
  demotions: 2
removals:
  check_every: 1m    # how often the service looks for deactivated accounts
invitations:
  domains: []    # write yours, such as [agency.com], so that nobody elsewhere is invited

# What syncd remembers between runs. Keep it on persistent storage.
state: syncd.db
"""

_SOURCES = {
    "okta": """\
  okta:
    type: okta
    org_url: ${OKTA_ORG_URL}
    token: ${OKTA_TOKEN}    # or client_id and private_key, for a service app
""",
    "entra": """\
  entra:
    type: entra
    tenant_id: ${AZURE_TENANT_ID}
    client_id: ${AZURE_CLIENT_ID}
    client_secret: ${AZURE_CLIENT_SECRET}    # or certificate, or federated_token_file
""",
    "google": """\
  google:
    type: google
    service_account_file: ${GOOGLE_KEY_FILE}    # or service_account_email, for keyless
    admin_email: ${GOOGLE_ADMIN_EMAIL}          # or customer, with no delegation
""",
}
_SAMPLE_KEYS = (
    f"path: {PEOPLE_FILE}    # columns: email and groups; optionally name, status and id",
)
_ALIASES = {"azure": "entra", "azuread": "entra", "csv": "file", "xlsx": "file"}
_MEANINGS = {
    "BRANDDNA_API_KEY": "a Brand DNA key with the scope admin:team",
    "OKTA_ORG_URL": "such as https://agency.okta.com",
    "OKTA_TOKEN": "an API token of a read-only administrator",
    "AZURE_TENANT_ID": "the app registration's Directory (tenant) ID",
    "AZURE_CLIENT_ID": "its Application (client) ID",
    "AZURE_CLIENT_SECRET": "the Value of its client secret",
    "GOOGLE_KEY_FILE": "the whole path of the service account's JSON key",
    "GOOGLE_ADMIN_EMAIL": "the admin whom it acts for",
    "LDAP_URL": "such as ldaps://dc1.agency.com",
    "LDAP_BIND_DN": "the DN of an account that may read people and groups",
    "LDAP_PASSWORD": "its password",
    "LDAP_BASE_DN": "such as DC=agency,DC=com",
}


@dataclass(frozen=True, slots=True)
class Template:
    config: str
    people: str | None

    @property
    def variables(self) -> dict[str, str]:
        """Those that must be set, with what each holds where that is known."""
        return {
            name: _MEANINGS.get(name, "") for name in re.findall(r"(?<!\$)\$\{(\w+)\}", self.config)
        }


def source_type(written: str) -> str:
    name, known = written.strip().lower(), connector_types()
    if name not in known and name not in _ALIASES:
        raise ConfigError(f"--source is no installed connector; {suggest(name, known)}")
    return _ALIASES.get(name, name)


def template_for(name: str, file_keys: Sequence[str] = ()) -> Template:
    """`file_keys` are the lines for a staff file that exists. Without them, a sample is made."""
    if name != "file":
        source = _SOURCES.get(name) or _source_from_settings(name)
        protect = "[]    # addresses or globs that syncd never invites or changes"
        return Template(_CONFIG.format(source=source, protect=protect), people=None)
    keys = "".join(f"    {line}\n" for line in file_keys or _SAMPLE_KEYS)
    source = f"  staff:\n    type: file\n{keys}"
    # Also for a file that exists: it may hold the samples of an earlier init.
    protect = '["*@sample.invalid"]    # never invited or changed, such as sample people'
    return Template(_CONFIG.format(source=source, protect=protect), None if file_keys else PEOPLE)


def _source_from_settings(name: str) -> str:
    """For LDAP and plug-ins: each required key, filled from a variable."""
    keys = _required_keys(load_connector(name).Settings, name)
    lines = [yaml.safe_dump({"type": name}).strip(), *keys]
    return "  directory:\n" + "".join(f"    {line}\n" for line in lines)


def _required_keys(model: type[BaseModel], prefix: str) -> Iterator[str]:
    for name, field in model.model_fields.items():
        if not field.is_required() or (name == "type" and issubclass(model, SourceSettings)):
            continue
        key, variable = field.alias or name, re.sub(r"\W|^(?=\d)", "_", f"{prefix}_{name}").upper()
        if field.description:
            yield f"# {' '.join(field.description.split())}"
        if section := Kinds(field.annotation).model:
            yield f"{key}:"
            yield from (f"  {line}" for line in _required_keys(section, variable))
        else:
            yield f"{key}: ${{{variable}}}"
