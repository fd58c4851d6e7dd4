"""A store's Parquet tables: one folder each, with a file per month.

Rows are merged in by id, so writing the same rows again changes nothing. That is what lets a
restarted run redo whatever came after its checkpoint.
"""

import datetime as dt
import hashlib
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from model_store.storage.sealed import remove, replacing
from model_store.tables import DAILY
from stream.bars import Rejected
from stream.errors import StoreError
from stream.events import TABLES, Kind, about
from stream.limits import MAX_REJECTED_ROWS

FORMAT = 1

REJECTED_SCHEMA = pa.schema(
    {
        "reason": pa.string(),
        "source": pa.string(),
        "position": pa.int64(),
        "record": pa.string(),
        "id": pa.string(),
    }
)

# Readers take a folder's columns from its first file. This one has no rows, and every column.
_COLUMNS = "0-columns.parquet"
_GROUP_ROWS = 1 << 16
_REJECTED = "rejected/records.parquet"


def create_tables(store: Path) -> None:
    schemas = {table.name: table.schema for table in TABLES.values()} | {"rejected": REJECTED_SCHEMA}
    for name, schema in schemas.items():
        _add_columns(store / name, schema.empty_table())


def read_table(
    store: Path,
    kind: Kind,
    first: dt.date | None = None,
    last: dt.date | None = None,
    symbol: str | None = None,
    columns: list[str] | None = None,
) -> pa.Table:
    """The rows dated `first` to `last`, in time order; with `symbol`, those about that ticker."""
    parts = []
    for path in month_files(store, kind):
        if (first and path.stem < f"{first:%Y-%m}") or (last and path.stem > f"{last:%Y-%m}"):
            continue
        part = read_file(path, columns)
        if first:
            part = part.filter(pc.greater_equal(part["date"], first))
        if last:
            part = part.filter(pc.less_equal(part["date"], last))
        parts.append(part if symbol is None else about(part, [symbol]))
    none = TABLES[kind].schema.empty_table()
    return _joined([none.select([n for n in none.column_names if columns is None or n in columns]), *parts])


def read_rejected(store: Path) -> pa.Table:
    return read_file(store / _REJECTED) if (store / _REJECTED).exists() else REJECTED_SCHEMA.empty_table()


def stored_dates(store: Path) -> list[dt.date]:
    """The days that have closed."""
    months = (
        read_file(path, ["date"])["date"].unique().to_pylist() for path in month_files(store, DAILY.kind)
    )
    return sorted(date for dates in months for date in dates)


def latest_dates(store: Path, kind: Kind, count: int) -> list[dt.date]:
    """The last few days that a table has rows of."""
    dates: list[dt.date] = []
    for path in reversed(month_files(store, kind)):
        if len(dates) < count:
            dates += read_file(path, ["date"])["date"].unique().to_pylist()
    return sorted(dates)[-count:]


def merge_rows(store: Path, kind: Kind, rows: pa.Table) -> None:
    """Add rows, or replace those with the same id."""
    if not len(rows):
        return
    folder = store / TABLES[kind].name
    if rows.num_columns > len(TABLES[kind].schema):
        _add_columns(folder, rows.slice(0, 0))
    rows = _in_order(kind, rows)
    month = rows["date"].cast(pa.int32()).to_numpy().astype("datetime64[D]").astype("datetime64[M]")
    for value, start, size in zip(*np.unique(month, return_index=True, return_counts=True), strict=True):
        path, part = folder / f"{value}.parquet", rows.slice(start, size)
        _write_parts(path, _merged(kind, path, part) if path.exists() else [part])


def _merged(kind: Kind, path: Path, rows: pa.Table) -> Iterator[pa.Table]:
    """A file with these rows, a part at a time: a wide market's month is too large to hold."""
    first, tail = pc.min(rows["date"]).as_py(), list[pa.Table]()
    with _opened(path) as file:
        # Its columns, with those that the rows add.
        none = _joined([file.schema_arrow.remove_metadata().empty_table(), rows.slice(0, 0)])
        for batch in file.iter_batches(_GROUP_ROWS, use_threads=False):
            part = _joined([none, pa.Table.from_batches([batch])])
            if tail or len(part) < _GROUP_ROWS or pc.max(part["date"]).as_py() >= first:
                tail.append(part)
            else:
                yield part
    yield _in_order(kind, _joined([none, *tail, rows]))


def _joined(parts: list[pa.Table]) -> pa.Table:
    return pa.concat_tables(parts, promote_options="default")


def merge_rejected(store: Path, rows: pa.Table) -> int:
    """Add the rows that are new. Gives how many did not fit under the table's limit."""
    if not len(rows):
        return 0
    path, old = store / _REJECTED, read_rejected(store)
    merged = _distinct(pa.concat_tables([old, rows]), keep_last=False)
    if len(merged) > len(old) < MAX_REJECTED_ROWS:
        order = [(name, "ascending") for name in ("source", "position", "record")]
        _write(path, merged.slice(0, MAX_REJECTED_ROWS).sort_by(order))
    return max(len(merged) - MAX_REJECTED_ROWS, 0)


def drop_rows(store: Path, table: str, ids: Collection[str]) -> None:
    """Remove rows from the end of a table."""
    for path in sorted((store / table).glob("[!0.]*.parquet"))[-6:]:
        filter_file(path, lambda rows: pc.invert(pc.is_in(rows["id"], pa.array(list(ids), pa.string()))))


def filter_file(path: Path, stays: Callable[[pa.Table], pa.Array], *, dry_run: bool = False) -> int:
    """Keep only some rows of a file, and no file if there are none. Gives how many went."""
    rows = read_file(path, with_metadata=True)
    kept = rows.filter(stays(rows))
    if len(kept) < len(rows) and not dry_run:
        _write(path, kept) if len(kept) else remove(path)
    return len(rows) - len(kept)


def rejected_table(rejected: Iterable[Rejected]) -> pa.Table:
    rows = []
    for item in rejected:
        # A file's name may hold bytes that are not text.
        texts = [text.encode(errors="backslashreplace") for text in (item.reason, item.source, item.record)]
        digest = hashlib.blake2b(
            b"\0".join([*texts, str(item.position).encode()]), digest_size=12
        ).hexdigest()
        reason, source, record = (text.decode() for text in texts)
        rows.append(
            {"reason": reason, "source": source, "position": item.position, "record": record, "id": digest}
        )
    return pa.Table.from_pylist(rows, REJECTED_SCHEMA)


def _add_columns(folder: Path, empty: pa.Table) -> None:
    """Older files stay as they are: readers give null for a column that a file lacks."""
    path = folder / _COLUMNS
    if not path.exists():
        _write(path, empty)
    elif not set(empty.column_names) <= set((known := read_file(path)).column_names):
        _write(path, _joined([known, empty]))


def month_files(store: Path, kind: Kind) -> list[Path]:
    return files_in(store / TABLES[kind].name)


def files_in(folder: Path) -> list[Path]:
    return sorted(folder.glob("[1-9]???-??.parquet"))


def table_folders(store: Path) -> list[Path]:
    """The tables that a store has. `daily` is last: it tells whether there are days left to prune."""
    found = {path.parent for path in store.glob(f"*/{_COLUMNS}")}
    found |= {folder for table in TABLES.values() if (folder := store / table.name).is_dir()}
    return sorted(found, key=lambda folder: (folder.name == DAILY.name, folder.name))


def _in_order(kind: Kind, rows: pa.Table) -> pa.Table:
    return _distinct(rows, keep_last=True).sort_by(TABLES[kind].order)


def _distinct(rows: pa.Table, *, keep_last: bool) -> pa.Table:
    code = rows["id"].combine_chunks().dictionary_encode().indices.to_numpy()
    if code.max() == len(code) - 1:
        return rows
    _, index = np.unique(code[::-1] if keep_last else code, return_index=True)
    return rows.take(len(code) - 1 - index if keep_last else index)


def read_file(path: Path, columns: list[str] | None = None, *, with_metadata: bool = False) -> pa.Table:
    with _opened(path) as file:
        table = file.read(columns, use_threads=False)
    return table if with_metadata else table.replace_schema_metadata()


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with path.open("rb") as raw, pq.ParquetFile(raw, pre_buffer=False) as file:
            yield file
    except (OSError, pa.ArrowException) as error:
        raise StoreError(
            f"Cannot read {path}: {error}. See 'Recovery' in docs/reference/store.md."
        ) from error


def _write(path: Path, table: pa.Table) -> None:
    _write_parts(path, [table])


def _write_parts(path: Path, parts: Iterable[pa.Table]) -> None:
    with replacing(path) as file, ExitStack() as stack:
        writer = None
        for part in parts:
            if writer is None:
                schema = part.schema.with_metadata(part.schema.metadata or {"jumpwatch.format": str(FORMAT)})
                words = [f.name for f in schema if f.type == pa.string() and f.name != "id"]
                writer = pq.ParquetWriter(file, schema, use_dictionary=words, write_statistics=["date"])
                stack.enter_context(writer)
            writer.write_table(part, _GROUP_ROWS)
