"""Tells prices that are no moves from those that are, as each bar arrives, by the ticker's own past alone."""

import math

import numpy as np

from consumers.statistics.bad_prints import RANGE_LEEWAY
from consumers.statistics.splits import is_round_ratio
from stream.support.arrays import Record
from stream.support.kernel import inlined

# fmt: off
REFERENCE = np.dtype([(name, np.float64) for name in (
    "price",  # the latest close that was taken, today or before; 0 if none
    "contract",  # of that bar; 0 if unknown
    "credit",  # bars taken in this unit, up to a day's worth
    "foreign",  # bars in a row that were refused for being in another
    "changed_by",  # the factor of the last change of unit
    "filler_price",  # of the latest filler bar since the last trade, or 0
    "listed",  # the size, as a log, of a split that is listed for about today; or 0
    "moves_without_volume",  # 1 for an index or a currency, whose volume is always zero
)])
# fmt: on

BAD_PRINT = "suspected bad print"

# What is noted of a bar.
CLEAN, FIRST, OTHER_UNIT, FILLER, BAD_OPEN, MIXED_BAR, NEW_UNIT, ROLL = range(8)
REASONS = {
    OTHER_UNIT: BAD_PRINT,
    FILLER: "filler: flat bars without volume before the first trade, starting with this one",
    BAD_OPEN: "first open not used: it lies outside its own bar, or before a split",
    MIXED_BAR: BAD_PRINT,
    NEW_UNIT: "change of unit: no return is taken across it",
    ROLL: "contract roll: no return is taken across it",
}
UNIT_LEEWAY = 0.18  # in powers of ten: a factor of 1.5


@inlined
def unit_factor(close: float, reference: float) -> float:
    """100 or 0.01 for pence against pounds, and so for higher powers of ten. 1 for the same unit."""
    if not (close > 50 * reference > 0 or reference > 50 * close):
        return 1.0
    digits = math.log10(close / reference)
    return 10.0 ** round(digits) if abs(digits - round(digits)) < UNIT_LEEWAY else 1.0


@inlined
def is_listed_split(ref: Record, close: float) -> bool:
    """For a day's first bar. The list may have the split the wrong way round."""
    return bool(ref.listed > 0 and abs(abs(math.log(close / ref.price)) - ref.listed) < 0.5)


@inlined
def is_lasting(ref: Record, factor: float) -> bool:
    """Whether another unit is here to stay: it has outlasted the old one, or leads back to the one before."""
    ref.foreign += 1
    if ref.foreign <= ref.credit and abs(factor * ref.changed_by - 1) > 1e-9:
        return False
    ref.changed_by = factor if ref.foreign > ref.credit else 0.0
    ref.credit, ref.foreign = max(ref.credit, ref.foreign), 0
    return True


@inlined
def is_filler(ref: Record, close: float, spread: float, volume: float) -> bool:
    """For a bar before the day's first trade. `spread` is its high less its low, or NaN."""
    if volume != 0:
        ref.moves_without_volume = ref.filler_price = 0.0
        return False
    if spread > 0 or (ref.filler_price and close != ref.filler_price):
        ref.moves_without_volume = 1.0
    elif close in (ref.price, ref.filler_price) or (spread == 0 and not ref.moves_without_volume):
        ref.filler_price = close
        return True
    ref.filler_price = 0.0
    return False


@inlined
def first_bar_fault(ref: Record, first: float, high: float, low: float, close: float) -> int:
    """`first` is the bar's open."""
    if is_round_ratio(math.log(close / first)):
        # Whichever price is nearer the last close is the stale one, and a bar is nothing without its close.
        stale_close = ref.price > 0 and abs(math.log(close / ref.price)) < abs(math.log(first / ref.price))
        return MIXED_BAR if stale_close else BAD_OPEN
    if math.isnan(first):
        return FIRST
    outside = first > high * (1 + RANGE_LEEWAY) or first < low * (1 - RANGE_LEEWAY)
    return BAD_OPEN if outside or not 1 / 3 < close / first < 3 else FIRST
