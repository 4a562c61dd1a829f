"""Chromium, for the tests of pages."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.programs import program, skipped_if_missing


@pytest.fixture(scope="module")
def browser():
    with skipped_if_missing():
        path = shutil.which("chromium-browser") or program("chromium", "chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, timeout=120_000)
