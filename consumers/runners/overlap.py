"""Compares the bars that are too old for a store with what the store holds, so that none is lost unseen.

A settled day never changes. Its bars go through a spare ticker stage, and what that measures is set against
the `daily` table: a ticker-day is the same, different, only a part, or not in the store.
"""

import datetime as dt
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from consumers.engine.configuration import Configuration
from consumers.engine.reports import SettledDay, TickerStep
from consumers.engine.ticker.stage import TickerStage
from model_store.storage.intraday import read_intraday
from model_store.storage.sources import Sources
from model_store.storage.tables import read_table
from stream.bars import BarBatch
from stream.support.arrays import Bools

_SHOWN = 5


@dataclass
class TickerDays:
    """A tally that stays small: for each ticker, its first and last day."""

    count: int = 0
    spans: dict[str, tuple[dt.date, dt.date]] = field(default_factory=dict)

    def add(self, symbol: str, date: dt.date) -> None:
        first, last = self.spans.get(symbol, (date, date))
        self.count, self.spans[symbol] = self.count + 1, (min(first, date), max(last, date))

    def __bool__(self) -> bool:
        return self.count > 0

    def __str__(self) -> str:
        named = [
            f"{symbol} on {first}" if first == last else f"{symbol} from {first} to {last}"
            for symbol, (first, last) in sorted(self.spans.items())[:_SHOWN]
        ]
        more = f", and {len(self.spans) - _SHOWN:,} more tickers" if len(self.spans) > _SHOWN else ""
        return f"{self.count:,} ticker-day{'s' * (self.count != 1)} ({', '.join(named)}{more})"


@dataclass
class Findings:
    same: TickerDays = field(default_factory=TickerDays)
    missing: TickerDays = field(default_factory=TickerDays)  # not in the store, or with fewer intervals there
    different: TickerDays = field(default_factory=TickerDays)  # the same intervals, at other prices
    partial: TickerDays = field(default_factory=TickerDays)  # too little of the day to compare
    pruned: TickerDays = field(default_factory=TickerDays)
    untested: TickerDays = field(default_factory=TickerDays)  # new to the open day, whose alerts have passed


class Overlap:
    """Give it the input's first batches, before the engine takes them, until `look` says that it is past."""

    def __init__(
        self,
        store: Path,
        config: Configuration,
        stage: TickerStage,
        sources: Sources,
        flush: Callable[[], None],
    ) -> None:
        self._store, self._config, self._sources, self._flush = store, config, sources, flush
        running = stage.running()
        self._open = running.session if running else None
        # The latest minute may have been cut short, so it is old only for the tickers that had it.
        self._new_from = stage.minute if running else max(stage.minute + 1, stage.progress.settled)
        self._today: dict[str, float] = {}
        if running:
            self._today = dict(zip(running.symbols.tolist(), running.columns["last_minute"], strict=True))
        self._day_goes_on = self._has_parts = False
        self._spare: TickerStage | None = None
        self._month: tuple[dt.date, dict[dt.date, dict[str, tuple[int, float, float]]]] = dt.date.min, {}
        self._findings = Findings()
        self.old_bars = 0

    def look(self, bars: BarBatch) -> bool:
        """Whether these bars reach past the store's time."""
        if not len(bars):
            return False
        if self._spare is None and bars.minute.min() > self._new_from:
            return True
        old = bars.minute < self._new_from
        for i in np.flatnonzero(bars.minute == self._new_from).tolist():
            old[i] = self._today.get(bars.symbols[bars.code[i]]) == self._new_from
        self.old_bars += int(old.sum())
        if old.any():
            self._has_parts |= bars.part is not None  # trades, of which a minute may lack some
            self._compare_all(self._spare_stage().feed(bars if old.all() else bars[old]))
        if self._open and not old.all():
            self._day_goes_on |= (
                bars.minute[~old].min() < self._open.close + self._config.analysis.closing_auction
            )
        return bool(bars.minute.max() > self._new_from)

    def findings(self) -> Findings:
        if self._spare is not None:
            self._compare_all(self._spare.tick(60.0 * (self._new_from + 7 * 1440)))
            self._spare = None
        return self._findings

    def _spare_stage(self) -> TickerStage:
        if self._spare is None:
            self._flush()
            analysis = replace(self._config.analysis, extras=(), early_rate=0)
            self._spare = replace(self._config, analysis=analysis).ticker_stage()
        return self._spare

    def _compare_all(self, steps: Iterable[TickerStep]) -> None:
        for step in steps:
            for day in step.days:
                self._compare(day)

    def _compare(self, day: SettledDay) -> None:
        found, date = self._findings, day.session.date
        stored, is_open = self._stored(date), self._open is not None and date == self._open.date
        seen: dict[str, Bools] | None = None
        columns = (day.daily.columns[name].tolist() for name in ("symbol", "n_observed", "rv", "ret"))
        for row, (symbol, n, *measures) in enumerate(zip(*columns, strict=True)):
            if symbol not in stored and self._sources.was_pruned(symbol, date):
                found.pruned.add(symbol, date)
            elif is_open and not stored:  # the engine still counts these bars in the day's measures
                if symbol not in self._today:
                    found.untested.add(symbol, date)
            elif symbol not in stored or n > stored[symbol][0]:
                found.missing.add(symbol, date)
            elif is_open and self._day_goes_on:
                continue
            elif n == stored[symbol][0]:
                same = all(map(_agree, measures, stored[symbol][1:]))
                (found.same if same else found.partial if self._has_parts else found.different).add(
                    symbol, date
                )
            else:
                seen = self._intervals_seen(date) if seen is None else seen
                has = seen.get(symbol, np.empty(0, bool))
                # Bars that came late are in a day's measures, but not in its intraday record.
                whole = has.sum() == stored[symbol][0] and len(has) == day.ret.shape[1]
                adds = whole and not np.isnan(day.ret[row, ~has]).all()
                (found.missing if adds else found.partial).add(symbol, date)

    def _stored(self, date: dt.date) -> dict[str, tuple[int, float, float]]:
        first = date.replace(day=1)
        if self._month[0] != first:
            last = (first + dt.timedelta(days=31)).replace(day=1) - dt.timedelta(days=1)
            table = read_table(self._store, "daily", first, last)
            self._month = first, {}
            columns = (table[name].to_pylist() for name in ("date", "symbol", "n_observed", "rv", "ret"))
            for day, symbol, n, rv, ret in zip(*columns, strict=True):
                self._month[1].setdefault(day, {})[symbol] = n, rv, ret
        return self._month[1].get(date, {})

    def _intervals_seen(self, date: dt.date) -> dict[str, Bools]:
        """For the last weeks, the store knows in which intervals each ticker had a bar."""
        record, seen = read_intraday(self._store, date), dict[str, Bools]()
        for block in record.intervals if record else ():
            for symbol, observed in zip(block.symbols.tolist(), ~np.isnan(block.ret), strict=True):
                has = seen.setdefault(symbol, np.zeros(block.session.n_intervals, bool))
                has[block.first : block.first + len(observed)] |= observed
        return seen


def _agree(measured: float, stored: float | None) -> bool:
    return math.isnan(measured) if stored is None else math.isclose(measured, stored, abs_tol=1e-15)
