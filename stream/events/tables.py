"""How a table is declared. Its rows are events, and it is the same in a store, on Kafka and in the API."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import pyarrow as pa

from stream.events.columns import Column

Kind = str  # an event's `type`


@dataclass(frozen=True)
class Table:
    kind: Kind
    name: str  # of its folder, its route and its frame in Python
    help: str
    columns: tuple[Column, ...]  # `id` and `date` are among them
    key: tuple[str, ...]  # an id is made of these, and a day's rows are sorted by them
    subject: tuple[str, ...] = ("symbol",)  # the first of these that is not null keys a Kafka record
    # `events` is closed: a released program must not meet a type that it does not know.
    topic: Literal["events", "signals"] = "signals"
    # A row may have these too. They follow the others in the order in which they were made, so a new one
    # leaves the fields of a released CSV row where they were.
    further: tuple[Column, ...] = ()
    last: tuple[
        str, ...
    ] = ()  # new ones among them that are made before released ones, and must follow those

    def __post_init__(self) -> None:
        if absent := {"id", "date", *self.key, *self.subject} - {column.name for column in self.columns}:
            raise ValueError(f"The table {self.name} lacks the columns {sorted(absent)}.")

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema((column.name, column.type) for column in self.columns)

    @cached_property
    def declared(self) -> dict[str, Column]:
        return {column.name: column for column in (*self.columns, *self.further)}

    @property
    def order(self) -> list[tuple[str, str]]:
        """For `sort_by`."""
        return [(name, "ascending") for name in dict.fromkeys(("date", *self.key))]


# Filled by `declare`. It is complete once `consumers.signals.registry` is imported, so whoever walks all of
# it takes it from there.
TABLES: dict[Kind, Table] = {}


def declare(table: Table) -> Table:
    for known in TABLES.values():
        if known != table and (known.kind == table.kind or known.name == table.name):
            raise ValueError(f"{table.kind} in {table.name} clashes with {known.kind} in {known.name}.")
    return TABLES.setdefault(table.kind, table)
