"""Tables as CSV that a spreadsheet can open without running anything."""

import csv
import io
from collections.abc import Iterable, Iterator

import pyarrow as pa

from stream.events import Event, to_events

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_BATCH_ROWS = 2000


def records(table: pa.Table) -> list[Event]:
    """Rows as JSON values, without an event's envelope."""
    return [{name: event[name] for name in table.column_names} for event in to_events("daily", table)]


def csv_pieces(columns: list[str], tables: Iterable[pa.Table]) -> Iterator[str]:
    yield _lines([columns])
    for table in tables:
        for start in range(0, len(table), _BATCH_ROWS):
            yield _lines(
                [row.get(name) for name in columns] for row in records(table.slice(start, _BATCH_ROWS))
            )


def cell(value: object) -> object:
    """Text that a spreadsheet would take for a formula gets an apostrophe before it.

    >>> [cell(value) for value in ("=1+1", "AAPL", -0.5, ["@A", "B"])]
    ["'=1+1", 'AAPL', -0.5, "'@A B"]
    """
    if isinstance(items := value, list):
        value = " ".join("null" if item is None else str(item) for item in items)
        if all(isinstance(item, float | None) for item in items):
            return value
    return f"'{value}" if isinstance(value, str) and value.startswith(_FORMULA_STARTS) else value


def _lines(rows: Iterable[list]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows([cell(value) for value in row] for row in rows)
    return text.getvalue()
