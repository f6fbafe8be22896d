"""Headless Chromium for the tests and benchmarks of report pages."""

import shutil
from contextlib import contextmanager

import pytest


@contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api")
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
    with playwright.sync_playwright() as driver:
        path = path or shutil.which(driver.chromium.executable_path)
        if path is None:
            pytest.skip("needs Chromium: install it, or run `playwright install chromium`")
        with driver.chromium.launch(executable_path=path) as browser:
            yield browser
