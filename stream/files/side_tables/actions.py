"""Reads the file of splits and dividends."""

import math
import re
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from stream.calendars.actions import Action, Actions
from stream.errors import InputError
from stream.files.columns.arrow_buffers import plain, texts_of
from stream.files.side_tables.cells import parse_dates, parse_numbers, parse_symbols
from stream.files.side_tables.read import read_table

_RATIO = re.compile(r"\s*(?::|/|-?for-?)\s*", re.IGNORECASE)
_NAMES = {
    "symbol": ("symbol", "ticker"),
    "date": ("date", "ex_date", "ex-date", "ex date"),
    "split": ("split", "splits", "stock splits"),
    "dividend": ("dividend", "dividends"),
}


def read_actions(path: Path | None) -> Actions:
    if path is None:
        return Actions()
    table = read_table(path)
    try:
        return Actions(_actions(table))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _actions(table: pa.Table) -> Iterator[Action]:
    columns = {
        key: table[name] for key, names in _NAMES.items() for name in names if name in table.column_names
    }
    if not {"symbol", "date"} < columns.keys():
        shown = ", ".join(repr(name[:30]) for name in table.column_names[:10])
        raise InputError(f"It needs the columns symbol, date, and split or dividend. It has {shown}.")
    if not len(table):
        return
    blank = pa.array([""] * len(table))
    symbols, dates = parse_symbols(texts_of(plain(columns["symbol"]))), parse_dates(columns["date"]).tolist()
    splits, dividends = (
        _ratios(columns.get("split", blank)),
        parse_numbers(columns.get("dividend", blank)).tolist(),
    )
    seen: dict[tuple[object, ...], float] = {}
    for row, (symbol, date, split, dividend) in enumerate(
        zip(symbols, dates, splits, dividends, strict=True), 1
    ):
        if symbol is None:
            raise InputError(f"Row {row} has no ticker.")
        if split < 0 or dividend < 0 or math.isinf(split) or math.isinf(dividend):
            raise InputError(f"Row {row}: a split and a dividend must be positive numbers.")
        # Vendors write 0 or 1 for no split.
        if split > 0 and split != 1:
            if seen.setdefault((symbol, date), split) != split:
                raise InputError(f"Row {row} gives {symbol} a second split on {date}. Keep one.")
            yield Action(date, symbol, split=split)
        if dividend > 0:
            yield Action(date, symbol, dividend=dividend)


def _ratios(column: pa.Array | pa.ChunkedArray) -> list[float]:
    """New shares for each old one.

    >>> _ratios(pa.array(["4", "3:2", "1-for-4"]))
    [4.0, 1.5, 0.25]
    """
    parts = [[*_RATIO.split(cell, maxsplit=1), "1"][:2] for cell in texts_of(plain(column))]
    new, old = (parse_numbers(pa.array(side)).tolist() for side in zip(*parts, strict=True))
    return [a / b if b > 0 else math.inf for a, b in zip(new, old, strict=True)]
