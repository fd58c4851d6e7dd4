"""Works out the columns of a table that has no header, from what they hold."""

import numpy as np

from stream.errors import InputError
from stream.files.columns.extras import find_extras, is_no_ticker
from stream.files.columns.layout import Fields, Layout, given_columns, time_columns
from stream.files.columns.numbers import proven_mark, read_number
from stream.files.columns.samples import Row, cells_of, commonest_kind, holds_numbers
from stream.files.columns.time_cell import fraction_nanos, read_stamp
from stream.files.options import InputOptions
from stream.messages.array_rows import is_consistent, looks_like_price
from stream.messages.field_names import PRICES
from stream.support.arrays import Floats

_NO_NAMES = {"true", "false", "buy", "sell", "bid", "ask"}


def headerless_layout(sample: list[Row], width: int, options: InputOptions) -> Layout:
    """The layout of [symbol,] time, open, high, low, close[, volume], checked against the prices."""
    names = [""] * width
    given = given_columns(names, options)
    time, clock = time_columns(names, [], given, sample, options)
    rest = [c for c in range(width) if c not in (time, clock, given.get("symbol")) and cells_of(sample, c)]
    numeric = [c for c in rest if c > time and holds_numbers(sample, c)]
    labels = [c for c in rest if c not in numeric and not _counts_rows(cells_of(sample, c))]
    labels = [c for c in labels if c not in given.values() and commonest_kind(sample, c, options) is None]
    labels = [c for c in labels if _may_be_tickers(sample, c, time, options)]
    symbol = given.get("symbol", labels[0] if labels else None)
    fields = {role: c for role, c in given.items() if role in (*PRICES, "volume") and c is not None}
    trades = options.reads_trades
    if "close" not in fields:
        ticks = _as_trades(sample, numeric, time if clock is None else clock, options)
        fields, trades = (ticks | fields, True) if ticks else (_by_position(sample, numeric, fields), trades)
    fields = {role: c for role, c in fields.items() if given.get(role, c) is not None}
    extras = find_extras(
        names, {time, clock, symbol, *fields.values()}, given, sample, options, of_trades=trades
    )
    return Layout(time, fields, symbol=symbol, clock=clock, extras=extras, trades=trades)


def _may_be_tickers(sample: list[Row], column: int, time: int, options: InputOptions) -> bool:
    cells = cells_of(sample, column)
    if holds_numbers(sample, column):
        # Digits may be a ticker, but not against the user's word, nor if every row has new ones.
        counts = len(set(cells)) == len(cells) and len(set(cells_of(sample, time))) * 2 > len(cells) > 1
        return options.symbol is None and not counts and all(c.isdecimal() and len(c) <= 8 for c in cells)
    after_prices = column > time + 2  # where venues, sides and conditions stand
    if after_prices and (options.symbol is not None or all(len(cell) == 1 for cell in cells)):
        return False
    return not is_no_ticker(set(cells)) or (not after_prices and not set(map(str.lower, cells)) <= _NO_NAMES)


def _as_trades(sample: list[Row], numeric: list[int], time: int, options: InputOptions) -> Fields | None:
    """Price and size, or NinjaTrader's price, bid, ask and size, where the times are finer than a minute."""
    stamps = cells_of(sample, time)
    fine = any(fraction_nanos(cell) or max(read_stamp(cell).seconds, 0) % 60 for cell in stamps)
    if len(numeric) not in (2, 4) or not (fine or options.trades):
        return None
    rows = _numbers(sample, numeric)
    price, size = rows[:, 0], rows[:, -1]
    quoted = len(numeric) == 2 or (rows[:, 1] <= rows[:, 2]).mean() > 0.9
    # Of two columns, either might be the price: only the user's word settles it.
    if not quoted or looks_like_price(size, price) or (len(numeric) == 2 and not options.trades):
        return None
    return {"close": numeric[0], "volume": numeric[-1]}


def _by_position(sample: list[Row], numeric: list[int], given: Fields) -> Fields:
    if len(numeric) == 1:
        return {"close": numeric[0]} | given
    fields = dict(zip(PRICES, numeric, strict=False)) | given
    if "close" in fields:
        bars = _numbers(sample, [*(fields[role] for role in PRICES), *numeric[4:6]])
        if sum(not is_consistent(*bar[:4]) for bar in bars.tolist()) <= len(bars) // 10:
            # An adjusted close or an average price may stand before the volume, or in its place.
            amounts = [
                c for i, c in enumerate(numeric[4:6], 4) if not looks_like_price(bars[:, i], bars[:, 3])
            ]
            return ({"volume": amounts[0]} if amounts else {}) | fields
    raise InputError(
        "There is no header, and the columns are not time, open, high, low, close. Name them by number, as "
        "in --column close=5 --column open=2, or for trades --column price=2 --column size=3."
    )


def _numbers(sample: list[Row], columns: list[int]) -> Floats:
    rows = [[row[c] for c in columns] for row in sample if len(row) > max(columns)]
    mark = proven_mark(cell for row in rows for cell in row[:4]) or "."
    return np.array([[read_number(cell, mark) for cell in row] for row in rows]).reshape(-1, len(columns))


def _counts_rows(cells: list[str]) -> bool:
    return cells in ([str(first + i) for i in range(len(cells))] for first in (0, 1))
