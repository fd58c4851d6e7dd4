"""Keeps enough of the day's older trades for a late cancellation to mend a bar.

Of each ticker and minute it keeps the trades that set the bar's prices, and those next in line to. A trade
that is cancelled is nearly always one of them. One more row stands for all the others.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from stream.bars import Amends, BarBatch, column_of, concatenate
from stream.limits import MAX_TICKERS
from stream.support.arrays import Bools, Ints
from stream.trades.amendments import standing
from stream.trades.building import by_ticker, minute_bars

KEPT_MINUTES = 1440
KEPT_MINUTES_WITHOUT_ID = 60  # a feed that cancels trades much later numbers them
_COLUMNS = ("close", "volume", "contract", "part", "trade_id")


def thinned(rows: BarBatch) -> BarBatch:
    """The rows to keep, of some whole minutes."""
    void, trades = rows[column_of(rows, "amends") == Amends.VOID], standing(rows)
    if len(trades):
        order, _, _, _, strays = by_ticker(trades)
        trades = _setting_prices(trades[np.delete(order, strays)])
    kept = concatenate([trades, void])
    columns = {name: getattr(kept, name) for name in (*_COLUMNS, "amends")}
    return BarBatch(rows.symbols, kept.code, kept.minute, **columns)


def _setting_prices(trades: BarBatch) -> BarBatch:
    """`trades` are by ticker and time."""
    group = np.cumsum(np.diff(bar_keys(trades), prepend=-1) != 0) - 1
    counts = np.bincount(group)
    starts = np.cumsum(counts) - counts
    place = np.arange(len(trades)) - starts[group]
    at_an_end = (place < 2) | (place >= counts[group] - 2)
    by_price, kept = np.lexsort((trades.close, group)), at_an_end.copy()
    kept[by_price[at_an_end]] = True
    others = by_price[~kept[by_price]]
    groups, firsts, sizes = np.unique(group[others], return_index=True, return_counts=True)
    middle = others[firsts + sizes // 2]
    volume, ids = (column_of(trades, name).copy() for name in ("volume", "trade_id"))
    volume[middle] = np.bincount(group[others], volume[others], len(counts))[groups]
    ids[middle[sizes > 1]] *= -1  # no amendment names it, and it is kept as long as the rest
    kept[middle] = True
    return replace(trades, volume=volume, trade_id=ids)[kept]


def by_minute(rows: BarBatch) -> list[BarBatch]:
    rows = rows[np.argsort(rows.minute, kind="stable")]
    edges = [*np.unique(rows.minute, return_index=True)[1].tolist(), len(rows)]
    return [rows[start:stop] for start, stop in pairwise(edges)]


def still_kept(parts: list[BarBatch], minute: int) -> list[BarBatch]:
    """Each part is of one minute."""
    kept = []
    for part in parts:
        age = minute - int(part.minute[0])
        if age > KEPT_MINUTES_WITHOUT_ID and np.isnan(ids := column_of(part, "trade_id")).any():
            part = part[np.isin(bar_keys(part), bar_keys(part[~np.isnan(ids)]))]
        if len(part) and age <= KEPT_MINUTES:
            kept.append(part)
    return kept


def rebuilt(parts: list[BarBatch], changed: BarBatch) -> BarBatch:
    """The bars of the changed rows' tickers and minutes."""
    own = concatenate([part[np.isin(part.code, changed.code)] for part in parts])
    trades = standing(own)
    chosen = trades[np.isin(bar_keys(trades), bar_keys(changed))]
    bars = minute_bars(replace(chosen, high=chosen.close))[0]  # with a `high`, none is taken for a stray
    return concatenate([bars, emptied(changed, bars, trades)])


def emptied(changed: BarBatch, bars: BarBatch, trades: BarBatch) -> BarBatch:
    """A bar cannot be taken back. One whose every trade is gone becomes flat, at the price before it."""
    keys, firsts = np.unique(bar_keys(changed), return_index=True)
    gone = changed[firsts[~np.isin(keys, bar_keys(bars))]]
    price = np.full(len(gone), np.nan)
    for row, (code, minute) in enumerate(zip(gone.code.tolist(), gone.minute.tolist(), strict=True)):
        own = trades[trades.code == code]
        own = own[np.lexsort((column_of(own, "part"), own.minute))]
        if len(own):
            price[row] = own.close[max(int(own.minute.searchsorted(minute)) - 1, 0)]
    known: Bools = ~np.isnan(price)
    flat = BarBatch(changed.symbols, gone.code, gone.minute, price, price, price, price, np.zeros(len(gone)))
    return flat[known]


def bar_keys(rows: BarBatch) -> Ints:
    return rows.minute * MAX_TICKERS + rows.code
