"""Walks a forecaster through past days, exactly as a live run would."""

import datetime as dt
from collections.abc import Iterator

import numpy as np

from model_store.daily.measures import Daily
from model_store.forecasting.forecaster import Ahead, ClosedDay, Forecaster, ForecastStep


def walk(daily: Daily, forecaster: Forecaster, sessions: Ahead) -> Iterator[ForecastStep]:
    """`sessions` holds the days that may be forecast, in order, to beyond the longest horizon."""
    dates, starts = np.unique(daily.dates, return_index=True)
    following = np.searchsorted(np.array([date for date, _ in sessions], "datetime64[D]"), dates, "right")
    stops = [*starts[1:].tolist(), len(daily.dates)]
    for date, start, stop, first in zip(
        dates.tolist(), starts.tolist(), stops, following.tolist(), strict=True
    ):
        rows = slice(start, stop)
        day = ClosedDay(
            date,
            sessions[first : first + forecaster.days_ahead],
            daily.symbols[daily.codes[rows]],
            daily.usable[rows],
            1.0 if daily.day_share is None else float(daily.day_share[start]),
            {name: values[rows] for name, values in daily.columns.items()},
        )
        yield forecaster.close_day(day)


def own_sessions(daily: Daily, beyond: int) -> Ahead:
    """A file's own days; after its end, `beyond` more on the weekdays when it usually trades."""
    dates, starts = np.unique(daily.dates, return_index=True)
    shares = np.ones(len(dates)) if daily.day_share is None else daily.day_share[starts]
    later = np.busday_offset(dates[-1], np.arange(1, beyond + 1), "backward", _trading_weekdays(daily))
    known: list[tuple[dt.date, float]] = list(zip(dates.tolist(), shares.tolist(), strict=True))
    return known + [(date, 1.0) for date in later.tolist()]


def own_days_per_year(daily: Daily) -> float:
    return 365 if all(_trading_weekdays(daily)) else 252


def _trading_weekdays(daily: Daily) -> list[bool]:
    """From Monday."""
    counts = np.bincount((np.unique(daily.dates).astype(int) + 3) % 7, minlength=7)
    return [True] * 5 + [False] * 2 if counts.sum() < 14 else (counts > counts.max() / 2).tolist()
