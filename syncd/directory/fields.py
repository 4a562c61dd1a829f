"""The kinds of value that configuration keys take, shared by syncd and its connectors."""

from ipaddress import ip_address
from pathlib import Path
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr, ValidationInfo


class Section(BaseModel):
    """A part of the configuration. A field's docstring is its documentation."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        str_strip_whitespace=True,
        hide_input_in_errors=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )


class SourceSettings(Section):
    """The keys that every source has. A connector's `Settings` adds its own."""

    type: str
    """The connector that reads this source."""
    allow_empty: bool = False
    """Set it to true if the mapped groups may all be empty. Otherwise that fails the run."""


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _check_url(value: str) -> str:
    try:
        url = urlsplit(value)
        whole = bool(url.hostname) and url.port != 0 and " " not in value and value.isprintable()
    except ValueError:
        whole = False
    if not whole or url.scheme not in ("http", "https"):
        raise ValueError("must be a whole URL, starting with https://")
    if url.scheme == "http" and not _is_loopback(url.hostname or ""):
        raise ValueError("must start with https:// (http is for loopback only)")
    if url.username or url.query or url.fragment:
        raise ValueError("must have no user name, query or fragment")
    return value.rstrip("/")


def _trim_secret(value: SecretStr) -> SecretStr:
    if not (text := value.get_secret_value().strip()):
        raise ValueError("is empty; write a value")
    return SecretStr(text)


def _check_token(value: SecretStr) -> SecretStr:
    if not all("!" <= character <= "~" for character in value.get_secret_value()):
        raise ValueError("has a space, a line break or a character outside ASCII; copy it again")
    return value


def beside_config(path: Path, info: ValidationInfo) -> Path:
    if not str(path).isprintable():
        raise ValueError("is not a path; name a file, and do not paste its content")
    try:
        return Path((info.context or {}).get("folder", "")) / path.expanduser()
    except RuntimeError:
        raise ValueError("starts with a ~ that is nobody's home; write the whole path") from None


Url = Annotated[str, AfterValidator(_check_url)]
"""An https URL (http for loopback), without a trailing slash."""
Secret = Annotated[SecretStr, AfterValidator(_trim_secret)]
"""A value that is kept out of logs and reports."""
Token = Annotated[Secret, AfterValidator(_check_token)]
"""A secret that is sent in a header."""
Text = Annotated[str, Field(min_length=1)]
"""Text that is not blank."""
LocalPath = Annotated[Path, AfterValidator(beside_config)]
"""A path. A relative one starts at the configuration file."""


class AttributeSettings(SourceSettings):
    """The keys of a source whose connector can read the attributes of its accounts."""

    email_attribute: Text | None = None
    """The attribute that holds the address, if it is not the directory's usual one."""
    start_date_attribute: Text | None = None
    """An attribute with the first working day. The account is staged until that day."""
    end_date_attribute: Text | None = None
    """An attribute with the last working day. The account is deactivated after that day."""
