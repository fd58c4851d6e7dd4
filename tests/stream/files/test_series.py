"""Two series under one ticker are noticed, and can be told apart."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from model_store.storage.sealed import seal, unseal
from stream.bars import Reading, contract_code
from stream.files import series
from stream.files.formats.message_parser import MessageParser
from stream.files.history import OrderedBars
from stream.files.live import read_stream
from stream.files.options import InputOptions
from stream.messages.encoding import encode_bars
from tests.stream.files.support import read, write
from tests.stream.trades.support import some_trades


def closes(price, count=300, start="2025-02-14 14:30", **columns):
    times = pd.date_range(start, periods=count, freq="min", tz="UTC")
    return pd.DataFrame({**columns, "timestamp": times, "close": price + np.arange(count) / 128})


def saved(frame, folder, kind, name="bars"):
    path = folder / f"{name}.{kind}"
    if kind == "jsonl":
        frame.to_json(path, orient="records", lines=True, date_format="iso")
    else:
        getattr(frame, f"to_{kind}")(path, index=False)
    return path


@pytest.mark.parametrize("kind", ["csv", "parquet", "jsonl"])
@pytest.mark.parametrize(("column", "first", "second"), [("side", "bid", "ask"), ("publisher_id", 2, 39)])
def test_the_column_that_tells_them_apart_is_named_and_the_advice_works(
    tmp_path, kind, column, first, second
):
    one = closes(10, symbol="X", currency="USD", **{column: first})
    other = closes(11, symbol="X", currency="USD", **{column: second})[::10]
    path = saved(pd.concat([one, other]), tmp_path, kind)
    [warning] = read(path).warnings
    assert f"--where {column}={first}" in warning and f"--split-by {column}" in warning
    chosen = read(path, where=(f"{column}={first}",))
    assert (chosen.closes, chosen.warnings, chosen.rejected) == (read(one).closes, [], [])
    both = read(path, split_by=column)
    assert pd.Series([bar[0] for bar in both.bars]).value_counts().to_dict() == {
        f"X:{first}": 300,
        f"X:{second}": 30,
    }
    assert not both.warnings


def test_series_far_apart_in_a_long_input_still_meet(monkeypatch):
    monkeypatch.setattr(series, "_SAMPLE_ROWS", 200)
    frames = [closes(price, 3000, symbol="X", venue=venue) for price, venue in ((10, "A"), (11, "B"))]
    [warning] = read(*frames).warnings
    assert "'venue'" in warning


def test_revisions_and_labels_that_do_not_clash_are_no_second_series():
    frame = closes(10, symbol="X", session=["am", "pm"] * 150)
    assert not read(pd.concat([frame, frame[:20].assign(close=9.0)])).warnings


def test_a_live_stream_is_warned_about_before_it_ends(caplog):
    frame = pd.concat([closes(10, 30, symbol="X", venue="A"), closes(11, 30, symbol="X", venue="B")])
    text = frame.sort_values("timestamp").to_json(orient="records", lines=True, date_format="iso").encode()
    next(read_stream(io.BytesIO(text), InputOptions()))
    MessageParser(InputOptions()).parse(text.splitlines(), "topic", range(60))
    assert caplog.text.count("--split-by venue") == 2


@pytest.mark.parametrize("kind", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("names", "tickers"),
    [
        (("ES 03-25.Last", "ES 06-25.Last"), {"ES 03-25", "ES 06-25"}),
        (("ES_H25_1min", "ES_M25_1min"), {"ES_H25", "ES_M25"}),
        (("ES_202503", "ES_202506"), {"ES_202503", "ES_202506"}),
        (("ES_Mar25", "ES_Jun25"), {"ES_Mar25", "ES_Jun25"}),
    ],
)
def test_files_for_two_contract_months_are_two_tickers(tmp_path, kind, names, tickers):
    for price, name in enumerate(names, 10):
        saved(closes(price, 20), tmp_path, kind, name)
    result = read(tmp_path)
    assert ({bar[0] for bar in result.bars}, len(result.bars)) == (tickers, 40)


def test_monthly_files_are_one_ticker(tmp_path):
    for month in ("2025-01", "2025-02"):
        saved(closes(10, 20, f"{month}-14 14:30"), tmp_path, "csv", f"ES_{month}")
    assert {bar[0] for bar in read(tmp_path).bars} == {"ES"}


def test_files_that_share_a_ticker_and_differ_are_named(tmp_path):
    for price, name in enumerate(("EURUSD_bid", "EURUSD_ask"), 1):
        saved(closes(price, 20), tmp_path, "csv", name)
    assert "--split-by file" in read(tmp_path).warnings[-1]
    assert len(read(tmp_path, split_by="file").bars) == 40


@pytest.mark.parametrize("column", ["tradingsymbol", "Kürzel"])
def test_a_column_of_tickers_under_an_unknown_name_beats_the_name_of_the_file(tmp_path, column):
    frame = pd.concat([closes(10, 60, exchange="NSE", **{column: name}) for name in ("INFY", "TCS")])
    assert {bar[0] for bar in read(saved(frame, tmp_path, "csv", "NIFTY")).bars} == {"INFY", "TCS"}


def test_one_code_in_every_row_does_not_beat_a_plain_name(tmp_path):
    result = read(saved(closes(10, 5, mic="XNAS"), tmp_path, "csv", "AAPL"))
    assert result.bars[0][0] == "AAPL" and "--column symbol=mic" in result.warnings[0]


def test_a_sector_file_that_does_not_fit_is_warned_about():
    def warnings(sectors):
        source = OrderedBars([closes(10, 2, symbol=s) for s in "ABC"], InputOptions(), sectors=sectors)
        list(source)
        return " ".join(source.warnings)

    assert not warnings({"A": "Chips", "B": "Chips"})
    assert "'Chips' and 'Chips.' are read as two sectors" in warnings({"A": "Chips", "B": "Chips."})
    assert "only 1 of the 3" in warnings({"A": "Chips"})
    assert "none of the 3" in warnings({"A.N": "Chips"})


@pytest.mark.parametrize("kind", ["csv", "parquet", "jsonl"])
@pytest.mark.parametrize(
    ("column", "old", "new"), [("instrument_id", 111, 222), ("contract", "ESH5", "ESM5")]
)
def test_the_contract_behind_a_ticker_is_carried_and_its_change_is_told(tmp_path, kind, column, old, new):
    path = saved(closes(10, 4, symbol="ES", **{column: [old, old, new, new]})[::-1], tmp_path, kind)
    source = OrderedBars([path], InputOptions(), columns=())
    [bars] = [reading.bars for reading in source]
    expected = [contract_code(str(name)) for name in (old, old, new, new)]
    assert bars.contract.tolist() == expected
    assert "changes its contract at 2025-02-14T14:32Z" in source.warnings[0]
    assert (
        MessageParser(InputOptions()).parse(encode_bars(bars), "", range(4)).bars.contract.tolist()
        == expected
    )
    assert unseal(seal(Reading(bars), 1), Reading, 1, path).bars.contract.tolist() == expected
    assert not read(path, columns=("contract=",)).warnings


def test_a_filter_that_leaves_nothing_says_so(tmp_path):
    path = write(tmp_path, json.dumps({"symbol": "X", "timestamp": 1739543400, "close": 1, "venue": "A"}))
    assert "venue=B" in read(path, where=("venue=B",)).warnings[0]


@pytest.mark.parametrize(
    ("values", "apart", "warned"),
    [
        (("NYSE", "ARCA"), 0.01, False),
        (("buy", "sell"), 0.5, False),
        (("A", "B"), 0.4, True),
        (("bid", "ask"), 0.01, True),
    ],
)
def test_trades_of_several_venues_are_one_series_unless_their_prices_differ(values, apart, warned):
    trades = some_trades(600, symbols=["X"]).assign(kind=[*values] * 300)
    trades.loc[1::2, "price"] += apart
    assert ["--split-by kind" in note for note in read(trades).warnings] == [True] * warned
