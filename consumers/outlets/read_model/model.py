"""What the desk knows: changed by the engine's thread, and read by everybody else through snapshots."""

import datetime as dt
import threading
import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from consumers.engine.update import Update
from consumers.outlets.read_model.clock import Progress
from consumers.outlets.read_model.grid import Block, Grid, SymbolIndex, is_by_minute
from consumers.outlets.read_model.recent import Recent
from consumers.outlets.read_model.snapshot import Note, Snapshot
from consumers.outlets.read_model.totals import Totals
from consumers.signals.registry import SIGNALS
from stream.calendars.session import Session
from stream.events import Event, Kind
from stream.intraday import Running
from stream.support.arrays import Floats, Ints, Strings, grown

_NOTES_KEPT = 200
# Answers cost in proportion to the tickers, so a large market's snapshot is reused for a moment.
_FEW_TICKERS, _SECONDS_PER_TICKER, _OLDEST_SECONDS = 100, 0.002, 5.0


class ReadModel:
    def __init__(self, keep_intervals: bool) -> None:
        self._keep_intervals = keep_intervals
        self._lock = threading.Lock()
        self._version = 0
        self._dates: list[dt.date] = []  # the latest day with data, and the one before it
        self._grids: dict[dt.date, Grid] = {}
        self._minutes: Grid | None = None  # of the latest day only, since they are many
        self._index = SymbolIndex()
        self._last_day = np.empty(0)  # ordinal of each ticker's latest day with bars; 0 once it has gone
        self._running: dict[str, Floats] = {}  # of the latest day
        self._recent = Recent()
        self._progress = Progress(time.time())
        self._totals = Totals()
        self._notes: tuple[Note, ...] = ()
        self._snapshot = self._take()
        self._taken_at = self._hurried_at = 0.0
        self._urgent = False

    def apply(self, update: Update, tables: dict[Kind, pa.Table], alerts: list[Event]) -> None:
        """`tables` holds the update's events, and `alerts` those alerts that are news."""
        with self._lock:
            for blocks in (update.intervals, update.minutes, update.comovement):
                for block in blocks:
                    self._apply_block(block)
            for running in update.running:
                self._apply_running(running)
            self._apply_events(tables)
            self._apply_progress(update)
            if not update.restored:
                self._totals = self._totals.plus(update, alerts)
                self._apply_notes(update)
            self._version += 1
            self._urgent |= bool(alerts)

    def load(self, tables: dict[Kind, pa.Table], alerts: list[Event]) -> None:
        """Take the store's latest events of these kinds in place of those held. Only `alerts` are news."""
        with self._lock:
            self._recent = self._recent.without(tables)
            # The closed days come first, since they say which days these are.
            self._apply_events({k: tables[k] for k in ("daily", *tables) if k in tables and len(tables[k])})
            if len(tables.get("daily", ())):  # and their charts are in the store, whole
                closed = pc.max(tables["daily"]["date"]).as_py()
                self._grids = {date: grid for date, grid in self._grids.items() if date > closed}
                self._minutes = self._minutes if self._dates[-1] > closed else None
            self._totals = replace(self._totals.plus(Update(), alerts), loads=self._totals.loads + 1)
            self._version += 1
            self._urgent = True

    def unknown(self, tables: dict[Kind, pa.Table]) -> dict[Kind, pa.Table]:
        """Those of the events that are not held."""
        held = {kind: self._recent.table(kind)["id"].combine_chunks() for kind in tables}
        return {
            kind: table.filter(pc.invert(pc.is_in(table["id"], held[kind]))) for kind, table in tables.items()
        }

    def forget(self, symbols: Iterable[str]) -> None:
        with self._lock:
            rows = [self._index.row[symbol] for symbol in symbols if symbol in self._index.row]
            self._last_day[rows] = 0
            self._version += 1
            self._taken_at = 0.0

    @property
    def progress(self) -> Progress:
        """Newer than a snapshot's, which may be reused for seconds."""
        return self._progress

    def snapshot(self) -> Snapshot:
        with self._lock:
            size, now = len(self._index), time.monotonic()
            reuse_seconds = min(max(size - _FEW_TICKERS, 0) * _SECONDS_PER_TICKER, _OLDEST_SECONDS)
            # An alert does not wait for that, unless alerts come all the time, as in a fast replay.
            hurry = self._urgent and now - self._hurried_at >= reuse_seconds
            if self._snapshot.version != self._version and (hurry or now - self._taken_at >= reuse_seconds):
                self._hurried_at = now if hurry else self._hurried_at
                self._snapshot, self._taken_at, self._urgent = self._take(), now, False
            return self._snapshot

    def _take(self) -> Snapshot:
        # A ticker has left once it has missed the whole of the day before, and all of today so far.
        listed = self._last_day >= (self._dates[0].toordinal() if self._dates else 1)
        date = self._dates[-1] if self._dates else None
        return Snapshot(
            version=self._version,
            date=date,
            grids=self._grids.copy(),
            minutes=self._minutes,
            symbols=self._index.symbols()[listed],
            running={name: column[listed] for name, column in self._running.items()},
            recent=self._recent,
            progress=self._progress,
            totals=self._totals,
            notes=self._notes,
        )

    def _reach(self, date: dt.date) -> None:
        if not self._dates or date > self._dates[-1]:
            self._dates = [*self._dates[-1:], date]
            self._running, self._minutes = {}, None
            self._grids = {day: grid for day, grid in self._grids.items() if day >= self._dates[0]}
            self._recent = self._recent.since(self._dates[0])

    def _grid(self, session: Session) -> Grid | None:
        self._reach(session.date)
        if session.date not in self._grids and session.date >= self._dates[0]:
            self._grids[session.date] = Grid(session)
        return self._grids.get(session.date)

    def _rows(self, symbols: Strings) -> Ints:
        rows, size = self._index.rows(symbols), len(self._index)
        if size > len(self._last_day):
            self._last_day = grown(self._last_day, size, 0)
            self._running = {name: grown(column, size, np.nan) for name, column in self._running.items()}
        return rows

    def _seen(self, rows: Ints, date: dt.date) -> None:
        self._last_day[rows] = np.maximum(self._last_day[rows], date.toordinal())

    def _apply_block(self, block: Block) -> None:
        grid = self._grid(block.session)
        if not (grid and self._keep_intervals):
            return
        if not is_by_minute(block):
            grid.add(block)
        elif block.session.date == self._dates[-1]:
            self._minutes = self._minutes or Grid(block.session, by_minute=True)
            self._minutes.add(block)

    def _apply_running(self, running: Running) -> None:
        trading = running.columns["last_minute"] >= running.session.open
        if not trading.any():  # before the open, the day just ended is still the one to show
            return
        self._grid(running.session)
        rows = self._rows(running.symbols)
        self._seen(rows[trading], running.session.date)
        if running.session.date == self._dates[-1]:
            for name, column in running.columns.items():
                if name not in self._running:
                    self._running[name] = np.full(len(self._index), np.nan)
                self._running[name][rows] = column

    def _apply_events(self, tables: dict[Kind, pa.Table]) -> None:
        for kind, table in tables.items():
            dates = table["date"].to_numpy()
            if kind in SIGNALS or kind == "daily":  # other rows may be about days to come
                for date in np.unique(dates)[-2:].tolist():
                    self._reach(date)
                    if kind == "daily":
                        self._seen(self._rows(table["symbol"].to_numpy()[dates == date]), date)
            elif kind == "forecast" and not self._dates:  # forecasts ahead of any bar, from a warm start
                self._seen(self._rows(table["symbol"].to_numpy()), dates.min().item())
            self._recent = self._recent.plus(kind, table, dates.max().item())

    def _apply_progress(self, update: Update) -> None:
        # A live engine's time can move by the wall clock, so only bars are evidence of a feed.
        minutes = [np.fmax.reduce(r.columns["last_minute"], initial=-np.inf) for r in update.running]
        if update.minute is not None and (update.bars["used"] or update.restored):
            minutes.append(update.minute)
        progress, newest = self._progress, max(minutes, default=-np.inf)
        if newest > (progress.bar_minute or 0):
            progress = replace(progress, bar_minute=int(newest), bar_arrived_at=time.time())
        if update.minute is not None:
            progress = replace(progress, minute=max(update.minute, progress.minute or 0))
        self._progress = progress

    def _apply_notes(self, update: Update) -> None:
        notes = [Note(self._progress.minute, "warning", text) for text in update.warnings]
        for reason, count in Counter(record.reason for record in update.rejected).most_common(3):
            what = "1 record" if count == 1 else f"{count:,} records"
            notes.append(Note(self._progress.minute, "rejected", f"{what} rejected: {reason}"))
        if notes:
            # Each kind has its own room, so that a flood of rejects cannot push the warnings out.
            merged = (*self._notes, *notes)
            kept = [[note for note in merged if note.kind == kind] for kind in ("warning", "rejected")]
            self._notes = (*kept[0][-_NOTES_KEPT:], *kept[1][-_NOTES_KEPT:])
