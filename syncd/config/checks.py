"""Checks single values of the schema. No message repeats its value, which could be a secret."""

import logging
import re
import warnings
from contextlib import suppress
from datetime import date
from ipaddress import IPv6Address
from pathlib import Path

from pydantic import SecretStr, ValidationInfo

from syncd.config.timing import parse_schedule
from syncd.directory import fold, is_address
from syncd.directory.fields import beside_config
from syncd.sources.selectors import PLACEHOLDER


def group(name: str) -> str:
    name, count = re.subn(r"(?i)\{ *client *\}", PLACEHOLDER, name)
    if count > 1:
        raise ValueError("has {client} more than once; keep one")
    return name


def glob(text: str) -> str:
    if PLACEHOLDER in group(text):
        raise ValueError("cannot hold {client}; write that pattern under group")
    return text


def one_group(name: str) -> str:
    if PLACEHOLDER in group(name):
        raise ValueError("cannot hold {client}; write each group's whole name")
    return name


def some_values(values: tuple[str, ...]) -> tuple[str, ...]:
    if not values:
        raise ValueError("has no values, so it would match nobody; write at least one")
    return values


def some_attributes(where: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    if not where or "" in where:
        raise ValueError("is empty, so it would match everyone; name an attribute, or delete it")
    return where


def address(text: str) -> str:
    if not is_address(fold(text)) or "*" in text:
        raise ValueError("is not an address; write one whole address, such as ann@agency.com")
    return fold(text)


def day(value: object) -> date:
    if re.fullmatch(r"\d{4}-\d\d-\d\d", text := str(value).strip()):
        with suppress(ValueError):
            return date.fromisoformat(text)
    raise ValueError("is not a date; write the year, month and day, such as 2027-01-31")


def domain(entry: str) -> str:
    name = fold(entry).removeprefix("@")
    if not re.fullmatch(r"[\w-]+(\.[\w-]+)+", name):
        raise ValueError("is not a domain; write each whole, such as agency.com, as its own entry")
    return name


def address_glob(entry: str) -> str:
    """An entry that matches nothing would leave someone unprotected, and nobody would know."""
    glob = fold(entry)
    sample = re.sub(r"\[[^\[\]]+\]|\?", "x", glob)
    fitting = (sample.replace("*", first, 1).replace("*", "x.x") for first in ("x.x", "x@x.x"))
    if not any(is_address(text) and not text.endswith(".") for text in fitting):
        raise ValueError(
            'can match no address; write pat@agency.com or "*@agency.com", each as its own entry'
        )
    return glob


def state(value: object, info: ValidationInfo) -> Path | SecretStr:
    if isinstance(value, Path):
        return beside_config(value, info)
    text = value.get_secret_value() if isinstance(value, SecretStr) else value
    if not isinstance(text, str):
        raise ValueError("must be a file or a postgresql:// URL")
    scheme, separator, rest = text.partition("://")
    if separator and scheme.lower() in ("postgresql", "postgres"):
        return SecretStr(f"{scheme.lower()}://{rest}")
    # Taken for a file's name, a mistyped URL would start a new state and print its password.
    if separator or re.search(r"^[\w+]{2,}:|:[^:/\\]*@|\b(host|dbname|password)=", text):
        raise ValueError("is neither a file nor PostgreSQL; write a path, or postgresql://...")
    return beside_config(Path(text), info)


def schedule(text: str) -> str:
    parse_schedule(text)
    return text


def host_and_port(address: str) -> tuple[str, int]:
    match = re.fullmatch(r"(?:\[(.+)\]|([A-Za-z0-9._-]+)):([0-9]{1,5})", address)
    if not match or int(match[3]) > 65535 or (match[1] and not _is_ipv6(match[1])):
        raise ValueError('must be host:port; write 127.0.0.1:8080, 0.0.0.0:8080 or "[::]:8080"')
    return match[1] or match[2], int(match[3])


def listen(address: str) -> str:
    host_and_port(address)
    return address


def _is_ipv6(host: str) -> bool:
    try:
        IPv6Address(host)
    except ValueError:
        return False
    return True


def notify_url(url: SecretStr) -> SecretStr:
    from apprise import Apprise  # Slow to import, and many configurations have no use for it.

    logger = logging.getLogger("apprise")  # It logs parts of a URL that it cannot use.
    was_disabled, logger.disabled = logger.disabled, True
    try:
        # Its plug-ins load now, and their warnings say nothing about the URL.
        with warnings.catch_warnings(action="ignore"):
            usable = Apprise.instantiate(url.get_secret_value()) is not None
    except Exception:  # Each service parses its own URLs, and raises what it likes.
        usable = False
    finally:
        logger.disabled = was_disabled
    if not usable:
        raise ValueError(
            "is not a URL that Apprise can use; write one such as slack://TOKEN/CHANNEL, or "
            "jsons://HOST/PATH for a plain webhook"
        )
    return url
