"""`syncd init`: writes the template's files, and says what to do next."""

import os
from pathlib import Path

import click

from syncd.cli.options import config_option, config_path
from syncd.errors import ConfigError, SyncdError
from syncd.init.staff_file import find_staff_file
from syncd.init.template import PEOPLE_FILE, Template, source_type, template_for


def run_init(source: str, file: Path | None = None) -> None:
    name, path = source_type(source), config_path()
    if file and name != "file":
        raise ConfigError("--file names a staff file, so it needs --source csv.")
    staff = find_staff_file(path.parent, file) if name == "file" else None
    template = template_for(name, staff.keys if staff else ())
    if not _create(path, template.config):
        raise ConfigError(f"{path} exists, and was left as it is. Name another file with --config.")
    click.echo(f"Wrote {path}.")
    steps = []
    if staff:
        click.echo(f"Kept {staff.path}, which was there already.")
        if staff.problem:
            steps.append(f"Fix {staff.problem}")
        else:
            click.echo("The source reads it with these keys:\n")
            click.echo("\n".join(f"    {line}" for line in staff.keys))
            steps.append(f"In {path}, check those keys and read their comments.")
    elif template.people and _create(people := path.with_name(PEOPLE_FILE), template.people):
        click.echo(f"Wrote {people}, with sample people who are never invited.")
        steps.append(f"In {people}, put your own people in place of the samples.")
    option = config_option()
    steps += [
        _set_variables(template),
        f"Test the set-up:   syncd check{option}\n"
        "     For now, ignore what it says about the groups of the sample rules.",
        f"Delete the sample rules from {path}.",
        f"Suggest rules:     syncd adopt --suggest-rules{option}",
        f"Paste the suggested rules into {path}, or write your own.",
        f"Preview:           syncd --dry-run{option}",
        f"Make the changes:  syncd --once{option}",
    ]
    click.echo("\nNext:")
    for number, step in enumerate(steps, start=1):
        click.echo(f"  {number}. {step}")


def _create(path: Path, text: str) -> bool:
    """False if something is there already, even a broken link."""
    if os.path.lexists(path):
        return False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
        try:
            path.write_text(text, encoding="utf-8")
        except OSError:
            path.unlink()  # Half a file would be kept by the next try.
            raise
    except OSError as error:
        raise SyncdError(
            f"{path} cannot be written ({error.strerror}). Name another place with --config."
        ) from None
    return True


def _set_variables(template: Template) -> str:
    width = max(map(len, template.variables))
    rows = (
        f"\n       {name:{width}}  {holds}".rstrip() for name, holds in template.variables.items()
    )
    return "Set in the environment:" + "".join(rows)
