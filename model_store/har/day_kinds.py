"""Kinds of day that can be told from the date alone. `auto` learns from each market what they do to it."""

import datetime as dt
from functools import lru_cache

import numpy as np

from stream.support.arrays import Array

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
KINDS = (
    *WEEKDAYS,
    "holiday",
    "after_holiday",
    "year_end",
    "month_start",
    "first_friday",
    "quarter_wednesday",
)

_EPOCH = dt.date(1970, 1, 1)
_FIRST_DAY, _LAST_DAY = -25_567, 84_005  # 1900 to 2199
_BLOCK_DAYS = 1024
# Month, weekday, and the first day of the week in which it falls: holidays of the United States.
_BY_WEEKDAY = ((1, 0, 15), (2, 0, 15), (5, 0, 25), (9, 0, 1), (10, 0, 8), (11, 3, 22))


def kinds_of(dates: Array) -> Array:
    """For days since 1970, bit k says whether the day is of KINDS[k]."""
    if dates.size == 1:
        day = min(max(dates.item(), _FIRST_DAY), _LAST_DAY)
        return _block(day // _BLOCK_DAYS)[day % _BLOCK_DAYS].reshape(dates.shape)
    last = min(max(int(dates.max()), _FIRST_DAY), _LAST_DAY)
    first = int(dates.min(where=dates >= _FIRST_DAY, initial=last)) // _BLOCK_DAYS
    table = np.concatenate([_block(index) for index in range(first, last // _BLOCK_DAYS + 1)])
    return table.take(dates.astype(np.int64) - first * _BLOCK_DAYS, mode="clip")


@lru_cache(maxsize=128)
def _block(index: int) -> Array:
    first = _EPOCH + dt.timedelta(days=index * _BLOCK_DAYS)
    return np.array([_kinds(first + dt.timedelta(days=n)) for n in range(_BLOCK_DAYS)], np.uint16)


def _kinds(day: dt.date) -> int:
    weekday, holidays = day.weekday(), _holidays(day.year)
    before = day - dt.timedelta(days=3 if weekday == 0 else 1)
    holiday = day in holidays
    flags = (
        holiday,
        not holiday and before in _holidays(before.year),
        day.month == 12 and day.day >= 22,
        weekday < 5 and before.month != day.month,
        weekday == 4 and day.day <= 7,  # payrolls, most months
        weekday == 2
        and day.month % 3 == 0
        and 13 <= day.day <= 21,  # the Fed's quarterly meeting, most years
    )
    return 1 << weekday | sum(flag << bit for bit, flag in enumerate(flags, len(WEEKDAYS)))


@lru_cache(maxsize=8)
def _holidays(year: int) -> frozenset[dt.date]:
    """Days when New York or London is away or leaves early, so that markets which stay open are quiet."""
    from dateutil.easter import easter

    one_day = dt.timedelta(days=1)
    days = [dt.date(year, month, first) for month, _, first in _BY_WEEKDAY]
    days = [
        day + (rule[1] - day.weekday()) % 7 * one_day for day, rule in zip(days, _BY_WEEKDAY, strict=True)
    ]
    days += [days[-1] + one_day, easter(year) - 2 * one_day, easter(year) + one_day]
    days += [dt.date(year, 7, 3), dt.date(year, 12, 24)]
    for month, number in ((1, 1), (7, 4), (11, 11), (12, 25), *([(6, 19)] if year >= 2022 else [])):
        day = dt.date(year, month, number)
        days += [day, day + {5: -1, 6: 1}.get(day.weekday(), 0) * one_day]
    return frozenset(days)
