"""Reads whole columns of a side table, and refuses a cell that it cannot be sure of."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
import pyarrow as pa

from stream.errors import InputError
from stream.files.columns.arrow_buffers import distinct_texts, from_texts, plain
from stream.files.columns.date_spellings import choose_order, day_of
from stream.files.columns.numbers import BLANKS, Ambiguous, NumberReader, proven_mark
from stream.files.columns.time_cell import read_stamp, split_stamp
from stream.support.arrays import Array, Floats

Column: TypeAlias = pa.Array | pa.ChunkedArray
Faults = dict[int, str]  # the cells that cannot be read, by row


def parse_numbers(column: Column) -> Floats:
    """The column's numbers. A blank is NaN, and 5% is 0.05.

    >>> parse_numbers(pa.array(["1,5", "", "2.000,25", "50 %"])).tolist()
    [1.5, nan, 2000.25, 0.5]
    """
    values, faults = numbers_and_faults(column)
    for row, cell in faults.items():
        raise InputError(f"{cell[:60]!r} in row {row + 1} is not a number.")
    return values


def parse_dates(column: Column) -> Array:
    """The column's days as datetime64[D]. A time of day is dropped, and the date is taken as written.

    >>> parse_dates(pa.array(["01/02/2024", "13/02/2024"])).astype(str).tolist()
    ['2024-02-01', '2024-02-13']
    """
    days, faults = dates_and_faults(column)
    for row, cell in faults.items():
        if not cell:
            raise InputError(f"Row {row + 1} has no date.")
        raise InputError(f"{cell[:60]!r} in row {row + 1} is not a date. Write it as YYYY-MM-DD.")
    return days


def numbers_and_faults(
    column: Column, usual_mark: str | None = None, points_in_doubt: bool = False
) -> tuple[Floats, Faults]:
    column, fix = plain(column), "Write the numbers with a decimal point and no thousands marks."
    kind = column.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return NumberReader().read(column), {}
    cells, index = distinct_texts(column)
    cells = [cell.strip() for cell in cells]
    bare = [cell.removesuffix("%") for cell in cells]
    mark = proven_mark(bare) or (None if points_in_doubt else usual_mark)
    values = NumberReader(mark, points_in_doubt, fix).read(from_texts(bare))
    bad = [
        math.isnan(v) and cell.lower() not in BLANKS for cell, v in zip(cells, values.tolist(), strict=True)
    ]
    values = values / [100 if cell.endswith("%") else 1 for cell in cells]
    return np.append(values, np.nan)[index], _faults(cells, index, [*bad, False])


def dates_and_faults(
    column: Column, neighbours: Sequence[str] = (), usual_order: str | None = None
) -> tuple[Array, Faults]:
    """`neighbours` are other dates of the same table. NaT stands for a fault."""
    column = plain(column)
    if pa.types.is_timestamp(column.type) and column.type.tz:
        import pyarrow.compute as pc

        column = pc.local_timestamp(column)
    cells, index = distinct_texts(column)
    dates, fix = [_date_part(cell) for cell in cells], "Write the dates as YYYY-MM-DD."
    try:
        order = choose_order(dates, fix)
    except Ambiguous:
        order = usual_order or choose_order([*dates, *map(_date_part, neighbours)], fix)
    days = [*(day_of(date, order) for date in dates), None]
    return np.array(days, "datetime64[D]")[index], _faults(cells, index, [day is None for day in days])


def _date_part(cell: str) -> str:
    cell = cell.strip()[:100]
    if cell.replace(".", "", 1).isdecimal() and (seconds := read_stamp(cell).seconds) >= 0:
        return str(np.datetime64(seconds // 86400, "D"))  # an epoch, or a spreadsheet's number
    parts = split_stamp(cell)
    return parts.date if parts else cell


def _faults(cells: list[str], index: Array, bad: list[bool]) -> Faults:
    texts = [*cells, ""]
    return {row: texts[index[row]] for row in np.flatnonzero(np.array(bad)[index]).tolist()}
