import datetime as dt
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

from consumers.engine.ticker.predictors import COLUMNS, predictors
from stream.calendars.calendar import Calendar
from stream.simulator.tables import simulate
from tests.markets import Run

MinuteBars = namedtuple("MinuteBars", "close range volume")
SESSION = next(Calendar().sessions(dt.date(2024, 3, 4)))


def day(rows, missing=0.0):
    rng = np.random.default_rng(0)
    close = 50 * np.exp(rng.normal(0, 0.02 / 390**0.5, (rows, 390)).cumsum(axis=1))
    ranges, volume = rng.uniform(0, 2e-3, close.shape), rng.integers(0, 1000, close.shape)
    absent = rng.random(close.shape) < missing
    return MinuteBars(
        np.where(absent, np.nan, close),
        *(np.where(absent, np.nan, a).astype(np.float32) for a in (ranges, volume)),
    )


def test_they_match_a_direct_computation():
    bars = day(20, missing=0.3)
    close, ranges, volume = (pd.DataFrame(values.T, dtype=float) for values in bars)
    logs = np.log(close.ffill())
    expected = {
        "absolute_vol": logs.diff(5).abs().mean() * np.sqrt(np.pi / 2 * 78),
        "day_range": logs.max() - logs.min(),
        "closing_range": np.fmax(logs.diff().abs(), ranges).tail(30).mean(),
        "late_turnover": (close * volume).tail(130).sum(),
    }
    for name, values in predictors(*bars, np.arange(20)).items():
        assert values == pytest.approx(expected[name].to_numpy(), rel=1e-4)


def test_absolute_vol_is_unbiased_on_a_brownian_path():
    assert predictors(*day(2000), np.arange(2000))["absolute_vol"].mean() == pytest.approx(0.02, rel=0.01)


def test_a_row_does_not_depend_on_the_others():
    bars = day(9, missing=0.5)
    together, alone = (predictors(*bars, rows) for rows in (np.arange(9), np.array([7])))
    assert [together[name][7] for name in COLUMNS] == [alone[name][0] for name in COLUMNS]


def test_closes_alone_give_all_but_turnover_and_a_last_minute_ticker_nothing():
    bars = day(2)
    bars.range[:] = bars.volume[:] = bars.close[1, :-3] = np.nan
    found = pd.DataFrame(predictors(*bars, np.arange(2)))
    assert found.notna().to_numpy().tolist() == [[True, True, True, False], [False] * 4]


def test_a_split_moves_no_forecast():
    bars = simulate(4, 16, 1, tick=0).bars.astype({"volume": float})
    split, after = bars.copy(), (bars.symbol == bars.symbol[0]) & (bars.timestamp >= "2025-01-22")
    split.loc[after, ["open", "high", "low", "close"]] /= 4
    split.loc[after, "volume"] *= 4
    columns = ["variance", "close_to_close_variance", "value_at_risk_99"]
    ratios = Run(split).forecasts[columns] / Run(bars).forecasts[columns]
    assert ratios.to_numpy() == pytest.approx(1, abs=0.1)  # that one night's own return is unknown
