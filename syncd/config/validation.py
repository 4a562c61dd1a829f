"""Validates values against a model, and reports pydantic's errors as mistakes."""

from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from syncd.config.mistakes import Key, Mistakes
from syncd.config.values import FAULTY

M = TypeVar("M", bound=BaseModel)

_WORDING = {
    "missing": "is missing or blank; add it",
    "bool_parsing": "is not a switch; write true or false",
    "int_parsing": "is not a whole number; write digits alone",
    "float_parsing": "is not a number; write digits alone, with a point for a fraction",
    "finite_number": "is not a number; write digits",
    "greater_than": "is too small; write more than {gt:g}",
    "greater_than_equal": "is too small; write {ge:g} or more",
    "less_than_equal": "is too large; write at most {le:g}",
    "string_too_long": "is too long; keep it to {max_length} characters",
    "string_unicode": "is not valid text; check the variable that fills it",
    "value_error": "{error}",
}


def validate(
    model: type[M],
    values: dict[str, Any],
    section: Key,
    folder: Path,
    mistakes: Mistakes,
    secrets: Collection[str],
) -> M | None:
    try:
        return model.model_validate(values, context={"folder": folder})
    except ValidationError as error:
        for details in error.errors():
            if not _already_reported(details):
                mistakes.add((*section, *details["loc"]), _wording(details, secrets))
    except Exception as error:  # A connector's validators are anybody's code.
        mistakes.add(section, f"its check failed with {type(error).__name__}; go over its keys")
    return None


def _already_reported(details: ErrorDetails) -> bool:
    value = details["input"]
    return value is FAULTY or (isinstance(value, list) and FAULTY in value)


def _wording(details: ErrorDetails, secrets: Collection[str]) -> str:
    template = _WORDING.get(details["type"])
    message = template.format(**details.get("ctx", {})) if template else details["msg"]
    for secret in secrets:
        if len(secret) >= 12:  # A shorter one may be a word of the message itself.
            message = message.replace(secret, "***")
    return message
