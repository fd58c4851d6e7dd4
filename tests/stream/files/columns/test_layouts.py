"""Headers, columns and dialects. Short and long tables take different routes, so each case runs as both."""

import datetime as dt

import pandas as pd
import pytest

from stream.errors import InputError
from stream.files.csv_out import csv_lines
from stream.files.history import OrderedBars
from stream.files.options import InputOptions
from tests.stream.files.support import HEADER, canonical, read, sample_bars, write

ROW = "{t:%Y-%m-%dT%H:%M:%SZ},{o},{h},{l},{c},{v}"
NY = {"tz": "America/New_York"}
FORMS = {
    "aliases": ("Ticker, Date Time ,OPEN,[High],Low (USD),Last,Vol\n", "X," + ROW, {}),
    "brackets": (
        "<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<HIGH>,<LOW>,<CLOSE>,<VOL>\n",
        "X,1,{n:%Y%m%d},{n:%H%M%S},{o},{h},{l},{c},{v}",
        NY,
    ),
    "lost zero": ("Date,Time,Open,High,Low,Close,Volume\n", "{n:%m/%d/%Y},{n:%-H%M},{o},{h},{l},{c},{v}", NY),
    "tick volume": (
        "<DATE>\t<TIME>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\t<TICKVOL>\t<VOL>\n",
        "{n:%Y.%m.%d}\t{n:%H:%M}\t{o}\t{h}\t{l}\t{c}\t{v}\t0",
        NY,
    ),
    "letters": ("t,o,h,l,c,v\n", "{epoch}000,{o},{h},{l},{c},{v}", {}),
    "other order": ("volume,open,close,high,low,window_start\n", "{v},{o},{c},{h},{l},{epoch}000000000", {}),
    "title": ("Prices, as exported\nExported,2025-03-01,5\n\ntime,open,high,low,close,volume\n", ROW, {}),
    "comments": ("# a, b, c\n# more\ntime,open,high,low,close,volume\n", ROW, {}),
    "index and extras": (
        ",time,open,high,low,close,Adj Close,Volume MA,Volume\n",
        "{i},{t:%Y-%m-%d %H:%M}Z,{o},{h},{l},{c},1,2,{v}",
        {},
    ),
    "early clock": (
        "Time,Date,Open,High,Low,Close,Volume\n",
        "{p:%H%M%S},45702,{o},{h},{l},{c},{v}",
        {"tz": "-10:00"},
    ),
    "no header, midnight": (
        "",
        "{m:%Y-%m-%d %H:%M},{O},{H},{L},{C},{v}",
        {"tz": "+09:30", "price_scale": 100},
    ),
    "row names": ('"time","open","high","low","close","volume"\n', '"{i}",' + ROW, {}),
    "unnamed time": (",open,high,low,close,volume\n", ROW, {}),
    "trailing delimiter": ("time,open,high,low,close,volume\n", ROW + ",", {}),
    "blank rows": ("\n\ntime,open,high,low,close,volume\n", ROW + "\n,,,,,\n", {}),
    "no header": ("", ROW, {}),
    "no header, symbol": ("", "X," + ROW, {}),
    "no header, date apart": ("", "{n:%Y.%m.%d},{n:%H:%M},{o},{h},{l},{c},{v}", NY),
    "no header, compact": ("", "{n:%Y%m%d %H%M%S};{o};{h};{l};{c};{v}", NY),
    "no header, title": ("One-minute bars\n", ROW, {}),
    "no header, named": (
        "",
        "{v},{c},{l},{h},{o},{epoch}",
        {"columns": ("timestamp=6", "open=5", "high=4", "low=3", "close=2", "volume=1")},
    ),
    "three header rows": (
        "Price,Close,High,Low,Open,Volume\nTicker,X,X,X,X,X\nDatetime,,,,,\n",
        "{t:%Y-%m-%d %H:%M:%S}+00:00,{c},{h},{l},{o},{v}",
        {"symbol": None},
    ),
    "prefixed": ("Index,X.Open,X.High,X.Low,X.Close,X.Volume\n", ROW, {"symbol": None}),
    "zone in header": (
        "Gmt time,Open,High,Low,Close,Volume\n",
        "{t:%d.%m.%Y %H:%M:%S}.000,{o},{h},{l},{c},{v}",
        {},
    ),
    "end in header": ("close_time,open,high,low,close,volume\n", "{last}999,{o},{h},{l},{c},{v}", {}),
    "spaces": ("date time open high low close volume\n", "{n:%Y-%m-%d %H:%M}  {o} {h} {l} {c} {v}", NY),
    "padded, quoted": (
        "time, open, high, low, close, volume\n",
        '{t:%Y-%m-%dT%H:%MZ}, "{o:,}", "{h:,}", {l} , "${c:,}", "{v:,.0f}"',
        {},
    ),
    "declared delimiter": ("sep=|\ntime|open|high|low|close|volume\n", ROW.replace(",", "|"), {}),
    "named columns": (
        "Wann,E,H,T,Ende,Stück\n",
        ROW,
        {"columns": ("timestamp=Wann", "open=E", "high=H", "low=T", "close=ende", "volume=6")},
    ),
    "time format": (
        "time,open,high,low,close,volume\n",
        "{t:%H%M/%d%m%Y},{o},{h},{l},{c},{v}",
        {"time_format": "%H%M/%d%m%Y", "tz": "UTC"},
    ),
    "fixed point": (
        "ts_event,open,high,low,close,volume\n",
        "{epoch}000000000,{O}0000000,{H}0000000,{L}0000000,{C}0000000,{v}",
        {},
    ),
    "scaled": ("time,open,high,low,close,volume\n", "{epoch},{O},{H},{L},{C},{v}", {"price_scale": 100}),
}


def spelled(bars, row):
    lines = []
    for i, (_, time, *numbers) in enumerate(bars):
        t = dt.datetime.fromisoformat(time + "Z")
        values = dict(zip("ohlcv", numbers, strict=True))
        cents = {key.upper(): round(value * 100) for key, value in values.items()}
        epoch = int(t.timestamp())
        local = {key: t + dt.timedelta(hours=hours) for key, hours in (("n", -5), ("p", -10), ("m", 9.5))}
        lines.append(row.format(t=t, **local, i=i, epoch=epoch, last=epoch + 59, **values, **cents))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize("count", [1, 3, 120])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bars(tmp_path, form, count):
    header, row, options = FORMS[form]
    bars = sample_bars(count)
    result = read(write(tmp_path, header + spelled(bars, row)), **{"symbol": "X"} | options)
    assert (result.bars, result.rejected, result.warnings) == (bars, [], [])


@pytest.mark.parametrize("count", [3, 120])
@pytest.mark.parametrize("thousands", ["", ".", " ", "\xa0", "'"])
def test_decimal_commas(tmp_path, thousands, count):
    bars = sample_bars(count)
    marks = str.maketrans({",": thousands, ".": ","})
    text = spelled(bars, "{epoch};{o:,};{h:,};{l:,};{c:,};{v:,.0f}").translate(marks)
    assert read(write(tmp_path, "Zeit;Eröffnung;Hoch;Tief;Schluss;Volumen\n" + text), symbol="X").bars == bars


@pytest.mark.parametrize(("cell", "point", "comma"), [("1.234", 1.234, 1234), ("1,234", 1234, 1.234)])
def test_a_mark_that_may_be_either_needs_the_flag(tmp_path, cell, point, comma):
    path = write(tmp_path, f"symbol;time;close\nX;1739543400;{cell}\n")
    with pytest.raises(InputError, match="--decimal"):
        read(path)
    assert [read(path, decimal=mark).closes[0][2] for mark in ("point", "comma")] == [point, comma]


@pytest.mark.parametrize("count", [1, 60])
def test_tickers_stay_as_typed(tmp_path, count):
    names = [
        "NA",
        "NAN",
        "TRUE",
        "0700",
        "BRK.B",
        "BTC/USD",
        "^GSPC",
        "EURUSD=X",
        "null",
        "1E5",
        "#AAPL",
        "<b>",
    ]
    bars = [(name, *bar[1:]) for bar in sample_bars(count) for name in sorted(names)]
    assert read(write(tmp_path, canonical(bars))).bars == bars


def test_a_wide_table_of_closes(tmp_path):
    text = "Datetime,NA,0700,LOW,OPEN,C\n2025-02-14T14:30Z,1,2,3,4,5\n2025-02-14T14:31Z,6,,NaN,oops,7\n"
    result = read(write(tmp_path, text))
    assert [(s, c) for s, _, c in result.closes] == [
        ("0700", 2),
        ("C", 5),
        ("LOW", 3),
        ("NA", 1),
        ("OPEN", 4),
        ("C", 7),
        ("NA", 6),
    ]
    assert [record.position for record in result.rejected] == [3]


def test_unknown_columns_are_tickers_only_on_request(tmp_path):
    path = write(tmp_path, "time,bid,ask\n2025-02-14T14:30Z,1,2\n")
    with pytest.raises(InputError, match=r"--column close=NAME.*'bid', 'ask'"):
        read(path)
    assert [bar[0] for bar in read(path, wide=True).bars] == ["ask", "bid"]


@pytest.mark.parametrize("by_ticker", [False, True])
@pytest.mark.parametrize("kind", ["frame", "csv", "parquet", "xlsx"])
def test_two_header_rows_with_several_tickers(tmp_path, kind, by_ticker):
    index = pd.date_range("2025-02-14 14:30", periods=2, freq="min", name="Datetime")
    columns = pd.MultiIndex.from_product(
        [["Adj Close", "Close", "Open"], ["LOW", "OPEN"]], names=["Price", "Ticker"]
    )
    frame = pd.DataFrame([[9, 9, 1.5, 2.5, 1.25, 2.25], [9, None, 3.5, None, 3.25, None]], index, columns)
    source = frame = frame.swaplevel(axis=1).sort_index(axis=1) if by_ticker else frame
    if kind != "frame":
        source = tmp_path / f"download.{kind}"
        getattr(frame, "to_excel" if kind == "xlsx" else f"to_{kind}")(source)
    result = read(source, tz="UTC")
    assert [(bar[0], bar[2], bar[5]) for bar in result.bars] == [
        ("LOW", 1.25, 1.5),
        ("OPEN", 2.25, 2.5),
        ("LOW", 3.25, 3.5),
    ]
    assert not result.rejected


def test_an_adjusted_close_is_not_mixed_with_a_raw_open(tmp_path):
    path = write(tmp_path, "symbol,time,open,adj_close\nX,2025-02-14T14:30Z,100,50\n")
    assert read(path).bars == [("X", "2025-02-14T14:30", None, None, None, 50, None)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,close\n2025-02-14T14:30Z,1\n", "--symbol"),
        ("time,close\n2025-02-14 14:30,1\n", "--symbol.*--tz"),
        ("date,rv\n2025-02-14,1\n", "daily data"),
        ("Tid,Luk\n2025-02-14T14:30Z,1\n", "--column close="),
        ("ts_event,instrument_id,close\n1739543400,7,1\n1739543400,8,2\n", "--column symbol=2"),
        ("symbol,price\nX,1\n", "--column timestamp="),
        ("symbol,time,Close (bid),Close (ask)\nX,2025-02-14T14:30Z,1,2\n", "--column close=NUMBER"),
        ("X,2025-02-14T14:30Z,10,11,12,9\n", "no header"),
        (HEADER + "X,2025-02-14T14:30Z,1,5,1,5,1,5,1,5,100\n" * 3, "header has 7 cells"),
        (
            canonical(sample_bars(2)) + "symbol,timestamp,close,high,low,open,volume\n",
            "Line 4 starts another table",
        ),
    ],
)
def test_a_table_that_cannot_be_understood_says_why(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(write(tmp_path, text))


def test_a_damaged_first_row_is_not_taken_for_a_header(tmp_path):
    result = read(write(tmp_path, "2025-02-30T09:30Z,1,2,1,2,5\n2025-02-14T09:30Z,1,2,1,2,5\n"), symbol="X")
    assert (result.times, [record.position for record in result.rejected]) == (["2025-02-14T09:30"], [1])


def test_files_joined_end_to_end(tmp_path):
    bars = sample_bars(150)
    result = read(write(tmp_path, canonical(bars[:70]) + "\ufeff" + canonical(bars[70:])))
    assert (result.bars, result.rejected) == (bars, [])


@pytest.mark.parametrize(
    ("name", "symbol"),
    [
        ("BRK.B.csv", "BRK.B"),
        ("BTC-USD.csv", "BTC-USD"),
        ("^GSPC.csv", "^GSPC"),
        ("EURUSD=X.csv", "EURUSD=X"),
        ("0700.csv", "0700"),
        ("NA.csv", "NA"),
        ("msft.csv", "msft"),
        ("SPY_full_1min_adjsplit.txt", "SPY"),
        ("ADAUSDT-1m-2025-01.csv", "ADAUSDT"),
        ("symbol=BTC%2FUSD/part-0.csv", "BTC/USD"),
        ("IBM/2025-02-14.csv", "IBM"),
    ],
)
def test_a_folder_with_a_file_for_each_ticker(tmp_path, name, symbol):
    for file in (name, "ZZ.csv"):
        write(tmp_path, "time,close\n2025-02-14T14:30Z,1\n", file)
    write(tmp_path, "Notes", "README.md")
    write(tmp_path, "symbol,sector\nZZ,Energy\n", "sectors.csv")
    result = read(tmp_path)
    assert {bar[0] for bar in result.bars} == {symbol, "ZZ"}
    assert sum("Skipped" in note and "sectors.csv" in note for note in result.warnings) == 1


def test_two_spellings_of_a_ticker_stay_apart_with_a_warning(tmp_path):
    rows = "".join(f"{symbol},2025-02-14T14:30:00Z,10\n" for symbol in ("AAPL", "aapl", "IBM", "IBM."))
    result = read(write(tmp_path, "symbol,timestamp,close\n" + rows))
    assert len({bar[0] for bar in result.bars}) == 4
    assert result.warnings == ["'AAPL' and 'aapl' are read as two tickers (one of 2 such pairs)."]


AT = "2025-02-14T14:30"


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Ativo;Data;Hora;Abertura;Máximo;Mínimo;Fechamento;Volume;Quantidade\n"
         "X;14/02/2025;14:30:00;1.100;1.300;1.000;1.200;6.000,00;5\n", "utf-8"),
        ("股票代码,交易时间,开盘价,收盘价,最高价,最低价,成交量\n"
         "X,2025-02-14 14:30,1100,1200,1300,1000,5\n", "gbk"),
        ("Symbol,Date,Open,High,Low,Close,Volume\nX,2025-02-14,14:30,1100,1300,1000,1200,5\n", "utf-8"),
        ("symbol,Dia,Time,open,high,low,close,volume\nX,2025-02-14,14:30,1100,1300,1000,1200,5\n", "utf-8"),
        ("symbol,timestamp,start,open,high,low,close,volume\n"
         "X,1739543460,1739543400,1100,1300,1000,1200,5\n", "utf-8"),
        ("X,2025-02-14 14:30,1100,1300,1000,1200,1187.25,5\n", "utf-8"),
    ],
)  # fmt: skip
def test_further_headers(tmp_path, text, encoding):
    result = read(write(tmp_path, text.encode(encoding)), tz="UTC", encoding=encoding)
    assert result.bars == [("X", AT, 1100, 1300, 1000, 1200, 5)]


def test_a_header_in_an_unknown_encoding_names_the_flag(tmp_path):
    path = write(tmp_path, "时间,开盘,收盘\n2025-02-14 14:30,1,2\n".encode("gbk"))
    with pytest.raises(InputError, match="--encoding gbk"):
        read(path, symbol="X", tz="UTC")


@pytest.mark.parametrize("factor", [1, 0.37])
def test_a_sixth_column_that_follows_the_close_is_no_volume(tmp_path, factor):
    rows = (f"{t}Z,{o},{h},{low},{c},{c * factor:.4f}\n" for _, t, o, h, low, c, _ in sample_bars(5))
    assert {bar[6] for bar in read(write(tmp_path, "".join(rows)), symbol="X").bars} == {None}


def test_a_future_with_an_at_sign_is_written_safe_and_read_back(tmp_path):
    rows = "".join(f"{symbol},{AT}Z,1\n" for symbol in ("@ES#", "@SUM(A1)"))
    source = OrderedBars([write(tmp_path, "symbol,timestamp,close\n" + rows)], InputOptions())
    readings = list(source)
    written = b"".join(csv_lines(reading.bars) for reading in readings if len(reading.bars))
    assert written.startswith(b"'@ES#,")
    assert read(write(tmp_path, HEADER.encode() + written)).closes == [("@ES#", AT, 1)]
    assert ["formula" in record.reason for reading in readings for record in reading.rejected] == [True]


def test_a_start_that_never_moves_is_not_the_bars_time(tmp_path):
    rows = "".join(f"X,1739543400,{1739543400 + 60 * i},1\n" for i in range(5))
    assert len(read(write(tmp_path, "symbol,start,timestamp,close\n" + rows)).bars) == 5
