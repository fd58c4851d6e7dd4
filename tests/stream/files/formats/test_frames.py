"""Bars and sectors from what Python users hold in memory."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from stream.errors import InputError
from stream.files.history import OrderedBars
from stream.files.options import InputOptions
from stream.files.side_tables.sectors import read_sectors
from tests.stream.files.support import read, write

TIMES = pd.date_range("2025-02-14 14:30", periods=3, freq="min", tz="UTC")
SERIES = pd.Series([1.0, 2.0, 3.0], TIMES)
FRAME = pd.DataFrame({"symbol": "X", "timestamp": TIMES, "close": SERIES.to_numpy()})
CLOSES = [("X", f"2025-02-14T14:3{i}", i + 1) for i in range(3)]


def in_polars(frame):
    return pytest.importorskip("polars").from_arrow(pa.Table.from_pandas(frame))


FORMS = {
    "arrow table": lambda: pa.Table.from_pandas(FRAME),
    "arrow batch": lambda: pa.RecordBatch.from_pandas(FRAME),
    "arrow reader": lambda: pa.Table.from_pandas(FRAME).to_reader(1),
    "polars": lambda: in_polars(FRAME),
    "polars, lazy with categories": lambda: in_polars(FRAME.astype({"symbol": "category"})).lazy(),
    "series": lambda: SERIES.rename("X"),
    "series by ticker and time": lambda: FRAME.set_index(["symbol", "timestamp"]).close.rename(None),
    "dict of series": lambda: {"X": SERIES},
    "dict of frames": lambda: {"X": SERIES.to_frame("Close")},
    "dict of polars": lambda: {"X": in_polars(FRAME.drop(columns="symbol"))},
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_bars(form):
    result = read(FORMS[form]())
    assert (result.closes, result.warnings) == (CLOSES, [])
    assert OrderedBars(FORMS[form](), InputOptions()).total == 3


def test_a_series_without_a_name_needs_a_ticker():
    assert read(SERIES, symbol="X").closes == CLOSES
    with pytest.raises(InputError, match="--symbol"):
        read(SERIES)


@pytest.mark.parametrize(
    "wrong", [None, 5, b"x.csv", np.ones((3, 3)), [[1, 2]], {"X": [1.0]}, pd.DataFrame, TIMES]
)
def test_a_wrong_type_of_bars_or_sectors_is_an_input_error(wrong):
    with pytest.raises(InputError, match="Bars come from"):
        OrderedBars(wrong, InputOptions())
    with pytest.raises(InputError, match=r"(?i)sectors"):
        read_sectors(wrong)


def test_settings_from_python_are_checked():
    assert read(FRAME.rename(columns={"close": "mid"}), columns={"close": "mid"}).closes == CLOSES
    for wrong in ({"columns": [1.5]}, {"symbol": 7.0}, {"tz": 5}, {"price_scale": "1e9"}, {"wide": "yes"}):
        with pytest.raises(InputError, match=f"{next(iter(wrong))}? takes"):
            InputOptions(**wrong)


def test_sectors_from_frames_and_dicts():
    frame = pd.DataFrame({"Ticker": ["A", "B"], "Sector": ["Chips", None]})
    indexed = frame.set_index("Ticker")
    forms = [
        frame,
        indexed,
        indexed.rename_axis(None),
        indexed.Sector,
        pa.table(frame),
        {"A": "Chips", "B": None},
    ]
    assert [read_sectors(form) for form in forms] == [{"A": "Chips"}] * len(forms)


@pytest.mark.parametrize("writer", [pa.ipc.new_file, pa.ipc.new_stream])
@pytest.mark.parametrize("coded", [False, True])
def test_compressed_arrow_has_the_limit_on_unpacking(tmp_path, writer, coded):
    def saved(table):
        sink = io.BytesIO()
        with writer(sink, table.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")) as out:
            out.write_table(table)
        return write(tmp_path, sink.getvalue(), "bars.arrow")

    assert read(saved(pa.table(FRAME))).closes == CLOSES
    padding = pa.array(["x" * (40 << 20), "", ""])
    with pytest.raises(InputError, match="unpacks to over"):
        read(saved(pa.table(FRAME).append_column("note", padding.dictionary_encode() if coded else padding)))
