"""The trail as CSV or JSON Lines."""

import csv
import io
import json
import re
from collections.abc import Iterable
from dataclasses import fields
from typing import Any

from syncd.audit.events import Event
from syncd.printable import printable

COLUMNS = [field.name for field in fields(Event)]

# Where lists are separated by semicolons, a spreadsheet starts a new cell after each.
_FORMULA = re.compile('(^|;)(?=[ "]*[=+@\uff1d\uff0b\uff20\uff0d-])')


def as_jsonl(events: Iterable[Event]) -> str:
    return "".join(json.dumps(_values(event)) + "\n" for event in events)


def as_csv(events: Iterable[Event]) -> str:
    text = io.StringIO()
    rows = csv.writer(text)
    rows.writerow(COLUMNS)
    rows.writerows(map(cell, _values(event).values()) for event in events)
    return text.getvalue()


def _values(event: Event) -> dict[str, Any]:
    values = {column: getattr(event, column) for column in COLUMNS}
    return values | {"time": f"{event.time:%Y-%m-%dT%H:%M:%SZ}"}


def cell(value: str | list[str] | dict[str, Any] | None) -> str:
    """Text that no spreadsheet takes for a formula."""
    if isinstance(value, dict):
        value = json.dumps(value, ensure_ascii=False)
    elif isinstance(value, list):
        value = " | ".join(value)
    return _FORMULA.sub(r"\1'", printable(value or ""))
