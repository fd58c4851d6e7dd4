"""Prices from before the open, of the last few days, for the morning brief."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from statistics import median_high

import numpy as np

from model_store.storage.latest import Slot, write_latest
from stream.support.arrays import Floats, Ints, Strings

KEPT_DAYS = 5
KEPT_BARS = 3  # of a ticker. Bad prints are common at these hours, and the median of three is rid of one

Prices = dict[str, dict[int, float]]  # by ticker and minute
_SLOT = Slot("premarket", dict[dt.date, Prices])


@dataclass(frozen=True, slots=True)
class PreMarket:
    """Bars from the hours before a session's open, unscreened."""

    date: dt.date
    symbols: Strings
    row: Ints  # by bar: its place in `symbols`
    minute: Ints
    price: Floats


def merge_premarket(store: Path, parts: Iterable[PreMarket]) -> None:
    days = _SLOT.read(store) or {}
    for part in parts:
        prices = days.setdefault(part.date, {})
        order = np.lexsort((part.minute, part.row))
        row = part.row[order]
        last = order[np.append(row[KEPT_BARS:], [-1] * KEPT_BARS)[: len(row)] != row]
        columns = part.symbols[part.row[last]], part.minute[last], part.price[last]
        for symbol, minute, price in zip(*(column.tolist() for column in columns), strict=True):
            bars = prices.setdefault(symbol, {})
            bars[minute] = price
            if len(bars) > KEPT_BARS:
                del bars[min(bars)]
    write_latest(store, [_SLOT.holding({date: days[date] for date in sorted(days)[-KEPT_DAYS:]})])


def premarket_prices(store: Path, date: dt.date) -> dict[str, float]:
    prices = (_SLOT.read(store) or {}).get(date, {})
    return {symbol: median_high(bars.values()) for symbol, bars in prices.items()}
