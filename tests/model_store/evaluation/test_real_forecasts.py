"""The forecasts on real stocks and indices, against `arch` and against the rates that they state."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model

import jumpwatch
from model_store.har.losses import qlike
from tests.support import shared

INDICES = "daily/oxford_man_31.csv.gz"


def gjr_garch(returns, first, every):
    """Each day's variance from the days before, refitted on the last 1,000."""
    percent, variance = 100 * returns.to_numpy(), np.full(len(returns), np.nan)
    for start in range(first, len(percent), every):
        fit = arch_model(percent[max(start - 1000, 0) : start], mean="Zero", o=1, rescale=False).fit(
            disp="off"
        )
        (omega, alpha, gamma, beta), h = fit.params, fit.conditional_volatility[-1] ** 2
        for day in range(start, min(start + every, len(percent))):
            last = percent[day - 1]
            variance[day] = h = omega + (alpha + gamma * (last < 0)) * last**2 + beta * h
    return variance / 1e4


def assert_risk_holds(forecasts, first, every):
    days = forecasts.dropna(subset="ret_cc").sort_values(["symbol", "date"])
    days["garch"] = days.groupby("symbol").ret_cc.transform(gjr_garch, first, every)
    days = days.dropna(subset="garch")
    ours, garch = (
        np.mean(np.log(v) + days.ret_cc**2 / v) for v in (days.close_to_close_variance, days.garch)
    )
    breached = (-days.ret_cc > days.value_at_risk_99).mean()
    print(f"QLIKE {ours:.3f}, GJR-GARCH {garch:.3f}; breached {breached:.2%} of {len(days):,}")
    assert ours < garch
    assert 0.007 <= breached <= 0.014


@pytest.fixture(scope="module")
def stocks():
    return jumpwatch.replay(shared("bars/us_large_2019_2020.parquet"))


@pytest.mark.parametrize(
    ("schedules", "most"), [((), 0.177), (("us_macro_releases", "us_earnings_dates"), 0.171)]
)
def test_large_stocks(stocks, schedules, most):
    files = [shared(f"schedules/{name}.csv") for name in schedules]
    forecasts = jumpwatch.backtest(stocks, schedule=files).forecasts
    full = stocks.daily.query("status == 'ok' and day_share == 1")[["symbol", "date"]]
    days = forecasts.astype({"date": full.date.dtype}).merge(full)
    days = days[pd.to_datetime(days.date) >= "2019-05-29"]
    print(f"QLIKE of the session {qlike(days.actual, days.variance).mean():.4f}")
    assert qlike(days.actual, days.variance).mean() <= most
    assert_risk_holds(forecasts, first=100, every=50)


def test_the_splits_of_2020_move_no_forecast(stocks):
    forecasts = stocks.forecasts.assign(date=pd.to_datetime(stocks.forecasts.date)).set_index(
        ["symbol", "date"]
    )
    ratio = forecasts.close_to_close_variance / forecasts.variance
    for symbol in ("AAPL", "TSLA"):
        assert ratio[symbol, "2020-09-01"] == pytest.approx(ratio[symbol, "2020-08-28"], rel=0.05)


@pytest.mark.long
def test_indices():
    assert_risk_holds(jumpwatch.backtest(shared(INDICES)).forecasts, first=522, every=66)


@pytest.mark.long
@pytest.mark.parametrize("symbols", [(), "DJI"])
@pytest.mark.parametrize("target", ["day", "average"])
def test_intervals_of_indices_hold_at_every_horizon(target, symbols):
    settings = {"horizon": [1, 5, 22, 66], "target": target, "refit_every": 20, "symbols": symbols}
    table = jumpwatch.backtest(shared(INDICES), ["auto", "log-har"], **settings).table.query("model != 'har'")
    print(table.pivot_table("coverage", "model", "horizon").round(3))
    assert table.coverage.between(0.87, 0.93).all()
