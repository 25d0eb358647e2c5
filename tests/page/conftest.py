import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.page.planner import Planner

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


@pytest.fixture(scope="module")
def browser():
    """Not for the whole run: Playwright's event loop would be in the way of asyncio.run in other tests."""
    if not (executable := next(filter(None, map(shutil.which, BROWSERS)), None)):
        pytest.skip(f"no browser: none of {', '.join(BROWSERS)} is on PATH")
    expect.set_options(timeout=60_000)
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=executable, args=QUIET_FLAGS) as it,
    ):
        yield it


@pytest.fixture
def visit(browser):
    """Opens a tab. Every test fails if it calls another origin, or logs any error but a refused request."""
    tabs = []
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:

        def open_tab(server, path="/"):
            tabs.append(tab := Planner(context.new_page(), server))
            tab.page.goto(server.url + path)
            return tab

        yield open_tab
    for tab in tabs:
        assert tab.outside_urls == []
        assert [error for error in tab.console_errors if not error.startswith("Failed to load resource")] == []


@pytest.fixture
def planner(visit, server):
    tab = visit(server)
    tab.wait_until()
    return tab
