"""Real Chromium. Every test also checks that the console stays clean and that no other host is asked."""

import os
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PATIENCE_MS = 90_000
"""Generous, since a first job compiles kernels."""


@pytest.fixture(scope="module")
def browser():
    """For one module at a time: while Playwright is open, no other test can run an event loop."""
    wanted = [os.environ["CHROMIUM"]] if os.environ.get("CHROMIUM") else NAMES
    path = next(filter(None, map(shutil.which, wanted)), None)
    if not path:
        give_up = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
        give_up("no Chromium was found: install it, or set CHROMIUM to its path")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def visit(browser):
    """Opens a page. Chromium logs each failed request, so `failing` matches those that the test provokes."""
    contexts, faults = [], []

    def open_page(api, job_id=None, failing=None, **context_options):
        def on_console(message):
            provoked = failing and re.match(f"Failed to load resource: .*({failing})", message.text)
            if message.type in ("error", "warning") and not provoked:
                faults.append(message.text)

        def on_request(request):
            if not request.url.removeprefix("blob:").startswith((f"{api.url}/", "data:")):
                faults.append(request.url)

        contexts.append(context := browser.new_context(**context_options))
        context.set_default_timeout(PATIENCE_MS)
        context.on("console", on_console)
        context.on("request", on_request)
        context.on("weberror", lambda error: faults.append(error.error))
        context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page = context.new_page()
        page.goto(f"{api.url}/#/jobs/{job_id}" if job_id else f"{api.url}/")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not faults
