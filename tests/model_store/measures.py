"""Simulated daily measures, and a short way to walk a forecaster through them."""

import numpy as np
import pandas as pd

from model_store.daily.measures import read_daily
from model_store.evaluation.walk_forward import own_sessions, walk
from model_store.forecasting.forecaster import Forecaster
from model_store.settings import ForecastSettings
from stream.events import to_table

LOG_HAR = (0.4, 0.3, 0.2)
NOISE = 0.45


def simulated(tickers=1, days=200, seed=0, noise=NOISE):
    """Every column that a model reads. RV follows a log-HAR, whose true forecast is `expected`."""
    rng = np.random.default_rng(seed)
    level = rng.normal(-9, 0.7, tickers)
    rv, expected = np.exp(np.tile(level, (2, days + 22, 1)))
    for t in range(22, days + 22):
        mean = level + sum(
            b * (np.log(rv[t - k : t].mean(axis=0)) - level) for b, k in zip(LOG_HAR, (1, 5, 22), strict=True)
        )
        rv[t], expected[t] = np.exp(mean + noise * rng.normal(size=tickers)), np.exp(mean + noise**2 / 2)
    rv, n = rv[22:].ravel(), tickers * days
    jump = rv * rng.uniform(0.1, 0.5, n) * (rng.random(n) < 0.2)
    return pd.DataFrame(
        {
            "symbol": np.tile([f"T{i:02}" for i in range(tickers)], days),
            "date": pd.bdate_range("2021-01-04", periods=days).repeat(tickers),
            "rv": rv,
            "expected": expected[22:].ravel(),
            "bpv": (rv - jump) * rng.uniform(0.9, 1.05, n),
            "jump_variation": jump,
            "rs_neg": rv * rng.uniform(0.25, 0.75, n),
            "ret": np.sqrt(rv) * rng.normal(size=n),
            "rq": rv**2 * rng.uniform(1, 3, n),
            "late_rv": rv * rng.uniform(0.1, 0.25, n),
            "cojump_market": rng.choice([0, 0, 0, 0.01, -0.01], days).repeat(tickers),
            "cojump_sector": rng.choice([0, 0, 0, 0.01, -0.01], n),
            "realized_correlation": np.tanh(0.4 + 0.2 * (np.log(rv) + 9) + 0.1 * rng.normal(size=n)),
            "status": "ok",
            "day_share": 1.0,
        }
    )


def steps(frame, forecaster=None, **settings):
    forecaster = forecaster or Forecaster(ForecastSettings(**settings), {})
    daily = read_daily(frame)
    return walk(daily, forecaster, own_sessions(daily, forecaster.days_ahead))


def as_frame(walked):
    rows = [part for step in walked for part in step.rows]
    return to_table("forecast", rows).to_pandas(date_as_object=False)


def forecasts(frame, forecaster=None, **settings):
    return as_frame(steps(frame, forecaster, **settings))


def har_columns(rv):
    return pd.DataFrame({"rv_d": rv, "rv_w": rv.rolling(5).mean(), "rv_m": rv.rolling(22).mean()})
