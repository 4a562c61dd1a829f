"""Picks one of the report's formats, and writes JSON the same way for every command."""

import json

from syncd.report import markdown, text
from syncd.report.model import Report


def render(report: Report, form: str) -> str:
    match form:
        case "text":
            return text.render(report)
        case "json":
            return as_json(report)
        case "markdown":
            return markdown.render(report)
        case "html":
            from syncd.report import html  # It needs jinja2, which is slow to import.

            return html.render(report)
    raise ValueError(f"There is no format {form!r}.")


def as_json(data: object) -> str:
    """`data` is a pydantic model, or plain data with such models in it."""
    return json.dumps(data, indent=2, default=lambda model: model.model_dump(mode="json")) + "\n"
