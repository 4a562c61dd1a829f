"""Where Google keeps a user's attributes, and how organizational units nest."""

from typing import Any

from connectors.attributes import Path
from connectors.google.records import User
from syncd.directory import ReadError, fold

_JOB_FIELDS = ("costCenter", "department", "description", "title")
_USER_FIELDS = (
    "customSchemas",
    "emails",
    "externalIds",
    "isEnrolledIn2Sv",
    "locations",
    "orgUnitPath",
    "organizations",
    "primaryEmail",
    "recoveryEmail",
    "relations",
)


def attribute_path(name: str) -> Path:
    path = name.split(".")
    if name in _JOB_FIELDS:
        return ("organizations", name)
    if path[0] in _USER_FIELDS:
        return path
    if len(path) == 2:
        return ("customSchemas", *path)
    raise ReadError(
        f'"{name}" is not an attribute of a Google user. Use {", ".join(_JOB_FIELDS)} or '
        "orgUnitPath, or write a custom attribute as Schema.field."
    )


def attribute_record(user: User) -> dict[str, Any]:
    """The user's fields. Of several jobs, only the primary one counts, if one is marked."""
    record = {"primaryEmail": user.primary_email, **(user.model_extra or {})}
    if isinstance(jobs := record.get("organizations"), list):
        primary = [job for job in jobs if isinstance(job, dict) and job.get("primary") is True]
        record["organizations"] = primary or jobs
    return record


def is_within(path: str, unit: str) -> bool:
    """Whether `path` is this unit or below it. /Sales does not hold /Sales Ops."""
    wanted = _segments(unit)
    return _segments(path)[: len(wanted)] == wanted


def _segments(path: str) -> list[str]:
    return [name for name in map(fold, path.split("/")) if name]
