"""Vendors that fail in part, or have ways of their own, each with its real client."""

import pandas as pd
import pytest
from aiohttp import web

from stream.bars import Reading
from tests.markets import Run, at, moved, walk
from tests.stream.feeds.servers.alpaca import Alpaca
from tests.stream.feeds.servers.exchanges import Binance, Bybit, Htx, Kraken, Okx
from tests.stream.feeds.servers.massive import Massive
from tests.stream.feeds.servers.yahoo import Yahoo
from tests.stream.feeds.support import minute_of, whole
from tests.stream.feeds.test_faults import each, live, said
from tests.support import wait_for


def failure(key, status):
    error = {"code": "Internal Server Error", "description": "Something broke"}
    return web.json_response({key: {"result": None, "error": error}}, status=status)


@pytest.mark.parametrize(("key", "status"), [("finance", 200), ("finance", 404), ("chart", 500)])
def test_a_ticker_that_always_fails_is_named_and_the_others_go_on(stage, key, status, caplog):
    venue = stage.venue(Yahoo)
    venue.fault = lambda symbol, query: failure(key, status) if symbol == "BAD" else None
    watcher = stage.watch(venue, ["BAD", *venue.rows], backfill_days=1).settle()
    watcher.play(stage.start, 1)
    watcher.assert_has(0, stage.start + 1)
    assert watcher.status.refused == {"BAD": "Something broke"} and watcher.status.reconnects == 0
    [message] = said(caplog)
    assert "BAD" in message and "Something broke" in message


@pytest.mark.parametrize("key", ["chart", "finance"])
@pytest.mark.parametrize("who", [{"MSFT"}, {"AAPL", "MSFT", "SPY"}], ids=["one", "all"])
def test_a_server_error_in_a_backfill_is_not_taken_for_no_trades(stage, key, who):
    venue, errors = stage.venue(Yahoo), [failure(key, 500) for _ in range(6)]
    venue.fault = lambda s, query: errors.pop() if errors and s in who and "period1" in query else None
    watcher = stage.watch(venue, backfill_days=1).settle()
    watcher.assert_has(0, stage.start)
    assert not errors and not watcher.status.refused


def test_a_short_stretch_that_is_lost_is_named_and_the_ticker_comes_back(stage, caplog):
    venue = stage.venue(Yahoo)
    venue.fault = lambda symbol, query: failure("chart", 500) if symbol == "MSFT" else None
    watcher = stage.watch(venue, resume=stage.start - 20).settle()
    assert "MSFT from 2024-03-05 10:10 EST to 2024-03-05 10:30 EST. It says: Something" in caplog.text
    del venue.fault
    watcher.play(stage.start, 1)
    assert sum(symbol == "MSFT" for symbol, *_ in watcher.bars()) == 21 and not watcher.status.refused


def test_history_that_an_exchange_no_longer_keeps_is_not_asked_for_page_by_page(stage, caplog):
    venue = stage.venue(Kraken)
    stage.watch(venue, backfill_days=30).settle().assert_has(stage.start - 719, stage.start)
    assert venue.requests <= 6 * len(venue.rows)
    [message] = said(caplog)
    assert "no history for BTC/USDT, ETH/USDT from 2024-02-04 00:00 UTC to 2024-03-05 03:31 UTC" in message


def test_an_exchange_that_ignores_the_range_when_given_a_limit(stage, caplog):
    stage.watch(stage.venue(Htx), backfill_days=1).settle().assert_has(0, stage.start)
    assert not said(caplog)


def test_one_refused_subscription_leaves_the_others_on_the_socket(stage, caplog):
    venue = stage.venue(Okx, whole(walk(["BTC/USDT", "ETH/USDT", "SOL/USDT"], 2, calendar="24/7")))
    venue.unstreamed = ["ETH-USDT"]
    watcher = stage.watch(venue, resume=stage.start - 10).settle()
    wait_for(lambda: said(caplog) and [len(s) for s in venue.sockets.values()] == [2])
    watcher.play(stage.start, 1)
    asked = venue.requests
    watcher.play(stage.start + 1, 2)
    watcher.assert_has(stage.start - 10, stage.start + 3)
    assert (venue.requests - asked, venue.connections) == (2, 1)
    [message] = said(caplog)
    assert "okx: ETH/USDT cannot be streamed" in message and "60018" in message


def test_a_403_is_a_blocked_country_or_a_rate_limit_as_its_page_says(stage):
    page = (
        "<!DOCTYPE HTML><html><head><style>"
        + "p {{margin: 0}} " * 40
        + "</style></head><h1>403</h1>{}</html>"
    )
    venue = stage.venue(Bybit)
    venue.forbidden = page.format("Access too frequent")
    watcher = stage.watch(venue)
    wait_for(lambda: "Access too frequent" in watcher.status.detail)
    assert watcher.error is None
    venue.forbidden = page.format("The distribution is configured to block access from your country.")
    assert str(wait_for(lambda: watcher.error)).endswith("block access from your country.")


def test_a_lunch_that_the_calendar_lacks_stops_neither_time_nor_the_socket(stage, caplog):
    stage.start = minute_of("2024-03-05 11:58")
    bars = whole(walk(["AAPL", "MSFT", "SPY"], 2))
    at_lunch = bars.timestamp.dt.tz_convert("America/New_York").dt.hour == 12
    venue, watcher, minute = live(stage, Massive, bars=bars[~at_lunch])
    watcher.play(minute, 6)
    watcher.play(minute + 60, 3)
    watcher.assert_has(stage.start - 10, minute + 63)
    [message] = said(caplog)
    assert "stops at 12:00" in message and venue.connections == 1


@each(Alpaca, Massive, Binance)
def test_bars_are_polled_while_the_socket_is_down(stage, kind):
    venue, watcher, minute = live(stage, kind)
    venue.sockets_down = True
    venue.hang_up()
    wait_for(lambda: watcher.status.reconnects >= 6)
    for ended in range(minute + 1, minute + 4):
        venue.now = 60 * ended + 11
        watcher.settle().assert_has(stage.start - 10, ended)
    assert "once a minute" in watcher.status.detail
    venue.sockets_down = False
    wait_for(lambda: not watcher.status.detail)
    watcher.listening().play(minute + 3, 2)
    watcher.assert_has(stage.start - 10, minute + 5)


@pytest.mark.parametrize(("kind", "seconds"), [(Yahoo, 16 * 60), (Binance, 90)], ids=["polled", "streamed"])
def test_a_late_tickers_candles_come_out_only_when_they_are_finished(stage, kind, seconds):
    venue = stage.venue(kind)
    late, *prompt = venue.rows
    venue.late[late] = seconds
    watcher = stage.watch(venue, resume=stage.start - 30)
    (watcher.settle if kind is Yahoo else watcher.listening)()
    first = venue.current(late) + 1  # a backfill cannot tell that its last bar is unfinished
    for now in range(60 * stage.start + 41, 60 * (stage.start + 6), 30):
        venue.now = now
        for symbols in ([late], prompt):
            current = venue.current(symbols[0])
            venue.send(current - 1, final=True, symbols=symbols)
            venue.send(current, final=False, symbols=symbols)
        watcher.settle()
    got = [(m, row) for symbol, m, row in watcher.bars() if symbol == late and m >= first]
    assert got == [(m, venue.rows[late][m]) for m in range(first, got[-1][0] + 1)]
    assert got[-1][0] >= venue.current(late) - 2 > first


def test_a_delayed_index_beside_a_prompt_ticker_has_its_jumps_found_up_to_the_close(stage):
    bars = walk(["SPY", "^VIX"], 6)
    for number, time in enumerate(("15:39", "15:47", "15:59")):
        bars = moved(bars, ["^VIX"], at(f"2024-03-11 {time}"), 1.05 ** (-1) ** number)
    stage.start = minute_of("2024-03-11 15:48")
    venue = stage.venue(Yahoo, whole(bars))
    venue.late["^VIX"] = 16 * 60
    watcher = stage.watch(venue, backfill_days=8).settle()
    watcher.play(stage.start, 30)
    venue.now += 40
    run = Run()
    for item in watcher.settle().of(Reading | float):
        run.feed(item) if isinstance(item, Reading) else run.tick(pd.Timestamp(item, unit="s"))
    expected = Run(whole(bars))
    assert set(run.jumps.id) >= set(expected.jumps.id) and len(expected.jumps) >= 3
    assert run.daily.rv.tolist() == expected.daily.rv.tolist()
    [warning] = run.all("warnings")
    assert "^VIX" in warning and "min late" in warning
