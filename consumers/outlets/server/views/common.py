"""Small things that the views share."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stream.calendars.session import Session
from stream.support.arrays import Floats

View = dict[str, Any]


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


def axis(session: Session) -> View:
    """What intraday charts are drawn against: the open, then the end of each trading minute.

    `edges` are the places among those `times` of the open and of each interval's end.
    """
    minutes = session.open + np.arange(session.n_minutes + 1)
    minutes[minutes > session.break_start] += session.break_end - session.break_start
    return {"date": session.date, "times": (minutes * 60).tolist(), "edges": session.edges.tolist()}
