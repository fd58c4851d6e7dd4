"""Time order, duplicates and memory, against pandas."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

from stream.files import history
from stream.files.formats import parquet
from stream.files.history import OrderedBars
from stream.files.options import InputOptions
from stream.files.order import merge, sort
from tests.stream.files.support import read

START = pd.Timestamp("2025-02-14 14:30Z")


@pytest.fixture
def small_batches(monkeypatch):
    for module in (merge, history):
        monkeypatch.setattr(module, "BATCH_BARS", 1000)
    monkeypatch.setattr(merge, "HELD_BARS", 2000)
    monkeypatch.setattr(merge, "_SPILLED_BARS", 100)
    monkeypatch.setattr(parquet, "BLOCK_ROWS", 1000)
    monkeypatch.setattr(sort, "_COMPILE_FROM", 300)


@pytest.mark.parametrize("order", ["time", "symbol", "newest first", "shuffled"])
@pytest.mark.parametrize("seed", range(3))
def test_any_order_in_any_files_gives_the_last_bar_of_each_minute(tmp_path, small_batches, order, seed):
    rng, count = np.random.default_rng(seed), 9000
    frame = pd.DataFrame(
        {
            "symbol": rng.choice(list("ABCDEFGHIJKL"), count),
            "timestamp": START + pd.to_timedelta(rng.integers(0, 900, count), "min"),
            "close": np.arange(1.0, count + 1),
        }
    )
    if order != "shuffled":
        keys = ["symbol", "timestamp"] if order == "symbol" else "timestamp"
        frame = frame.sort_values(keys, ascending=order != "newest first")
    frame["open"] = np.where(np.arange(count) < 4000, frame.close + 0.5, np.nan)
    parts = [frame[:4000], frame[4000:5500].drop(columns="open"), frame[5500:6000], frame[6000:]]
    parts[0].to_parquet(tmp_path / "a.parquet", row_group_size=700, index=False)
    parts[1].to_csv(tmp_path / "b.csv", index=False)
    parts[3].to_parquet(tmp_path / "d.parquet", row_group_size=900, write_statistics=bool(seed))
    result = read(tmp_path / "a.parquet", tmp_path / "b.csv", parts[2], tmp_path / "d.parquet")
    want = frame.drop_duplicates(["symbol", "timestamp"], keep="last").sort_values(["timestamp", "symbol"])
    assert result.closes == list(
        zip(want.symbol, want.timestamp.dt.strftime("%Y-%m-%dT%H:%M"), want.close, strict=True)
    )
    np.testing.assert_array_equal(np.array([bar[2] for bar in result.bars], float), want.open)
    assert result.duplicates == count - len(want)


def grid(minutes, tickers=50):
    times = pd.date_range(START, periods=minutes, freq="min").repeat(tickers)
    return pd.DataFrame(
        {"symbol": [f"S{i}" for i in range(tickers)] * minutes, "timestamp": times, "close": 1.0}
    )


def test_memory_does_not_grow_with_a_file_in_time_order(tmp_path, small_batches):
    def peak(minutes):
        grid(minutes).to_parquet(tmp_path / "a.parquet", row_group_size=5000)
        bars = OrderedBars([tmp_path / "a.parquet"], InputOptions())
        tracemalloc.start()
        assert sum(len(reading.bars) for reading in bars) == bars.total == minutes * 50
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(200)  # loads the compiled loops
    assert peak(4000) < 1.5 * peak(400)


def test_batches_share_their_symbols_and_never_split_a_minute(small_batches):
    batches = [reading.bars for reading in OrderedBars([grid(100)], InputOptions())]
    assert len(batches) > 2
    assert all(batch.symbols is batches[0].symbols and len(batch) % 50 == 0 for batch in batches)
