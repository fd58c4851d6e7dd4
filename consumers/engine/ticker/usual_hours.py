"""Judges a day thin or not by the hours in which the ticker itself usually trades."""

import numpy as np

from consumers.engine.ticker.measure import THIN_BELOW
from stream.calendars.session import Session
from stream.support.arrays import Array, Bools, Ints
from stream.support.kernel import kernel

IDLE_DAYS = 3  # in a row without a bar, today included, before a time of day is outside a ticker's hours
IDLE_MINUTES = 60  # and only in a stretch this long: an illiquid ticker has many short silences
SHORTEST_DAY_MINUTES = 180  # nobody's usual hours are taken to be shorter


def is_usable(session: Session, observed: Bools, idle_days: Array, rows: Ints) -> Bools:
    """Whether each row's day is not thin. Adds the day to `idle_days`, which is [all rows, intervals]."""
    trading = np.logical_or.reduceat(session.trading, session.edges[:-1])
    usual = np.empty(len(rows), np.int64)
    _count_usual(observed, trading, idle_days, rows, -(-IDLE_MINUTES // session.interval), usual)
    fewest = min(SHORTEST_DAY_MINUTES // session.interval, trading.sum())
    return observed.sum(axis=1) >= THIN_BELOW * np.maximum(usual, fewest)


@kernel
def _count_usual(
    observed: Bools, trading: Bools, idle_days: Array, rows: Ints, stretch: int, usual: Ints
) -> None:
    for i, row in enumerate(rows):
        count = run = 0
        for k in range(len(trading)):
            idle_days[row, k] = 0 if observed[i, k] else min(idle_days[row, k] + 1, IDLE_DAYS)
            if trading[k]:
                run = run + 1 if idle_days[row, k] == IDLE_DAYS else 0
                count += 1 if run < stretch else 1 - stretch if run == stretch else 0
        usual[i] = count
