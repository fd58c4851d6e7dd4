"""Events as the engine makes them, and their ids, tables and JSON."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stream.events.columns import TEXT, TIME
from stream.events.tables import TABLES, Kind
from stream.support.arrays import Array

SCHEMA_VERSION = 1

Event = dict[str, Any]  # a row as JSON values, with `type` and `schema_version`


@dataclass(frozen=True, slots=True)
class Rows:
    """Events of one kind as columns of equal length, without their ids.

    Text is an object array, dates are datetime64[D] and times datetime64[m]. NaN stands for null, also
    in a flag given as floats. A column that the schema lacks is carried along as an extra.
    """

    kind: Kind
    columns: dict[str, Array]

    def __len__(self) -> int:
        return len(self.columns["date"])

    def take(self, index: Array) -> "Rows":
        return Rows(self.kind, {name: values[index] for name, values in self.columns.items()})


def to_table(kind: Kind, parts: Iterable[Rows]) -> pa.Table:
    """The rows of that kind among `parts` as one table with ids, in the order given."""
    wanted = (part.columns for part in parts if part.kind == kind and len(part))
    tables = [_convert(kind, list(run)) for _, run in groupby(wanted, key=dict.keys)]
    if not tables:
        return TABLES[kind].schema.empty_table()
    table, last = pa.concat_tables(tables, promote_options="default"), TABLES[kind].last
    return table.select(sorted(table.column_names, key=last.__contains__)) if last else table


def to_events(kind: Kind, table: pa.Table) -> list[Event]:
    """A table's rows as events."""
    columns = [_as_text(c) if pa.types.is_temporal(c.type) else c for c in table.columns]
    head = {"type": kind, "schema_version": SCHEMA_VERSION}
    return [head | row for row in pa.table(columns, table.column_names).to_pylist()]


def about(rows: pa.Table, symbols: Collection[str]) -> pa.Table:
    """The rows that name one of these tickers."""
    wanted = pa.array(list(symbols), TEXT)
    if "symbols" in rows.column_names:
        lists = rows["symbols"].combine_chunks()
        return rows.take(pc.list_parent_indices(lists).filter(pc.is_in(lists.flatten(), wanted)).unique())
    return rows.filter(pc.is_in(rows["symbol"], wanted)) if "symbol" in rows.column_names else rows[:0]


def id_of(kind: Kind, minute_end: int, *keys: object) -> str:
    """The id of an event whose first key is a time, in minutes since 1970.

    >>> id_of("jump", 29_000_000, "AAPL")
    'jump/2025-02-19T21:20:00Z/AAPL'
    """
    return "/".join([kind, _stamp(int(minute_end)), *map(str, keys)])


@lru_cache(maxsize=2048)
def _stamp(minute: int) -> str:
    return f"{np.datetime64(minute, 'm')}:00Z"


def _convert(kind: Kind, parts: list[dict[str, Array]]) -> pa.Table:
    merged = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    table, size = TABLES[kind], len(merged["date"])
    columns = {
        f.name: _column(merged.pop(f.name), f.type) if f.name in merged else pa.nulls(size, f.type)
        for f in table.schema
    }
    keys = (_as_text(columns[key]) for key in table.key)
    columns["id"] = pc.binary_join_element_wise(kind, *keys, "/", null_handling="skip")
    for name, values in merged.items():
        columns[name] = _column(values, table.declared[name].type if name in table.declared else None)
    return pa.table(columns)


def _column(values: Array, wanted: pa.DataType | None) -> pa.Array:
    if values.dtype == object:
        return pa.array(values, wanted)
    if wanted == TIME:
        values = values.astype("datetime64[us]")
    column = pa.array(values, mask=~np.isfinite(values) if values.dtype.kind == "f" else None)
    return column if wanted is None else column.cast(wanted)


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(column.type):
        # Several times as fast as strftime.
        text = column.cast(pa.timestamp("s")).cast(TEXT)
        return pc.binary_replace_slice(pc.binary_replace_slice(text, 10, 11, "T"), 19, 19, "Z")
    return column.cast(TEXT)
