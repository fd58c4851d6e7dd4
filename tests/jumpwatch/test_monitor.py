"""jumpwatch.Monitor gives what replay gives, however its input is cut."""

import subprocess
import sys
from dataclasses import fields
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jumpwatch
from tests.markets import assert_same_tables, at, moved, rough_market, walk

TABLES = [table.name for table in fields(jumpwatch.Tables)]

pytestmark = pytest.mark.filterwarnings("ignore:No bars for")


@pytest.fixture(scope="module")
def market():
    bars, sectors = rough_market(tickers=12)
    expected = jumpwatch.replay(bars, sectors=sectors)
    assert len(expected.jumps) and len(expected.cojumps) and len(expected.forecasts)
    return bars, sectors, expected


def assert_joined_equal(parts, expected):
    for name in TABLES:
        joined = pd.concat([part[name] for part in parts if len(part[name])] or [parts[0][name]])
        left, right = (table.sort_values("id", ignore_index=True) for table in (joined, expected[name]))
        # A piece in which a column of numbers or flags is all null has another dtype.
        left = left.astype(right.dtypes.to_dict())
        pd.testing.assert_frame_equal(left, right, check_exact=True, obj=name)


@settings(max_examples=8)
@given(st.lists(st.floats(0, 1), max_size=25), st.floats(0, 1))
def test_any_split_gives_the_tables_of_replay(market, shares, singly):
    bars, sectors, expected = market
    cuts = [int(share * len(bars)) for share in shares] + [int(singly * len(bars)) + i for i in range(15)]
    monitor = jumpwatch.Monitor(sectors=sectors)
    parts = [monitor.push(bars[a:b]) for a, b in pairwise([0, *sorted(cuts), len(bars) + 15])]
    assert_joined_equal([*parts, monitor.finish()], expected)


def test_a_store_goes_on_after_a_close_and_after_a_kill(market, tmp_path):
    bars, sectors, expected = market
    store, (a, b) = tmp_path / "store", (len(bars) // 3 + 1, 2 * len(bars) // 3 + 1)
    with jumpwatch.Monitor(store=store, sectors=sectors) as monitor:
        parts = [monitor.push(bars[:a])]
    bars[a:b].to_pickle(tmp_path / "bars")
    killed = (
        "import os, pandas as pd, jumpwatch; monitor = jumpwatch.Monitor(store='store');"
        "bars = pd.read_pickle('bars'); parts = [monitor.push(bars[:-300]), monitor.push(bars[-300:])];"
        "pd.to_pickle(parts, 'parts'); os.kill(os.getpid(), 9)"
    )
    assert subprocess.run([sys.executable, "-c", killed], cwd=tmp_path).returncode == -9
    monitor = jumpwatch.Monitor(store=store)
    parts += [*pd.read_pickle(tmp_path / "parts"), monitor.push(bars[b:]), monitor.finish()]
    assert_joined_equal(parts, expected)
    assert_same_tables(jumpwatch.read_store(store), expected, TABLES)


def test_single_bars_as_dicts_alert_with_the_intervals_last_and_time_closes_the_day():
    bars = moved(walk("AB", 6), "A", at("2024-03-11 15:52"), 1.03)
    monitor, live = jumpwatch.Monitor(), bars.timestamp >= at("2024-03-11 15:50")
    monitor.push(bars[~live])
    news = [monitor.push(bar) for bar in bars[live].to_dict("records")]
    assert [len(new.jumps) for new in news] == [0] * 9 + [1] + [0] * 10
    assert monitor.push([]).daily.empty
    assert list(monitor.advance(at("2024-03-11 16:01")).daily.symbol) == ["A", "B"]
    assert monitor.finish().daily.empty


def test_trades_of_one_minute_may_come_in_two_pushes():
    rng = np.random.default_rng(0)
    times = at("2024-03-04 09:30") + pd.to_timedelta(np.sort(rng.uniform(0, 390 * 60, 4000)), "s")
    prices = 100 * np.exp(np.cumsum(rng.normal(0, 1e-4, len(times))))
    trades = pd.DataFrame({"symbol": "A", "timestamp": times, "price": prices, "size": 10})
    monitor = jumpwatch.Monitor()
    parts = [monitor.push(trades[a : a + 333]) for a in range(0, len(trades), 333)]
    expected = jumpwatch.replay(trades)
    assert len(expected.daily) == 1
    assert_joined_equal([*parts, monitor.finish()], expected)


def test_misuse_is_named():
    bars, monitor = walk("AB", 2), jumpwatch.Monitor()
    monitor.push(bars)
    with pytest.warns(UserWarning, match="after their day had closed"):
        monitor.push(bars[:4])
    bad = {"symbol": "A", "timestamp": bars.timestamp.max(), "close": -1.0}
    assert "positive" in monitor.push(bad).rejected.reason[0]
    with pytest.raises(jumpwatch.InputError, match="with a zone"):
        monitor.advance("2024-03-05 16:01")
    with pytest.raises(jumpwatch.InputError, match="int"):
        monitor.push(3)
    monitor.finish()
    with pytest.raises(jumpwatch.InputError, match="has finished"):
        monitor.push(bars)
