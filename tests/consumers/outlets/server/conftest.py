from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import program

QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
expect.set_options(timeout=40_000)


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser):
    """A page in another time zone than the market's, whose console must stay clean."""
    with browser.new_context(viewport={"width": 1280, "height": 720}, timezone_id="Asia/Tokyo") as context:
        page = context.new_page()
        page.problems = []
        page.on("console", lambda message: page.problems.append(message.text))
        page.on("pageerror", lambda error: page.problems.append(error.stack))
        page.on("dialog", lambda dialog: page.problems.append("a dialog opened"))
        page.on("request", lambda r: r.url.startswith("http://127.0.0.1") or page.problems.append(r.url))
        yield page
        assert page.problems == []


@pytest.fixture
def desks():
    """Asked for before `page`, so that the page closes before its desk does."""
    with ExitStack() as stack:
        yield stack.enter_context
