import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stream import limits
from stream.bars import BarBatch
from stream.files.formats.message_parser import MessageParser
from stream.files.options import InputOptions
from stream.messages.encoding import encode_bars
from tests.stream.files.support import rows_of

BAR = {
    "symbol": "NA",
    "timestamp": "2025-02-14T14:30:00Z",
    "open": 1,
    "high": 4,
    "low": 0.5,
    "close": 2,
    "volume": 9,
}
ROW = ("NA", "2025-02-14T14:30", 1, 4, 0.5, 2, 9)
PRICES = {"o": 1, "h": 4, "l": 0.5, "c": 2, "v": 9}
ALPACA = {"T": "b", "S": "NA", "t": "2025-02-14T14:30:00Z", "n": 3, **PRICES}
POLYGON = {"ev": "AM", "sym": "NA", "s": 1739543400000, "e": 1739543460000, "op": 7, **PRICES}


def parse(*messages, **options):
    encoded = [m if isinstance(m, bytes | None) else json.dumps(m).encode() for m in messages]
    return MessageParser(InputOptions(**options)).parse(encoded, "topic", range(10, 10 + len(messages)))


@pytest.mark.parametrize(
    "message",
    [
        BAR,
        BAR | {"vwap": [1], "timestamp": 1739543400.0, "close": "2"},
        {key.title().replace("Symbol", "Ticker"): value for key, value in BAR.items()},
        [ALPACA],
        [{"T": "q", "S": "NA", "c": ["R"]}, ALPACA | {"T": "u"}, ALPACA | {"T": "d"}],
        POLYGON,
        [{"ev": "status", "status": "auth_success"}, POLYGON | {"ev": "A"}, POLYGON],
        {"ev": "XA", "pair": "NA", "s": 1739543400000, **PRICES},
    ],
)
def test_every_form_of_one_bar(message):
    reading = parse(message)
    assert (rows_of(reading.bars), reading.rejected) == ([ROW], [])


def test_the_stamp_of_a_vendor_is_known_whatever_the_flag_says():
    times = [row[1][-5:] for row in rows_of(parse(BAR, [ALPACA], POLYGON, bar_label="end").bars)]
    assert times == ["14:29", "14:30", "14:30"]


def test_positions_follow_their_messages():
    reading = parse(
        BAR, [{"T": "success", "msg": "connected"}], [ALPACA, ALPACA | {"c": 0}, ALPACA], b"{", BAR
    )
    assert (reading.bars.source, reading.bars.position.tolist()) == ("topic", [10, 12, 12, 14])
    assert [record.position for record in reading.rejected] == [12, 13]
    assert json.loads(reading.rejected[0].record) == ALPACA | {"c": 0}


@pytest.mark.parametrize(
    ("message", "reason"),
    [
        (None, "empty"),
        (b"\xff\xfe{", "not valid JSON"),
        (b"12", "not a JSON object"),
        ({"hello": 1}, "not a bar"),
        (BAR | {"close": float("nan")}, "not a number"),
        (BAR | {"close": True}, "not a number"),
        (BAR | {"close": "1,234"}, "not a number"),
        (BAR | {"close": -1}, "positive"),
        (BAR | {"symbol": "\ud800"}, "control"),
        (BAR | {"symbol": "@x"}, "formula"),
        (BAR | {"timestamp": "2025-02-14 14:30"}, "--tz"),
        (BAR | {"timestamp": "01/02/2025 14:30Z"}, "--date-order"),
        (BAR | {"timestamp": 10**40}, "implausible"),
        ([{"T": "error", "code": 406, "msg": "connection limit exceeded"}], "reports an error"),
        ([{"ev": "status", "status": "auth_failed"}], "reports an error"),
        pytest.param([0] * (limits.MAX_MESSAGE_ITEMS + 1), "elements", id="long"),
        pytest.param(b"[" * 100_000, "nested", id="deep"),
        pytest.param(json.dumps(BAR).encode() + b" " * limits.MAX_MESSAGE_BYTES, "larger", id="large"),
    ],
)
def test_a_bad_message_is_rejected_alone(message, reason):
    reading = parse(BAR, message, BAR)
    assert rows_of(reading.bars) == [ROW, ROW]
    [record] = reading.rejected
    assert (record.position, reason in record.reason) == (11, True)
    assert len(record.record) <= limits.MAX_RECORD_LENGTH


def test_made_up_symbols_do_not_pile_up():
    parser, count = MessageParser(InputOptions()), 2 * limits.MAX_TICKERS + 1
    parser.parse(
        [b'{"symbol":"S%d","timestamp":1739543400,"close":1}' % i for i in range(count)], "", range(count)
    )
    assert parser.parse([json.dumps(BAR).encode()], "", [0]).bars.symbols == ("NA",)


VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text(max_size=8)
    | st.sampled_from(list(BAR.values())),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner, max_size=2),
    max_leaves=3,
)
CHANGED = st.builds(
    lambda bar, changes: bar | changes,
    st.sampled_from([BAR, ALPACA, POLYGON]),
    st.dictionaries(st.sampled_from([*BAR, *ALPACA, *POLYGON, "status", "date", "time"]), VALUES, max_size=2),
)
CUT = st.builds(
    lambda bar, a, b: json.dumps(bar).encode()[a:b], CHANGED, st.sampled_from([0, 0, 9]), st.integers(0, 150)
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(CHANGED | st.lists(CHANGED, max_size=2) | CUT | st.binary(max_size=20) | st.none(), max_size=6)
)
def test_a_message_is_read_the_same_among_any_others(messages):
    together, alone = parse(*messages), [parse(message) for message in messages]
    assert rows_of(together.bars) == [row for reading in alone for row in rows_of(reading.bars)]
    assert [r.reason for r in together.rejected] == [r.reason for reading in alone for r in reading.rejected]


def test_encoding_is_exact_and_omits_what_is_absent():
    rng = np.random.default_rng(1)
    close, volume = np.exp(rng.normal(0, 20, 500)), np.where(rng.random(500) < 0.5, np.nan, 0.0)
    batch = BarBatch(('A"B', "é"), rng.integers(0, 2, 500), 29_000_000 + np.arange(500), close, volume=volume)
    messages = encode_bars(batch)
    assert rows_of(parse(*messages).bars) == rows_of(batch)
    assert {tuple(json.loads(m)) for m in messages} == {
        ("symbol", "timestamp", "close"),
        ("symbol", "timestamp", "close", "volume"),
    }
    assert encode_bars(BarBatch.empty()) == []


def test_five_minute_bars_on_a_topic_are_warned_about(caplog):
    parse(*(BAR | {"timestamp": 1739543400 + 300 * i} for i in range(6)))
    assert "five-minute" in caplog.text
