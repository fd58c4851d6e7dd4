"""Measures in business time, against the paper's sums and a known truth.

`python -m tests.jumpwatch.library.test_business_time` prints the figures of docs/reference/trades.md.
"""

import numpy as np
import pandas as pd
import pytest

import jumpwatch
from tests.markets import walk
from tests.support import cli

OPEN = pd.Timestamp("2025-02-10 14:30", tz="UTC")
VARIANCE = 1e-4


def trading_day(tickers, count=2000, seed=0, start=OPEN):
    """Every trade adds the same variance, and trades crowd at the open and in one burst."""
    rng = np.random.default_rng(seed)
    busy = np.c_[rng.exponential(0.05, (tickers, count // 4)), rng.normal(0.6, 0.01, (tickers, count // 4))]
    times = np.sort(np.c_[busy, rng.random((tickers, count // 2))] % 1)
    steps = rng.normal(0, np.sqrt(VARIANCE / (count - 1)), times.shape)
    return pd.DataFrame(
        {
            "symbol": np.repeat([f"T{i:04}" for i in range(tickers)], count),
            "timestamp": start + pd.to_timedelta((times.ravel() * 23_400e9).astype(np.int64), "ns"),
            "price": 100 * np.exp(steps.cumsum(axis=1)).ravel(),
        }
    )


def accuracy(tickers):
    """Each measure over the true variance, and the share of days that BNS rejects."""
    trades = trading_day(tickers)
    found = {f"{n} grids": jumpwatch.business_time(trades, subsamples=n) for n in (1, 5)}
    found["clock"] = jumpwatch.replay(trades, preset="textbook").daily
    return pd.DataFrame(
        {
            name: {
                "rv": daily.rv.mean() / VARIANCE,
                "spread": daily.rv.std() / VARIANCE,
                "bpv": daily.bpv.mean() / VARIANCE,
                "rejected": daily.bns_jump.mean(),
            }
            for name, daily in found.items()
        }
    ).T


def test_unbiased_and_steadier_than_the_clock():
    found = accuracy(200)
    assert found.loc["5 grids", ["rv", "bpv"]].tolist() == pytest.approx([1, 1], abs=0.03)
    assert found.spread["1 grids"] == pytest.approx(np.sqrt(2 / 78), rel=0.15)
    assert found.spread["5 grids"] < found.spread["1 grids"] < 0.7 * found.spread["clock"]
    assert found.rejected["5 grids"] < 0.04


def test_the_papers_sums():
    trades = trading_day(1)
    p, m = np.log(trades.price.to_numpy()), len(trades) - 1
    grids = [[0, *(min((5 * i + j) * m // 390, m) for i in range(79))] for j in range(5)]
    moves = np.concatenate([np.diff(p[grid]) for grid in grids])
    [day] = jumpwatch.business_time(trades).itertuples()
    assert (day.rv, day.rs_neg) == pytest.approx((moves @ moves / 5, moves @ moves.clip(max=0) / 5))
    assert (day.ret, day.n_prices, day.n_returns) == pytest.approx((p[-1] - p[0], 2000, 78))


def test_what_is_not_a_price_of_the_day_changes_nothing():
    trades = trading_day(1)
    swept = trades[100:200].assign(price=lambda frame: frame.price * 1.0001)
    stray = trades[500:501].assign(timestamp=lambda frame: frame.timestamp + pd.Timedelta(1), price=150)
    outside = trades[:3].assign(timestamp=lambda frame: frame.timestamp + pd.Timedelta("390min"))
    rolled = trades.assign(contract=trades.index // 1000, price=trades.price * (1 + trades.index // 1000))
    with pytest.warns(UserWarning) as told:
        found = jumpwatch.business_time(pd.concat([swept, outside, stray, trades]))
        assert jumpwatch.business_time(rolled).rv[0] == pytest.approx(found.rv[0], rel=0.02)
    pd.testing.assert_frame_equal(found, jumpwatch.business_time(trades))
    messages = " ".join(str(warning.message) for warning in told)
    assert "3 rows: outside trading hours" in messages and "1 row: stray print" in messages


def test_the_command_writes_a_file_of_daily_measures(tmp_path):
    days = [trading_day(2, 400, day, OPEN + pd.Timedelta(days=day)) for day in range(3)]
    pd.concat([days[2][:450], *days[:2]]).to_csv(tmp_path / "trades.csv", index=False)
    cli("business-time", "trades.csv", "--interval", 10, "--out", "daily.csv", cwd=tmp_path)
    daily = pd.read_csv(tmp_path / "daily.csv")
    assert daily.status.tolist() == ["ok"] * 5 + ["thin"] and daily.bns_p.isna().tolist() == [False] * 5 + [
        True
    ]
    assert daily.rv[2:4].tolist() == pytest.approx(jumpwatch.business_time(days[1], interval=10).rv.tolist())
    assert "How often each jump test rejects" in jumpwatch.report(tmp_path / "daily.csv")


@pytest.mark.parametrize("columns", [["open"], []])
def test_bars_are_refused(columns):
    with pytest.raises(jumpwatch.InputError, match="needs trades"):
        jumpwatch.business_time(walk(days=2).drop(columns=columns))


if __name__ == "__main__":
    print(accuracy(2000).round(3))
