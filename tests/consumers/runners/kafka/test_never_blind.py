"""Wrong timestamps, edited side files and the desk's health, against a real broker."""

import json
import time
from contextlib import closing
from dataclasses import replace

import pandas as pd
import pytest

from consumers.engine.configuration import Configuration
from consumers.engine.ticker.timestamp_filter import NEVER, RUN
from consumers.runners.kafka.messages import PartitionStatus
from consumers.runners.kafka.tickers import TickerEntry, TickerTask
from consumers.runners.kafka.waiting import proven_minute
from model_store.storage.state_log import Snapshot
from stream.feeds.status import FeedStatus
from stream.files.options import InputOptions
from stream.kafka.clients import Clients
from stream.kafka.feed_status import StatusSender
from stream.kafka.publish import partition_of
from stream.kafka.resume import last_minutes
from stream.kafka.settings import KafkaSettings
from stream.kafka.topics import prepare_topics
from tests.consumers.outlets.messages.receiving import Slack
from tests.consumers.runners.kafka.harness import assert_same_events, replayed
from tests.markets import at, json_lines, moved, reading, walk
from tests.stream.trades.support import some_trades
from tests.support import cli, wait_for

SYMBOLS = "ABCDEFGHIJKLMN"
BARS = moved(walk(SYMBOLS, days=3), SYMBOLS, at("2024-03-06 11:03"), 0.97).round({"open": 4, "close": 4})
NOON = at("2024-03-05 12:00")
HOMES = pd.Series({symbol: partition_of(symbol, 8) for symbol in SYMBOLS})
ALONE, IN_COMPANY = HOMES.drop_duplicates(keep=False).index[0], HOMES[HOMES.duplicated()].index[0]


def misdated(symbol, start):
    times = pd.date_range(at(start), periods=4, freq="min")
    return pd.DataFrame({"symbol": symbol, "timestamp": times, "open": 100.0, "close": 100.0})


def send(kafka, *parts, partitions=8):
    cli("publish", "-", *kafka.flags, "--partitions", partitions, input="".join(map(json_lines, parts)))


def test_no_ticker_moves_the_markets_time_even_if_it_has_a_partition_to_itself(kafka, tmp_path):
    wrong = [
        misdated(s, f"{day} 12:00")
        for s in (ALONE, IN_COMPANY)
        for day in ("2081-03-05", "2025-03-05", "2024-03-06")
    ]
    later = BARS[BARS.timestamp >= NOON]
    parts = [part for n, bad in enumerate(wrong) for part in (bad, later[140 * n : 140 * (n + 1)])]
    send(kafka, BARS[BARS.timestamp < NOON], *parts, later[140 * len(wrong) :], wrong[0])
    kafka.start("--until-end").succeeds()
    assert_same_events(kafka.events(), replayed(BARS, tmp_path / "replay"))
    assert len(kafka.records("rejected")) == 4 * (len(wrong) + 1)
    clients = Clients(KafkaSettings(kafka.broker.address, kafka.prefix))
    assert set(last_minutes(clients, f"{kafka.prefix}.bars", set(SYMBOLS))) == {reading(BARS).bars.minute[-1]}


@pytest.mark.parametrize(
    ("taken", "claimed", "proven"),
    [([5, 5, 5], [900, NEVER, NEVER], 5), ([5, 5, NEVER], [900, NEVER, NEVER], 5),
     ([5, 5, 5], [900, 60, NEVER], 60), ([NEVER, NEVER], [60, NEVER], 60),
     ([5, 70, 5], [60, NEVER, NEVER], 70)],
)  # fmt: skip
def test_a_leap_is_proven_by_most_partitions(taken, claimed, proven):
    assert (
        proven_minute([PartitionStatus(minute=t, claimed=c) for t, c in zip(taken, claimed, strict=True)])
        == proven
    )


def test_a_partition_that_an_earlier_release_left_in_the_future_comes_back(kafka):
    settings, config = KafkaSettings(kafka.broker.address, kafka.prefix, 1), Configuration()
    with kafka.admin() as admin:
        prepare_topics(admin, settings)
    task = TickerTask(settings, config, 0, 1, InputOptions())
    task.stage.intake.filter.long_run = RUN
    task.apply(
        TickerEntry(reading(pd.concat([BARS[BARS.timestamp < NOON], misdated("A", "2081-03-05 12:00")])).bars)
    )
    assert task.stage.open_day.session.date.year == 2081
    with kafka.producer() as producer:
        for r in task._log.advance(0, "", [], lambda: Snapshot(config.info(), task._state()), {}):
            producer.send(r.topic, bytes(r.value), r.key, partition=r.partition)
        producer.flush()
    send(kafka, BARS[BARS.timestamp >= NOON], partitions=1)
    monitor = kafka.start("--until-end")
    monitor.succeeds()
    assert "Time is now set back. Their tickers start anew: A." in monitor.log.read_text()
    assert [(e["date"], e["status"]) for e in kafka.events("daily")] == [("2024-03-06", "ok")] * len(SYMBOLS)


def test_a_takeover_after_an_edit_repeats_the_run_and_then_follows_the_edit(kafka, tmp_path):
    bars, path = BARS[BARS.symbol.isin(["A", "B"])].copy(), tmp_path / "actions.csv"
    bars.loc[(bars.symbol == "A") & (bars.timestamp >= at("2024-03-06")), ["open", "close"]] *= 100
    path.write_text("symbol,date,split\nB,2020-01-02,2\n")
    first, flags = bars.timestamp < at("2024-03-06 10:00"), ["--actions", path, "--grace-seconds", 240]
    send(kafka, bars[bars.timestamp < NOON], partitions=1)
    monitor = kafka.start(*flags)
    wait_for(lambda: kafka.events("daily"))
    send(kafka, bars[first & (bars.timestamp >= NOON)], partitions=1)
    wait_for(lambda: len(kafka.records("rejected")) == 30)
    monitor.kill()
    path.write_text("symbol,date,split\nA,2024-03-06,1:100\n")
    send(kafka, bars[~first], partitions=1)
    kafka.start(*flags, "--until-end").succeeds()
    assert [e["n_observed"] for e in kafka.events("daily")[-2:]] == [72, 78]


def test_trades_that_are_published_again_count_once(kafka, tmp_path):
    trades = some_trades(4000, minutes=390).assign(timestamp=lambda t: t.timestamp.dt.floor("s"))
    send(kafka, trades[:3900], trades[3870:], partitions=2)
    kafka.start("--until-end").succeeds()
    expected = [event for event in replayed(trades, tmp_path / "replay") if event["type"] == "daily"]
    assert all(event["late_turnover"] is not None for event in expected)
    assert_same_events(kafka.events("daily"), expected)


def test_a_desk_tells_of_the_publishers_feed_and_of_workers_that_have_gone(kafka):
    flags = ["--calendar", "24/7", "--stale-feed-seconds", 3, "--partitions", 2]

    def troubles():
        return {t["kind"]: t["text"] for t in json.loads(desk.get("/api/v1/status")[1])["troubles"]}

    with Slack() as slack:
        desk = kafka.start(*flags, "--slack", slack.url, role="desk").ready()
        with closing(StatusSender(Clients(KafkaSettings(kafka.broker.address, kafka.prefix)))) as publisher:
            down = FeedStatus("yahoo", "reconnecting", "The server answered 503.")
            wait_for(
                lambda: (
                    publisher.hear(replace(down, reconnects=time.time_ns()))
                    or "503" in troubles().get("stale", "")
                )
            )
            assert 'jumpwatch_feed_state{feed="yahoo",state="reconnecting"} 1' in desk.get("/metrics")[1]
        wait_for(lambda: "Its publisher has stopped." in troubles()["stale"])
        # The next minute's bars, which a slow clock allows, keep the feed fresh for the rest of the test.
        soon = pd.Timestamp.now("UTC").floor("min") + pd.Timedelta(minutes=2)
        send(kafka, BARS[: len(SYMBOLS)].assign(timestamp=soon), partitions=2)
        assert (
            wait_for(lambda: troubles().get("stalled")) == "No worker is reading the bars of partitions 0, 1."
        )
        assert desk.get("/readyz")[0] == 200
        for role in ("tickers", "cojumps"):
            kafka.start(*flags, role=role)
        wait_for(lambda: len(slack.posted) == 2)
        assert not troubles()
    assert ["blind" in slack.titles[0], "again" in slack.titles[1]] == [True, True]
