"""Builds minute bars from trades, or from bars shorter than a minute, by their full timestamps."""

import numpy as np

from stream.bars import MINUTE_NANOS, BarBatch, column_of
from stream.support.arrays import Floats, Ints
from stream.trades.strays import stray_rows

_SAME_TRADE_NANOS = 10**8  # two channels may stamp one trade a little apart


def by_ticker(trades: BarBatch) -> tuple[Ints, Ints, Ints, Floats, Ints]:
    """The order by ticker and time, without repeats; the codes, nanoseconds and prices in it; its strays."""
    assert trades.part is not None
    nanos = trades.minute * MINUTE_NANOS + trades.part
    small = len(trades.symbols) <= 1 << 16  # NumPy sorts 16 bits in one pass
    order = np.argsort(trades.code.astype(np.uint16) if small else trades.code, kind="stable")
    code, times = trades.code[order], nanos[order]
    if ((times[1:] < times[:-1]) & (code[1:] == code[:-1])).any():
        order = np.lexsort((nanos, trades.code))
        times = nanos[order]
    if trades.trade_id is not None and len(again := _repeats(trades, order, code, times)):
        order, code, times = np.delete(order, again), np.delete(code, again), np.delete(times, again)
    price = trades.close[order]
    strays = stray_rows(code, times, price)
    if trades.high is not None:  # a row with a range of its own is not a lone print
        strays = strays[np.isnan(trades.high[order[strays]])]
    return order, code, times, price, strays


def _repeats(trades: BarBatch, order: Ints, code: Ints, times: Ints) -> Ints:
    """Where a trade comes again under its id, as in overlapping pages or on two channels of one feed."""
    ids = column_of(trades, "trade_id")[order]
    if not ((ids[1:] <= ids[:-1]) & (code[1:] == code[:-1])).any():
        return np.empty(0, np.int64)
    by_id = np.argsort(ids, kind="stable")
    first, second = by_id[:-1], by_id[1:]
    pairs = (ids[first] == ids[second]) & (code[first] == code[second])
    first, second = first[pairs], second[pairs]
    # Each venue may count its own ids.
    size = column_of(trades, "volume")
    same = (trades.close[order[first]] == trades.close[order[second]]) & ~(
        abs(size[order[first]] - size[order[second]]) > 0
    )
    return second[same & (times[second] - times[first] < _SAME_TRADE_NANOS)]


def minute_bars(trades: BarBatch) -> tuple[BarBatch, Ints]:
    """The bars in time order, and the rows left out as strays. Trades of one instant keep their order."""
    order, code, times, price, strays = by_ticker(trades)
    left_out = strays
    if trades.open is not None:  # a short bar that comes twice is one bar
        again = (times[1:] == times[:-1]) & (code[1:] == code[:-1]) & ~np.isnan(trades.open[order[:-1]])
        left_out = np.union1d(strays, np.flatnonzero(again))
    stray_in_input = np.sort(order[strays])
    if len(left_out):
        order, code, price = np.delete(order, left_out), np.delete(code, left_out), np.delete(price, left_out)
    if not len(order):
        return trades[order], stray_in_input
    bars = _summed(trades, order, code, price)
    return bars[np.argsort(bars.minute, kind="stable")], stray_in_input


def _summed(trades: BarBatch, order: Ints, code: Ints, price: Floats) -> BarBatch:
    assert trades.part is not None
    minute = trades.minute[order]
    starts = np.r_[0, np.flatnonzero((minute[1:] != minute[:-1]) | (code[1:] != code[:-1])) + 1]
    lasts = np.r_[starts[1:], len(order)] - 1

    def or_price(column: Floats | None) -> Floats:
        return price if column is None else np.where(np.isnan(column[order]), price, column[order])

    prices = [
        or_price(trades.open)[starts],
        np.maximum.reduceat(or_price(trades.high), starts),
        np.minimum.reduceat(or_price(trades.low), starts),
    ]
    volume = np.full(len(starts), np.nan)
    if trades.volume is not None:
        size = trades.volume[order]
        volume = np.add.reduceat(size, starts)
        if np.isnan(volume).any():
            known = np.logical_or.reduceat(~np.isnan(size), starts)
            volume = np.where(known, np.add.reduceat(np.nan_to_num(size), starts), np.nan)
    # A bare price stamped on the minute is that minute's close, and says nothing of its range.
    bare = (trades.part[order[lasts]] == 0) & np.isnan(volume)
    open_, high, low = (np.where(bare, np.nan, column) for column in prices)
    return BarBatch(
        trades.symbols, code[starts], minute[starts], price[lasts], open_, high, low,
        None if trades.volume is None else volume, trades.source,
        position=None if trades.position is None else trades.position[order[lasts]],
        contract=None if trades.contract is None else trades.contract[order[lasts]],
    )  # fmt: skip
