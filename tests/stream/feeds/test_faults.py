"""What the clients' users report, with each real client against a server of its vendor's protocol."""

import pandas as pd
import pytest

from stream.bars import Reading
from stream.errors import InputError
from stream.feeds.status import FeedStatus
from tests.markets import at, walk
from tests.stream.feeds.servers.alpaca import Alpaca
from tests.stream.feeds.servers.exchanges import Binance, Bybit, Htx, Kraken, Okx
from tests.stream.feeds.servers.massive import Massive
from tests.stream.feeds.servers.venue import KEY, Venue
from tests.stream.feeds.servers.yahoo import Yahoo
from tests.stream.feeds.support import minute_of, whole
from tests.support import shared, wait_for

SOCKETS = (Alpaca, Massive, Binance, Okx)
MORE_EXCHANGES = (Kraken, Bybit, Htx)


def each(*kinds):
    return pytest.mark.parametrize("kind", kinds, ids=lambda kind: kind.feed)


def said(caplog):
    return [record.getMessage() for record in caplog.records if record.levelname != "DEBUG"]


def live(stage, kind, **options):
    """A feed that has its last ten minutes, and has heard one more."""
    venue = stage.venue(kind, **options)
    watcher = stage.watch(venue, resume=stage.start - 10)
    (watcher.settle if kind is Yahoo else watcher.listening)().play(stage.start, 1)
    return venue, watcher, stage.start + 1


@each(*SOCKETS, *MORE_EXCHANGES, Yahoo)
def test_only_finished_minutes_come_out_and_each_once(stage, kind, caplog):
    venue, watcher, minute = live(stage, kind)
    asked = venue.requests
    watcher.play(minute, 2)
    watcher.assert_has(stage.start - 10, minute + 2)
    assert venue.requests - asked == (2 * len(venue.rows) if kind is Yahoo else 0)
    assert not said(caplog)


@each(Binance, Okx)
def test_a_candle_that_is_never_marked_is_final_after_the_grace(stage, kind):
    venue, watcher, minute = live(stage, kind)
    venue.now = 60 * minute + 50
    venue.send(minute, final=False, share=0.5)
    venue.now += 15
    watcher.settle().assert_has(stage.start - 10, minute)
    venue.now += 6
    watcher.settle().assert_has(stage.start - 10, minute + 1)
    assert venue.connections == 1


@each(*SOCKETS)
@pytest.mark.parametrize("tickers", [slice(None), slice(1)], ids=["all", "one"])
def test_a_mute_socket_is_noticed_filled_and_replaced(stage, kind, tickers, caplog):
    venue, watcher, minute = live(stage, kind)
    venue.mute(list(venue.rows)[tickers])
    watcher.play(minute, 4)
    watcher.assert_has(stage.start - 10, minute + 4)
    assert venue.connections == 2 and watcher.status.reconnects == 1
    [message] = said(caplog)
    assert f"went mute on {next(iter(venue.rows))}" in message


def test_silence_is_no_fault_in_a_quiet_ticker_or_after_the_close(stage, caplog):
    stage.start = minute_of("2024-03-05 15:56")
    bars = whole(walk(["AAPL", "THIN"], 2))
    venue, watcher, minute = live(stage, Massive, bars=bars[(bars.symbol == "AAPL") | (bars.index < 1530)])
    watcher.play(minute, 4)
    asked = venue.requests
    watcher.play(minute + 4, 3)
    assert (venue.connections, venue.requests, said(caplog)) == (1, asked, [])


@each(*SOCKETS, Kraken, Yahoo)
def test_an_outage_stops_the_clock_and_is_filled(stage, kind, caplog):
    venue, watcher, minute = live(stage, kind)
    venue.down = True
    venue.hang_up()
    venue.now += 20 * 60
    wait_for(lambda: watcher.status.reconnects >= 4)
    assert max(watcher.of(float)) < 60 * (minute + 1) + 10
    venue.down = False
    watcher.settle().assert_has(stage.start - 10, minute + 20)
    waits = [seconds for seconds in stage.waits if seconds >= 1][:4]
    assert all(2**n < seconds < 1.5 * 2**n for n, seconds in enumerate(waits))
    assert 1 <= len(said(caplog)) <= 3


def test_when_history_is_silent_too_time_waits_but_not_for_ever(stage, caplog):
    venue, watcher, minute = live(stage, Massive)
    venue.mute()
    venue.empty_pages = 10**6
    for waited in (1, 2, 3):
        asked, venue.now = venue.requests, 60 * (minute + waited) + 11
        wait_for(lambda asked=asked: venue.requests >= asked + len(venue.rows))
    wait_for(lambda: said(caplog))
    assert max(watcher.of(float)) < 60 * (minute + 1) + 10
    venue.now += 30 * 60
    watcher.settle()
    [message] = said(caplog)
    assert "no bars for any ticker" in message and venue.connections == 1


def test_history_that_is_down_does_not_hold_up_a_working_socket(stage, caplog):
    venue, watcher, minute = live(stage, Massive)
    del venue.rows["SPY"][minute], venue.rows["SPY"][minute + 1]
    venue.down = True
    watcher.play(minute, 3)
    watcher.assert_has(stage.start - 10, minute + 3)
    [message] = said(caplog)
    assert "Cannot ask history" in message and watcher.status.reconnects == 0


def test_a_sleep_is_filled_though_the_socket_survives(stage):
    venue, watcher, minute = live(stage, Alpaca)
    watcher.play(minute + 90, 2)
    watcher.assert_has(stage.start - 10, minute + 92)
    assert venue.connections == 1


@pytest.mark.parametrize(
    ("kind", "variable", "reason"),
    [(Alpaca, "APCA_API_SECRET_KEY", "auth failed"), (Massive, "MASSIVE_API_KEY", "authentication failed")],
)
def test_a_bad_key_ends_the_run_with_the_vendors_reason(stage, kind, variable, reason, monkeypatch, caplog):
    monkeypatch.setenv(variable, "wrong-key")
    venue = stage.venue(kind)
    watcher = stage.watch(venue)
    error = wait_for(lambda: watcher.error)
    assert isinstance(error, InputError) and str(error) == f"{kind.feed} refused the connection: {reason}."
    assert (venue.connections, said(caplog)) == (1, [])


def test_a_key_that_is_refused_later_leaves_the_desk_up_and_is_never_shown(stage, monkeypatch, caplog):
    venue, watcher, _ = live(stage, Massive)

    async def refuse(socket, request):
        await socket.send_json([{"ev": "status", "status": "auth_failed", "message": f"{KEY} is revoked"}])

    monkeypatch.setattr(venue, "talk", refuse)
    venue.hang_up()
    wait_for(lambda: watcher.status.state == "failed" and max(stage.waits) >= 300)
    assert watcher.status.detail == "Refused: [key] is revoked." and watcher.error is None
    assert KEY not in caplog.text


def test_a_country_that_the_exchange_does_not_serve(stage):
    venue = stage.venue(Binance)
    venue.blocked = True
    watcher = stage.watch(venue)
    assert "restricted location" in str(wait_for(lambda: watcher.error))


def test_a_plan_with_delayed_data(stage):
    venue = stage.venue(Massive)
    venue.real_time = False
    refused = stage.watch(venue)
    assert "use --feed massive:delayed" in str(wait_for(lambda: refused.error))
    wait_for(lambda: not venue.sockets)
    watcher = stage.watch(venue, feed="massive:delayed").settle(delay=900)
    watcher.assert_has(stage.start - 60, stage.start - 15)


@pytest.mark.parametrize(("kind", "reason"), [(Alpaca, "connection limit"), (Massive, "Maximum number")])
def test_a_second_connection_is_told_once_and_waits_its_turn(stage, kind, reason, caplog):
    venue = stage.venue(kind)
    venue.in_use = True
    watcher = stage.watch(venue)
    wait_for(lambda: venue.connections >= 3)
    assert min(seconds for seconds in stage.waits if seconds > 1) >= 15 and reason in watcher.status.detail
    venue.in_use = False
    watcher.settle().assert_has(stage.start - 60, stage.start)
    [message] = said(caplog)
    assert reason in message


def test_tickers_beyond_the_sockets_limit_are_polled(stage, caplog):
    venue = stage.venue(Alpaca, whole(walk([f"T{i:02}" for i in range(40)], 1, "2024-03-05")))
    venue.symbol_limit = 30
    watcher = stage.watch(venue).settle()
    watcher.play(stage.start, 3)
    watcher.assert_has(0, stage.start + 3)
    [message] = said(caplog)
    assert "T30, T31, T32, T33, T34 and 5 more cannot be streamed (symbol limit exceeded)" in message
    assert venue.connections == 1 and [len(s) for s in venue.sockets.values()] == [30]


@pytest.mark.parametrize(
    ("kind", "symbol", "reason"),
    [
        (Alpaca, "BRK-B", "invalid symbol: BRK-B"),
        (Alpaca, "NOPE", "no bars"),
        (Massive, "NOPE", "no bars"),
        (Binance, "NOPE/USDT", "does not have market symbol"),
        (Yahoo, "NOPE", "may be delisted"),
        (Yahoo, "BRK/A", "HTTP 404"),
    ],
)
def test_an_unknown_symbol_is_named_and_the_others_go_on(stage, kind, symbol, reason, caplog):
    venue = stage.venue(kind)
    watcher = stage.watch(venue, [symbol, *venue.rows], backfill_days=1).settle()
    watcher.play(stage.start, 2)
    watcher.assert_has(0, stage.start + 2)
    assert list(watcher.status.refused) == [symbol] and reason in watcher.status.refused[symbol]
    [message] = said(caplog)
    assert symbol in message and reason in message and venue.connections <= 1


def test_no_known_symbol_is_an_error(stage):
    watcher = stage.watch(stage.venue(Binance), ["NOPE/USDT"])
    assert "knows none of the tickers" in str(wait_for(lambda: watcher.error))


@each(*SOCKETS, Yahoo)
def test_history_is_paged_and_a_rate_limit_is_waited_out(stage, kind, caplog):
    venue = stage.venue(kind)
    venue.too_many_requests = 6
    watcher = stage.watch(venue, backfill_days=1).settle()
    watcher.assert_has(0, stage.start)
    assert max(stage.waits) >= (40 if kind is Binance else 5)  # Binance names its wait
    assert any("limit on requests" in status.detail for status in watcher.of(FeedStatus))
    assert len(said(caplog)) == 1 and watcher.status.reconnects == 0


def test_history_that_is_capped_by_days_and_by_age(stage, caplog):
    stage.start = minute_of("2024-04-08 10:30")
    venue = stage.venue(Yahoo, whole(walk(["AAPL"], 30, "2024-02-28")))
    watcher = stage.watch(venue, backfill_days=40).settle()
    watcher.assert_has(minute_of("2024-03-11 09:30"), stage.start)
    [message] = said(caplog)
    assert "keeps only 30 days" in message
    progress = [status.progress for status in watcher.of(FeedStatus) if status.state == "backfilling"]
    assert len(progress) >= 4 and progress == sorted(progress)


def test_history_that_the_plan_lacks_is_named(stage, caplog):
    venue = stage.venue(Massive)
    venue.oldest = minute_of("2024-03-04 09:30")
    stage.watch(venue, backfill_days=40).settle().assert_has(0, stage.start)
    [message] = said(caplog)
    assert "AAPL, MSFT, SPY from 2024-01-25 09:30 EST to 2024-03-04 09:30 EST" in message
    assert "Your plan doesn't include this data timeframe" in message


def test_an_empty_page_is_asked_again_and_does_not_end_the_history(stage, caplog, monkeypatch):
    bars = whole(walk(["BTC/USDT"], 2, calendar="24/7"))
    hole = bars.timestamp.between(pd.Timestamp("2024-03-04 14:00Z"), pd.Timestamp("2024-03-05 01:59Z"))
    venue = stage.venue(Okx, bars[~hole])

    def past(*span):
        venue.empty_pages = venue.requests == 2
        return Venue.past(venue, *span)

    monkeypatch.setattr(venue, "past", past)
    stage.watch(venue, backfill_days=1).settle().assert_has(0, stage.start)
    [message] = said(caplog)
    assert "BTC/USDT from 2024-03-04 14:00 UTC to 2024-03-05 02:00 UTC" in message


@each(Alpaca, Massive)
def test_a_whole_market_in_one_message(stage, kind):
    symbols, time = [f"T{i}" for i in range(12_000)], pd.Timestamp(60 * stage.start, unit="s", tz="UTC")
    bars = whole(pd.DataFrame({"symbol": symbols, "timestamp": time, "open": 10 / 3, "close": 11 / 3}))
    venue = stage.venue(kind, bars)
    watcher = stage.watch(venue, resume=stage.start).listening()
    venue.play(stage.start)
    wait_for(lambda: watcher.of(Reading))
    watcher.assert_has(0, stage.start + 1)
    assert venue.largest > 1 << 20 and venue.connections == 1


@each(*SOCKETS)
def test_a_revised_bar_follows_the_first(stage, kind):
    venue, watcher, minute = live(stage, kind)
    symbol, count = next(iter(venue.rows)), len(watcher.bars())
    venue.rows[symbol][minute - 1] = revised = [50.0, 52.0, 49.0, 51.0, 999.0]
    venue.now += 20
    venue.send(minute - 1, final=True)
    assert wait_for(lambda: watcher.bars()[count:]) == [(symbol, minute - 1, revised)]


def test_a_bar_without_a_price_is_rejected(stage):
    venue, watcher, minute = live(stage, Massive)
    venue.rows["SPY"][minute][3] = 0.0
    watcher.play(minute, 1)
    [record] = [record for reading in watcher.of(Reading) for record in reading.rejected]
    assert (record.source, "SPY" in record.record) == ("massive", True)
    assert [symbol for symbol, m, _ in watcher.bars() if m == minute] == ["AAPL", "MSFT"]


@each(Alpaca, Massive)
def test_real_bars_with_quiet_minutes_come_whole_through_a_mute_spell(stage, kind):
    """More tickers than may be asked about in a minute, from before the open."""
    day = [("timestamp", ">=", at("2025-02-03 09:00")), ("timestamp", "<", at("2025-02-03 10:00"))]
    bars = pd.read_parquet(shared("bars/us_tech_2025.parquet"), filters=day).astype({"symbol": str})
    start = minute_of("2025-02-03 09:28")
    venue = stage.venue(kind, bars, 60 * start + 15)
    watcher = stage.watch(venue, resume=start - 28).listening()
    watcher.play(start, 5)
    venue.mute()
    watcher.play(start + 5, 5)
    watcher.assert_has(0, start + 10)
    assert venue.connections == 2
