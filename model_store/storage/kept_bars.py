"""The bars that a store took from a feed or a pipe: a Parquet file for each day in UTC, for `replay`."""

import time
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from model_store.storage.sealed import write_atomically
from stream.bars import BarBatch
from stream.errors import StoreError

FORMAT = 1
FLUSH_SECONDS = 300
MAX_WAITING_BARS = 2_000_000

_NUMBERS = ("open", "high", "low", "close", "volume")
_SCHEMA = pa.schema(
    {"symbol": pa.string(), "timestamp": pa.timestamp("ms", "UTC")} | dict.fromkeys(_NUMBERS, pa.float64()),
    {"jumpwatch.format": str(FORMAT)},
)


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
            table = pa.concat_tables(map(_as_table, self._waiting)).combine_chunks()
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
            bars = pa.concat_tables([_read(path), bars])
        code = bars["symbol"].combine_chunks().dictionary_encode().indices.to_numpy()
        minute = bars["timestamp"].to_numpy().astype("datetime64[m]").astype(np.int64)
        _, from_end = np.unique((minute << 24 | code)[::-1], return_index=True)
        sink = pa.BufferOutputStream()
        pq.write_table(bars.take(len(bars) - 1 - from_end), sink, compression="zstd")
        write_atomically(path, memoryview(sink.getvalue()))


def _as_table(bars: BarBatch) -> pa.Table:
    columns = [pa.array([bars.symbols[code] for code in bars.code.tolist()], pa.string())]
    columns.append(pa.array(60_000 * bars.minute, _SCHEMA.field("timestamp").type))
    for values in (getattr(bars, name) for name in _NUMBERS):
        columns.append(pa.nulls(len(bars), "f8") if values is None else pa.array(values, from_pandas=True))
    return pa.table(columns, schema=_SCHEMA)


def _read(path: Path) -> pa.Table:
    try:
        table = pq.read_table(pa.BufferReader(path.read_bytes()), use_threads=False)
        if int((table.schema.metadata or {}).get(b"jumpwatch.format", FORMAT)) > FORMAT:
            raise StoreError(f"{path} is from a newer jumpwatch. Upgrade jumpwatch. Nothing was changed.")
        return table.select(_SCHEMA.names).cast(_SCHEMA)
    except (OSError, KeyError, pa.ArrowException) as error:
        raise StoreError(f"Cannot read {path}: {error}. Move it away to go on without its bars.") from error
