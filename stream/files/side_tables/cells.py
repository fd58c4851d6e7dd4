"""Reads whole columns of a side table, and refuses a cell that it cannot be sure of."""

import math
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from stream.errors import InputError
from stream.files.columns.arrow_buffers import distinct_texts, plain
from stream.files.columns.date_spellings import choose_order, day_of
from stream.files.columns.numbers import BLANKS, NumberReader
from stream.files.columns.time_cell import read_stamp, split_stamp
from stream.files.symbols import SymbolTable
from stream.support.arrays import Array, Floats

Column: TypeAlias = pa.Array | pa.ChunkedArray


def parse_numbers(column: Column) -> Floats:
    """The column's numbers. A blank is NaN, and 5% is 0.05.

    >>> parse_numbers(pa.array(["1,5", "", "2.000,25", "50 %"])).tolist()
    [1.5, nan, 2000.25, 0.5]
    """
    column = plain(column)
    reader = NumberReader(fix="Write the numbers with a decimal point and no thousands marks.")
    if (
        pa.types.is_integer(column.type)
        or pa.types.is_floating(column.type)
        or pa.types.is_decimal(column.type)
    ):
        return reader.read(column)
    cells, index = distinct_texts(column)
    cells = [cell.strip() for cell in cells]
    values = reader.read(pa.array([cell.removesuffix("%") for cell in cells], pa.string()))
    for number, (cell, value) in enumerate(zip(cells, values.tolist(), strict=True)):
        if math.isnan(value) and cell.lower() not in BLANKS:
            raise InputError(f"{_place(cell, index, number)} is not a number.")
    return np.append(values / [100 if cell.endswith("%") else 1 for cell in cells], np.nan)[index]


def parse_dates(column: Column) -> Array:
    """The column's days as datetime64[D]. A time of day is dropped, and the date is taken as written.

    >>> parse_dates(pa.array(["01/02/2024", "13/02/2024"])).astype(str).tolist()
    ['2024-02-01', '2024-02-13']
    """
    column = plain(column)
    if pa.types.is_timestamp(column.type) and column.type.tz:
        import pyarrow.compute as pc

        column = pc.local_timestamp(column)
    cells, index = distinct_texts(column)
    if (index < 0).any():
        raise InputError(f"Row {np.argmax(index < 0) + 1} has no date.")
    dates = [_date_part(cell.strip()[:100]) for cell in cells]
    order = choose_order(dates, "Write the dates as YYYY-MM-DD.")
    days = [day_of(date, order) for date in dates]
    if None in days:
        number = days.index(None)
        raise InputError(f"{_place(cells[number], index, number)} is not a date. Write it as YYYY-MM-DD.")
    return np.array(days, np.int64).astype("datetime64[D]")[index]


def parse_symbols(cells: list[str]) -> list[str | None]:
    """Tickers as the bars spell them. A blank is None."""
    table, symbols = SymbolTable(), list[str | None]()
    for row, cell in enumerate(cells, 1):
        if cell.strip() and table[cell] < 0:
            raise InputError(f"{cell[:60]!r} in row {row} cannot be used: {table.fault(table[cell])}.")
        symbols.append(table.names[table[cell]] if cell.strip() else None)
    return symbols


def _date_part(cell: str) -> str:
    if cell.replace(".", "", 1).isdecimal() and (seconds := read_stamp(cell).seconds) >= 0:
        return str(np.datetime64(seconds // 86400, "D"))  # an epoch, or a spreadsheet's number
    parts = split_stamp(cell)
    return parts.date if parts else cell


def _place(cell: str, index: Array, number: int) -> str:
    return f"{cell[:60]!r} in row {np.argmax(index == number) + 1}"
