"""What a rebuilt store lacks that the old one had: whole days, or parts of them."""

import datetime as dt
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from consumers.engine.configuration import Configuration
from consumers.engine.reports import TickerStep
from consumers.engine.ticker.stage import TickerStage
from consumers.engine.update import Update
from consumers.runners.overlap import TickerDays
from model_store.storage.sources import read_sources
from model_store.storage.tables import month_files, read_file
from stream.bars import Reading
from stream.future import WRONG_TIME

Observed = dict[tuple[str, dt.date], int]  # a ticker-day's intervals with a bar


@dataclass
class Losses:
    gone: TickerDays = field(default_factory=TickerDays)
    shrunk: TickerDays = field(default_factory=TickerDays)

    def __bool__(self) -> bool:
        return bool(self.gone or self.shrunk)

    def __str__(self) -> str:
        return " and ".join(
            [str(self.gone)] * bool(self.gone) + [f"part of {self.shrunk}"] * bool(self.shrunk)
        )


class LossCheck:
    """It sees the rebuild's input and is one of its outlets."""

    def __init__(self, config: Configuration, interval: int) -> None:
        """`interval` is the old store's. If the new one differs, a spare stage counts in the old."""
        self._calendar = config.calendar
        self._spare: TickerStage | None = None
        if interval != config.analysis.interval:
            analysis = replace(config.analysis, interval=interval, trailing_minutes=interval, extras=())
            self._spare = replace(config, analysis=analysis).ticker_stage()
        self._observed: Observed = {}
        self._misdated: set[tuple[str, dt.date]] = set()

    def counting(self, readings: Iterable[Reading]) -> Iterator[Reading]:
        for reading in readings:
            if self._spare is not None:
                self._observed |= observed_in(self._spare.feed(reading.bars))
            yield reading

    def publish(self, update: Update) -> None:
        """A day that was made of wrong timestamps is no loss."""
        for bar in (json.loads(r.record) for r in update.rejected if r.reason.startswith(WRONG_TIME)):
            minute = int(np.datetime64(bar["timestamp"][:16]).astype(np.int64))
            self._misdated.add((bar["symbol"], self._calendar.session_from(minute).date))

    def losses(self, store: Path, unsaved: Observed, site: Path, rebuilt: TickerStage) -> Losses:
        """`unsaved` are the old store's days that are not in its tables. `rebuilt` has finished."""
        if self._spare is not None:
            self._observed |= observed_in(self._spare.finish())
        counted = self._observed | observed_today(self._spare or rebuilt)
        losses, pruned = Losses(), read_sources(site)
        months = {path.name for path in month_files(store, "daily")} | {
            f"{d:%Y-%m}.parquet" for _, d in unsaved
        }
        for month in sorted(months):
            old = _stored(store / "daily" / month) | {
                k: n for k, n in unsaved.items() if f"{k[1]:%Y-%m}" in month
            }
            new = _stored(site / "daily" / month)
            for key, before in old.items():
                now = counted.get(key, new.get(key))
                if (
                    (now is None or now < before)
                    and key not in self._misdated
                    and not pruned.was_pruned(*key)
                ):
                    (losses.gone if now is None else losses.shrunk).add(*key)
        return losses


def observed_in(steps: Iterable[TickerStep]) -> Observed:
    return {
        (symbol, day.session.date): int(n)
        for step in steps
        for day in step.days
        for symbol, n in zip(day.daily.columns["symbol"], day.daily.columns["n_observed"], strict=True)
    }


def observed_today(stage: TickerStage) -> Observed:
    if (running := stage.running()) is None:
        return {}
    counts = zip(running.symbols, running.columns["n_observed"], strict=True)
    return {(symbol, running.session.date): int(n) for symbol, n in counts}


def _stored(path: Path) -> Observed:
    rows = read_file(path, ["symbol", "date", "n_observed"]).to_pylist() if path.exists() else []
    return {(row["symbol"], row["date"]): row["n_observed"] for row in rows}
