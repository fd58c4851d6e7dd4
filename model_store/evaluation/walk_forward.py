"""Walks a forecaster through past days, exactly as a live run would."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterator

import numpy as np

from model_store.daily.measures import Daily
from model_store.forecasting.coordinator import Ahead, ClosedDay, ForecastStep
from model_store.forecasting.forecaster import Forecaster
from model_store.risk.agenda import Agenda


def walk(
    daily: Daily, forecaster: Forecaster, sessions: Ahead, agenda: Agenda | None = None
) -> Iterator[ForecastStep]:
    """`sessions` holds the days that may be forecast, in order, to beyond the longest horizon."""
    dates, agenda = [date for date, _ in sessions], agenda or Agenda()
    for date, rows, share in daily.by_day():
        first = bisect_right(dates, date)
        day = ClosedDay(
            date,
            sessions[first : first + forecaster.days_ahead],
            daily.symbols[daily.codes[rows]],
            daily.usable[rows],
            share,
            {name: values[rows] for name, values in daily.columns.items()},
            agenda,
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
