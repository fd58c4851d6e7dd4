"""Bars as JSON arrays, in which only a value's place says what it is."""

import math
from typing import Any

import numpy as np

from stream.support.arrays import Floats

# Where open, high, low and close stand after the time. Most exchanges and ccxt use the first order, Coinbase
# the second, Bitfinex and KuCoin the third.
_ORDERS = ((1, 2, 3, 4), (3, 2, 1, 4), (1, 3, 4, 2))
_SAMPLE_ROWS = 200

NO_ORDER = "the values are not time, open, high, low, close: name them, as in --column close=5"


def is_row(value: Any) -> bool:
    return (
        isinstance(value, list)
        and len(value) >= 2
        and not any(isinstance(cell, list | dict) for cell in value)
        and any(sum(map(str.isdigit, str(cell)[:40])) >= 9 for cell in value[:2])  # enough for a time
    )


def is_consistent(first: float, high: float, low: float, last: float) -> bool:
    return not (low > min(first, last) or high < max(first, last))


def looks_like_price(values: Floats, closes: Floats) -> bool:
    """Whether a column is an adjusted close or an average price: unlike a volume, it follows the close."""
    known = (values > 0) & (closes > 0)
    if known.sum() * 2 <= len(values):
        return False
    values, ratio = values[known], values[known] / closes[known]
    if (abs(ratio - 1) < 0.02).mean() > 0.9:
        # In a row or two, a volume of 100 may happen to meet a price of 100.
        return len(values) > 2 or bool((values % 1).any() or (ratio == 1).all())
    steady = (abs(ratio / np.median(ratio) - 1) < 0.001).all()
    return bool(steady and len(values) > 2 and np.ptp(values) > 0 and (values % 1).any())


def names_of(rows: list[list[Any]]) -> list[str] | None:
    """A name for each place in rows of one layout: the one under which their highs and lows fit."""
    lead = ["symbol"] if isinstance(rows[0][0], str) and not rows[0][0][:4].isdecimal() else []
    width = len(rows[0]) - len(lead)
    if width < 5:
        return [*lead, "timestamp", "close"] if width == 2 else None
    sample = [row[len(lead) :] for row in rows[:_SAMPLE_ROWS] if len(row) == len(rows[0])]
    table = np.array([[_number(cell) for cell in row[:7]] for row in sample])
    misfits = [sum(not is_consistent(*bar) for bar in table[:, order].tolist()) for order in _ORDERS]
    if min(misfits) > len(table) // 10:
        return None
    order, names = _ORDERS[int(np.argmin(misfits))], ["timestamp", *[""] * (width - 1)]
    for place, name in zip(order, ("open", "high", "low", "close"), strict=True):
        names[place] = name
    if width == 8 and type(sample[0][7]) is int:  # Kraken: average price, volume, number of trades
        names[6] = "volume"
    elif amounts := [c for c in range(5, min(width, 7)) if width > 8 or not _is_price(table, c, order[3])]:
        names[amounts[0]] = "volume"
    if width == 9 and all(row[8] in ("0", "1") for row in sample):  # OKX
        names[8] = "confirm"
    return [*lead, *names]


def _is_price(table: Floats, column: int, close: int) -> bool:
    return looks_like_price(table[:, column], table[:, close])


def _number(cell: Any) -> float:
    try:
        return value if math.isfinite(value := float(cell)) else math.nan
    except (TypeError, ValueError, OverflowError):
        return math.nan
