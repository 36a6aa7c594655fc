import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
THRIFTY = ["--disable-gpu", "--disable-software-rasterizer"]  # emulating a GPU is slow
STEP_MS = 60_000  # only keeps a broken test from hanging

expect.set_options(timeout=STEP_MS)


# Not for the session: Playwright holds this thread's event loop, which other tests need.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        path = shutil.which("chromium-headless-shell") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=path, args=OFFLINE + THRIFTY)
        yield browser
        browser.close()


@pytest.fixture
def refusals():
    """The statuses a test means to be refused with, each of which Chromium logs as an error."""
    return set()


@pytest.fixture
def locale():
    return "en-GB"


@pytest.fixture
def page(browser, refusals, locale):
    """A tab. Its test fails on any console error or warning, in it or in a tab that it opens."""
    complaints = []

    def on_console(message):
        meant = any(f"status of {status}" in message.text for status in refusals)
        if message.type in ("error", "warning") and not meant:
            complaints.append(message.text)

    with browser.new_context(locale=locale) as context:
        context.set_default_timeout(STEP_MS)
        context.on("console", on_console)
        context.on("weberror", lambda error: complaints.append(str(error.error)))
        yield context.new_page()
    assert complaints == []
