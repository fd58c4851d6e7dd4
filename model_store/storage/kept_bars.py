"""The bars that a store took from a feed or a pipe: a Parquet file for each day in UTC, for `replay`."""

import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from model_store.storage.sealed import write_atomically
from stream.bars import WHOLE, BarBatch
from stream.errors import StoreError

FORMAT = 1
FLUSH_SECONDS = 300
MAX_WAITING_BARS = 2_000_000
STRAY_DAYS, STRAY_BARS = 7, 30

_FORMAT_KEY = b"jumpwatch.format"
_PART, _LINE = "jumpwatch_part", "jumpwatch_line"  # an earlier release kept trades and forming candles


class KeptBars:
    """The last bar for a ticker and minute wins, so adding the same bars again changes nothing.

    Bars wait in memory. Flush before a checkpoint: until then the journal has them.
    """

    def __init__(self, store: Path, days: int) -> None:
        self._folder, self._days = store / "bars", days
        self._waiting: list[BarBatch] = []
        self._size = 0
        self._due = time.monotonic() + FLUSH_SECONDS

    def add(self, bars: BarBatch) -> None:
        if len(bars):
            self._waiting.append(bars)
            self._size += len(bars)
        if self._size >= MAX_WAITING_BARS:
            self.flush()

    def flush_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.flush()

    def flush(self) -> None:
        started = time.monotonic()
        if self._waiting:
            table = _joined(map(_as_table, self._waiting))
            day = table["timestamp"].to_numpy().astype("datetime64[D]")
            for value in np.unique(day):
                self._merge(self._folder / f"{value}.parquet", table.filter(day == value))
            self._waiting, self._size = [], 0
        # Files are counted, not dated, so that one wrong timestamp cannot expire all the others.
        for path in sorted(self._folder.glob("????-??-??.parquet"))[: -self._days]:
            path.unlink()
        self._due = time.monotonic() + max(FLUSH_SECONDS, 1000 * (time.monotonic() - started))

    def _merge(self, path: Path, bars: pa.Table) -> None:
        if path.exists():
            bars = _joined([_read(path), bars])
        sink = pa.BufferOutputStream()
        pq.write_table(_last_of_each(bars), sink, compression="zstd")
        write_atomically(path, memoryview(sink.getvalue()))


def kept_files(store: Path) -> tuple[list[Path], list[Path]]:
    """The days' files, and apart from them the strays: a few bars, far from any others, have a wrong date."""
    paths = sorted((store / "bars").glob("????-??-??.parquet"))
    days = np.array([path.stem for path in paths], "datetime64[D]").astype(np.int64)
    lonely = np.diff(days, prepend=-(2**40), append=2**40) > STRAY_DAYS
    suspects = [path for path, alone in zip(paths, lonely[:-1] & lonely[1:], strict=True) if alone]
    strays = [path for path in suspects if len(_read(path)) < STRAY_BARS]
    return (paths, []) if strays == paths else ([path for path in paths if path not in strays], strays)


def _last_of_each(bars: pa.Table) -> pa.Table:
    """In time order, and within a minute as they came. A trade is known by its line of the input."""
    if _PART in bars.column_names:
        bars = bars.set_column(bars.column_names.index(_PART), _PART, bars[_PART].fill_null(WHOLE))
    keys = [name for name in ("symbol", "timestamp", _PART, _LINE) if name in bars.column_names]
    rows = bars.select(keys).append_column("row", pa.array(np.arange(len(bars))))
    last = rows.group_by(keys, use_threads=False).aggregate([("row", "max")])
    order = last.sort_by([("timestamp", "ascending"), ("row_max", "ascending")])
    return bars.take(order["row_max"]).replace_schema_metadata({_FORMAT_KEY: str(FORMAT)})


def _as_table(bars: BarBatch) -> pa.Table:
    columns = {
        "symbol": pa.array([bars.symbols[code] for code in bars.code.tolist()], pa.string()),
        "timestamp": pa.array(60_000 * bars.minute, pa.timestamp("ms", "UTC")),
    }
    for name in ("open", "high", "low", "close", "volume", "contract"):
        if (values := getattr(bars, name)) is not None:
            columns[name] = pa.array(values, from_pandas=True)
    return pa.table(columns)


def _joined(tables: Iterable[pa.Table]) -> pa.Table:
    return pa.concat_tables(tables, promote_options="permissive").combine_chunks()


def _read(path: Path) -> pa.Table:
    try:
        table = pq.read_table(pa.BufferReader(path.read_bytes()), use_threads=False)
        if int((table.schema.metadata or {}).get(_FORMAT_KEY, FORMAT)) > FORMAT:
            raise StoreError(f"{path} is from a newer jumpwatch. Upgrade jumpwatch. Nothing was changed.")
        return table
    except (OSError, pa.ArrowException) as error:
        raise StoreError(f"Cannot read {path}: {error}. Move it away to go on without its bars.") from error
