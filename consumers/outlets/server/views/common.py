"""Small things that the views share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from consumers.outlets.read_model.days import Day
from stream.calendars.calendar import Calendar
from stream.calendars.session import Session
from stream.support.arrays import Floats

View = dict[str, Any]

_HALF_DAY = 0.9  # of the usual hours, or less


def short(values: ArrayLike, digits: int = 5) -> Any:
    """Numbers as lists, cut to significant digits so that they are brief as JSON, where NaN is null.

    >>> short([1234.567, 0.000123456, 0.0])
    [1234.6, 0.00012346, 0.0]
    """
    numbers = np.asarray(values, float)
    with np.errstate(all="ignore"):
        scale = 10 ** np.clip(digits - 1 - np.floor(np.log10(np.abs(numbers))), 0, 20)
        return (np.round(numbers * scale) / scale).tolist()


def mean(cells: Floats) -> Floats:
    """The mean over the first axis of what is known; NaN where nothing is."""
    known = np.isfinite(cells).sum(axis=0)
    return np.nansum(cells, axis=0) / np.where(known, known, np.nan)


def median(values: Floats) -> float | None:
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else None


def about_day(calendar: Calendar, day: Day) -> View:
    """Which day this is, which comes next, and which of the two are half days."""
    following = day.figures.next_date
    sessions = [day.session, *([next(calendar.sessions(following))] if following else [])]
    half_days = [s.date for s in sessions if s.n_minutes <= _HALF_DAY * s.full_minutes]
    return {"date": day.session.date, "settled": day.settled, "next_date": following, "half_days": half_days}


def axis(session: Session) -> View:
    """What intraday charts are drawn against: the open, then the end of each trading minute.

    `edges` are the places among those `times` of the open and of each interval's end.
    """
    minutes = session.open + np.arange(session.n_minutes + 1)
    minutes[minutes > session.break_start] += session.break_end - session.break_start
    return {"date": session.date, "times": (minutes * 60).tolist(), "edges": session.edges.tolist()}
