"""Minute bars from files of trades."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from stream.errors import InputError
from stream.files.formats.message_parser import MessageParser
from stream.files.history import OrderedBars
from stream.files.live import read_stream
from stream.files.options import InputOptions
from stream.files.order import merge
from stream.messages.encoding import encode_bars
from stream.trades.finished import FinishedMinutes
from tests.stream.files.support import read, rows_of, write
from tests.stream.trades.support import OPEN, expected_bars, some_trades
from tests.support import shared

TRADES = some_trades(600)
MICROS = TRADES.timestamp.dt.as_unit("us").astype("int64")
SPELLINGS = {
    "iso": TRADES.timestamp.dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
    "local": TRADES.timestamp.dt.strftime("%Y-%m-%d %H:%M:%S.%f"),
    "dotted": TRADES.timestamp.dt.strftime("%d.%m.%Y %H:%M:%S,%f"),
    "compact": TRADES.timestamp.dt.strftime("%Y%m%d %H%M%S.%f"),
    "micros": MICROS,
    "seconds": MICROS / 1e6,
}


@pytest.mark.parametrize("kind", ["csv", "parquet", "jsonl"])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_trades_in_any_order_give_their_bars(tmp_path, kind, spelling):
    frame, path = TRADES.assign(timestamp=SPELLINGS[spelling]).sample(frac=1, random_state=0), tmp_path / "t"
    if kind == "jsonl":
        path.write_text("\n".join(map(json.dumps, frame.to_dict("records"))))
    else:
        getattr(frame, f"to_{kind}")(path, index=False)
    result = read(path, tz="UTC")
    assert (result.bars, result.rejected, result.warnings) == (expected_bars(TRADES), [], [])


def test_of_trades_at_one_instant_the_order_of_the_file_decides_even_newest_first():
    trades = TRADES.assign(timestamp=TRADES.timestamp.dt.floor("5s"), symbol="A")
    assert read(trades).bars == read(trades[::-1]).bars == expected_bars(trades)


def with_strays(trades, rows):
    return trades.assign(price=trades.price.mask(trades.index.isin(rows), trades.price * 1.02))


def live_bars(readings):
    minutes = FinishedMinutes(10)
    done = [*(minutes.take(reading.bars) for reading in readings), minutes.finish()]
    return sorted(
        (row for reading in done for row in rows_of(reading.bars)), key=lambda bar: (bar[1], bar[0])
    )


def test_files_batches_pipes_and_the_topic_agree_on_strays(tmp_path, monkeypatch):
    trades = some_trades(6000, symbols=["A"])
    lasts = trades.groupby(trades.timestamp.dt.floor("min")).tail(1).index[:-1]
    strays = [0, 700, 701, 702, *lasts]
    dirty, expected = with_strays(trades, strays), expected_bars(trades.drop(strays))
    dirty.loc[0, "price"] *= 10
    result = read(dirty)
    assert (result.bars, len(result.rejected)) == (expected, len(strays))
    assert read(dirty, keep_strays=True).bars == expected_bars(dirty)
    piped = list(read_stream(io.BytesIO(dirty.to_csv(index=False).encode()), InputOptions()))
    assert live_bars(piped) == expected
    messages = [message for reading in piped for message in encode_bars(reading.bars)]
    assert live_bars([MessageParser(InputOptions()).parse(messages, "", range(len(messages)))]) == expected
    halves = (OrderedBars(half, InputOptions(), partial=True) for half in (dirty[:2222], dirty[2222:]))
    assert live_bars(reading for half in halves for reading in half) == expected
    monkeypatch.setattr(merge, "BATCH_BARS", 900)
    assert read(dirty).bars == expected


@pytest.mark.parametrize(
    "prices",
    [
        [100.0] * 10 + [90.0] * 10,  # a jump
        [100.0] * 10 + list(np.linspace(99, 90, 10)) + list(np.linspace(91, 100, 10)),  # a crash and back
        [0.11] * 10 + [0.12] + [0.11] * 10,  # one step of a penny stock
        [100.0] * 10 + [90.0],  # nothing has come after it
    ],
)
def test_real_moves_are_no_strays(prices):
    times = OPEN + pd.to_timedelta(np.arange(len(prices)), "s")
    trades = pd.DataFrame({"symbol": "A", "timestamp": times, "price": prices, "size": 1})
    assert read(trades).bars == expected_bars(trades)


@pytest.mark.parametrize(
    ("plain", "odd", "options"),
    [
        ("@", "@FTI", {"skip_conditions": ("T",)}),
        ([14, 41], [14, 37], {"skip_conditions": ("37", "4")}),
        ("2001", "20000020", {"skip_conditions": ("0x20",)}),
        ("2001", "20000020", {"only_conditions": ("0x1",)}),
    ],
)
def test_conditions_leave_trades_out(tmp_path, plain, odd, options):
    trades = TRADES.assign(conditions=[plain, plain, odd] * 200)
    path = write(tmp_path, trades.assign(timestamp=MICROS).to_json(orient="records"))
    for source in (trades, path):
        result = read(source, **options)
        assert result.bars == expected_bars(TRADES[TRADES.index % 3 < 2])
        assert result.warnings == ["200 trades were left out for their conditions."]
    with pytest.raises(InputError, match="--column condition="):
        read(TRADES, **options)


def test_a_price_on_each_minute_is_a_close_as_before(tmp_path):
    closes = pd.DataFrame({"symbol": "A", "time": [1739543400, 1739543460, 1739543460], "price": [1, 2, 3]})
    expected = [("A", f"2025-02-14T14:3{i}", None, None, None, p, None) for i, p in enumerate((1, 3))]
    assert read(closes).bars == read(write(tmp_path, closes.to_json(orient="records"))).bars == expected


def test_bars_of_seconds_are_joined_and_a_repeated_one_counts_once():
    groups = TRADES.groupby(["symbol", TRADES.timestamp.dt.floor("10s")])
    short = groups.price.ohlc().assign(volume=groups["size"].sum()).reset_index()
    assert read(pd.concat([short, short[:9]]).sample(frac=1, random_state=0)).bars == expected_bars(TRADES)


def test_the_vendors_bars_are_ours_from_its_regular_and_extended_hours_trades():
    theirs = {bar[:2]: bar[2:] for bar in read(shared("trades/trades_us_2013_vendor_bars.parquet")).bars}

    def agreement(columns, **options):
        ours = {bar[:2]: bar[2:] for bar in read(shared("trades/trades_us_2013.parquet"), **options).bars}
        return np.mean([key in ours and ours[key][columns] == bar[columns] for key, bar in theirs.items()])

    assert agreement(slice(0, 4)) < 0.8
    assert agreement(slice(0, 4), only_conditions=("0x2001",)) > 0.99
    assert agreement(slice(4, 5), keep_strays=True) > 0.99
