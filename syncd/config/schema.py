"""Every configuration key, with its default and its meaning."""

from datetime import timedelta
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, SecretStr

from syncd.config import checks
from syncd.config.rules import PersonException, Rule, one_account_each
from syncd.config.server import AddressGlobs, Server
from syncd.config.timing import above_zero, parse_duration, zone_name
from syncd.directory.fields import Secret, Section, SourceSettings, Text, Token, Url

Duration = Annotated[timedelta, BeforeValidator(parse_duration)]
Timeout = Annotated[Duration, AfterValidator(above_zero)]
Count = Annotated[int, Field(ge=0)]
Domains = tuple[Annotated[Text, AfterValidator(checks.domain)], ...]
StateLocation = Annotated[Path | SecretStr, PlainValidator(checks.state)]

DEFAULT_STATE = Path("syncd.db")


class TeamSettings(Section):
    api_key: Token
    """A Brand DNA key with the scope `admin:team`."""
    base_url: Url = "https://api.branddna.app/v1"
    """Where the Team API is."""
    requests_per_minute: float = Field(default=120, gt=0, allow_inf_nan=False)
    """Lower it to leave room for other integrations."""


class Scope(Section):
    domains: Domains = ()
    """Members at these domains must be granted by a rule."""
    protect: AddressGlobs = ()
    """Addresses or globs that syncd never invites, changes or removes."""


class Removals(Section):
    enabled: bool = True
    """False reports removals as `waiting` and makes none."""
    grace: Duration = timedelta(hours=1)
    """How long someone who is no longer granted, but not deactivated, keeps their seat."""
    check_every: Timeout | None = None
    """How often the service looks for deactivated accounts between full runs, such as `1m`."""


class Invitations(Section):
    message: Annotated[str, Field(max_length=200)] | None = None
    """A line for the invitation mail, of at most 200 characters."""
    max_attempts: int = Field(default=3, ge=1)
    """How many invitations one person gets in all, when they keep expiring."""
    domains: Domains = ()
    """syncd invites only addresses at these domains. An empty list allows any domain."""


class Limits(Section):
    removals: Count | None = 10
    """Removals in any 24 hours."""
    removal_percent: Annotated[float, Field(ge=0, le=100)] | None = 20
    """Removals in any 24 hours, as a share of the team. Never brings the limit below 2."""
    invitations: Count | None = 50
    """Invitations in any 24 hours."""
    new_admins: Count | None = 5
    """Promotions and invitations as admin in any 24 hours."""
    client_grants: Count | None = None
    """Clients given to existing members in any 24 hours. Each member and client counts as one."""
    client_losses: Count | None = None
    """Clients taken from members who stay, in any 24 hours, counted in the same way."""
    demotions: Count | None = None
    """Admins made plain members in any 24 hours."""
    seats: Count | None = None
    """Members plus open invitations, at any time."""


class Timeouts(Section):
    request: Timeout = timedelta(seconds=30)
    """The longest that one try of one request may take."""
    run: Timeout = timedelta(minutes=30)
    """The longest that one run may take. The next one carries on."""


class Config(Section):
    team: TeamSettings
    sources: dict[str, SourceSettings]
    """The directories to read, under names of your choice."""
    rules: tuple[Rule, ...]
    """Who gets which role and clients."""
    exceptions: Annotated[tuple[PersonException, ...], AfterValidator(one_account_each)] = ()
    """What single people get on top of the rules. An exception never gives a seat."""
    scope: Scope = Scope()
    removals: Removals = Removals()
    invitations: Invitations = Invitations()
    limits: Limits = Limits()
    timeouts: Timeouts = Timeouts()
    state: StateLocation = Field(default=DEFAULT_STATE, validate_default=True)
    """Where syncd keeps its state: a file, or a `postgresql://` URL."""
    schedule: Annotated[str, AfterValidator(checks.schedule)] = "5m"
    """When the service runs: an interval, or a standard five-field cron line."""
    timezone: Annotated[str, AfterValidator(zone_name)] = "UTC"
    """The time zone of a cron line, of start and end dates, and of `until`."""
    dry_run: bool = False
    """True makes every run, the service's too, a preview."""
    server: Server = Server()
    notify: tuple[Annotated[Secret, AfterValidator(checks.notify_url)], ...] = ()
    """Where to send notifications, as Apprise URLs."""
