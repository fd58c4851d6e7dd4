"""Any day as the desk shows it, from memory and the store together."""

import datetime as dt
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from consumers.outlets.read_model.cache import Cache
from consumers.outlets.read_model.figures import DayEvents, Figures, figures_of
from consumers.outlets.read_model.grid import Block, Grid
from consumers.outlets.read_model.listed import read_listed
from consumers.outlets.read_model.recent import between, merge
from consumers.outlets.read_model.snapshot import Snapshot
from consumers.signals.registry import SIGNALS, TABLES
from model_store.storage.intraday import IntradayRecord, read_intraday
from model_store.storage.tables import read_table, stored_dates
from stream.calendars.calendar import Calendar
from stream.calendars.session import Session
from stream.errors import InputError
from stream.events import Kind
from stream.support.arrays import Floats

CHART_FOLDERS = ("intraday", "intraday/minutes")
_LONGEST_CLOSURE = dt.timedelta(days=14)


@dataclass(frozen=True)
class Day:
    session: Session
    events: DayEvents
    figures: Figures

    @property
    def settled(self) -> bool:
        return len(self.events["daily"]) > 0


class Days:
    def __init__(
        self, store: Path | None, calendar: Calendar, sectors: Mapping[str, str], stale_minutes: int
    ) -> None:
        self._store = store
        self._calendar = calendar
        self._sectors = sectors
        self._stale_minutes = stale_minutes
        self._today = Cache(1)  # apart, so that a scrape never waits for the disk
        self._dates = Cache(1)
        self._past = Cache(8)
        self._past_minutes = Cache(1)

    def latest_stored(self, kinds: Iterable[Kind]) -> dict[Kind, pa.Table]:
        """The stored events since the start of the last two closed days."""
        first = next(iter(self.closed_dates()[-2:]), None)
        return {kind: self._stored(kind, first, None, None) for kind in kinds}

    def closed_dates(self) -> list[dt.date]:
        return self._dates.get(None, self.stamp("daily"), self._stored_dates)

    def dates(self, snapshot: Snapshot) -> list[dt.date]:
        stored = self.closed_dates()
        recent = pc.unique(snapshot.recent.table("daily")["date"]).to_pylist()
        return sorted({*stored, *recent, *([snapshot.date] if snapshot.date else [])})

    def months(self, snapshot: Snapshot, kind: Kind) -> list[dt.date]:
        """The first day of each month that has such events."""
        recent = pc.unique(snapshot.recent.table(kind)["date"]).to_pylist()
        stored = (dt.date.fromisoformat(f"{path.stem}-01") for path in self._files(kind, "[1-9]???-??"))
        return sorted({*stored, *(date.replace(day=1) for date in recent)})

    def columns(self, snapshot: Snapshot, kind: Kind) -> list[str]:
        """Every column that such events have had, extras included."""
        stored = read_listed(lambda: [n for p in self._files(kind, "0-*") for n in pq.read_schema(p).names])
        return [*stored, *snapshot.recent.table(kind).column_names]

    def table(
        self, snapshot: Snapshot, kind: Kind, first: dt.date, last: dt.date, symbol: str | None = None
    ) -> pa.Table:
        recent = between(snapshot.recent.table(kind), first, last)
        if symbol is not None:
            recent = recent.filter(pc.field("symbol") == symbol)
        return merge(kind, [self._stored(kind, first, last, symbol), recent])

    def version(self, snapshot: Snapshot, date: dt.date | None) -> Hashable:
        """Changes whenever what is shown for that day may have."""
        if date in (None, snapshot.date):
            return snapshot.version
        return snapshot.date, self.stamp(*(table.name for table in TABLES.values()), *CHART_FOLDERS)

    def stamp(self, *folders: str) -> Hashable:
        """Changes whenever a file in those folders of the store is replaced."""
        paths = [self._store / folder for folder in folders] if self._store else []
        return read_listed(lambda: tuple(path.stat().st_mtime_ns for path in paths if path.exists()))

    def today(self, snapshot: Snapshot) -> Day:
        return self._today.get(None, snapshot.version, lambda: self._from_memory(snapshot))

    def day(self, snapshot: Snapshot, date: dt.date | None, *, with_absent: bool = False) -> Day:
        """The latest day lists the tickers of the day before too. An earlier one does so `with_absent`."""
        if date is None or date == snapshot.date:
            return self.today(snapshot)
        if self._session(date).date != date:
            raise InputError(f"{date} is not a trading day on the {self._calendar.name} calendar.")
        key, version = (date, with_absent), self.version(snapshot, date)
        return self._past.get(key, version, lambda: self._from_store(snapshot, date, with_absent))

    def grid(self, snapshot: Snapshot, date: dt.date) -> Grid:
        if date in snapshot.grids:
            return snapshot.grids[date]
        return self._past.get(("grid", date), self.stamp("intraday"), lambda: self._stored_grid(date))

    def minutes(self, snapshot: Snapshot, date: dt.date) -> Grid:
        """Empty for a day that is too old to have kept them."""
        if snapshot.minutes and snapshot.minutes.session.date == date:
            return snapshot.minutes
        stamp = self.stamp(*CHART_FOLDERS)
        return self._past_minutes.get(date, stamp, lambda: self._stored_grid(date, by_minute=True))

    def prices(self, snapshot: Snapshot, day: Day) -> Floats:
        """Each ticker's latest price, or its last one once the day has closed."""
        prices = day.figures["price"].copy()
        if day.settled:  # an older store has no `close`
            with self.grid(snapshot, day.session.date).reading() as grid:
                rows = grid.index.find(day.figures.symbols.tolist())
                cells = grid.cells["price"][rows[rows >= 0], ::-1]
            prices[rows >= 0] = cells[np.arange(len(cells)), np.isfinite(cells).argmax(axis=1)]
        return prices

    def _files(self, kind: Kind, stem: str) -> list[Path]:
        return list((self._store / TABLES[kind].name).glob(f"{stem}.parquet")) if self._store else []

    def _from_memory(self, snapshot: Snapshot) -> Day:
        date, recent = snapshot.date, snapshot.recent
        forecasts = recent.table("forecast")
        if date is None:  # no bars yet, but perhaps forecasts
            date = pc.min(forecasts["date"]).as_py() or dt.date.today()
        events = {kind: between(recent.table(kind), date, date) for kind in (*SIGNALS, "daily")}
        events["forecast"], session = forecasts, self._session(date)
        # A silent feed is one problem, not one for each ticker: measure against the newest bar.
        figures = figures_of(
            session,
            snapshot.symbols,
            snapshot.running,
            events,
            self._sectors,
            snapshot.progress.bar_minute,
            self._stale_minutes,
        )
        return Day(session, events, figures)

    def _from_store(self, snapshot: Snapshot, date: dt.date, with_absent: bool) -> Day:
        events = {kind: self.table(snapshot, kind, date, date) for kind in (*SIGNALS, "daily")}
        dates = self.dates(snapshot)
        first = max((d + dt.timedelta(1) for d in dates if d < date), default=date)
        last = min((d for d in dates if d > date), default=date + _LONGEST_CLOSURE)
        events["forecast"] = self.table(snapshot, "forecast", first, last)
        session, symbols = self._session(date), np.sort(events["daily"]["symbol"].to_numpy())
        if with_absent and len(symbols) and dates[0] < date:
            before = first - dt.timedelta(1)
            symbols = np.union1d(symbols, self.table(snapshot, "daily", before, before)["symbol"].to_numpy())
        figures = figures_of(session, symbols, {}, events, self._sectors, None, self._stale_minutes)
        return Day(session, events, figures)

    def _session(self, date: dt.date) -> Session:
        return next(self._calendar.sessions(date))

    def _stored(
        self, kind: Kind, first: dt.date | None, last: dt.date | None, symbol: str | None
    ) -> pa.Table:
        store = self._store
        return read_listed(lambda: read_table(store, kind, first, last, symbol)) if store else merge(kind, [])

    def _stored_dates(self) -> list[dt.date]:
        store = self._store
        return read_listed(lambda: stored_dates(store)) if store else []

    def _stored_grid(self, date: dt.date, *, by_minute: bool = False) -> Grid:
        record = (self._store and read_intraday(self._store, date)) or IntradayRecord()
        blocks: list[Block] = [*record.intervals, *record.minutes, *record.comovement]
        return Grid(self._session(date), blocks, by_minute=by_minute)
