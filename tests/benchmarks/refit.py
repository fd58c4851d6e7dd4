"""A refit of log-HAR for 5,000 tickers on 500 days, against a loop over statsmodels."""

import time

import numpy as np
import pandas as pd
import statsmodels.api as sm

from model_store.daily.measures import read_daily
from model_store.evaluation.full_sample import whole_history
from model_store.forecasting.refitting import refit
from model_store.forecasting.shards.jobs import carry_out
from model_store.forecasting.shards.learner import Learner
from model_store.forecasting.shards.roster import Roster
from model_store.forecasting.shards.shard import Shard
from model_store.har.design import Task
from model_store.har.family import MODELS
from model_store.settings import ForecastSettings

TICKERS, DAYS = 5_000, 522


def measure() -> tuple[float, float]:
    """Processor seconds of ours and of the loop. Both go from daily RV to coefficients; ours also makes
    diagnostics and intervals, checks each fit and builds the version."""
    rng = np.random.default_rng(0)
    rv = np.exp(
        -9 + rng.normal(0, 0.05, (TICKERS, DAYS)).cumsum(axis=1) + rng.normal(0, 0.4, (TICKERS, DAYS))
    )
    dates, symbols = pd.bdate_range("2020-01-01", periods=DAYS), [f"S{i:04}" for i in range(TICKERS)]
    frame = pd.DataFrame(
        {"symbol": np.repeat(symbols, DAYS), "date": np.tile(dates, TICKERS), "rv": rv.ravel()}
    )
    learner = Learner(Task(MODELS["log-har"]), ForecastSettings(), {})
    shard, roster = Shard([learner]), Roster(learner.reach)
    carry_out(roster.regroup(np.array(symbols, object)), shard.do)
    shard.history = whole_history(read_daily(frame), [], None)
    carry_out(roster.count_again(), shard.do)

    def ours(tickers):
        work = refit(learner, roster, np.arange(tickers), dates[-1].date(), 0, None)
        return carry_out(work, shard.do).version.own.coefficients

    def loop(tickers):
        return np.array([_with_statsmodels(pd.Series(row)) for row in rv[:tickers]])

    seconds, results = [], []
    for way in (ours, loop):
        way(2)  # loads what is compiled or imported on first use
        start = time.process_time()
        results.append(way(TICKERS))
        seconds.append(time.process_time() - start)
    np.testing.assert_allclose(*results, rtol=1e-6, atol=1e-8)
    return seconds[0], seconds[1]


def _with_statsmodels(rv):
    x = np.log(np.column_stack([rv, rv.rolling(5).mean(), rv.rolling(22).mean()]))
    return sm.OLS(x[22:, 0], sm.add_constant(x[21:-1])).fit().params
