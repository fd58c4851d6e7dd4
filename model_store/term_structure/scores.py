"""Scores the term structure of every past close against what followed."""

import datetime as dt
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from model_store.har.losses import qlike
from model_store.scoring import mean_errors, variance_errors
from model_store.term_structure.curve import interval
from model_store.term_structure.walk import Market, Walk
from stream.support.arrays import Floats, Strings

HORIZONS = (1, 5, 22, 66)
_RISKMETRICS = 0.94  # J.P. Morgan's RiskMetrics (1996): the weight of yesterday's variance
_WARM_UP = 5  # returns, before RiskMetrics has a forecast


class Outcomes(NamedTuple):
    """[a ticker at a close, days ahead], NaN where unknown."""

    symbols: Strings
    actual: Floats  # realized variance plus squared nights, summed
    total: Floats
    gap: Floats
    age: Floats  # this and the next have one column
    riskmetrics: Floats  # for one day


def outcomes(market: Market, dates: Sequence[dt.date], days: int) -> Outcomes:
    walk, closes, came, returns = Walk(market), [], {}, {}
    for date in walk.through(dates[0], dates[-1]):
        sessions, today = walk.sessions(days), walk.today
        closes.append((date, [session.date for session in sessions], walk.symbols, walk.curve(sessions)))
        came[date] = pd.Series(walk.realized, walk.symbols)
        returns[date] = pd.Series(today.close_to_close, walk.symbols)
    variances = pd.DataFrame(came).T
    smoothed = (pd.DataFrame(returns).T ** 2).ewm(alpha=1 - _RISKMETRICS, min_periods=_WARM_UP).mean()
    parts = [
        (
            symbols,
            variances.reindex(ahead, columns=symbols).to_numpy().T.cumsum(axis=1),
            curve.total,
            curve.gap,
            curve.age,
            smoothed.loc[date, symbols].to_numpy()[:, None],
        )
        for date, ahead, symbols, curve in closes
    ]
    return Outcomes(*map(np.concatenate, zip(*parts, strict=True)))


def score_term_structure(
    market: Market, dates: Sequence[dt.date], symbols: Sequence[str] = ()
) -> pd.DataFrame:
    """A row for each horizon that the days reach. Both rivals multiply a one-day forecast by the horizon."""
    found, rows = outcomes(market, dates, HORIZONS[-1]), []
    lower, upper = interval(found.total, found.gap, found.age)
    wanted = (found.riskmetrics[:, 0] > 0) & (np.isin(found.symbols, symbols) if symbols else True)
    for horizon in HORIZONS:
        actual, total, low, high = (
            part[:, horizon - 1] for part in (found.actual, found.total, lower, upper)
        )
        if (known := (actual > 0) & (total > 0) & wanted).any():
            errors = variance_errors(actual, total, low, high)
            errors["scaled_qlike"] = qlike(actual, horizon * found.total[:, 0])
            errors["riskmetrics_qlike"] = qlike(actual, horizon * found.riskmetrics[:, 0])
            scores = mean_errors({name: values[known] for name, values in errors.items()})
            rows.append({"horizon": horizon, "n": int(known.sum())} | scores)
    return pd.DataFrame(rows)
