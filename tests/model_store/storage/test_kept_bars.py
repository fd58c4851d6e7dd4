import numpy as np
import pandas as pd

import jumpwatch
from model_store.storage.kept_bars import KeptBars
from tests.markets import assert_same_tables, at, json_lines, reading, walk
from tests.support import cli


def test_a_bar_that_comes_again_replaces_the_first(tmp_path):
    bars, kept = walk("AB", 2), KeptBars(tmp_path, 90)
    kept.add(reading(bars[:1000]).bars)
    kept.flush()
    bars.loc[990, "close"] += 1
    kept.add(reading(bars[900:].assign(volume=5.0)).bars)
    kept.flush()
    found = pd.concat(map(pd.read_parquet, sorted((tmp_path / "bars").iterdir())))
    assert list(found.close) == list(bars.close) and found.volume.count() == len(bars) - 900


def test_the_newest_days_stay_whatever_a_wrong_timestamp_says(tmp_path):
    bars, kept = walk("A", 5), KeptBars(tmp_path, 3)
    bars.loc[7, "timestamp"] = at("2080-01-02 10:00")
    kept.add(reading(bars).bars)
    kept.flush()
    assert sorted(p.stem for p in (tmp_path / "bars").iterdir()) == ["2024-03-07", "2024-03-08", "2080-01-02"]


def test_trades_from_stdin_count_once_and_can_be_replayed_with_other_settings(tmp_path):
    rng = np.random.default_rng(0)
    times = at("2024-03-04 09:30") + pd.to_timedelta(np.sort(rng.integers(0, 390 * 60, 6000)), "s")
    prices = (100 * np.exp(np.cumsum(rng.normal(0, 1e-4, len(times))))).round(2)
    trades = pd.DataFrame({"symbol": "A", "timestamp": times, "price": prices, "size": 10})
    cli("run", "-", "--store", tmp_path, "--port", 0, input=json_lines(trades[:5990]))
    cli("run", "-", "--store", tmp_path, "--port", 0, input=json_lines(trades[5950:]))
    assert pd.read_parquet(tmp_path / "bars").volume.sum() == trades["size"].sum()
    assert_same_tables(jumpwatch.read_store(tmp_path), jumpwatch.replay(trades))
    redone = jumpwatch.replay(tmp_path / "bars", interval=10)
    assert list(redone.daily.n_returns) == [39]
    assert_same_tables(redone, jumpwatch.replay(trades, interval=10))
