"""The monitor from Python: bars go in as they come, and only the new rows come out."""

import logging
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self

import pandas as pd
import pyarrow as pa

from consumers.engine.pipeline import Engine
from consumers.engine.update import Outlet, Update
from consumers.outlets.terminal.summary import Summary
from consumers.runners.local import LocalRunner
from consumers.signals.book.risk import BookRisks
from consumers.signals.registry import TABLES
from jumpwatch.library.notices import FeedWarnings, warns
from jumpwatch.library.replay import FilePath, Tables, configure, sources_of
from jumpwatch.running.local import open_monitor, open_store
from model_store.book.tables import BOOK_PNL
from model_store.storage.sources import UNKNOWN
from model_store.storage.tables import rejected_table
from stream.bars import Reading, Rejected
from stream.errors import InputError
from stream.events import Rows, to_table
from stream.files.history import OrderedBars
from stream.future import without_future
from stream.support.conversion import converted

log = logging.getLogger(__name__)


class Monitor:
    """Takes bars in time order, in pieces of any size. All that it returns, joined, is what `replay` gives.

    It takes `replay`'s keywords. With `store`, whatever was pushed outlives a kill, and a later `Monitor`
    goes on from there; without one, nothing touches the disk. It serves one thread at a time.
    """

    @warns
    def __init__(
        self,
        *,
        store: FilePath | None = None,
        sectors: Any = None,
        history: FilePath | None = None,
        **settings: Any,
    ) -> None:
        self._config, self._options = configure(store, sectors, settings)
        daily_file = None if history is None else converted("history", history, Path)
        self._news, self._summary = _News(), Summary(self._config.calendar.zone)
        self._outlets: list[Outlet] = [self._news, self._summary, FeedWarnings()]
        self._runner: LocalRunner | None = None
        self._said: set[str] = set()
        self._open = True
        with ExitStack() as stack:
            if store is None:
                self._engine = Engine(self._config)
                if daily_file is not None:
                    self._publish([self._engine.forecasts.warm_start(daily_file)])
            else:
                opened, self._config = stack.enter_context(
                    open_store(converted("store", store, Path), self._config)
                )
                self._runner = stack.enter_context(
                    open_monitor(opened, self._config, self._outlets, daily_file, journaled=True, live=True)
                )
                self._input_check = self._runner.input_check(UNKNOWN, live=True)
                if not self._runner.is_new or self._summary.bars:
                    self._news.take()  # the journal's rows were returned before the kill
            self._stack = stack.pop_all()

    @warns
    def push(self, bars: Any) -> Tables:
        """The rows that these bars bring. `bars` is what `replay` takes, or bars as dicts."""
        self._require_open()
        if _is_record(bars):
            bars = [bars]
        if isinstance(bars, list | tuple) and all(_is_record(item) for item in bars):
            bars = pd.DataFrame(bars)
        if getattr(bars, "shape", (1,))[0] == 0:
            return self._news.take()
        readings = OrderedBars(
            sources_of(bars), self._options, self._config.analysis.bar_columns, partial=True
        )
        for reading in readings:
            self._take(reading)
        for warning in readings.warnings:
            self._warn(warning)
        if self._runner is None and self._summary.bars["settled"]:
            self._warn(
                "Some bars came after their day had closed, and were not used. Push bars in time order."
            )
        return self._news.take()

    @warns
    def advance(self, now: Any) -> Tables:
        """The rows that the passing of time brings, such as the day's close. `now` is a time with a zone.

        Call it only while your feed is up: a bar whose interval has ended raises no alert.
        """
        self._require_open()
        try:
            time = pd.Timestamp(now)
        except (TypeError, ValueError):
            time = pd.NaT
        if time is pd.NaT or time.tzinfo is None:
            raise InputError(
                f"advance() takes a time with a zone, such as pd.Timestamp.now('UTC'), not {now!r}."
            )
        self._take(time.timestamp())
        return self._news.take()

    @warns
    def finish(self) -> Tables:
        """The input has ended: the rows that waited for more of it. The monitor takes nothing further."""
        self._require_open()
        self._open = False
        with self._stack:
            if self._runner is None:
                self._publish(self._engine.finish())
            else:
                self._input_check.end()
                self._runner.finish()
        if self._summary.nearly_all_set_aside:
            self._warn(
                f"Nearly every bar was set aside: {self._summary.bar_counts()}. "
                "Check calendar, tz and bar_label."
            )
        return self._news.take()

    def book_pnl(self) -> pd.DataFrame:
        """Each book's profit and loss so far today, as rows of that table. It is empty between days."""
        engine = self._engine if self._runner is None else self._runner.engine
        day, holdings = (state := engine.forecasts.detectors[BookRisks.name]).day, state.holdings
        rows = day.rows(holdings) if day and holdings and day.date == holdings.date else []
        return to_table(BOOK_PNL.kind, rows).to_pandas()

    def close(self) -> None:
        """Save and release the store, in the middle of the input."""
        was_open, self._open = self._open, False
        with self._stack:
            if was_open and self._runner is not None:
                self._runner.commit()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *error: object) -> None:
        # An interrupt may have come in the middle of a step. The journal has what a checkpoint would.
        self._open &= kind is None
        self.close()

    def _take(self, entry: Reading | float) -> None:
        if isinstance(entry, Reading):
            engine = self._engine if self._runner is None else self._runner.engine
            entry = without_future(entry, engine.tickers.minute, live=False)
        if self._runner is None:
            self._config.refresh()
            self._publish(
                self._engine.feed(entry) if isinstance(entry, Reading) else self._engine.tick(entry)
            )
            return
        if isinstance(entry, Reading):
            self._input_check.look(entry.bars)
        self._runner.take(entry)
        self._runner.rest(quiet=True)

    def _publish(self, updates: Iterable[Update]) -> None:
        for update in updates:
            for outlet in self._outlets:
                outlet.publish(update)

    def _warn(self, text: str) -> None:
        if text not in self._said and len(self._said) < 100:
            self._said.add(text)
            log.warning("%s", text)

    def _require_open(self) -> None:
        if not self._open:
            raise InputError(
                "This Monitor has finished or was closed. Make a new one; on a store, it goes on."
            )


class _News:
    """An outlet that holds the rows until they are taken."""

    def __init__(self) -> None:
        self._rows: list[Rows] = []
        self._rejected: list[Rejected] = []
        self._empty = {table.name: table.schema.empty_table().to_pandas() for table in TABLES.values()}
        self._empty["rejected"] = rejected_table([]).to_pandas()

    def publish(self, update: Update) -> None:
        self._rows += filter(len, update.rows)
        self._rejected += update.rejected

    def take(self) -> Tables:
        new: dict[str, pa.Table] = {
            TABLES[kind].name: to_table(kind, self._rows).sort_by(TABLES[kind].order)
            for kind in {rows.kind for rows in self._rows}
        }
        if self._rejected:
            new["rejected"] = rejected_table(self._rejected)
        self._rows, self._rejected = [], []
        return Tables(
            **{
                name: new[name].to_pandas() if name in new else none.copy()
                for name, none in self._empty.items()
            }
        )


def _is_record(item: object) -> bool:
    return isinstance(item, Mapping) and all(map(pd.api.types.is_scalar, item.values()))
