"""The built-in time-of-day shape of volatility, laid on a session's grid."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from stream.calendars.session import Session
from stream.support.arrays import Floats, Ints

CLOSING_MINUTES = 30  # these are matched across days by the time to the close, all others from the open


class Hours(NamedTuple):
    """What the detectors need to know about a session's hours. Each array has a value per interval."""

    minutes: Floats  # trading minutes
    lunch: Floats  # minutes of the break that comes just before the interval
    shape: Floats  # built-in standard deviation of one minute's return, 1 at a quiet midday
    slot: Ints  # where a ticker's history of this time of day is kept
    step_variance: Floats  # variance of the step from the last interval, in a ticker's departure from `shape`
    slot_variance: Floats  # variance of a departure that is this interval's alone
    elapsed: Floats  # built-in share of the day's variance before each interval, and then 1
    always_open: bool
    interval: int


_HOURS: dict[tuple[int, int, int, int, bool], Hours] = {}


def hours_of(session: Session) -> Hours:
    """Sessions with the same hours share one."""
    morning, lunch = session.break_start - session.open, session.break_end - session.break_start
    key = session.n_minutes, morning, lunch, session.interval, session.round_the_clock
    if key not in _HOURS:
        _HOURS[key] = _build_hours(session.edges, *key)
    return _HOURS[key]


def day_share(session: Session) -> float:
    """The variance expected of this session over that of a full day: about 0.8 on a NYSE half day."""
    return _day_share(session.n_minutes, session.full_minutes, session.round_the_clock)


@lru_cache(maxsize=256)
def _day_share(minutes: int, full_minutes: int, round_the_clock: bool) -> float:
    today, full = (_minute_variance(n, round_the_clock).sum() for n in (minutes, full_minutes))
    return float(today / full)


def _minute_variance(minutes: int, round_the_clock: bool) -> Floats:
    if round_the_clock:
        return np.ones(minutes)
    t = np.arange(minutes) + 0.5
    return (1 + 1.6 * np.exp(-t / 7) + 1.4 * np.exp(-t / 60) + 0.7 * np.exp((t - minutes) / 8)) ** 2


def _build_hours(
    edges: Ints, total: int, morning: int, lunch: int, interval: int, always_open: bool
) -> Hours:
    starts, minutes = edges[:-1], np.diff(edges).astype(float)
    reopens = starts == morning
    variance = np.add.reduceat(_minute_variance(total, always_open), starts)
    variance += reopens * (min(lunch, 60) / 4)  # what happened over lunch shows in the first return after it

    index = np.arange(len(starts))
    closing = -(-CLOSING_MINUTES // interval)
    to_close = index[::-1]
    slot = np.where(to_close < closing, to_close, closing + index)

    if always_open:
        step_variance, slot_variance = 0.0012 * minutes, np.full(len(starts), 0.003)
    else:
        since_open = np.where(starts >= morning, starts - morning, starts)
        edge = np.exp(-since_open / 15) + 0.5 * np.exp((edges[1:] - total) / 10)
        step_variance = minutes * (0.00005 + 0.0003 * np.exp(-since_open / 60) + 0.003 * edge)
        slot_variance = 0.001 + 0.03 * ((since_open == 0) | (to_close == 0)) + 0.1 * reopens
    elapsed = np.r_[0, variance.cumsum()]
    shape = np.sqrt(variance / minutes)
    return Hours(
        minutes,
        reopens * float(lunch),
        shape,
        slot,
        step_variance,
        slot_variance,
        elapsed / elapsed[-1],
        always_open,
        interval,
    )
