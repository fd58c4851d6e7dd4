"""Encodings, archives, workbooks, columnar files, and the limits on them."""

import bz2
import datetime as dt
import gzip
import io
import json
import lzma
import zipfile

import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import zstandard
from pyarrow import feather

from stream import limits
from stream.errors import InputError
from tests.stream.files.support import HEADER, canonical, read, sample_bars, write

BARS = sample_bars(70)
TEXT = canonical(BARS)
FRAME = pd.read_csv(io.StringIO(TEXT), parse_dates=["timestamp"])


def zipped(**files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def arrow_file():
    buffer = io.BytesIO()
    feather.write_feather(FRAME, buffer, chunksize=30)
    return buffer.getvalue()


def arrow_stream():
    table, buffer = pa.Table.from_pandas(FRAME), io.BytesIO()
    with pa.ipc.new_stream(buffer, table.schema) as writer:
        writer.write(table)
    return buffer.getvalue()


def workbook():
    buffer = io.BytesIO()
    FRAME.assign(timestamp=FRAME.timestamp.dt.tz_localize(None)).to_excel(buffer, startrow=2, startcol=1)
    return buffer.getvalue()


RECORDS = json.loads(FRAME.to_json(orient="records", date_format="iso"))
PACKED = {
    "gzip": gzip.compress(TEXT.encode()),
    "zstd": zstandard.compress(TEXT[:999].encode()) + zstandard.compress(TEXT[999:].encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped(
        a=canonical(BARS[30:]), b=gzip.compress(canonical(BARS[:30]).encode()), **{"__MACOSX/._a": "\0"}
    ),
    "parquet": FRAME.to_parquet(),
    "zipped parquet": zipped(a=FRAME.to_parquet()),
    "arrow": arrow_file(),
    "arrow stream": arrow_stream(),
    "xlsx": workbook(),
}
PLAIN = {
    **{name: TEXT.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32")},
    "crlf": TEXT.replace("\n", "\r\n"),
    "cr": TEXT.replace("\n", "\r"),
    "no last newline": TEXT.strip(),
    "json lines": "".join(json.dumps(record) + "\n" for record in RECORDS),
    "json lines in utf-16": "".join(json.dumps(record) + "\r\n" for record in RECORDS).encode("utf-16"),
    "json array": json.dumps(RECORDS),
    "pretty array": json.dumps(RECORDS, indent=2),
    "array by lines": "[" + ",\n".join(map(json.dumps, RECORDS)) + "]",
    "pretty objects": "\n".join(json.dumps(record, indent=1) for record in RECORDS),
}


@pytest.mark.parametrize("kind", PACKED | PLAIN)
def test_the_content_decides_not_the_name(tmp_path, kind):
    result = read(write(tmp_path, (PACKED | PLAIN)[kind], "download"), tz="UTC")
    assert (result.bars, result.rejected, result.warnings) == (BARS, [], [])


@pytest.mark.parametrize("kind", PACKED)
def test_a_file_cut_short_is_an_error_that_names_it(tmp_path, kind):
    with pytest.raises(InputError, match="download"):
        read(write(tmp_path, PACKED[kind][:-40], "download"), tz="UTC")


def test_a_legacy_code_page_is_not_guessed_in_silence(tmp_path):
    path = write(tmp_path, TEXT.replace("X,", "СБЕР,").encode("cp1251"))
    assert "--encoding" in read(path).warnings[0]
    result = read(path, encoding="cp1251")
    assert (result.bars[0][0], result.warnings) == ("СБЕР", [])


def test_a_workbook_with_a_sheet_for_each_ticker(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on this download"])
    for name, close in (("NA", 1.234), ("BRK.B", 470)):
        sheet = book.create_sheet(name)
        sheet.append(["Date", "Time", "Close"])
        sheet.append([dt.date(2025, 2, 3), dt.time(9, 30), close])
    book.save(path := tmp_path / "book.xlsx")
    result = read(path, tz="America/New_York")
    assert result.closes == [("BRK.B", "2025-02-03T14:30", 470), ("NA", "2025-02-03T14:30", 1.234)]
    assert "Skipped" in result.warnings[0]
    assert len(read(path, tz="UTC", sheet="na", symbol="NA").bars) == 1


def test_column_types_of_other_writers(tmp_path):
    table = pa.table(
        {
            "Ticker": pa.array([700, None, 700]),
            "date": pa.array([dt.date(2025, 2, 3)] * 3),
            "time": pa.array([dt.time(9, 30 + i) for i in range(3)]),
            "Close": pa.array(["1.10", "1.20", None]).cast(pa.decimal128(9, 2)),
            "Volume": pa.array([5, 6, 7], pa.uint16()),
        }
    )
    pa.parquet.write_table(table, tmp_path / "a.parquet")
    result = read(tmp_path / "a.parquet", tz="UTC")
    assert result.bars == [("700", "2025-02-03T09:30", None, None, None, 1.1, 5)]
    assert [record.position for record in result.rejected] == [2, 3]


def test_one_array_larger_than_a_message(tmp_path):
    frame = pd.DataFrame(
        {"symbol": "X", "timestamp": range(1739543400, 1739543400 + 60 * 90_000, 60), "close": 1.5}
    )
    text = frame.to_json(orient="records")
    assert len(text) > limits.MAX_MESSAGE_BYTES
    result = read(write(tmp_path, text, "bars.json"))
    assert (len(result.bars), result.rejected) == (90_000, [])


@pytest.mark.parametrize("pack", [gzip.compress, zstandard.compress, lambda data: zipped(a=data)])
def test_an_archive_that_unpacks_too_far_is_refused(tmp_path, pack):
    with pytest.raises(InputError, match="unpacks to over"):
        read(write(tmp_path, pack(TEXT.encode() + b"x" * (3 * limits.FREE_UNPACKED_BYTES))))


def test_parquet_that_unpacks_too_far_is_refused(tmp_path):
    table = pa.table(
        {"symbol": ["X" * 2 * limits.FREE_UNPACKED_BYTES], "timestamp": [1739543400], "close": [1]}
    )
    pa.parquet.write_table(table, tmp_path / "a.parquet", compression="zstd")
    with pytest.raises(InputError, match="unpacks to over"):
        read(tmp_path / "a.parquet")


def test_archives_nested_too_deep_are_refused(tmp_path):
    data = TEXT.encode()
    for _ in range(limits.MAX_ARCHIVE_DEPTH + 2):
        data = gzip.compress(data)
    with pytest.raises(InputError, match="nested"):
        read(write(tmp_path, data))


def test_too_many_tickers_are_refused(tmp_path):
    rows = "".join(f"S{i},1739543400,1,1,1,1,1\n" for i in range(2 * limits.MAX_TICKERS + 1))
    with pytest.raises(InputError, match="more tickers than the limit"):
        read(write(tmp_path, HEADER + rows))


def test_what_is_missing_or_foreign_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.csv.*No such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="holds no data files"):
        read(tmp_path)
    with pytest.raises(InputError, match="Excel"):
        read(write(tmp_path, b"\xd0\xcf\x11\xe0" + bytes(100), "old.xls"))
