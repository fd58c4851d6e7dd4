"""Makes a quantity follow its splits, from the time that it was stated."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from model_store.daily.alignment import moved
from stream.positions import Positions
from stream.support.arrays import Floats, Strings


@dataclass(frozen=True)
class Quantities:
    stated: Positions  # one day's
    splits: Floats  # since each was stated, up to the last close
    replaced: Floats  # by a row that is new since that close: the quantity before, or 0. Else NaN

    @classmethod
    def of(cls, stated: Positions, before: "Quantities | None") -> "Quantities":
        """A row that has not changed keeps its splits, whatever else in the file has."""
        if before is None or not len(before.stated):
            return cls(stated, np.ones(len(stated)), np.zeros(len(stated)))
        old = before.stated
        places = {key: row for row, key in enumerate(zip(old.book, old.symbol, strict=True))}
        rows = np.array([places.get(key, -1) for key in zip(stated.book, stated.symbol, strict=True)], int)
        same = (rows >= 0) & (old.quantity[rows] == stated.quantity) & (old.date[rows] == stated.date)
        replaced = np.where(same, before.replaced[rows], moved(old.quantity * before.splits, rows, 0))
        return cls(stated, np.where(same, before.splits[rows], 1), replaced)

    def at_last_close(self, date: dt.date, today: dict[str, float]) -> Floats:
        """What to multiply each quantity by, given today's splits.

        A new row may have today's split in it already. It has if it is dated today, or has grown as much.
        """
        if not today:
            return self.splits
        ratio = _ratios(self.stated.symbol, today)
        with np.errstate(all="ignore"):
            growth = np.log(np.abs(self.stated.quantity / self.replaced))
        has_it = (self.replaced == 0) | (np.abs(growth - np.log(ratio)) < np.abs(growth))
        return self.splits / np.where(has_it | (self.stated.date == np.datetime64(date)), ratio, 1)

    def closed(self, date: dt.date, today: dict[str, float]) -> "Quantities":
        splits = self.at_last_close(date, today) * (_ratios(self.stated.symbol, today) if today else 1)
        return Quantities(self.stated, splits, np.full(len(splits), np.nan))


def _ratios(symbols: Strings, splits: dict[str, float]) -> Floats:
    return np.array([splits.get(symbol, 1.0) for symbol in symbols.tolist()])
