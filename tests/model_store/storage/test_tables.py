import numpy as np
import pyarrow.parquet as pq
import pytest

from model_store.storage.tables import merge_rows, read_table
from stream.errors import StoreError
from stream.events import Rows, to_table


def daily(days, symbols, **columns):
    dates = np.repeat(np.datetime64("2024-03-01") + np.array(days), len(symbols))
    keys = {"date": dates, "symbol": np.tile(np.array(list(symbols), object), len(days))}
    return to_table("daily", [Rows("daily", keys | {k: np.full(len(dates), v) for k, v in columns.items()})])


@pytest.fixture(autouse=True)
def small_groups(monkeypatch):
    monkeypatch.setattr("model_store.storage.tables._GROUP_ROWS", 4)


def test_a_month_is_merged_a_part_at_a_time(tmp_path):
    merge_rows(tmp_path, "daily", daily(range(9), "ABC", rv=1.0))
    merge_rows(tmp_path, "daily", daily([9], "ABC", rv=2.0, mine=7.0))
    merge_rows(tmp_path, "daily", daily([4], "BD", rv=3.0))
    rows = read_table(tmp_path, "daily").to_pylist()
    expected = {(day, s): (1.0, None) if day < 10 else (2.0, 7.0) for day in range(1, 11) for s in "ABC"}
    expected |= {(5, s): (3.0, None) for s in "BD"}
    assert [((r["date"].day, r["symbol"]), (r["rv"], r["mine"])) for r in rows] == sorted(expected.items())
    metadata = pq.read_metadata(tmp_path / "daily/2024-03.parquet")
    assert metadata.num_row_groups == 8 and metadata.metadata[b"jumpwatch.format"] == b"1"


def test_a_damaged_month_stays_as_it_is(tmp_path):
    merge_rows(tmp_path, "daily", daily(range(9), "ABC", rv=1.0))
    path = tmp_path / "daily/2024-03.parquet"
    data, place = bytearray(path.read_bytes()), pq.read_metadata(path).row_group(3).column(0).data_page_offset
    data[place : place + 40] = b"\xff" * 40
    path.write_bytes(data)
    with pytest.raises(StoreError, match="Cannot read"):
        merge_rows(tmp_path, "daily", daily([9], "ABC", rv=2.0))
    assert path.read_bytes() == data and not list(path.parent.glob(".*"))
