"""The ranges of days that a fit explains."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from model_store.daily.measures import Daily
from stream.errors import InputError


@dataclass(frozen=True)
class Period:
    first: dt.date
    last: dt.date
    year: int | None = None  # where each year is fitted alone

    def days_of(self, daily: Daily, lead: int) -> Daily:
        """Its days, and the `lead` sound days of each ticker before them, from which the first terms come."""
        first, last = np.datetime64(self.first), np.datetime64(self.last)
        kept = (daily.dates >= first) & (daily.dates <= last)
        present = np.bincount(daily.codes[kept], minlength=len(daily.symbols)) > 0
        earlier = np.flatnonzero((daily.dates < first) & daily.sound & present[daily.codes])
        earlier = earlier[np.argsort(daily.codes[earlier], kind="stable")]
        codes = daily.codes[earlier]
        kept[earlier[codes.searchsorted(codes, "right") - np.arange(len(codes)) <= lead]] = True
        return daily if kept.all() else daily.take(kept)


def periods_of(daily: Daily, start: object, end: object, *, by_year: bool) -> list[Period]:
    """From `start` to `end`, both included; None is the source's first or last day."""
    dates = np.unique(daily.dates).tolist()
    first = dt.date.min if start is None else read_day("--start", start)
    last = dt.date.max if end is None else read_day("--end", end, "-12-31")
    if first > last:
        raise InputError(f"--start {first} is after --end {last}.")
    if not (inside := [date for date in dates if first <= date <= last]):
        raise InputError(
            f"{daily.origin} has no day between --start and --end. It runs from {dates[0]} to {dates[-1]}."
        )
    if not by_year:
        return [Period(inside[0], inside[-1])]
    firsts, lasts = ({date.year: date for date in order} for order in (reversed(inside), inside))
    return [Period(firsts[year], lasts[year], year) for year in lasts]


def read_day(flag: str, value: object, in_year: str = "-01-01") -> dt.date:
    """A date, a time or YYYY-MM-DD. A year alone stands for its day `in_year`."""
    text = str(value).strip()
    try:
        return dt.date.fromisoformat(text + in_year if len(text) == 4 else text[:10])
    except ValueError as error:
        raise InputError(f"{flag} takes a day as YYYY-MM-DD, or a year, not {text!r}.") from error
