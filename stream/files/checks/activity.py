"""When a sample of bars traded, minute by minute."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stream.bars import BarBatch
from stream.support.arrays import Floats, Ints

DAY = 1440
_MAX_DAYS = 45
_SIZE = (_MAX_DAYS + 2) * DAY
_MOVING_TICKERS = 40


@dataclass(frozen=True)
class Activity:
    """Bars and volume in each minute of a few weeks, with a margin of a day on both sides."""

    first: int
    bars: Floats
    volume: Floats  # the number of bars again, where there is no volume
    has_volume: bool
    sample: BarBatch

    @classmethod
    def of(cls, sample: BarBatch) -> "Activity":
        # The weeks around a typical bar, so that one stray stamp does not choose them.
        middle = int(np.median(sample.minute[:: max(len(sample) // 1000, 1)]))
        first = middle - (_MAX_DAYS // 2 + 1) * DAY
        index = (sample.minute - first).clip(0, _SIZE - 1)
        bars = amounts = _by_minute(index, None)
        if sample.volume is not None:
            amounts = _by_minute(index, np.fmax(sample.volume, 0)).clip(max=1e30)
        has_volume = amounts is not bars and bool(np.count_nonzero(amounts) * 2 > np.count_nonzero(bars))
        return cls(first, bars, amounts if has_volume else bars, has_volume, sample)

    @property
    def of_trades(self) -> bool:
        return self.sample.part is not None and bool(self.sample.part.max() >= 0)

    @cached_property
    def movement(self) -> Floats:
        """Squared one-minute returns, which show the hours of real trading where there is no volume."""
        bars = self.sample[self.sample.code < self.sample.code.min() + _MOVING_TICKERS]
        bars = bars[np.lexsort((bars.minute, bars.code))]
        follows = (np.diff(bars.minute) == 1) & (np.diff(bars.code) == 0)
        squares = np.diff(np.log(bars.close))[follows] ** 2
        cap = np.quantile(squares, 0.95) if len(squares) else 0  # bad prints are commonest at night
        return _by_minute(
            (bars.minute[1:][follows] - self.first).clip(0, _SIZE - 1), np.minimum(squares, cap)
        )


def _by_minute(index: Ints, amounts: Floats | None) -> Floats:
    sums = np.bincount(index, amounts, _SIZE).astype(float)
    sums[:DAY] = sums[-DAY:] = 0
    return sums
