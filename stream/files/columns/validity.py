"""Which rows are valid bars, and why the others are not."""

from dataclasses import replace

import numpy as np

from stream.bars import Amends, BarBatch, column_of
from stream.files.columns import time_cell
from stream.files.context import Context
from stream.files.options import InputOptions
from stream.support.arrays import Array, Floats
from stream.trades.amendments import NO_PRICE

BAD_CLOSE = "close is missing or not a number"
NOT_POSITIVE = "close is not a positive, finite price"


def usable(values: Floats, role: str) -> Floats:
    """`values` with NaN for each that is not a price, or for volumes not an amount."""
    floor = -5e-324 if role == "volume" else 0.0
    if not len(values) or (values.min() > floor and values.max() < np.inf):
        return values
    return np.where((values > floor) & (values < np.inf), values, np.nan)


def checked(
    bars: BarBatch, context: Context, faults: dict[int, str], absent: Array | None = None
) -> BarBatch:
    """The valid bars. The reason for each other row goes into `faults`, unless it is `absent`."""
    if bars.amends is not None:  # a cancellation may name its trade by the id alone
        by_id = (bars.amends <= Amends.CANCEL) & (bars.amends > 0) & np.isnan(usable(bars.close, "close"))
        bars = replace(bars, close=np.where(by_id, NO_PRICE, bars.close))
    close = usable(bars.close, "close")
    if not len(bars) or (close is bars.close and bars.code.min() >= 0 and bars.minute.min() >= 0):
        return bars
    bad = (bars.code < 0) | (bars.minute < 0) | np.isnan(close)
    for row in np.flatnonzero(bad if absent is None else bad & ~absent).tolist():
        if bars.minute[row] < 0:
            faults[row] = time_cell.FAULTS[int(bars.minute[row])]
        elif bars.code[row] < 0:
            faults[row] = context.symbols.fault(int(bars.code[row]))
        else:
            faults[row] = BAD_CLOSE if np.isnan(bars.close[row]) else NOT_POSITIVE
    context.rejected_codes.update(np.unique(bars.code[bad if absent is None else bad & ~absent]).tolist())
    return bars[~bad]


def keeping_strays(rows: BarBatch, options: InputOptions) -> BarBatch:
    """With --keep-strays each trade gets a range of its own, which exempts it from the guard."""
    if not options.keep_strays or rows.part is None:
        return rows
    return replace(
        rows,
        high=np.where(rows.part >= 0, np.fmax(column_of(rows, "high"), rows.close), column_of(rows, "high")),
    )
