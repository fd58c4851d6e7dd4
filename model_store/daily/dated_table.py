"""Reads a user's table of daily values: a date, perhaps a ticker, and columns of numbers."""

import logging
import os
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stream.errors import InputError
from stream.files.columns.numbers import BLANKS, is_number
from stream.files.options import symbol_fault
from stream.files.symbols import lookalikes
from stream.support.arrays import Array, Floats, Ints, Strings

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

_DATES = ("date", "day", "trade_date", "observation_date", "dt", "timestamp", "datetime", "time")
_SYMBOLS = ("symbol", "ticker")
_UNNAMED = re.compile(r"column_\d+|unnamed:_\d+|__index_level_\d+__")


@dataclass(frozen=True)
class DatedTable:
    """Rows in order of date, then ticker, with no pair twice."""

    origin: str
    symbols: Strings | None  # sorted and distinct; None if the table names none
    codes: Ints  # each row's position in `symbols`
    dates: Array  # datetime64[D]
    cells: pa.Table  # the other columns, in the file's order
    rows: Ints  # each row's place in `cells`

    def numeric_names(self) -> list[str]:
        """The columns that are not words, and have a header."""
        named = [name for name in self.cells.column_names if not _UNNAMED.fullmatch(name)]
        return [name for name in named if _holds_numbers(self.cells[name])]

    def numbers(self, name: str) -> Floats:
        """NaN for a blank cell. Any other that is no number is an error."""
        from stream.files.side_tables.cells import parse_numbers

        try:
            return parse_numbers(self.cells[name])[self.rows]
        except InputError as error:
            raise InputError(f"{self.origin}, column {name}: {error}") from error

    def flags(self, name: str) -> Floats:
        """The same of a column that may hold true and false."""
        words = pc.utf8_lower(pc.utf8_trim_whitespace(self.cells[name].cast(pa.string())))
        digits = pc.replace_substring(pc.replace_substring(words, "true", "1"), "false", "0")
        return replace(self, cells=pa.table({name: digits})).numbers(name)

    def where(self, row: int) -> str:
        symbol = "" if self.symbols is None else f"{self.symbols[self.codes[row]]} on "
        return f"{self.origin}, {symbol}{self.dates[row]}"


def read_dated(source: "Path | str | pd.DataFrame") -> DatedTable:
    from stream.files.side_tables.cells import parse_dates
    from stream.files.side_tables.read import read_table

    if isinstance(source, str | os.PathLike):
        origin, table = str(source), read_table(Path(source))
    else:
        origin, table = "The table", _from_frame(source)
    table = table.rename_columns(
        [re.sub(r"[\s-]+", "_", name.strip().lower()) for name in table.column_names]
    )
    names = table.column_names
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f"{origin} has two columns named {twice[0]!r}. Rename one.")
    date = next((name for name in _DATES if name in names), None)
    if date is None:
        raise InputError(f"{origin} has no 'date' column. Its columns are: {', '.join(map(repr, names))}.")
    if not len(table):
        raise InputError(f"{origin} has no rows.")
    try:
        dates = parse_dates(table[date])
    except InputError as error:
        raise InputError(f"{origin}: {error}") from error
    symbol = next((name for name in _SYMBOLS if name in names), None)
    symbols, codes = _tickers(origin, table[symbol]) if symbol else (None, np.zeros(len(table), np.int64))
    cells = table.select([i for i, name in enumerate(names) if name and name not in (date, symbol)])
    order = np.lexsort((codes, dates))
    return _without_repeats(DatedTable(origin, symbols, codes[order], dates[order], cells, order))


def encode_symbols(column: pa.ChunkedArray) -> tuple[Strings, Ints]:
    """The sorted distinct tickers, and each row's position among them."""
    encoded = (
        pc.utf8_trim_whitespace(column.cast(pa.string()).fill_null("")).combine_chunks().dictionary_encode()
    )
    symbols, ranks = np.unique(np.array(encoded.dictionary.to_pylist(), object), return_inverse=True)
    return symbols, ranks[encoded.indices.to_numpy()]


def _tickers(origin: str, column: pa.ChunkedArray) -> tuple[Strings, Ints]:
    symbols, codes = encode_symbols(column)
    for code, symbol in enumerate(symbols):
        if fault := symbol_fault(symbol):
            raise InputError(f"{origin}, data row {np.argmax(codes == code) + 1}: {fault}.")
    if note := lookalikes(symbols):
        log.warning("%s: %s", origin, note)
    return symbols, codes


def _from_frame(frame: "pd.DataFrame") -> pa.Table:
    if any(frame.index.names):
        frame = frame.reset_index()
    elif frame.index.dtype.kind == "M":
        frame = frame.reset_index(names="date")
    try:
        return pa.Table.from_pandas(frame.rename(columns=str), preserve_index=False)
    except (ValueError, TypeError) as error:
        raise InputError(f"Cannot read the table: {error}") from error


def _holds_numbers(column: pa.ChunkedArray) -> bool:
    if not (pa.types.is_string(column.type) or pa.types.is_large_string(column.type)):
        kind = column.type
        return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))
    cells = [cell.strip().removesuffix("%") for cell in column.drop_null().unique()[:200].to_pylist()]
    return 2 * sum(map(is_number, cells)) > sum(cell.lower() not in BLANKS for cell in cells)


def _without_repeats(table: DatedTable) -> DatedTable:
    """A row given twice counts once; two different rows for one ticker and day are refused."""
    again = np.flatnonzero((table.dates[1:] == table.dates[:-1]) & (table.codes[1:] == table.codes[:-1])) + 1
    if not len(again):
        return table
    for column in table.cells.columns:
        first, second = (
            np.array(column.take(table.rows[rows]).to_pylist(), object) for rows in (again - 1, again)
        )
        if len(differs := np.flatnonzero((first != second) & ((first == first) | (second == second)))):
            raise InputError(
                f"{table.where(again[differs[0]])}: two different rows. Give one for each ticker and day; "
                "bars go through `jumpwatch replay` first."
            )
    kept = np.delete(np.arange(len(table.dates)), again)
    return replace(table, codes=table.codes[kept], dates=table.dates[kept], rows=table.rows[kept])
