"""The dashboard says what it shows, and keeps your place."""

import csv
import re

import httpx
import pandas as pd
import pytest
from playwright.sync_api import expect

import jumpwatch
from tests.consumers.outlets.support import serving
from tests.markets import at, moved, walk

SYMBOLS = [f"T{number:02}" for number in range(60)]
NAMES = ["Consumer Discretionary", "Consumer Staples", "Information Technology"]
SECTORS = {symbol: NAMES[number % 3] for number, symbol in enumerate(SYMBOLS)}
DAY = "2020-12-23"  # the last, and the next is a half day


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """On the last day the market falls at 10:02, half of the tickers jump, one splits, and one is absent."""
    bars = moved(walk(SYMBOLS, 8, "2020-12-14"), SYMBOLS, at(f"{DAY} 10:02"), 0.84)
    for number, symbol in enumerate(SYMBOLS[:30]):
        bars = moved(
            bars, [symbol], at(f"{DAY} 11:02") + pd.Timedelta(minutes=9 * number), 1.12 - 0.24 * (number % 2)
        )
    split = (bars.symbol == "T58") & (bars.timestamp >= at(DAY))
    bars.loc[split, ["open", "close"]] /= 4
    bars = bars[(bars.symbol != "T59") | (bars.timestamp < at(DAY))]
    bars = bars[(bars.symbol != "T57") | (bars.timestamp.dt.day != 18)]
    path = tmp_path_factory.mktemp("reading")
    jumpwatch.replay(bars, store=path, sectors=SECTORS)
    return path


@pytest.fixture(scope="module")
def url(store):
    with serving(store, SECTORS, mode="stored") as desk:
        desk.set_ready("store", None)
        yield desk.url


def downloaded(page):
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    return list(csv.reader(download.value.path().read_text("utf-8-sig").splitlines()))


def scrolled(locator, to=None):
    return locator.evaluate(
        "(e, to) => Math.round(to == null ? e.scrollTop : ((e.scrollTop = to), e.scrollTop))", to
    )


def test_a_download_has_the_rows_order_headings_and_units_on_screen(url, page):
    page.goto(f"{url}/?view=tickers&q=T01,T02,T40&sort=-ret_since_open")
    expect(page.locator(".grid-rows a")).to_have_text(["T02", "T40", "T01"])
    shown = [row.locator("> div").all_text_contents() for row in page.get_by_role("row").all()]
    plain = [[re.sub(r"[☆↓×]|^–$", "", cell.replace("−", "-")).split() for cell in row] for row in shown]
    rows = downloaded(page)
    assert [[cell.replace("−", "-").split() for cell in row] for row in rows] == plain
    assert re.fullmatch(r"-\d+\.\d%", rows[1][rows[0].index("99% VaR, 24 Dec")])

    page.goto(f"{url}/?show=all")
    expect(page.locator(".entry").first).to_be_visible()
    everything = downloaded(page)
    assert [row[1] for row in everything[1:]] == page.locator(".entry .name").all_text_contents()
    page.get_by_label("Moves to show").select_option("broad")
    broad = downloaded(page)
    expect(page.locator(".entry .name")).to_have_text([row[1] for row in broad[1:]])
    assert 1 < len(broad) < len(everything)


def test_the_tape_comes_a_page_at_a_time_and_a_broad_moves_tickers_once_it_is_open(url, page):
    with httpx.Client(base_url=url, trust_env=False) as http:
        whole, first = (http.get("/view/tape", params={"limit": limit}).json() for limit in (1000, 5))
        assert first["entries"] == whole["entries"][:5] and first["passing"] == len(whole["entries"]) > 25
        assert not any(entry["members"] for entry in whole["entries"])
    page.route(
        "**/view/tape*", lambda r: r.continue_(url=re.sub("limit=(\\d)00", r"limit=\1", r.request.url))
    )
    page.goto(f"{url}/?show=all")
    page.get_by_role("button", name=f"Show earlier ({first['passing'] - 2})").click()
    expect(page.locator(".entry")).to_have_count(4)
    page.unroute("**/view/tape*")
    page.goto(f"{url}/?show=watchlist&watch=T40")
    expect(page.locator(".entry .name").first).to_contain_text("★")
    page.locator("details.entry summary").last.click()
    expect(page.locator(".members a", has_text="T40")).to_have_count(1)


def test_back_returns_to_where_you_were(url, page):
    page.goto(f"{url}/?show=all")
    broad, tape = page.locator("details.entry", has_text="10:0").last, page.locator(".tape")
    broad.locator("summary").click()
    member = broad.locator(".members a").first
    member.scroll_into_view_if_needed()
    top = scrolled(tape)
    member.click()
    expect(page.locator("h1")).to_be_visible()
    page.go_back()
    expect(member).to_be_in_viewport()
    assert scrolled(tape) == top > 0

    page.get_by_role("link", name="Tickers", exact=True).click()
    expect(page.locator(".grid-rows a").first).to_be_visible()
    top = scrolled(page.get_by_role("table"), 500)
    page.locator("[aria-rowindex='30'] a").click()
    page.reload()
    page.go_back()
    expect(page.locator("[aria-rowindex='30'] a")).to_be_in_viewport()
    assert scrolled(page.get_by_role("table")) == top == 500

    page.set_viewport_size({"width": 390, "height": 700})
    page.get_by_role("link", name="Market", exact=True).click()
    page.locator(".movers a").first.click()
    expect(page.locator("h1")).to_be_in_viewport()
    assert scrolled(page.locator("main")) == 0


def test_a_link_with_the_watchlist_on_shows_a_colleague_the_same_tickers(url, page, browser):
    page.goto(f"{url}/?view=tickers&sort=symbol")
    for symbol in ("T01", "T02", "T03"):
        page.get_by_label(f"Watch {symbol}").click()
    page.get_by_role("button", name="★ Watchlist").click()
    page.get_by_label("Watch T02").click()
    expect(page.locator(".grid-rows a")).to_have_text(["T01", "T03"])
    with browser.new_context() as context:
        theirs = context.new_page()
        theirs.goto(page.url)
        expect(theirs.locator(".grid-rows a")).to_have_text(["T01", "T03"])
        expect(theirs.locator("main")).to_contain_text("the link's, and not yours")


def test_a_link_to_an_alert_of_the_latest_day_names_that_day(url, page):
    page.goto(f"{url}/?show=broad")
    page.locator("details.entry summary").first.click()
    expect(page.get_by_role("link", name="Link to this")).to_have_attribute("href", re.compile(f"date={DAY}"))


def test_what_is_missing_is_said(url, page):
    for query, words in [
        ("view=tickers&only=stale", "T59 no bars"),
        ("view=tickers&only=stale&date=2020-12-18", "T57 no bars"),
        ("view=tickers&q=T58", "split?"),
        ("view=tickers", "Forecast, 24 Dec, a half day"),
        ("view=tickers&q=technology", "20 of 60 tickers"),
        ("view=tickers&date=2020-11-02", re.compile(r"No ticker has bars on this day\.")),
        ("view=ticker&symbol=T58", "gap left out: possible split 4:1"),
        ("view=ticker&symbol=T01", "a half day"),
    ]:
        page.goto(f"{url}/?{query}")
        expect(page.locator("main")).to_contain_text(words)
    page.goto(f"{url}/?view=ticker&symbol=NOPE")
    expect(page.get_by_text("No ticker of this name")).to_be_visible()
    expect(page.locator(".panel:visible")).to_have_count(0)

    page.route("**/view/market*", lambda route: None)  # it never answers
    page.goto(url)
    expect(page.locator("#mode")).to_be_visible()
    assert page.locator("main").evaluate("e => getComputedStyle(e, '::before').content") == '"Loading…"'
    expect(page.locator(".panel:visible")).to_have_count(0)


CUT = """all => all
    .filter(e => /\\d/.test(e.textContent) && getComputedStyle(e).overflowX === "hidden")
    .filter(e => e.scrollWidth > e.clientWidth + 1)
    .map(e => e.textContent)"""


def test_no_number_is_cut(url, page):
    for query in ("view=tickers", "show=all", "view=ticker&symbol=T01", "view=models"):
        page.goto(f"{url}/?{query}")
        page.wait_for_selector("main[aria-busy=false]")
        for width in (390, 1280, 1536):
            page.set_viewport_size({"width": width, "height": 720})
            page.evaluate("dispatchEvent(new Event('resize'))")
            assert page.locator("main :not(.chart)").evaluate_all(CUT) == [], (query, width)
            assert page.evaluate("document.documentElement.scrollWidth") == width
            if "tickers" in query and width >= 1280:
                expect(page.get_by_role("columnheader").last).to_be_in_viewport(ratio=0.99)


def test_on_a_phone_the_charts_have_room_and_a_tap_shows_a_value(url, browser):
    with browser.new_context(viewport={"width": 390, "height": 800}, has_touch=True) as context:
        page = context.new_page()
        page.add_init_script(
            "const write = CanvasRenderingContext2D.prototype.fillText; window.written = new Set();"
            "CanvasRenderingContext2D.prototype.fillText = function (text, ...at) {"
            "written.add(text); write.call(this, text, ...at); }"
        )
        page.goto(url)
        heat = page.locator(".panel", has=page.get_by_label("Heat map"))
        heat.locator("canvas").tap(position={"x": 250, "y": 110})
        expect(heat.locator(".readout")).to_contain_text(re.compile(r"Consumer .*%.* of 20 jumped"))
        assert page.locator(".u-over").first.bounding_box()["width"] > 0.75 * 390
        assert len({text for text in page.evaluate("[...written]") if text.startswith("Cons")}) == 2
        heat.locator(".readout a").tap()
        expect(page).to_have_url(re.compile("sector=Consumer"))
