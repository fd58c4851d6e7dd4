"""Turns the trades and forming candles among rows in time order into finished minute bars."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from stream.bars import FORMING, MINUTE_NANOS, BarBatch, Reading, concatenate, set_aside
from stream.files.order.sort import in_time_order, last_of_each
from stream.trades.building import minute_bars
from stream.trades.strays import STRAY


def oldest_first(rows: BarBatch) -> BarBatch:
    """Turns trades round if the newest come first, since order decides between trades of one instant."""
    if rows.part is None:
        return rows
    head = rows[:2000]
    assert head.part is not None
    step = np.diff(head.minute)
    step = np.where(step == 0, np.diff(head.part), step)[(head.part[1:] >= 0) & (np.diff(head.code) == 0)]
    return rows[np.arange(len(rows))[::-1]] if (step < 0).sum() > 9 * (step > 0).sum() else rows


def by_moment(rows: BarBatch) -> BarBatch:
    """Rows that are in order of their minute, as a live stream would bring them: trades before bars."""
    if rows.part is None:
        return rows
    return rows[np.lexsort((np.where(rows.part < 0, MINUTE_NANOS, rows.part), rows.minute))]


def finished_bars(readings: Iterable[Reading], warn: Callable[[str], None]) -> Iterator[Reading]:
    """Each reading must hold whole minutes. Plain bars pass as they are."""
    held: BarBatch | None = None  # the last minute so far, and the one before it as its neighbour
    for reading in readings:
        rows = reading.bars
        if not len(rows) or (rows.part is None and held is None):
            yield reading
            continue
        first = 0 if held is None else int(held.minute[-1])
        rows = rows if held is None else concatenate([held, rows])
        last = int(rows.minute[-1])
        held = rows[int(np.searchsorted(rows.minute, last - 1)) :]
        done = _finished(rows, first, last)
        yield replace(done, duplicates=done.duplicates + reading.duplicates)
    if held is None:
        return
    last = int(held.minute[-1])
    if held.part is not None and (held.part[held.minute == last] < 0).all():
        # A finished bar of the last minute shows that the minute is over, for every ticker.
        unfinished = (held.minute == last) & (held.part == FORMING)
        if unfinished.sum() == (held.minute == last).sum():
            warn(f"The last minute, {np.datetime64(last, 'm')}Z, is marked as unfinished and was left out.")
            return
    yield _finished(held, last, last + 1)


def _finished(rows: BarBatch, first: int, end: int) -> Reading:
    """The bars from the minute `first` up to `end`."""

    def within(bars: BarBatch) -> BarBatch:
        return bars[slice(*np.searchsorted(bars.minute, [first, end]))]

    part = np.full(len(rows), -1) if rows.part is None else rows.part
    is_trade = part >= 0
    built, rejected = rows[:0], []
    if is_trade.any():
        trades = rows if is_trade.all() else rows[is_trade]
        built, strays = minute_bars(trades)
        built, rejected = within(built), set_aside(within(trades[strays]), STRAY)
    if is_trade.all():
        return Reading(built, rejected)
    # A vendor's finished bar wins over one built from trades, and that over a forming candle.
    forming, whole = within(rows[part == FORMING]), within(rows[~is_trade & (part != FORMING)])
    batches = [replace(bars, part=None) for bars in (forming, built, whole) if len(bars)]
    if not batches:
        return Reading(BarBatch.empty(), rejected)
    duplicates = len(whole) - len(last_of_each(whole))
    return Reading(last_of_each(in_time_order(batches)), rejected, duplicates)
