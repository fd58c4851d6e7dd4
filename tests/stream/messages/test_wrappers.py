"""Bars as arrays, and inside the wrappers of exchanges and vendors, in the forms of their documentation."""

import io
import json
import math
import random

import pytest

from stream import limits
from stream.bars import FINAL, FORMING, WHOLE
from stream.files.formats.message_parser import MessageParser
from stream.files.live import read_stream
from stream.files.options import InputOptions
from stream.messages.encoding import encode_bars
from tests.stream.files.support import read, rows_of, write

S, MS, ISO = 1739543400, 1739543400000, "2025-02-14T14:30:00Z"
ROW = ("X", "2025-02-14T14:30", 10, 14, 8, 12, 500)
TEXTS = ["10", "14", "8", "12"]
LETTERS = {"o": 10, "h": 14, "l": 8, "c": 12, "v": 500}
WORDS = {"open": "10", "high": "14", "low": "8", "close": "12", "volume": "500"}


def binance(final, close=12, at=MS, interval="1m"):
    candle = {"t": at, "T": at + 59999, "s": "X", "i": interval, "f": 1, "L": 200, **LETTERS, "c": close}
    return {"e": "kline", "E": at + 60010, "s": "X", "k": candle | {"n": 9, "x": final, "V": "7"}}


def bybit(final):
    candle = {
        "start": MS,
        "end": MS + 59999,
        "interval": "1",
        **WORDS,
        "confirm": final,
        "timestamp": MS + 60100,
    }
    return {"topic": "kline.1.X", "data": [candle], "ts": MS + 60100, "type": "snapshot"}


def okx(final):
    return {
        "arg": {"channel": "candle1m", "instId": "X"},
        "data": [[str(MS), *TEXTS, "500", "1", "1", str(+final)]],
    }


KRAKEN_V2 = {
    "symbol": "X",
    **WORDS,
    "interval_begin": ISO,
    "interval": 1,
    "timestamp": "2025-02-14T14:31:00Z",
}
UNMARKED = {
    "kraken": {"error": [], "result": {"X": [[S, *TEXTS, "11", "500", 3]], "last": S - 60}},
    "kraken v1": [42, [f"{S + 7}.5", f"{S + 60}.000000", *TEXTS, "11", "500", 3], "ohlc-1", "X"],
    "kraken v2": {"channel": "ohlc", "type": "update", "timestamp": ISO, "data": [KRAKEN_V2]},
    "coinbase stream": {
        "channel": "candles",
        "events": [{"candles": [{"start": str(S), "product_id": "X", **WORDS}]}],
    },
}
NAMED = UNMARKED | {
    "binance stream": binance(True),
    "binance combined": {"stream": "x@kline_1m", "data": binance(True)},
    "bybit": {
        "retCode": 0,
        "result": {"symbol": "X", "list": [[str(MS), *TEXTS, "500", "6000"]]},
        "time": MS,
    },
    "bybit stream": bybit(True),
    "okx stream": okx(True),
    "alpaca": {"bars": [{"t": ISO, **LETTERS}], "symbol": "X", "next_page_token": None},
    "alpaca, many": {"bars": {"X": [{"t": ISO, **LETTERS}]}},
    "polygon": {"ticker": "X", "status": "OK", "results": [{"t": MS, **LETTERS}], "resultsCount": 1},
    "with a symbol": [["X", ISO, 10, 14, 8, 12, 500]],
    "pandas": {"columns": ["symbol", *WORDS], "index": [MS], "data": [["X", *WORDS.values()]]},
}
UNNAMED = {
    "ccxt": [[MS, 10, 14, 8, 12, 500]],
    "one row": [MS, 10, 14, 8, 12, 500],
    "binance": [[MS, *TEXTS, "500", MS + 59999, "6000", 3, "1", "1", "0"]],
    "okx": {"code": "0", "msg": "", "data": okx(True)["data"]},
    "coinbase": [[S, 8, 14, 10, 12, 500]],
    "coinbase advanced": {"candles": [{"start": str(S), **WORDS}]},
    "keyed by time": {
        "Time Series (1min)": {ISO: {f"{i}. {k}": v for i, (k, v) in enumerate(WORDS.items())}}
    },
    "bitfinex": [[MS, 10, 12, 14, 8, 500]],
    "a list a field": {"s": "ok", "t": [S], **{key: [value] for key, value in LETTERS.items()}},
}


def parse(*messages, **options):
    encoded = [json.dumps(message).encode() for message in messages]
    return MessageParser(InputOptions(**options)).parse(encoded, "topic", range(len(messages)))


@pytest.mark.parametrize("indent", [None, 0, 2])
@pytest.mark.parametrize("form", NAMED | UNNAMED)
def test_every_wrapper_gives_the_bar(tmp_path, form, indent):
    message, options = (NAMED | UNNAMED)[form], {} if form in NAMED else {"symbol": "X"}
    if indent == 0 and "{" in json.dumps(message):
        indent = 1  # without any indent, an inner object cannot be told from the line after a cut-off one
    result = read(write(tmp_path, json.dumps(message, indent=indent)), **options)
    assert (result.bars, result.rejected, result.warnings) == ([ROW], [], [])
    assert rows_of(parse(message, **options).bars) == [ROW]


@pytest.mark.parametrize("form", ["[\n{},\n{}\n]", "[{},\n {}]", "{}\n{}\n", "[{}]\n[{}]"])
def test_rows_on_lines_of_their_own(tmp_path, form):
    result = read(write(tmp_path, form.format([MS, 1, 2, 1, 2], [MS + 60000, 2, 3, 2, 3])), symbol="X")
    assert ([bar[5] for bar in result.bars], result.rejected) == ([2, 3], [])


@pytest.mark.parametrize("whole", [[MS, 10, 14, 8, 12, 500], {"t": MS, **LETTERS}])
@pytest.mark.parametrize("damaged", [None, [None, 1, 1, 1, 1], {"t": MS}])
def test_a_damaged_record_in_a_wrapper_is_rejected(whole, damaged):
    reading = parse({"symbol": "X", "data": [damaged, whole]})
    assert (rows_of(reading.bars), len(reading.rejected)) == ([ROW], 1)


def test_an_array_in_no_known_order_is_read_by_number():
    row = [[12, MS, 500]]
    assert "--column close=" in parse(row, symbol="X").rejected[0].reason
    assert parse(row, symbol="X", columns=("close=1", "timestamp=2")).bars.close.tolist() == [12]


@pytest.mark.parametrize(
    "form", [binance, bybit, okx, lambda final: {"symbol": "X", "time": S, "close": 1, "final": final}]
)
def test_a_mark_says_whether_a_candle_is_final_and_survives_publishing(form):
    bars = parse(form(False), form(True), {"symbol": "X", "timestamp": S, "close": 1}).bars
    assert bars.part.tolist() == [FORMING, FINAL, WHOLE]
    assert parse(*map(json.loads, encode_bars(bars))).bars.part.tolist() == [FORMING, FINAL, WHOLE]


@pytest.mark.parametrize("form", UNMARKED)
def test_a_running_candle_without_a_mark_is_forming_when_live(form):
    assert parse(UNMARKED[form]).bars.part.tolist() == [FORMING]


def test_in_a_file_the_final_candle_wins_and_an_unfinished_last_one_is_left_out(tmp_path):
    messages = [
        binance(True),
        binance(False, 9),
        binance(False, 11, MS + 60000),
        binance(False, 9, MS + 120000),
    ]
    result = read(write(tmp_path, "\n".join(map(json.dumps, messages))))
    assert ([bar[5] for bar in result.bars], result.duplicates) == ([12, 11], 0)
    assert "14:32Z, is marked as unfinished" in result.warnings[0]
    table = f"symbol,time,close,closed\nX,{S},1,True\nX,{S},2,False\nX,{S + 60},3,False\n"
    assert [bar[5] for bar in read(write(tmp_path, table)).bars] == [1]


def test_notices_are_passed_over_and_errors_and_other_intervals_are_not():
    notices = [
        {"result": None, "id": 1},
        {"event": "subscribe", "arg": {}},
        {"channel": "heartbeat"},
        {"op": "pong"},
    ]
    errors = [
        {"code": -1121, "msg": "Invalid symbol."},
        {"error": ["EQuery"]},
        {"retCode": 10001, "result": {}},
    ]
    reading = parse(*notices, *errors, binance(True, interval="5m"))
    reasons = ["the feed reports an error"] * 3 + ["not a one-minute bar: its interval is 5m"]
    assert (len(reading.bars), [record.reason for record in reading.rejected]) == (0, reasons)


@pytest.mark.parametrize(
    "trade",
    [
        {"T": "t", "S": "X", "p": 12, "s": 500, "t": "2025-02-14T14:30:01.5Z", "c": ["@"]},
        {"ev": "T", "sym": "X", "p": 12, "s": 500, "t": MS + 1500},
        {"e": "trade", "s": "X", "t": 77, "p": "12", "q": "500", "T": MS + 1500},
    ],
)
def test_a_vendors_trades_are_read_on_request(tmp_path, trade):
    path = write(tmp_path, json.dumps(trade))
    assert "--trades" in read(path).warnings[0]
    assert read(path, trades=True).bars == [(*ROW[:2], 12, 12, 12, 12, 500)]


def test_a_whole_market_in_one_message_and_a_revision():
    market = [
        {"T": "b", "S": f"S{i}", "t": ISO, "n": 1234, "vw": 11.123456, **LETTERS} for i in range(12_000)
    ]
    text = f"{json.dumps(market)}\n{json.dumps([market[0] | {'T': 'u', 'c': 13}])}\n".encode()
    assert len(text) > 1 << 20
    bars = [row for reading in read_stream(io.BytesIO(text), InputOptions()) for row in rows_of(reading.bars)]
    assert (len(bars), bars[-1][0], bars[-1][5]) == (12_001, "S0", 13)


def test_a_file_may_hold_an_answer_longer_than_any_message(tmp_path):
    answer = NAMED["polygon"] | {"request_id": "x" * limits.MAX_MESSAGE_BYTES}
    assert read(write(tmp_path, json.dumps(answer))).bars == [ROW]


def damaged(message, rng):
    """The message with one part, at any depth, swapped for something else."""
    if not isinstance(message, dict | list) or not message or rng.random() < 0.2:
        return rng.choice(
            [None, [], {}, "", "x", "²" * 10, -1, 1e400, 10**400, True, [[]], [MS], {"close": []}, MS]
        )
    copy = message.copy()
    key = rng.choice(list(message) if isinstance(message, dict) else range(len(message)))
    copy[key] = damaged(message[key], rng)
    return copy


@pytest.mark.parametrize("options", [{}, {"trades": True, "split_by": "n", "columns": ("close=5",)}])
def test_no_damage_to_a_wrapper_stops_the_stream(options):
    rng = random.Random(1)
    forms = [*NAMED.values(), *UNNAMED.values(), {"symbol": "X", "time": MS, "price": 1, "contract": "H"}]
    reading = parse(*(damaged(form, rng) for form in forms for _ in range(150)), **options)
    assert reading.rejected and all(0 < row[5] < math.inf for row in rows_of(reading.bars))
