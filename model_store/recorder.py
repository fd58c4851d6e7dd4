"""Gathers results in memory, and writes them to a store's tables, models and intraday files."""

import datetime as dt
import logging
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pyarrow as pa

from model_store.forecasting.versions import ModelVersion, save_versions
from model_store.storage import premarket
from model_store.storage.intraday import (
    KEPT_DAYS,
    KEPT_MINUTE_DAYS,
    IntradayRecord,
    write_intraday,
    write_minutes,
)
from model_store.storage.latest import Latest, write_latest
from model_store.storage.premarket import PreMarket
from model_store.storage.tables import drop_rows, merge_rejected, merge_rows, rejected_table
from stream.bars import Rejected
from stream.events import TABLES, Rows, to_table
from stream.intraday import Comovement, Intervals, Minutes
from stream.limits import MAX_REJECTED_ROWS
from stream.support.allocator import release_memory

log = logging.getLogger(__name__)

MAX_WAITING_CELLS = 1_000_000  # tickers times intervals, 35 bytes each
MAX_WAITING_MINUTES = 2_000_000  # tickers times minutes, 12 bytes each


Ids = dict[str, list[str]]  # by table


class Recorder:
    def __init__(self, store: Path) -> None:
        self._store = store
        self._rows: list[Rows] = []
        self._rejected: list[Rejected] = []
        self._versions: list[ModelVersion] = []
        self._open: dict[dt.date, IntradayRecord] = {}
        self._closed: dict[dt.date, IntradayRecord] = {}
        self._minutes: dict[dt.date, list[Minutes]] = {}  # of closed days
        self._last_closed = dt.date.min
        self._latest: dict[str, Latest] = {}
        self._premarket: dict[dt.date, list[PreMarket]] = {}
        self._overflowed = False
        self._forced_from: int | None = None  # a place in `_rows`
        self.waiting = 0  # rows that are not on disk yet
        # Rows that the end of an earlier input forced out, and that more input has yet to confirm.
        self.provisional: Ids = {}

    def add_intraday(
        self,
        intervals: Iterable[Intervals],
        comovement: Iterable[Comovement],
        minutes: Iterable[Minutes] = (),
    ) -> None:
        for part in minutes:
            self._record(part.session.date).minutes.append(
                replace(part, score=part.score[:0].copy(), awaited=None)
            )
        for block in intervals:
            self._record(block.session.date).intervals.append(block)
        for line in comovement:
            self._record(line.session.date).comovement.append(line)

    def add(
        self,
        rows: Iterable[Rows] = (),
        rejected: Iterable[Rejected] = (),
        versions: Iterable[ModelVersion] = (),
    ) -> None:
        for part in rows:
            self._rows.append(part)
            self.waiting += len(part)
            if part.kind == "daily" and len(part):
                self._close_day(part.columns["date"][0].item())
        before = len(self._rejected) + len(self._versions)
        self._rejected += rejected
        self._versions += versions
        self.waiting += len(self._rejected) + len(self._versions) - before

    def add_latest(self, values: Sequence[Latest], before_open: Sequence[PreMarket]) -> None:
        self._latest |= {value.name: value for value in values}
        for part in before_open:
            self._premarket.setdefault(part.date, []).append(part)
        for date in sorted(self._premarket)[: -premarket.KEPT_DAYS]:
            del self._premarket[date]
        self.waiting += len(values) + len(before_open)

    def end_input(self) -> None:
        """The rows that come after this are forced out by the end of input. A `final` flush must follow."""
        self._forced_from = len(self._rows)
        self._write_minutes()  # or the last day's would push these out

    def flush(self, *, final: bool = False) -> None:
        """Write what was gathered. A `final` flush drops the provisional rows that it does not confirm."""
        tables = {table.name: to_table(kind, self._rows) for kind, table in TABLES.items()}
        tables["rejected"] = rejected_table(self._rejected)
        # Models go first, so that a forecast never names a version that is not there.
        if self._versions:
            save_versions(self._store, self._versions)
        if closed := len(tables["daily"]) > 0:
            release_memory()  # what the close has freed, so that the merges do not add to it
        with ThreadPoolExecutor() as pool:  # mostly waiting for the disk
            writes = [
                pool.submit(merge_rows, self._store, kind, tables[t.name]) for kind, t in TABLES.items()
            ]
            self._write_rejected(tables["rejected"])
            self._write_closed_days()
            self._write_minutes()
        for write in writes:
            write.result()
        write_latest(self._store, self._latest.values())
        if self._premarket:
            premarket.merge_premarket(self._store, chain.from_iterable(self._premarket.values()))
        self._latest, self._premarket = {}, {}
        self._confirm(tables, drop_others=final or closed)
        if self._forced_from is not None:
            forced, self._forced_from = self._rows[self._forced_from :], None
            ids = {t.name: to_table(kind, forced)["id"].to_pylist() for kind, t in TABLES.items()}
            self.provisional = {name: found for name, found in ids.items() if found}
        self._rows, self._rejected, self._versions, self.waiting = [], [], [], 0
        if closed:
            release_memory()

    def flush_rejected(self) -> None:
        self._write_rejected(rejected_table(self._rejected))

    def _write_rejected(self, table: pa.Table) -> None:
        if merge_rejected(self._store, table) and not self._overflowed:
            self._overflowed = True
            log.warning(
                "The rejected table is full (%s rows): further bad records are counted, but not kept. "
                "Move rejected/records.parquet away to make room.",
                f"{MAX_REJECTED_ROWS:,}",
            )

    def _record(self, date: dt.date) -> IntradayRecord:
        # What a partition sends after its day has closed must not replace the whole day's file.
        return self._open.setdefault(date, IntradayRecord()) if date > self._last_closed else IntradayRecord()

    def _close_day(self, date: dt.date) -> None:
        self._last_closed = max(self._last_closed, date)
        for day in [day for day in self._open if day <= date]:
            record = self._open.pop(day)
            self._closed[day], self._minutes[day] = replace(record, minutes=[]), record.minutes
        # In a replay most days' minutes are out of date before they are written.
        for day in sorted(self._minutes)[:-1]:
            cells = sum(block.price.size for blocks in self._minutes.values() for block in blocks)
            if len(self._minutes) > KEPT_MINUTE_DAYS or cells > MAX_WAITING_MINUTES:
                del self._minutes[day]
        for day in sorted(self._closed)[:-KEPT_DAYS]:
            del self._closed[day]
        # Waiting spares the days that fall out of date meanwhile. Days too large for that go at once.
        cells = sum(block.ret.size for day in self._closed.values() for block in day.intervals)
        if cells * KEPT_DAYS > MAX_WAITING_CELLS * len(self._closed):
            self._write_closed_days()

    def _write_minutes(self) -> None:
        write_minutes(self._store, self._minutes)
        self._minutes = {}

    def _write_closed_days(self) -> None:
        if self._closed:
            write_intraday(self._store, self._closed)
            self._closed = {}

    def _confirm(self, written: dict[str, pa.Table], *, drop_others: bool) -> None:
        for name, ids in list(self.provisional.items()):
            unconfirmed = set(ids) - set(written[name]["id"].to_pylist())
            if unconfirmed and drop_others:
                drop_rows(self._store, name, unconfirmed)
            self.provisional[name] = [] if drop_others else sorted(unconfirmed)
        self.provisional = {name: ids for name, ids in self.provisional.items() if ids}
