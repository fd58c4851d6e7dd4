"""Decides whether a store can go on with an input, and says how to rebuild it where it cannot."""

import datetime as dt
import logging
import os
from collections.abc import Callable
from pathlib import Path

from consumers.engine.configuration import Configuration
from consumers.engine.ticker.stage import TickerStage
from consumers.engine.update import Update
from consumers.runners.in_order import InOrder
from consumers.runners.overlap import Findings, Overlap
from model_store.storage.sources import Source, read_sources, write_sources
from model_store.storage.tables import month_files, read_file
from stream.bars import BarBatch
from stream.calendars.calendar import Calendar
from stream.errors import StoreError

log = logging.getLogger(__name__)


class InputCheck:
    """Sees each batch before the engine does. A refusal comes before the first bar that is new."""

    def __init__(
        self,
        store: Path,
        config: Configuration,
        stage: TickerStage,
        flush: Callable[[], None],
        saving: InOrder,
        source: Source,
        *,
        live: bool,
    ) -> None:
        self._calendar = config.calendar
        self._minute = int(stage.intake.held_minutes.max(initial=stage.minute))
        self._unlearned = _closed_since(store, config.calendar, stage.progress.settled)
        self._store, self._saving, self._source, self._live = store, saving, source, live
        self._sources = read_sources(store)
        self._overlap = Overlap(store, config, stage, self._sources, flush)
        self._decided = self._told_of_late = False
        self._settled_bars = 0

    def look(self, bars: BarBatch) -> None:
        if self._unlearned and (new := bars.minute[bars.minute > self._minute]).size:
            self._check_unlearned(int(new.min()))
        if not self._decided and self._overlap.look(bars):
            # Nothing in the past is a reason to stop watching a live market.
            self._decide(may_refuse=not self._live)

    def publish(self, update: Update) -> None:
        """A stream need not be in order, so bars can also be too old once it is under way."""
        self._settled_bars += update.bars["settled"]
        if self._live and self._settled_bars > self._overlap.old_bars and not self._told_of_late:
            self._told_of_late = True
            log.warning(
                "Some bars came after their day had closed, and were not used. A stream must be in order: "
                "`replay` sorts its input, and `replay --rebuild` takes in the bars that the store has kept."
            )

    def end(self) -> None:
        self._decide(may_refuse=True)

    def _check_unlearned(self, first: int) -> None:
        """An older checkpoint was put back, so the input must begin with the days that came after it."""
        sessions = [next(self._calendar.sessions(day)) for day in self._unlearned]
        days = [s.date for s in sessions if self._minute + s.interval < s.close <= first]
        self._unlearned = []
        if not days:
            return
        which = str(days[0]) if len(days) == 1 else f"{len(days)} days, from {days[0]} to {days[-1]}"
        fault = (
            f"The checkpoint of the store {self._store} is older than its tables: the engine lacks {which}, "
            "and this input begins later."
        )
        runs = self._sources.runs
        if not self._live and all(run.on_file and all(map(os.path.exists, run.files)) for run in runs):
            raise StoreError(
                f"{fault} No new bar was taken. Name the files of those days too. {self._advice()}"
            )
        log.warning("%s Alerts and forecasts go on without those bars. %s", fault, self._advice())

    def _decide(self, *, may_refuse: bool) -> None:
        if self._decided:
            return
        found, self._decided = self._overlap.findings(), True
        if fault := self._misread(found) or self._missing(found):
            if may_refuse:
                raise StoreError(f"{fault} No new bar was taken. {self._advice()}")
            log.warning("%s Going on with the later bars. %s", fault, self._advice())
        notes = [
            (found.different, "The input has other prices than the store for {}. The store keeps its own."),
            (found.untested, "For {}, the bars came too late for the live co-jump tests."),
            (found.pruned, "The input has {} that the store has pruned. They stay out."),
        ]
        if not self._live:  # a feed that reconnects sends part of a day as a matter of course
            notes.append(
                (
                    found.partial,
                    "The input has only part of {}, closed already. Corrections there are not taken.",
                )
            )
        for days, note in notes:
            if days:
                log.warning("%s %s", note.format(days), self._advice())
        self._saving.do(lambda: write_sources(self._store, read_sources(self._store).with_run(self._source)))

    def _misread(self, found: Findings) -> str | None:
        """Bars whose times are now read otherwise would leave the store with the days of both readings."""
        runs, clash = self._sources.runs, bool(found.different or found.missing)
        for run in runs:
            files, flags = self._source.reread(run), run.other_times(self._source)
            if files and flags and (clash or not found.same):
                fault = (
                    f"The store {self._store} holds {files[0]} as read with {flags}, at other times than now."
                )
                others = [f for r in runs if not r.other_times(run) for f in r.files if f not in files]
                if others:
                    more = " and more" if len(others) > 3 else ""
                    fault += f" If {', '.join(others[:3])}{more} were misread too, name them as well."
                return fault
        if runs and runs[-1].flags and found.different and (flags := runs[-1].other_times(self._source)):
            return (
                f"The store {self._store} was read with {flags}, and has other prices for {found.different}."
            )
        return None

    def _missing(self, found: Findings) -> str | None:
        if not found.missing:
            return None
        return (
            f"Bars of {found.missing} are not in the store {self._store}, "
            "which has closed those days and cannot add to them."
        )

    def _advice(self) -> str:
        known = all(run.on_file for run in self._sources.runs)
        rest = "" if known else ", and name its earlier bars too, whose files it does not know"
        python = "" if self._source.on_file or self._live else " (in Python, with rebuild=True)"
        command = self._source.command(self._store, self._sources.runs)
        return f"To take this input in, rebuild the store{python}{rest}:\n  {command}"


def _closed_since(store: Path, calendar: Calendar, settled: int) -> list[dt.date]:
    """The days in the tables that the engine has not closed."""
    first = calendar.session_from(settled).date if settled > 0 else dt.date.min
    months = [path for path in month_files(store, "daily") if path.stem >= first.isoformat()[:7]]
    dates = {date for path in months for date in read_file(path, ["date"])["date"].unique().to_pylist()}
    return sorted(date for date in dates if date >= first)
