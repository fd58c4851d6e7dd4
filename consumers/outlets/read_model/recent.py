"""The events of the latest two days, held in memory because the store gets them a moment later."""

import datetime as dt
from collections.abc import Container, Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from consumers.signals.registry import TABLES
from stream.events import Kind


@dataclass(frozen=True)
class Recent:
    """Immutable: a change gives a new one."""

    parts: dict[Kind, tuple[tuple[dt.date, pa.Table], ...]] = field(
        default_factory=dict
    )  # with their last day
    merged: dict[Kind, pa.Table] = field(default_factory=dict)  # a cache

    def plus(self, kind: Kind, table: pa.Table, last: dt.date) -> "Recent":
        parts = (*self.parts.get(kind, ()), (last, table))
        merged = {other: table for other, table in self.merged.copy().items() if other != kind}
        return Recent(self.parts | {kind: parts}, merged)

    def without(self, kinds: Container[Kind]) -> "Recent":
        return Recent({kind: parts for kind, parts in self.parts.items() if kind not in kinds})

    def since(self, first: dt.date) -> "Recent":
        return Recent({kind: tuple(p for p in parts if p[0] >= first) for kind, parts in self.parts.items()})

    def table(self, kind: Kind) -> pa.Table:
        if kind not in self.merged:
            self.merged[kind] = merge(kind, (table for _, table in self.parts.get(kind, ())))
        return self.merged[kind]


def merge(kind: Kind, tables: Iterable[pa.Table]) -> pa.Table:
    """The tables as one, with the last row of each id."""
    filled = [table for table in tables if len(table)]
    if len(filled) <= 1:
        return filled[0] if filled else TABLES[kind].schema.empty_table()
    table = pa.concat_tables(filled, promote_options="permissive").combine_chunks()
    codes = pc.dictionary_encode(table["id"].chunk(0)).indices.to_numpy()
    last = np.zeros(codes.max() + 1, np.intp)
    np.maximum.at(last, codes, np.arange(len(codes)))
    return table if len(last) == len(table) else table.take(last)


def between(table: pa.Table, first: dt.date | None, last: dt.date | None) -> pa.Table:
    dates = table["date"].to_numpy()
    inside = (dates >= np.datetime64(first or dt.date.min)) & (dates <= np.datetime64(last or dt.date.max))
    return table if inside.all() else table.filter(inside)
