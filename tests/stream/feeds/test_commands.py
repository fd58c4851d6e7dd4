"""`run --feed` and `publish --feed`, as processes of their own."""

import json
import urllib.error
import urllib.request
from dataclasses import fields

import pandas as pd
import pytest

import jumpwatch
from tests.markets import assert_same_tables, moved, walk
from tests.stream.feeds.servers.alpaca import Alpaca
from tests.stream.feeds.servers.exchanges import Binance, Okx
from tests.stream.feeds.servers.massive import Massive
from tests.stream.feeds.servers.yahoo import Yahoo
from tests.stream.feeds.support import minute_of, whole
from tests.support import wait_for

TABLES = [table.name for table in fields(jumpwatch.Tables)]
DAYS = 8


def time_of(minute):
    return pd.Timestamp(60 * minute, unit="s", tz="UTC")


def market(kind, jumps_before_close):
    """Bars up to a close, with a jump of the first ticker so many minutes before it; and that close."""
    coins = kind in (Binance, Okx)
    symbols = ["BTC/USDT", "ETH/USDT"] if coins else ["AAPL", "MSFT", "SPY"]
    calendar = "24/7" if coins else "XNYS"
    bars = walk(symbols, 6 if coins else DAYS, "2024-03-04", calendar)
    close = int(bars.timestamp.max().timestamp()) // 60 + 1
    for number, minutes in enumerate(jumps_before_close):
        bars = moved(bars, symbols[:1], time_of(close - minutes), 1.03 ** (-1) ** number)
    return whole(bars), calendar, close


def play(venue, program, first, end):
    for minute in range(first, end):
        venue.play(minute)
        venue.now += 10
        program.reach("live", minute)


def listening(venue, connections):
    """Until there is a new socket that has every ticker."""
    if not isinstance(venue, Yahoo):
        wait_for(lambda: venue.connections > connections and set(venue.rows) in list(venue.sockets.values()))


@pytest.mark.parametrize("kind", [Alpaca, Massive, Yahoo, Binance, Okx], ids=lambda kind: kind.feed)
def test_a_served_market_gives_the_tables_of_replay(stage, kind, tmp_path):
    """Through a backfill, two disconnects, a mute spell and a kill -9, with a jump in each."""
    bars, calendar, close = market(kind, (68, 52, 39, 26, 12))
    at, store = close - 60, tmp_path / "live"
    venue = stage.venue(kind, bars, 60 * at + 15)
    flags = ["--store", store, "--backfill-days", 12 if calendar == "XNYS" else 5]
    flags += ["--alert-file", tmp_path / "alerts.jsonl", "--alert-max-age-minutes", 10**9]
    program = stage.program(venue, "run", *flags)
    program.reach("live", at - 1)
    listening(venue, 0)
    play(venue, program, at, at + 3)

    for first in (at + 3, at + 16):
        connections, venue.down = venue.connections, True
        venue.send(first, final=False)
        venue.hang_up()
        venue.now = 60 * (first + 10) + 15
        program.reach("reconnecting")
        with pytest.raises(urllib.error.HTTPError, match="503"):
            urllib.request.urlopen(f"{program.url}/readyz")
        venue.down = False
        program.reach("live", first + 9)
        listening(venue, connections)
        play(venue, program, first + 10, first + 13)

    play(venue, program, at + 29, at + 33)
    connections = venue.connections
    venue.mute()
    if kind is Yahoo:  # it has no socket, so it goes mute by answering with nothing
        venue.empty_pages = 2 * len(venue.rows)
        venue.now = 60 * (at + 34) + 11
        wait_for(lambda: venue.empty_pages <= len(venue.rows))
        venue.now += 60
        wait_for(lambda: not venue.empty_pages)
    play(venue, program, at + (35 if kind is Yahoo else 33), at + 37)
    listening(venue, connections)
    play(venue, program, at + 37, at + 42)

    venue.play(at + 42)
    program.kill()
    venue.now = 60 * (at + 55) + 15
    connections = venue.connections
    program = stage.program(venue, "run", *flags)
    program.reach("live", at + 54)
    listening(venue, connections)
    play(venue, program, at + 55, close)
    venue.now = 60 * close + 50
    expected = jumpwatch.replay(bars, calendar=calendar)
    wait_for(lambda: len(jumpwatch.read_store(store).daily) == len(expected.daily))
    program.end()

    assert len(expected.jumps) == 5
    assert_same_tables(jumpwatch.read_store(store), expected, TABLES)
    assert_same_tables(jumpwatch.replay(store / "bars", calendar=calendar), expected, TABLES)
    sent = {json.loads(line)["id"] for line in (tmp_path / "alerts.jsonl").read_text().splitlines()}
    assert sent.isdisjoint(expected.jumps.id[:1]) and sent.issuperset(expected.jumps.id[1:3])


def test_a_ticker_that_is_added_later_gets_its_history(stage, tmp_path):
    bars, _, close = market(Alpaca, (45, 8))
    venue = stage.venue(Alpaca, bars, 60 * (close - 30) + 15)
    flags = ["--store", tmp_path / "live", "--backfill-days", 12]
    flags += ["--alert-file", tmp_path / "alerts.jsonl", "--alert-max-age-minutes", 10**9]
    program = stage.program(venue, "run", *flags, symbols=["MSFT", "SPY"])
    program.reach("live", close - 31)
    program.end()
    venue.now += 600
    program = stage.program(venue, "run", *flags)
    program.reach("live", close - 21)
    venue.now = 60 * close + 50
    expected = jumpwatch.replay(bars)
    wait_for(lambda: len(jumpwatch.read_store(tmp_path / "live").daily) == len(expected.daily))
    program.end()

    got, measures = jumpwatch.read_store(tmp_path / "live"), ["id", "rv", "bpv", "ret", "n_observed"]
    pd.testing.assert_frame_equal(got.daily[measures], expected.daily[measures], check_exact=True)
    assert set(got.forecasts.symbol[got.forecasts.date == got.forecasts.date.max()]) == set(venue.rows)
    sent = [json.loads(line) for line in (tmp_path / "alerts.jsonl").read_text().splitlines()]
    assert [event["id"] for event in sent if event["type"] == "jump"] == list(expected.jumps.id[1:])
    assert_same_tables(jumpwatch.replay(tmp_path / "live/bars"), expected, TABLES)


def test_a_refused_first_start_exits_with_one_message(stage, tmp_path):
    (tmp_path / "secret").write_text("not-the-secret\n")
    flags = ["--store", tmp_path / "live", "--feed-secret-file", tmp_path / "secret"]
    program = stage.program(stage.venue(Alpaca), "run", *flags)
    assert program.process.wait(300) == 2
    assert program.output().splitlines()[1:] == ["jumpwatch: alpaca refused the connection: auth failed."]


def test_publish_keys_by_symbol_and_goes_on_where_the_topic_ends(stage, kafka):
    from kafka import KafkaConsumer

    venue, messages = stage.venue(Massive), []
    flags = kafka.flags
    consumer = KafkaConsumer(bootstrap_servers=kafka.broker.address, auto_offset_reset="earliest")

    def has(minute):
        messages.extend(record for records in consumer.poll(100).values() for record in records)
        return sum(pd.Timestamp(json.loads(m.value)["timestamp"]) == time_of(minute) for m in messages) >= 3

    program = stage.program(venue, "publish", *flags, "--backfill-days", 1)
    wait_for(lambda: "live" in program.output())
    consumer.subscribe([f"{kafka.prefix}.bars"])
    venue.play(stage.start)
    wait_for(lambda: has(stage.start))
    program.kill()
    venue.now += 1210
    program = stage.program(venue, "publish", *flags, "--backfill-days", 1)
    wait_for(lambda: has(stage.start + 20))
    program.end()
    consumer.close()

    got = [(m.key.decode(), json.loads(m.value)) for m in messages]
    assert all(key == bar["symbol"] for key, bar in got)
    closes = {(key, minute_of(bar["timestamp"][:-1], "UTC")): bar["close"] for key, bar in got}
    rows = venue.rows
    assert closes == {(s, m): row[3] for s in rows for m, row in rows[s].items() if m <= stage.start + 20}
    assert len(got) == len(closes) + 3  # only the last minute before the kill came twice
