"""Closes one day after another for 10,000 tickers, with a refit at each."""

from itertools import pairwise

import numpy as np

from consumers.engine.configuration import Configuration
from consumers.engine.forecasts import ForecastStage
from model_store.forecasting.coordinator import ClosedDay
from model_store.settings import ForecastSettings
from tests.benchmarks.market import WIDE

if __name__ == "__main__":
    stage = ForecastStage(Configuration(forecast=ForecastSettings(refit_every=1)))
    stage.warm_start(WIDE.history)
    symbols, rng = np.array(WIDE.symbols, object), np.random.default_rng(0)
    print("ready", flush=True)
    for today, tomorrow in pairwise(WIDE.sessions()):
        rv = rng.lognormal(-8.5, 0.5, len(symbols))
        columns = {"rv": rv, "bpv": 0.9 * rv, "rs_neg": rv / 2, "ret": rng.normal(0, rv**0.5)}
        day = ClosedDay(today.date, [(tomorrow.date, 1.0)], symbols, rv > 0, 1.0, columns)
        assert stage.forecaster.close_day(day).versions
