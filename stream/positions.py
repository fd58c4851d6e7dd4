"""What a desk holds, as its file states it."""

import datetime as dt
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from stream.support.arrays import Array, Floats, Strings

MAIN = "main"  # the book of a file that names none


@dataclass(frozen=True, eq=False)
class Positions:
    """One row for each book, date and ticker, sorted by those. Shorts are negative.

    A position is worth its `value` plus its `quantity` times the price.
    """

    book: Strings
    date: Array  # the first day on which it is held
    symbol: Strings
    quantity: Floats  # times its multiplier
    value: Floats
    worth: Floats  # by the file's own prices, or NaN. It sizes a position that has no bars
    currency: str | None = None

    def __len__(self) -> int:
        return len(self.book)

    def __eq__(self, other: object) -> bool:
        if other is self or not isinstance(other, Positions) or other.currency != self.currency:
            return other is self
        pairs = zip(self._columns().values(), other._columns().values(), strict=True)
        return all(np.array_equal(mine, theirs, equal_nan=mine.dtype == float) for mine, theirs in pairs)

    def _columns(self) -> dict[str, Any]:
        return {name: values for name, values in vars(self).items() if name != "currency"}

    def on(self, date: dt.date) -> "Positions":
        """Each book as it was last stated up to that day, without what it has closed."""
        rows = np.flatnonzero(self.date <= np.datetime64(date))
        if len(rows):
            book = self.book[rows]
            last = np.flatnonzero(np.append(book[1:] != book[:-1], True))
            latest = np.repeat(self.date[rows[last]], np.diff(last, prepend=-1))
            rows = rows[(self.date[rows] == latest) & ((self.quantity[rows] != 0) | (self.value[rows] != 0))]
        if len(rows) == len(self):
            return self
        return replace(self, **{name: values[rows] for name, values in self._columns().items()})


_NAMES, _AMOUNTS = np.empty(0, object), np.empty(0)
NO_POSITIONS = Positions(_NAMES, np.empty(0, "datetime64[D]"), _NAMES, _AMOUNTS, _AMOUNTS, _AMOUNTS)
