"""Checks a sample of the bars against what the user said, or left unsaid, about them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stream.bars import BarBatch, Reading
from stream.calendars.calendar import Calendar
from stream.errors import InputError
from stream.files.checks.hours import Activity, contradiction
from stream.files.context import Context
from stream.files.symbols import lookalikes
from stream.support.arrays import Array

_SAMPLE_BARS = 200_000
_SPACING_BARS = 2_000
_WORDS = {2: "two-minute", 5: "five-minute", 10: "ten-minute", 15: "fifteen-minute", 60: "hourly"}


class Inspector:
    """Sees the first bars, for whose sake it has the readers read the volume too."""

    def __init__(self, context: Context, calendar: Callable[[], Calendar] | None) -> None:
        self._context, self._calendar, self._wanted = context, calendar, context.columns
        self._sample: list[tuple[Array, Array]] | None = [] if calendar else None
        self._size = 0
        self._source: str | None = None
        self._minutes: Array | None = None  # of the current source, while its spacing is in doubt
        if calendar:
            context.columns = {*self._wanted, "volume"}

    def look(self, reading: Reading) -> Reading:
        bars = reading.bars
        if not len(bars):
            return reading
        self._watch_spacing(bars)
        if self._sample is not None:
            volume = np.zeros(len(bars)) if bars.volume is None else bars.volume
            self._sample.append((bars.minute, volume))
            self._size += len(bars)
            # A live feed may take weeks to fill the sample, and half a day tells enough.
            waited = self._context.live and bars.minute[-1] - self._sample[0][0][0] > 720
            if self._size >= _SAMPLE_BARS or (waited and self._size >= 300):
                self._check_hours()
        if bars.volume is None or "volume" in self._wanted:
            return reading
        return replace(reading, bars=replace(bars, volume=None))

    def finish(self) -> None:
        self._check_spacing()
        self._check_hours()
        symbol, names = self._context.options.symbol, self._context.symbols.names
        if symbol is not None and names and symbol.strip() not in names:
            self._context.warn("--symbol was not used, because the input names its own tickers.")
        if note := lookalikes(names):
            self._context.warn(note)

    def count_duplicates(self, bars: int, duplicates: int) -> None:
        if duplicates >= max(bars // 2, 10):
            self._context.warn(
                f"{duplicates:,} of {bars + duplicates:,} rows repeat a ticker and minute, and only the last "
                "of each was kept. If they are different tickers, add --column symbol=NAME. If they are "
                "ticks or bars shorter than a minute, only the closes are right."
            )

    def _watch_spacing(self, bars: BarBatch) -> None:
        if bars.source != self._source:
            self._check_spacing()
            self._source, self._minutes = bars.source, np.empty(0, np.int64)
        if self._minutes is None:
            return
        # Two neighbouring minutes clear a source, and nearly always lie at its very start.
        for minutes in (bars.minute[:_SPACING_BARS], bars.minute[:: max(len(bars) // 1009, 1)], bars.minute):
            self._minutes = np.union1d(self._minutes, minutes)
            if (np.diff(self._minutes) == 1).any():
                self._minutes = None
                return
        if len(self._minutes) >= 30:
            self._check_spacing()

    def _check_spacing(self) -> None:
        minutes, self._minutes = self._minutes, None
        if minutes is None or len(minutes) < 5:
            return
        gaps = np.diff(minutes)
        if gaps.min() >= 23 * 60:
            raise InputError(f"{self._source}: this is daily data. jumpwatch needs one-minute bars.")
        step = int(np.gcd.reduce(gaps[gaps < 6 * 60], initial=0))
        if step > 1 and (gaps == step).sum() >= 4:
            self._context.warn(
                f"{self._source}: these are {_WORDS.get(step, 'coarse')} bars ({step}-minute data), "
                f"not one-minute bars. Results hold only with an --interval that is a multiple of {step}."
            )

    def _check_hours(self) -> None:
        sample, self._sample = self._sample, None
        self._context.columns = self._wanted
        if sample and self._calendar:
            activity = Activity.of(*(np.concatenate(column) for column in zip(*sample, strict=True)))
            context = self._context
            if note := contradiction(
                activity, self._calendar(), context.local_zone, context.options.bar_label
            ):
                context.warn(note)
