"""The banner, the header and the Feed panel agree, also while no bar comes to redraw the page."""

from playwright.sync_api import expect

from stream.calendars.calendar import Calendar
from tests.clocks import SimulatedClock
from tests.consumers.outlets.health.test_health import START, Scene
from tests.consumers.outlets.support import serving


def test_an_outage_shows_everywhere_and_stays_in_the_panel(desks, page, tmp_path, monkeypatch):
    clock = SimulatedClock(monkeypatch, START, monotonic=False)
    scene = Scene(desks(serving(tmp_path, calendar=Calendar("24/7"), mode="live")), clock, tmp_path).passes(
        11
    )
    page.goto(scene.desk.url)
    expect(page.locator("#health")).to_contain_text("✓ Feed last bar 00:10")
    expect(page.locator("#page")).to_contain_text("No outages")
    scene.passes(6, bars=False)
    expect(page.locator("#banner")).to_contain_text("STALE DATA: The newest bar is from 00:10 UTC")
    expect(page.locator("#health")).to_contain_text("Feed stale")
    expect(page.locator("#page")).to_contain_text("Stale data: The newest bar is from 00:10 UTC")
    scene.passes(6)
    expect(page.locator("#banner")).to_be_empty()
    expect(page.locator("#page")).to_contain_text("Stale data, Mon 00:11 to 00:18")
