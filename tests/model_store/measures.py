"""Simulated daily measures, and a short way to walk a forecaster through them."""

import numpy as np
import pandas as pd

from model_store.daily.measures import read_daily
from model_store.evaluation.walk_forward import own_sessions, walk
from model_store.forecasting.forecaster import Forecaster
from model_store.risk.agenda import Agenda
from model_store.settings import ForecastSettings
from stream.calendars.schedule import Schedule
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


def steps(frame, forecaster=None, events=(), **settings):
    forecaster = forecaster or Forecaster(ForecastSettings(**settings), {})
    daily = read_daily(frame)
    sessions = own_sessions(daily, forecaster.days_ahead)
    return walk(daily, forecaster, sessions, Agenda(Schedule(events), None, [date for date, _ in sessions]))


def as_frame(walked):
    rows = [part for step in walked for part in step.rows]
    return to_table("forecast", rows).to_pandas(date_as_object=False)


def forecasts(frame, forecaster=None, **settings):
    return as_frame(steps(frame, forecaster, **settings))


def har_columns(rv):
    return pd.DataFrame({"rv_d": rv, "rv_w": rv.rolling(5).mean(), "rv_m": rv.rolling(22).mean()})


def whole_days(tickers=1, days=200, seed=0, night=0.6, degrees=5):
    """With what the minute bars add, and with overnight returns of `night` times the expected RV.

    Returns have Student's tails, and the true variance from close to close is `expected_whole`.
    """
    frame, rng = simulated(tickers, days, seed), np.random.default_rng([seed, 1])
    n, expected = len(frame), frame.expected.to_numpy()
    size = np.sqrt(expected * (degrees - 2) / rng.chisquare(degrees, n))
    frame["ret"], frame["overnight_ret"] = size * rng.normal(size=(2, n)) * [[1], [night**0.5]]
    for name, scale in {
        "absolute_vol": 1,
        "day_range": 1.5,
        "closing_range": 0.1,
        "late_turnover": 1e9,
    }.items():
        frame[name] = scale * np.sqrt(frame.rv) * rng.lognormal(0, 0.2, n)
    return frame.assign(expected_whole=(1 + night) * expected)


def scored(frame, walked):
    """Each forecast beside the day that it was for."""
    return as_frame(walked).merge(frame.astype({"date": "datetime64[ms]"}))
