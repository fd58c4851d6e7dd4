"""Splits and dividends, which move a price overnight without anyone gaining or losing."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple


class Action(NamedTuple):
    date: dt.date  # the first day that trades without it
    symbol: str
    split: float = 1.0  # new shares for each old one
    dividend: float = 0.0  # for each new share

    def adjusted(self, close: float) -> float:
        """The close before, on the footing of the prices after.

        >>> Action(dt.date(2020, 8, 31), "AAPL", split=4).adjusted(500.0)
        125.0
        """
        return close / self.split - self.dividend


class Actions:
    def __init__(self, actions: Iterable[Action] = ()) -> None:
        self._actions = sorted(set(actions), key=lambda a: (a.date, a.symbol, a.split == 1, a.dividend))
        self._dates = [action.date for action in self._actions]

    def after(self, date: dt.date, last: dt.date) -> list[Action]:
        """Those dated later than `date`, up to `last`, in the order in which they apply."""
        return self._actions[bisect_right(self._dates, date) : bisect_right(self._dates, last)]
