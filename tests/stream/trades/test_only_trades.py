"""Only trades make bars, each once: not quotes, book levels, order events or cancelled trades."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from stream.files.formats.message_parser import MessageParser
from stream.files.live import read_stream
from stream.files.options import InputOptions
from stream.messages.encoding import encode_bars
from stream.support.codec import pack, unpack
from stream.trades.finished import FinishedMinutes
from tests.stream.files.support import read, rows_of, write
from tests.stream.trades.support import expected_bars, some_trades

S, T = 1739543405, "2025-02-14T14:30:05Z"
MS, LATER = S * 1000, "2025-02-14T14:50:00Z"
BAR = ("X", "2025-02-14T14:30", 10, 10, 10, 10, 3)
LEVELS = [["999999999.00", "2.5"], ["10.2", "5"]]
MATCH = {"type": "match", "trade_id": 1, "size": "3", "price": "10", "product_id": "X", "time": T}
ALPACA = {"T": "t", "S": "X", "i": 1, "p": 10, "s": 3, "t": T}
BINANCE = {"e": "trade", "s": "X", "t": 1, "p": "10", "q": "3", "T": MS}
RECORDINGS = {
    "coinbase": [
        {"type": "snapshot", "product_id": "X", "asks": LEVELS, "bids": []},
        {"type": "l2update", "product_id": "X", "changes": [["sell", "10.2", "0"]], "time": T},
        *({"type": kind, "order_id": "a", "price": "9", "size": "7", "product_id": "X", "time": T}
          for kind in ("received", "open", "done")),
        MATCH,
        {"type": "ticker", "trade_id": 1, "last_size": "3", "price": "10", "product_id": "X", "time": T},
        MATCH | {"type": "last_match"},
    ],
    "binance": [
        {"stream": "x@bookTicker", "data": {"u": 1, "s": "X", "b": "9", "B": "5", "a": "11", "A": "6"}},
        {"lastUpdateId": 5, "bids": LEVELS, "asks": LEVELS},
        {"e": "24hrTicker", "E": MS, "s": "X", "p": "1", "o": "9", "h": "12", "l": "8", "c": "10"},
        {"e": "markPriceUpdate", "E": MS, "s": "X", "p": "11", "T": MS + 1000},
        BINANCE,
        BINANCE | {"e": "aggTrade", "a": 9, "f": 1, "l": 1},
    ],
    "kraken v1": [
        {"event": "heartbeat"},
        [7, {"as": [["10.2", "5", f"{S}.1"]]}, "book-10", "X"],
        [8, ["9", "11", f"{S}.1", "1", "1"], "spread", "X"],
        [42, [["10", "3", f"{S}.1", "s", "l", ""]], "trade", "X"],
    ],
    "kraken v2": [
        {"channel": "book", "data": [{"symbol": "X", "bids": [{"price": 9, "qty": 1}], "timestamp": T}]},
        {"channel": "ticker", "data": [{"symbol": "X", "last": 9, "volume": 99, "timestamp": T}]},
        {"channel": "trade", "data": [{"symbol": "X", "price": 10, "qty": 3, "timestamp": T}]},
    ],
    "kraken history": [{"error": [], "result": {"X": [["10", "3", S + 0.1, "b", "l", "", 1]], "last": "1"}}],
    "bybit": [
        {"topic": "orderbook.1.X", "ts": MS, "type": "snapshot", "data": {"s": "X", "b": LEVELS, "a": []}},
        {"topic": "publicTrade.X", "data": [{"T": MS, "s": "X", "S": "Buy", "v": "3", "p": "10", "i": "a"}]},
    ],
    "okx": [
        {"arg": {"channel": "tickers", "instId": "X"}, "data": [{"last": "9", "ts": str(MS)}]},
        {"arg": {"channel": "trades", "instId": "X"}, "data": [{"px": "10", "sz": "3", "ts": str(MS)}]},
    ],
    "bitfinex": [
        {"event": "subscribed", "channel": "trades", "chanId": 5, "pair": "X"},
        [6, [9.5, 1, 2]],
        [5, "hb"],
        [5, "te", [1, MS, -3, 10]],
        [5, "tu", [1, MS, -3, 10]],
    ],
    "alpaca": [
        [ALPACA | {"p": 12}, ALPACA | {"i": 2, "p": 10.01}, {"T": "q", "S": "X", "bp": 9, "t": T}],
        [{"T": "c", "S": "X", "oi": 1, "op": 12, "os": 3, "ci": 3, "cp": 10, "cs": 3, "t": LATER}],
        [{"T": "x", "S": "X", "i": 2, "p": 10.01, "s": 3, "a": "C", "t": LATER}],
    ],
    "alpaca history": [
        {"trades": {"X": [{"i": 1, "p": 10, "s": 3, "t": T},
                          {"i": 2, "p": 9, "s": 1, "t": T, "u": "canceled"}]}}
    ],
}  # fmt: skip
TABLES = {
    "orders": f"ts_event,action,price,size,symbol\n{T},T,10,3,X\n{T},F,10,3,X\n{T},A,9,9,X\n{T},C,9,9,X",
    "letters": f"time,type,price,size,symbol\n{T},B,9,1,X\n{T},T,10,3,X\n{T},A,11,1,X",
    "words": f"time,what,price,size,symbol\n{T},Bid,9,1,X\n{T},Trade,10,3,X\n{T},Ask,11,1,X",
    "sides are no quotes": f"time,type,price,size,symbol\n{T},bid,10,1,X\n{T},ask,10,2,X",
    "the tape's codes": "time,price,size,symbol,tr_corr\n"
    f"{T},10,3,X,01\n{T},10,3,X,08\n{T},15,3,X,07\n{LATER},10,3,X,10\n{LATER},15,3,X,11\n{LATER},9,3,X,12",
    "by price": f"time,price,size,symbol,type\n{T},10,3,X,trade\n{T},11,1,X,trade\n{LATER},11,1,X,cancel",
    "by id": f"time,price,size,symbol,id,status\n{T},10,3,X,a,\n{T},10,1,X,b,\n{LATER},,,X,b,Cancelled",
    "corrected": f"time,price,size,symbol,trade_id,status\n{T},19,1,X,1,\n{LATER},10,3,X,1,corrected",
    "flagged": f"time,price,size,symbol,cancelled\n{T},10,3,X,false\n{T},10,3,X,true",
    "twice": f"time,price,size,symbol,trade_id\n{T},10,1,X,1\n{T},10,1,X,2\n{T},10,1,X,3\n{T},10,1,X,1",
    "ticks": f"time,bid,ask,last,volume,symbol\n{T},9,11,,,X\n{T},9,11,10,3,X",
}


def live(text, pieces=1, **options):
    """The last version of each bar of a stream, with a restart between its pieces; and what was rejected."""
    readings = list(read_stream(io.BytesIO(text.encode()), InputOptions(**options)))
    stage, out = FinishedMinutes(10), [*(reading for reading in readings if reading.rejected)]
    for reading in readings:
        for rows in np.array_split(np.arange(len(reading.bars)), pieces):
            out.append(stage.take(reading.bars[rows]))
            saved, stage = unpack(pack({"state": stage.state()}), dict), FinishedMinutes(10)
            stage.restore(saved["state"])
    out.append(stage.finish())
    bars = {(bar[1], bar[0]): bar for reading in out for bar in rows_of(reading.bars)}
    return [bars[key] for key in sorted(bars)], [record for reading in out for record in reading.rejected]


@pytest.mark.parametrize("form", RECORDINGS | TABLES)
def test_one_trade_among_other_records(tmp_path, form):
    text = (TABLES.get(form) or "\n".join(map(json.dumps, RECORDINGS[form]))) + "\n"
    options = {"trades": True} if form in ("binance", "alpaca") else {}
    result = read(write(tmp_path, text), **options)
    assert (result.bars, result.rejected) == ([BAR], [])
    assert ["to be trades" in note for note in result.warnings] == [True] * (
        form in ("orders", "letters", "words")
    )
    assert live(text, **options) == ([BAR], [])


def test_quotes_alone_are_named_and_can_be_chosen(tmp_path):
    path = write(tmp_path, json.dumps({"type": "quote", "symbol": "X", "price": 10, "size": 3, "time": T}))
    assert "--where type=quote" in read(path).warnings[0]
    assert read(path, where=("type=quote",)).bars == [BAR]


def busted(trades, rows, minutes):
    cancels = trades.loc[rows].assign(correction="cancel")
    cancels["timestamp"] += pd.Timedelta(minutes=minutes)
    return pd.concat([trades, cancels]).sort_values("timestamp", kind="stable")


@pytest.mark.parametrize("minutes", [0.01, 3, 25])
def test_a_cancellation_mends_the_bar_however_late(tmp_path, minutes):
    trades = some_trades(2500, minutes=40).assign(trade_id=np.arange(1, 2501))
    trades["price"] += trades.trade_id * 1e-6  # one trade sets each high
    groups = trades[trades.index < 600].groupby([trades.timestamp.dt.minute, "symbol"]).price
    rows = sorted({*groups.idxmax()[::3], *groups.tail(1).index[1::3]})
    expected, sent = expected_bars(trades.drop(rows)), busted(trades, rows, minutes)
    sent.to_parquet(tmp_path / "trades.parquet", row_group_size=500)
    assert read(tmp_path / "trades.parquet").bars == expected
    text = sent.to_csv(index=False)
    assert live(text) == live(text, pieces=17) == (expected, [])


@pytest.mark.parametrize("minutes", [2, 20])
def test_a_minute_whose_only_trade_is_cancelled_turns_flat(minutes):
    times = pd.date_range(T, periods=30, freq="min")
    trades = pd.DataFrame({"symbol": "X", "timestamp": times, "price": 10 + np.arange(30) / 100, "size": 3})
    bars, _ = live(busted(trades, [1], minutes).to_csv(index=False))
    assert bars[1] == ("X", "2025-02-14T14:31", 10, 10, 10, 10, 0)


def test_cancellations_travel_as_messages_and_an_unknown_one_is_named(tmp_path):
    text = f"time,price,size,symbol,id,type\n{T},10,3,X,1,trade\n{LATER},11,1,X,2,cancel\n"
    [reading] = read_stream(io.BytesIO(text.encode()), InputOptions())
    again = MessageParser(InputOptions()).parse(encode_bars(reading.bars), "topic", [0, 1]).bars
    assert (again.trade_id.tolist(), again.amends.tolist()) == ([1, 2], reading.bars.amends.tolist())
    assert "not known" in live(text)[1][0].reason
    assert "of no trade" in read(write(tmp_path, text)).warnings[0]


def test_ids_and_marks_are_no_tickers(tmp_path):
    text = f"4700000001,10,1,10,{MS},True\n4700000002,10,2,20,{MS + 1000},False\n"
    path, columns = write(tmp_path, text, "X-trades-2025-02-14.csv"), ("timestamp=5", "price=2", "size=3")
    assert read(path, columns=columns).bars == read(path, columns=columns, symbol="X").bars == [BAR]


def test_numbered_ids_are_no_tickers(tmp_path):
    rows = "".join(f"{T},T10{number}A,10,0.75\n" for number in range(4))
    assert read(write(tmp_path, f"time,deal,price,size\n{rows}", "X.csv")).bars == [BAR]


def test_share_classes_stay_apart(tmp_path):
    text = "DATE,TIME_M,EX,SYM_ROOT,SYM_SUFFIX,SIZE,PRICE\n" + "".join(
        f"20250214,14:30:05.1,N,X,{suffix},3,10\n" for suffix in ("", "A", "B")
    )
    assert [bar[0] for bar in read(write(tmp_path, text), tz="UTC").bars] == ["X", "X.A", "X.B"]


@pytest.mark.parametrize(
    "text",
    [
        "20250214 143000 1200000;10;9;10;1\n20250214 143020 0040000;10;10;11;2\n",
        "<DATE>,<TIME>,<LAST>,<VOL>\n" + "".join(f"20250214,1430{s}0,10,0.75\n" for s in "0033"),
    ],
)
def test_ticks_that_do_not_say_so(tmp_path, text):
    assert read(write(tmp_path, text, "X.txt"), tz="UTC").bars == [BAR]


def test_ticks_without_trades_give_the_bid(tmp_path):
    result = read(write(tmp_path, f"time,bid,ask,last\n{T},10,11,\n{T},,12,\n", "X.csv"))
    assert (result.bars, result.rejected) == ([(*BAR[:-1], None)], [])
    assert "built from 'bid'" in result.warnings[0]
