"""The engine on a local store: recovers, passes updates to the outlets, and commits.

A commit is, in this order:

1. Input that cannot be read again is appended to the journal.
2. The outlets get the updates. Alerts are in their durable queue when this returns.
3. Rows are merged into the tables by id, each file atomically.
4. A new journal file begins, and the checkpoint is replaced atomically.

A crash before the end of 4 repeats 2 and 3 from the last checkpoint, with the same ids and values. In a live
run the writing of 3 and 4 is on a thread of its own, which alone uses the recorder and the kept bars.
"""

import copy
import datetime as dt
import time
from collections.abc import Callable, Collection, Iterable, Sequence
from concurrent.futures import Future
from dataclasses import replace

import numpy as np

from consumers.engine.configuration import Configuration
from consumers.engine.pipeline import Engine
from consumers.engine.update import Outlet, Update
from consumers.runners.background import BackgroundForecasts
from consumers.runners.in_order import InOrder
from consumers.runners.input_check import InputCheck
from consumers.signals.registry import TABLES
from model_store.forecasting.reload import Reloader
from model_store.recorder import Recorder
from model_store.retention import keep_days
from model_store.storage.journal import Entry, Journal
from model_store.storage.kept_bars import KeptBars
from model_store.storage.sources import Source
from model_store.storage.store import Store, read_checkpoint
from stream.bars import BarBatch, Reading
from stream.errors import StoreError
from stream.events import Rows, to_table
from stream.support.allocator import release_memory
from stream.support.codec import State

CHECKPOINT_SECONDS = 10.0  # of work that a crash may cost
MAX_JOURNAL_BYTES = 64 << 20
MAX_WAITING_ROWS = 200_000
REFIT_PATIENCE = 10  # times those limits


class LocalRunner:
    def __init__(
        self,
        store: Store,
        config: Configuration,
        outlets: Sequence[Outlet] = (),
        *,
        journaled: bool = False,
        live: bool = False,
        background: bool = False,
        kept: KeptBars | None = None,
    ) -> None:
        """A `journaled` runner keeps its input until the next checkpoint. A `live` one has watchers.

        With `background`, forecasts come out of a later call than their day's other rows, and `rest` does
        not wait for what it writes.
        """
        self._saving = InOrder("saving", background=background)
        self._background = BackgroundForecasts(config) if background else None
        self.engine = Engine(config, self._background)
        self._config, self._kept = config, kept
        self.recorder = Recorder(store.path)
        self._store, self._outlets, self._journaled, self._live = store, outlets, journaled, live
        checkpoint = read_checkpoint(store.path)
        self.is_new = checkpoint is None
        if checkpoint is not None:
            self.engine.restore(checkpoint["engine"])
            self.recorder.provisional = checkpoint["provisional"]
        self._taken: list[BarBatch] = []
        if kept is not None:
            self.engine.tickers.intake.taken = self._taken
        self._reloader = Reloader(self.engine.forecasts.forecaster, store.path)
        self._journal = Journal(store.path, checkpoint["journal"] if checkpoint else 0)
        self._announced = {id for ids in self.recorder.provisional.values() for id in ids}
        self._side_files = b""
        self._refreshed_at = self._reloaded_at = 0.0
        self._work_seconds = self._checkpoint_seconds = 0.0
        self._day_closed = self._running_is_stale = self._has_pruned = False

    @property
    def open_date(self) -> dt.date | None:
        day = self.engine.tickers.open_day
        return None if day is None else day.session.date

    def recover(self) -> None:
        """Bring the outlets up to the checkpoint, and redo what the journal holds."""
        self.publish(self.engine.recap())
        self._reload()
        now = self._config.watched.saved()
        for entry in self._journal.entries(self._use_side_files):
            self._apply(entry)
        self._use_side_files(now)
        self._follow_side_files()

    def input_check(self, source: Source, *, live: bool) -> InputCheck:
        """The check of an input that is about to begin."""
        stage = self.engine.tickers
        check = InputCheck(self._store.path, self._config, stage, self.flush, self._saving, source, live=live)
        self._outlets = [*self._outlets, check]
        return check

    def take(self, entry: Entry) -> None:
        """Bars, or a tick of the market's clock in seconds since 1970."""
        if not isinstance(entry, Reading) and not self.engine.tickers.is_due(entry):
            return
        self._reload()
        if self._journaled:
            self._journal.append(entry, self._config.watched.saved())
        self._apply(entry)

    def rest(self, *, quiet: bool) -> None:
        """Between inputs: do whatever has fallen due. In a burst, the next bars come first."""
        refresh = self._live and time.monotonic() - self._refreshed_at >= (0.5 if quiet else 3)
        if refresh and self._running_is_stale:
            self._publish_running()
        if quiet and self._live:
            self._reload()
            self._follow_side_files()
        self._publish_forecasts(waiting=False)
        # A checkpoint has to wait for a refit, so it is put off for one, but not for ever.
        is_busy = self._is_forecasting
        patience = REFIT_PATIENCE if is_busy else 1
        if (
            self._work_seconds >= patience * max(CHECKPOINT_SECONDS, 10 * self._checkpoint_seconds)
            or self._journal.size >= patience * MAX_JOURNAL_BYTES
            or (refresh and self._day_closed and not is_busy)
        ):
            self._begin_commit(meanwhile=self._background is not None)
        elif self.recorder.waiting >= MAX_WAITING_ROWS:
            self.flush()
        elif refresh and not self._saving.is_busy:
            self._begin_flush()
        if quiet and self._kept is not None and not self._saving.is_busy:
            self._saving.do(self._kept.flush_if_due)

    def backfill(self, readings: Sequence[Reading]) -> None:
        """The past of new tickers. Not journaled: after a kill they are still new, and are fetched again."""
        if not readings:
            return
        for update in self.engine.backfill(readings):
            self.publish(update)
        self._keep_taken([reading.bars for reading in readings])
        self.commit()

    def flush(self) -> None:
        """Bring the tables up to date."""
        self._begin_flush()
        self._saving.wait()

    def commit(self) -> None:
        self._begin_commit(meanwhile=False)
        self._saving.wait()

    def finish(self) -> None:
        """The input has ended. The runner takes nothing more.

        The checkpoint is of the state just before, so that a run which brings the rest of a cut-off
        minute ends with the tables of a run that was never cut.
        """
        self._publish_forecasts(waiting=True)
        self._journal.sync()
        self._saving.do(self.recorder.end_input)
        self.engine.tickers.seal()
        state = copy.deepcopy(self.engine.state())
        if self._live:
            self._publish_running()
        self._publish_end()
        self._saving.wait()
        self.recorder.flush(final=True)
        self._begin_checkpoint(lambda: state).result()

    def forget(self, symbols: Collection[str]) -> None:
        """Drop what the engine has learned of these tickers. The runner takes nothing more."""
        self._publish_end()
        tickers = self.engine.tickers
        if self.open_date is not None:
            raise StoreError(
                f"Tickers cannot be dropped while {self.open_date} is open. Run up to its close first."
            )
        self.engine.tickers = self._config.ticker_stage()
        self.engine.tickers.adopt(
            tickers, np.flatnonzero([symbol not in symbols for symbol in tickers.symbols])
        )
        self.engine.market.forget(symbols)
        self.engine.forecasts.forecaster.forget(symbols)
        self._saving.wait()
        self.recorder.flush(final=True)
        self._begin_checkpoint(self.engine.state).result()

    def abandon(self) -> None:
        """Keep nothing of a misread input but its rejected records."""
        self._saving.do(self.recorder.flush_rejected).result()
        self._journal.discard()

    def close(self) -> None:
        self._saving.close()
        self._journal.close()

    def publish(self, update: Update) -> None:
        versions = [v for step in update.forecasting for v in step.versions]
        self._saving.do(self.recorder.add_intraday, update.intervals, update.comovement, update.minutes)
        if update.latest or update.premarket:
            self._saving.do(self.recorder.add_latest, update.latest, update.premarket)
        self._saving.do(self.recorder.add, update.rows, update.rejected, versions)
        self._day_closed |= bool(update.forecasting)
        if self._announced and update.rows:
            update = replace(update, rows=[news for rows in update.rows if len(news := self._news(rows))])
        for outlet in self._outlets:
            outlet.publish(update)

    def _apply(self, entry: Entry) -> None:
        started = time.monotonic()
        self._publish_all(self.engine.feed(entry) if isinstance(entry, Reading) else self.engine.tick(entry))
        self._keep_taken()
        self._running_is_stale = True
        self._work_seconds += time.monotonic() - started

    def _use_side_files(self, saved: bytes) -> None:
        if saved != self._config.watched.saved():
            self._publish_forecasts(waiting=True)
            self._config.watched.restore(saved)

    def _follow_side_files(self) -> None:
        """An edit shows at once, also while no bars come."""
        if (saved := self._config.watched.saved()) != self._side_files:
            self._side_files = saved
            self._publish_all(self.engine.reloaded())

    def _reload(self) -> None:
        if time.monotonic() - self._reloaded_at >= 1:
            if not self._is_forecasting:
                self._reloader.refresh()
            self._config.refresh()
            self._reloaded_at = time.monotonic()

    def _publish_end(self) -> None:
        self._reload()
        self._publish_all(self.engine.finish())
        self._keep_taken()
        self._publish_forecasts(waiting=True)

    def _publish_all(self, updates: Iterable[Update]) -> None:
        for update in updates:
            self.publish(update)

    @property
    def _is_forecasting(self) -> bool:
        return self._background is not None and self._background.is_busy

    def _publish_forecasts(self, *, waiting: bool) -> None:
        for update in self._background.finished(waiting=waiting) if self._background else ():
            self.publish(update)

    def _news(self, rows: Rows) -> Rows:
        """Leave out what the end of the last input has announced already."""
        if TABLES[rows.kind].name not in self.recorder.provisional:
            return rows
        ids = to_table(rows.kind, [rows])["id"].to_pylist()
        new = np.array([id not in self._announced for id in ids], bool)
        return Rows(rows.kind, {name: values[new] for name, values in rows.columns.items()})

    def _publish_running(self) -> None:
        if running := self.engine.tickers.running():
            self.publish(Update(running=[running]))
        self._running_is_stale = False

    def _keep_taken(self, more: Sequence[BarBatch] = ()) -> None:
        """Finished bars that passed the timestamp filter, so that a rebuild sees what this run saw."""
        if self._kept is not None:
            for bars in (*more, *self._taken):
                self._saving.do(self._kept.add, bars)
        self._taken.clear()

    def _begin_flush(self) -> None:
        self._journal.sync()
        self._saving.do(lambda: self.recorder.flush() if self.recorder.waiting else None)
        self._refreshed_at = time.monotonic()

    def _begin_commit(self, *, meanwhile: bool) -> None:
        """With `meanwhile`, the engine may go on before the commit is written."""
        self._publish_forecasts(waiting=True)
        self._begin_flush()
        saved = self._begin_checkpoint(self.engine.state_later(copied=meanwhile))
        if self._background is not None:
            self._background.lend(saved)

    def _begin_checkpoint(self, engine: Callable[[], State]) -> Future[None]:
        prune = self._day_closed or not self._has_pruned
        self._work_seconds, self._day_closed, self._has_pruned = 0.0, False, True
        return self._saving.do(self._write_checkpoint, engine, self._journal.roll(), prune)

    def _write_checkpoint(self, engine: Callable[[], State], number: int, prune: bool) -> None:
        started = time.monotonic()
        if self._kept is not None:
            self._kept.flush()  # before the journal that holds them goes
        self._store.write_checkpoint(
            {"engine": engine(), "journal": number, "provisional": self.recorder.provisional}
        )
        self._journal.release(number)
        release_memory()  # writing the state copies the forecaster's history
        if prune:
            keep_days(self._store.path, self._config.analysis.keep_days, self._config.calendar)
        self._checkpoint_seconds = time.monotonic() - started
