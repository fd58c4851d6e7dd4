"""What the early test remembers of each row, laid out so that the processor can work several rows at once.

A block holds `LANES` rows, and each of its fields is an array with a place, or lane, for each of them.
"""

import numpy as np

from consumers.signals.state import Field, Per
from stream.support.arrays import Array, Floats

LANES = 64
LONGEST_SPAN = 5  # minutes
_LINE_BYTES = 64  # of the processor's cache; a vector that straddles two lines is slower

# fmt: off
_KEPT = (
    "minute",  # of today's latest bar, or −1
    "log_price",
    "fast", "medium", "slow",  # mean activity
    "mean_size", "mean_range", "mean_volume",  # slow means, to which a bar's own are compared
    "seen", "moves",  # returns so far, and those that were not zero
    "zero_share", "zero_run", "move_size",
    "stale",  # variance that has passed, in units of the level, while the price stood suspiciously still
    "today", "today_total", "today_moves",  # returns, the sum of their clipped sizes, and those not zero
    "gap",  # size of today's overnight return in its own standard deviations; −1 after no break
    # Where this five-minute interval began, and the variance expected of all of it; NaN once it has alerted.
    "interval_origin", "interval_start", "interval_variance",
    "gap_share", "mean_square",  # of bars that follow a gap; of the scores, before any narrowing
    "score",  # of the latest return
    "autocorrelation",  # of the scores; an index, or a smoothed price, drifts for minutes at a time
    "depth",  # how many returns of `past` a span may reach over
    # The move in progress. `alerted` is its return when it last alerted, or 0 if there is none.
    "alerted", "alerted_before", "move_start", "move_origin", "first_alert", "last_alert",
    "undo_price",  # the next bar withdraws the latest alert by going back to this log price; NaN if none
    "undone", "undone_until",  # size of the last move withdrawn, and `seen` until which it is recalled
)
# The bar that waits in a lane, and what its test has shown. None of it outlasts a batch.
_WAITING = (
    "waits", "bar",  # 1 if there is one, and its place in the batch
    "ret", "origin", "last",  # the log price and the minute from which its return starts
    "shape", "square", "exposure",  # the pattern, its square, and the return's variance if the level were 1
    "root",  # of the exposure
    "rest",  # the exposure of the rest of the five-minute interval, if the bar begins one; else NaN
    "close", "spread", "body", "volume",  # with the high less the low, and the close less the open
    "sd", "verdict",
    "span_move", "span_variance", "span_origin", "span_start",  # of the span that stands out
)
# fmt: on
# Columns of `past`, the latest returns: where each began, and how much it was expected to move.
MINUTE, LOG_PRICE, EXPOSURE, VARIANCE = range(4)
NEWEST = LONGEST_SPAN - 1

BLOCK = np.dtype(
    [(name, np.float64, LANES) for name in _KEPT]
    + [("past", np.float64, (LONGEST_SPAN, 4, LANES))]
    + [(name, np.float64, LANES) for name in _WAITING]
)
ROW = np.dtype([(name, np.float64) for name in _KEPT] + [("past", np.float64, (LONGEST_SPAN, 4))])


class _Blocks(Field):
    def by_row(self, held: Array, rows: int) -> Array:
        return _kept(held).flatten().view(ROW)[:rows]

    def held(self, by_row: Array) -> Array:
        """Spare lanes hold new rows."""
        whole = np.concatenate([by_row, self.blank(-len(by_row) % LANES)])
        size = len(whole) // LANES * BLOCK.itemsize
        room = np.zeros(size + _LINE_BYTES, np.uint8)
        blocks = room[-room.ctypes.data % _LINE_BYTES :][:size].view(BLOCK)
        _kept(blocks)[:] = whole.view(np.float64).reshape(_kept(blocks).shape)
        return blocks


def blocks_field(per: Per) -> Field:
    return _Blocks(ROW, 0, per=per, fills={"minute": -1})


def _kept(blocks: Array) -> Floats:
    """A view: [blocks, lanes, the numbers of a ROW]."""
    numbers = blocks.view(np.float64).reshape(len(blocks), BLOCK.itemsize // 8 // LANES, LANES)
    return numbers[:, : ROW.itemsize // 8].transpose(0, 2, 1)
