"""All of a source's days as one history, for fits that look at the whole sample."""

import datetime as dt
from collections.abc import Collection, Iterable, Mapping

import numpy as np

from model_store.daily.covariates import Covariates
from model_store.daily.measures import Daily
from model_store.forecasting.history import History, kept_values
from model_store.har.days import Series


def whole_history(
    daily: Daily,
    columns: Iterable[str],
    covariates: Covariates | None,
    market: Mapping[str, Series] | None = None,
    targets: Collection[str] = (),
) -> History:
    history = History(dict.fromkeys(["rv", *columns], np.float64), len(daily.dates), targets)
    history.load(daily.symbols, *kept_values(daily, history, covariates))
    history.average_market(market or {})
    return history


def as_date(day: int) -> dt.date:
    return dt.date(1970, 1, 1) + dt.timedelta(days=int(day))
