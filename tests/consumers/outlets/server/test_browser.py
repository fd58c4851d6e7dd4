"""The dashboard in Chromium."""

import datetime as dt
import re

import httpx
import numpy as np
from playwright.sync_api import expect

from consumers.engine.update import Update
from stream.bars import Rejected
from stream.calendars.calendar import Calendar
from stream.feeds.status import FeedStatus
from stream.files.side_tables.schedule import read_schedule
from stream.files.side_tables.watched import Watched
from stream.intraday import Running
from tests.consumers.outlets.made_up import early, gap, move
from tests.consumers.outlets.support import HOSTILE, Market, jump, serving, trading, update


def tape_ids(desk):
    return [entry["id"] for entry in desk.http.get("/view/tape").json()["entries"]]


def shown_ids(page):
    return page.locator(".entry").evaluate_all("entries => entries.map(entry => entry.dataset.id)")


def test_every_view_with_hostile_names(desks, page, tmp_path):
    market, desk = desks(trading(tmp_path, minute=90, rename=HOSTILE))
    page.goto(f"{desk.url}/?show=all")
    expect(page.locator("#mode")).to_have_text("REPLAY")
    expect(page.locator("#health time")).to_have_text("11:00")
    expect(page.locator(".chart canvas")).to_have_count(3)
    page.evaluate("window.sameDocument = true")

    market.trade_until(110)
    entry = page.locator("details.entry", has_text="11:11")
    expect(entry).to_contain_text("Market")
    assert shown_ids(page) == tape_ids(desk)
    entry.locator("summary").click()
    entry.get_by_role("link", name=HOSTILE[0]).click()
    expect(page.locator("h1")).to_have_text(HOSTILE[0])
    expect(page.locator(".chart canvas")).to_have_count(5)
    expect(page.locator("td", has_text="Part of")).to_be_visible()
    span = page.get_by_label("Length of a return")
    returns = page.locator(".panel", has=span).locator(".readout")
    expect(returns).to_contain_text(re.compile(r"%band ±"))
    span.select_option("5 minutes")
    expect(returns).to_contain_text(re.compile(r"σband ±"))
    page.get_by_role("button", name="Watch").click()

    page.get_by_role("link", name="Tickers", exact=True).click()
    names = page.locator(".grid-rows a")
    page.get_by_role("button", name="Ticker", exact=True).click()
    expect(names).to_have_text(sorted(market.sectors))
    page.keyboard.type("/=1+")
    expect(names).to_have_text(["=1+1"])
    with page.expect_download() as download:
        page.get_by_role("link", name="CSV").click()
    assert "'=1+1" in download.value.path().read_text()
    page.get_by_role("searchbox").fill("")
    page.get_by_role("button", name="★ Watchlist").click()
    assert page.evaluate("window.sameDocument")
    page.reload()  # the filter is in the link, and the watchlist in the browser
    expect(names).to_have_text([HOSTILE[0]])

    page.get_by_role("link", name="Models").click()
    expect(page.locator("tr", has_text="serving")).to_contain_text("auto-h1-")
    expect(page.locator(".scores tbody tr")).to_contain_text("auto")
    page.get_by_role("link", name="Market", exact=True).click()
    page.get_by_role("button", name="Earlier day").click()
    expect(page.locator("#banner")).to_contain_text("not the latest day")
    expect(page.locator(".tiles")).to_contain_text("whole day")
    expect(page.locator(".chart .empty:visible")).to_have_count(0)
    page.get_by_role("button", name="dark and light").click()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    assert page.locator("main img, nav img").count() == 0


def test_a_lost_connection_is_unmistakable_and_misses_nothing(desks, page, tmp_path):
    market = desks(Market(tmp_path))
    with serving(tmp_path, market.sectors) as desk:
        market.outlets.append(desk)
        market.trade_until(90)
        page.goto(f"{desk.url}/?show=all")
        expect(page.locator("#health time")).to_have_text("11:00")
        before = tape_ids(desk)
    market.outlets.clear()
    expect(page.locator("#banner")).to_contain_text("NO CONNECTION")
    market.trade_until(150)
    desk = desks(serving(tmp_path, market.sectors, port=httpx.URL(desk.url).port))
    desk.set_ready("engine", None)
    desk.publish(market.monitor.engine.recap())
    expect(page.locator("details.entry", has_text="11:11")).to_be_visible()
    expect(page.locator("#banner")).not_to_contain_text("NO CONNECTION")
    assert shown_ids(page) == tape_ids(desk) != before
    page.problems[:] = [text for text in page.problems if "net::ERR_" not in text]


def test_empty_warming_and_stale_states_explain_themselves(desks, page, tmp_path):
    market = desks(Market(tmp_path, days=1, rename=["MUTE"]))
    desk = desks(serving(tmp_path, market.sectors, Calendar("XNYS"), mode="live"))
    for query, words in [
        ("", "Waiting for the first bars"),
        ("view=tickers", "No ticker has bars"),
        ("view=ticker&symbol=NOBODY", "has no bars on this day"),
        ("view=models", "first model is made"),
    ]:
        page.goto(f"{desk.url}/?{query}")
        expect(page.locator("main")).to_contain_text(words)
    page.goto(f"{desk.url}/?show=all")
    market.outlets.append(desk)
    market.trade_until(11)
    expect(page.locator(".tape")).to_contain_text("Warming up")
    expect(page.locator("#banner")).to_contain_text("STALE DATA")  # live, and these bars are old
    expect(page).to_have_title(re.compile("^STALE"))

    market.trade_until(40, without=["MUTE"])
    suspect = jump("SPIKY", f"{np.datetime64(market.today.open + 35, 'm')}:00Z", suspect=True)
    desk.publish(update(suspect, warnings=["No bars for 3 minutes"], rejected=[Rejected("<b>", "", 1, "")]))
    for words in (
        "1 stale: MUTE",
        "No bars for 3 minutes",
        "1 record rejected: <b>",
        "1 suspected bad print",
    ):
        expect(page.locator(".notes")).to_contain_text(words)
    expect(page.locator(".entry.suspect")).to_contain_text("bad print?")


def test_one_move_is_one_line_that_changes_in_place(desks, page, tmp_path):
    desk = desks(serving(tmp_path))
    # Events that no move has, as on the days that a release stored.
    desk.publish(update(gap("SPLIT", ret=-1.386, suspect=True, note="possible split 4:1")))
    desk.publish(update(*(gap(symbol, market_gap=True, market_ret=-0.03) for symbol in "XYZ")))
    page.goto(desk.url)
    expect(page.locator(".entry")).to_have_text([re.compile("Market opens down 3.0%")])
    page.get_by_role("button", name="Show 1 smaller move").click()
    expect(page.locator(".entry.suspect")).to_contain_text("down 75.0%: possible split 4:1?")

    first = early("A", "15:21", 0.01)
    rows = move("A", "15:21", 0.01, new=[first], scheduled=HOSTILE[0]), move("B", "15:21", -1.0226, number=1)
    desk.publish(update(first, *rows))
    a, b = (page.locator(f".entry[data-id='move/2025-02-03T15:21:00Z/{n}']") for n in range(2))
    expect(a).to_contain_text(re.compile(r"10:21.*A up 1.0% in 1 minute \(<img"))
    expect(b).to_contain_text("B down 64.0%")
    a.evaluate("line => line.same = true")
    undone = move("B", "15:22", -1.0226, of="15:21", status="withdrawn", move_id=b.get_attribute("data-id"))
    desk.publish(
        update(undone, move("A", "15:25", 0.04, of="15:21", kind="run", previous_ret=0.01, new=[first]))
    )
    expect(a).to_contain_text(re.compile("10:21.*A up 4.1% in 5 minutes"))
    expect(b).to_contain_text("withdrawn")
    assert a.evaluate("line => line.same")
    expect(page.locator(".entry")).to_have_count(4)

    desk.publish(update(move("market", "16:01", -0.02, symbols=["A", "X"], symbol_rets=[-0.03, -0.01])))
    a.get_by_role("link").click()
    expect(page.locator(".steps tbody tr")).to_contain_text(
        [re.compile("Part of: ▼ Market down 2.0%.*A moved −3.0%"), re.compile("A up 4.1%.*early_jump")]
    )
    assert page.locator("main img").count() == 0


def test_the_feed_and_the_schedule_are_shown_as_they_change(desks, page, tmp_path):
    path, zone = tmp_path / "known.csv", Calendar().zone
    today = dt.datetime.now(zone).date()
    path.write_text(f"timestamp,event\n{today} 23:59,{HOSTILE[0]}\n")
    desk = desks(
        serving(tmp_path, mode="live", schedule=Watched([path], lambda: read_schedule([path], Calendar())))
    )
    desk.set_feed(FeedStatus("yahoo", "backfilling", "Day 3 of 30.", 0.1, refused={"NO": HOSTILE[0]}))
    page.goto(desk.url)
    expect(page.locator("#banner")).to_have_text(
        re.compile("^Fetching history from yahoo.*Day 3 of 30.*10%$")
    )
    expect(page.locator(".notes")).to_contain_text(f"yahoo refused NO: {HOSTILE[0]}")
    expect(page.locator(".schedule")).to_contain_text(f"23:59 {HOSTILE[0]}")
    path.write_text(f"timestamp,event\n{today} 23:58,FOMC\n")
    desk.set_feed(FeedStatus("yahoo", "failed", "The key was refused."))
    expect(page.locator("#banner .alarm").last).to_contain_text("The key was refused.")
    expect(page.locator(".schedule")).to_contain_text("23:58 FOMC")


def test_five_thousand_rows_are_only_a_screenful_of_elements(desks, page, tmp_path):
    desk, session = desks(serving(tmp_path)), Calendar().session_from(29_000_000)
    symbols = np.array([f"T{n:04}" for n in range(5000)], object)
    columns = {"price": np.arange(5000) + 10.0, "last_minute": np.full(5000, float(session.open))}
    desk.publish(Update(running=[Running(session, 0, symbols, columns)]))
    page.goto(f"{desk.url}/?view=tickers&sort=-price")
    names = page.locator(".grid-rows a")
    expect(names.first).to_have_text("T4999")
    page.get_by_role("table").evaluate("table => table.scrollTop = table.scrollHeight")
    expect(names.last).to_have_text("T0000")
    expect(names.last).to_be_in_viewport()
    assert names.count() < 60
    page.set_viewport_size({"width": 600, "height": 720})
    page.get_by_role("table").evaluate("table => table.scrollTo(table.scrollWidth, table.scrollHeight)")
    expect(page.get_by_role("columnheader").last).to_be_in_viewport()
    expect(names.last).to_be_in_viewport()


def test_an_alerts_link_survives_the_login(desks, page, tmp_path):
    (tmp_path / "token").write_text("s3cret")
    _, desk = desks(trading(tmp_path / "store", serve={"token_file": tmp_path / "token"}))
    [event] = desk.http.get("/api/v1/cojumps?limit=1", headers={"Authorization": "Bearer s3cret"}).json()[
        "items"
    ]
    page.goto(str(httpx.URL(desk.url, params={"date": event["date"], "alert": event["id"]})))
    page.get_by_label("access token").fill("s3cret")
    page.keyboard.press("Enter")
    expect(page.locator("details[open] .members a").first).to_be_visible()
    page.problems[:] = [text for text in page.problems if "401" not in text]
