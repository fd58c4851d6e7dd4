"""Splits and dividends, which move a price overnight without anyone gaining or losing."""

import datetime as dt
from bisect import bisect_right
from collections.abc import Iterable
from typing import NamedTuple

NEAR = dt.timedelta(days=7)  # a list may have the record date or the day of payment, and not the ex-date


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
    ARGUMENTS = tuple[list[Action], list[str]]

    def __init__(self, actions: Iterable[Action] = (), covered: Iterable[str] = ()) -> None:
        """`covered` are the tickers whose splits are all listed. A split that is given twice counts once."""
        actions = list(actions)
        splits, dividends = {a for a in actions if a.split != 1}, [a for a in actions if a.split == 1]
        self._actions = sorted([*splits, *dividends], key=lambda a: (a.date, a.symbol, a.split == 1, a))
        self.symbols = frozenset(action.symbol for action in actions)
        self.covered = frozenset(covered)
        self._dates = [action.date for action in self._actions]

    def arguments(self) -> tuple[list[Action], list[str]]:
        return self._actions, sorted(self.covered)

    def after(self, date: dt.date, last: dt.date) -> list[Action]:
        """Those dated later than `date`, up to `last`, in the order in which they apply."""
        return self._actions[bisect_right(self._dates, date) : bisect_right(self._dates, last)]
