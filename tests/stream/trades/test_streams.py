"""Trades and forming candles on standard input and the topic, through the whole program."""

import json
import re
import subprocess

import pandas as pd

import jumpwatch
from tests.consumers.runners.kafka.harness import assert_same_events, stored_events
from tests.markets import assert_same_tables, at, json_lines, moved, walk
from tests.stream.files.support import read
from tests.support import JUMPWATCH, cli, wait_for

BARS = moved(walk("AB"), "A", at("2024-03-06 11:04"), 1.03).round({"open": 4, "close": 4})
BARS = BARS[["symbol", "timestamp", "open", "close"]]
CUT = at("2024-03-06 11:04") + pd.Timedelta(seconds=30)
TABLES = ("daily", "jumps", "early_jumps", "withdrawals")


def trades_of(bars):
    parts = [
        bars.assign(timestamp=bars.timestamp + pd.Timedelta(seconds=second), price=bars[column], size=second)
        for column, second in (("open", 5), ("close", 55))
    ]
    return pd.concat(parts).sort_values("timestamp", kind="stable")[["symbol", "timestamp", "price", "size"]]


def candles_of(bars):
    """Each bar, after a forming version of it that is 5% off."""
    versions = [bars.assign(close=bars.close * 1.05, final=False), bars.assign(final=True)]
    return pd.concat(versions).sort_values("timestamp", kind="stable")


def test_a_kill_inside_a_minute_loses_no_trade(tmp_path):
    trades, store = trades_of(BARS), tmp_path / "store"
    command = ["run", "-", "--store", str(store), "--port", "0"]
    with subprocess.Popen(
        [*JUMPWATCH, *command], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True
    ) as process:
        process.stdin.write(
            json_lines(trades[trades.timestamp < CUT]) + '{"sign": "that all has been read"}\n'
        )
        process.stdin.flush()
        wait_for(lambda: any(len(pd.read_parquet(file)) for file in store.glob("rejected/[!._]*.parquet")))
        process.kill()
    cli(*command, input=json_lines(trades[trades.timestamp >= CUT]))
    whole = jumpwatch.replay(trades)
    assert len(whole.early_jumps) and len(whole.jumps)
    assert_same_tables(jumpwatch.read_store(store), whole, TABLES)
    assert read(store / "bars").bars == read(trades).bars


def test_forming_candles_on_standard_input_are_not_tested(tmp_path):
    cli("run", "-", "--store", tmp_path, "--port", 0, input=json_lines(candles_of(BARS)))
    assert_same_tables(jumpwatch.read_store(tmp_path), jumpwatch.replay(BARS), TABLES)


def test_the_topic_takes_trades_candles_and_a_message_over_a_mebibyte(kafka, tmp_path):
    trades, candles = trades_of(BARS[BARS.symbol == "A"]), candles_of(BARS[BARS.symbol == "B"])
    minute = pd.Timedelta(minutes=1)
    times = [*trades.timestamp, *(candles.timestamp + candles.final.astype(int) * minute)]
    lines = (json_lines(trades) + json_lines(candles)).splitlines()
    stream = sorted(zip(times, lines, strict=True), key=lambda pair: pair[0])
    first = kafka.start("--partitions", 1).ready()
    message = json.dumps([json.loads(line) | {"note": "x" * 300} for time, line in stream if time < CUT])
    assert len(message) > 1 << 20
    with kafka.producer(max_request_size=8 << 20) as producer:
        producer.send(f"{kafka.prefix}.bars", message.encode()).get(60)
    wait_for(lambda: kafka.events("daily"))
    first.kill()
    cli("publish", "-", *kafka.flags, input="\n".join(line for time, line in stream if time >= CUT))
    kafka.start("--until-end").succeeds()
    jumpwatch.replay([trades, BARS[BARS.symbol == "B"]], store=tmp_path / "replay")
    expected = [event for event in stored_events(tmp_path / "replay") if event["type"] in ("daily", "jump")]
    assert_same_events([*kafka.events("daily"), *kafka.events("jump")], expected)


def test_the_clock_finishes_a_candle_that_is_never_marked_final(tmp_path):
    candles = candles_of(BARS[BARS.timestamp <= at("2024-03-06 11:04")])
    # A's last candle stays forming, at its true close. B's final one shows that the minute is over.
    last = (candles.symbol == "A") & (candles.timestamp == at("2024-03-06 11:04"))
    candles = candles.assign(final=candles.final & ~last)
    command = [*JUMPWATCH, "run", "-", "--store", str(tmp_path), "--port", "0", "--grace-seconds", "2"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        process.stdin.write(json_lines(candles))
        process.stdin.flush()
        line = next(line for line in process.stdout if line.startswith("2024-03-06 11:05"))
        process.kill()
    assert re.search(r" A up [23]\.\d%", line)
