"""Checks the bars against what the user said, or left unsaid, about them."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from stream.bars import BarBatch, Reading, concatenate
from stream.calendars.calendar import Calendar
from stream.files.checks.activity import Activity
from stream.files.checks.hours import contradiction
from stream.files.checks.sectors import sector_warnings
from stream.files.checks.spacing import SpacingCheck
from stream.files.checks.unused import UnusedCheck
from stream.files.context import Context
from stream.files.symbols import lookalikes

_SAMPLE_BARS = 200_000


class Inspector:
    """Sees the first bars, for whose sake it has the readers read the volume too; then counts them all."""

    def __init__(
        self,
        context: Context,
        calendar: Callable[[], Calendar] | None,
        sectors: Mapping[str, str] | None = None,
    ) -> None:
        self._context, self._make_calendar, self._wanted = context, calendar, context.columns
        self._sectors = sectors
        self.saw_trades = False
        self._sample: list[BarBatch] | None = [] if calendar else None
        self._size = self._bars = self._duplicates = 0
        self._spacing = SpacingCheck(hasty=context.live)
        self._first_minute: int | None = None
        self._told_minute = 0
        self._contracts: dict[int, float] | None = {}  # by ticker, until one changes
        self._doubts_hours = False  # then unused days are a symptom, and --trading-day is no cure
        if calendar:
            context.columns = {*self._wanted, "volume"}

    @cached_property
    def _calendar(self) -> Calendar | None:
        return self._make_calendar() if self._make_calendar else None

    @cached_property
    def _unused(self) -> UnusedCheck | None:
        return UnusedCheck(self._calendar) if self._calendar else None

    def look(self, reading: Reading) -> Reading:
        """Takes rows as a reader gives them."""
        bars = reading.bars
        if not len(bars):
            return reading
        self._spacing.see(bars)
        self.saw_trades |= bars.part is not None and bool(bars.part[0] >= 0)
        if self._sample is not None:
            self._sample.append(replace(bars, open=None, high=None, low=None, position=None, contract=None))
            self._size += len(bars)
            # A live feed may take weeks to fill the sample, and half a day tells enough.
            waited = self._context.live and bars.minute[-1] - self._sample[0].minute[0] > 720
            if self._size >= _SAMPLE_BARS or (waited and self._size >= 300):
                self._check_hours()
        if bars.volume is None or "volume" in self._wanted:
            return reading
        return replace(reading, bars=replace(bars, volume=None))

    def count(self, reading: Reading, *, in_order: bool) -> None:
        """Takes bars as they are handed on."""
        bars, context = reading.bars, self._context
        self._bars, self._duplicates = self._bars + len(bars), self._duplicates + reading.duplicates
        if not len(bars):
            return
        if not context.live:
            self._spacing.judge()
        if bars.contract is not None and self._contracts is not None:
            self._watch_contracts(bars, self._contracts)
        if self._unused:
            self._unused.see(bars, in_order=in_order)
        if context.live:
            self._tell_so_far(int(bars.minute[-1]))

    def finish(self) -> None:
        self._spacing.judge()
        self._check_hours()
        self._check_series()
        self._check_names()
        self._check_left_out()
        context = self._context
        if self._unused:
            names = context.symbols.names
            rejected = (names[code] for code in context.rejected_codes if 0 <= code < len(names))
            for note in self._unused.warnings(rejected if self._bars else (), days=not self._doubts_hours):
                context.warn(note)
        if self._duplicates >= max(self._bars // 2, 10) and not context.series.found:
            context.warn(
                f"{self._duplicates:,} of {self._bars + self._duplicates:,} rows repeat a ticker and minute, "
                "and only the last of each was kept. If they are different tickers, add "
                "--column symbol=NAME; if different venues, --split-by COLUMN or --split-by file; "
                "if trades, --trades."
            )

    def _watch_contracts(self, bars: BarBatch, known: dict[int, float]) -> None:
        assert bars.contract is not None
        bars = bars[~np.isnan(bars.contract)]
        assert bars.contract is not None
        codes, firsts = np.unique(bars.code, return_index=True)
        first = np.empty(len(bars.symbols))
        first[codes] = list(map(known.setdefault, codes.tolist(), bars.contract[firsts].tolist()))
        if len(changed := bars[bars.contract != first[bars.code]]):
            self._contracts = None
            self._context.warn(
                f"{bars.symbols[changed.code[0]]} changes its contract at "
                f"{np.datetime64(int(changed.minute[0]), 'm')}Z. No return is taken across such a roll. "
                "If the column is no futures contract, add --column contract= with nothing after it."
            )

    def _tell_so_far(self, minute: int) -> None:
        """A live stream may never end."""
        if self._context.series.has_grown:
            self._check_series()
        self._first_minute = self._first_minute or minute
        if minute >= max(self._first_minute + 5, self._told_minute + 360):
            self._told_minute = minute
            self._check_names()
            for note in (
                self._unused.warnings(ended=False, days=not self._doubts_hours) if self._unused else ()
            ):
                self._context.warn(note)

    def _check_series(self) -> None:
        if note := self._context.series.verdict(self._context.symbols.names):
            self._context.warn(note)

    def _check_names(self) -> None:
        context = self._context
        symbol, names = context.options.symbol, context.symbols.names
        if symbol is not None and names and symbol.strip() not in names and not context.options.split_by:
            context.warn("--symbol was not used, because the input names its own tickers.")
        if note := lookalikes(names):
            context.warn(note)
        if self._sectors and names:
            for note in sector_warnings(self._sectors, names):
                context.warn(note)
            self._sectors = None

    def _check_left_out(self) -> None:
        context, options, left_out = self._context, self._context.options, self._context.left_out
        if left_out["trades"] and not self._bars:
            context.warn(
                "The input holds a vendor's trades and no bars. To build bars from them, add --trades."
            )
        elif left_out["no trade"] and not self._bars:
            context.warn(
                "The input holds quotes, book levels or order events, and no trades or bars. To build bars "
                "from some of them, choose those with --where, as in --where type=quote."
            )
        if left_out["unmatched"]:
            context.warn(
                f"{left_out['unmatched']:,} cancellations or corrections are of no trade in the input."
            )
        if left_out["where"] and not self._bars:
            context.warn(f"No row has {' and '.join(options.where)}, so --where left out all of them.")
        if options.skip_conditions or options.only_conditions:
            context.warn(
                f"{left_out['condition']:,} trades were left out for their conditions."
                if left_out["condition"]
                else "No trade was left out for its conditions. Check the codes, and --column condition=NAME."
            )

    def _check_hours(self) -> None:
        sample, self._sample = self._sample, None
        context = self._context
        context.columns = self._wanted
        if sample and self._calendar:
            activity = Activity.of(concatenate(sample))
            if note := contradiction(activity, self._calendar, context.local_zone, context.options.bar_label):
                context.warn(note)
                self._doubts_hours = "--calendar" in note or "--tz" in note
