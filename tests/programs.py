"""Finds the real programs that tests need. Where one is missing, its tests are skipped."""

import os
import shutil
from contextlib import contextmanager

import pytest


class Missing(Exception):
    """A program cannot be run on this machine."""


@contextmanager
def skipped_if_missing():
    """With CI=true it fails instead. Around a module's first lines, it skips all its tests."""
    try:
        yield
    except Missing as missing:
        if os.environ.get("CI") == "true":
            raise
        pytest.skip(str(missing), allow_module_level=True)


def program(name, packages, folders=("/usr/sbin",)):
    if path := shutil.which(name, path=os.pathsep.join([os.environ["PATH"], *folders])):
        return path
    raise Missing(f"These tests need {name}. On Debian, install {packages}.")
