"""Refuses bars that are longer than a minute. Taken for minutes, their closes would be known too early."""

import numpy as np

from stream.bars import BarBatch
from stream.errors import InputError
from stream.support.arrays import Array

_FIRST_BARS = 2_000
_ENOUGH_MINUTES = 30
_WORDS = {2: "two-minute", 5: "five-minute", 10: "ten-minute", 15: "fifteen-minute", 60: "hourly"}


class SpacingCheck:
    def __init__(self, *, hasty: bool) -> None:
        """A `hasty` check judges a source as soon as it can, since its bars are being used meanwhile."""
        self._hasty = hasty
        self._source: str | None = None
        self._minutes: Array | None = None  # of the current source, while its spacing is in doubt

    def see(self, bars: BarBatch) -> None:
        if bars.source != self._source:
            self.judge()
            self._source, self._minutes = bars.source, np.empty(0, np.int64)
        if self._minutes is None or (bars.part is not None and bars.part[0] >= 0):
            return
        # Two neighbouring minutes clear a source, and nearly always lie at its very start.
        for minutes in (bars.minute[:_FIRST_BARS], bars.minute[:: max(len(bars) // 1009, 1)], bars.minute):
            self._minutes = np.union1d(self._minutes, minutes)
            if (np.diff(self._minutes) == 1).any():
                self._minutes = None
                return
        if len(self._minutes) >= _ENOUGH_MINUTES:
            self.judge()
        elif self._hasty:
            self._refuse_coarse(self._minutes)

    def judge(self) -> None:
        """The current source will show no more."""
        minutes, self._minutes = self._minutes, None
        if minutes is not None:
            self._refuse_coarse(minutes)

    def _refuse_coarse(self, minutes: Array) -> None:
        if len(minutes) < 5:
            return
        gaps = np.diff(minutes)
        if gaps.min() >= 23 * 60:
            raise InputError(f"{self._source}: this is daily data. jumpwatch needs one-minute bars.")
        step = int(np.gcd.reduce(gaps[gaps < 6 * 60], initial=0))
        # A thinly traded ticker can skip every other minute for a while by chance.
        if step > 1 and (gaps == step).sum() >= (4 if step >= 5 else 12):
            raise InputError(
                f"{self._source}: these are {_WORDS.get(step, 'coarse')} bars ({step}-minute data). "
                "jumpwatch needs one-minute bars or trades."
            )
