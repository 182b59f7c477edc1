"""A real browser for the tests of the report and the page."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

HOSTILE = "=1+1</script><script>alert(1)</script><img src=x onerror=alert(2)><b>%{x}"
_PROGRAM = os.environ.get("SIZER_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


@contextmanager
def chromium():
    if _PROGRAM is None:
        pytest.skip("no Chromium on PATH or in SIZER_BROWSER")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=_PROGRAM)


def fits(page):
    """Whether nothing has to be scrolled sideways."""
    return page.evaluate(
        "[document.documentElement, ...document.querySelectorAll('.scroll')]"
        ".every((box) => box.scrollWidth <= box.clientWidth + 1)"
    )
