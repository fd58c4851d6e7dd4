"""Prices in fractions of a point: Treasuries in 32nds (112'215, 112-21+), and grains in eighths (450'2)."""

import math
import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from stream.files.columns.arrow_buffers import distinct_texts, is_text, plain
from stream.files.columns.numbers import FRACTION, Ambiguous, NumberReader, read_number
from stream.support.arrays import Floats

THIRTY_SECONDS = "32nds"  # what --decimal takes for them
# A third digit is the first decimal of a number of eighths of a 32nd: 2 is 0.25, and 7 is 0.75.
_EIGHTHS = {digit: eighths / 8 for eighths, digit in enumerate("01235678")} | {"+": 0.5, "": 0.0}
_LIKE_THOUSANDS = re.compile(r"\d+['’]\d{3}(\.\d*)?")
_BONDS = range(60, 200)  # their prices, in points


def read_fraction(text: str) -> float:
    """The price, or NaN.

    >>> [read_fraction(text) for text in ("112'215", "112-21+", "112'21.5", "104'072", "450'2", "112'415")]
    [112.671875, 112.671875, 112.671875, 104.2265625, 450.25, nan]
    """
    match = FRACTION.fullmatch(text.strip())
    if match is None:
        return math.nan
    if match["eighths"]:
        return int(match["points"]) + int(match["eighths"]) / 8
    rest = match["rest"].lstrip("'’")
    part = float(rest) if rest.startswith(".") else _EIGHTHS.get(rest, math.nan)
    return int(match["points"]) + (int(match["ticks"]) + part) / 32 if int(match["ticks"]) < 32 else math.nan


def are_fractions(cells: list[str]) -> bool | None:
    """None if no cell looks like one. 112'215 is also how the Swiss write 112215."""
    cells = [cell.strip() for cell in cells]
    alike = [cell for cell in cells if _LIKE_THOUSANDS.fullmatch(cell)]
    if sum(FRACTION.fullmatch(cell) is not None for cell in {*cells} - {*alike}) * 2 > len(cells):
        return True
    if not alike:
        return None
    values = [read_fraction(cell) for cell in alike]
    if sum(map(math.isnan, values)) * 20 > len(values):
        return False
    if all(int(value) in _BONDS for value in values if value == value) and (
        len(alike) < 3 or not all(cell.endswith("0") for cell in alike)
    ):
        return True
    raise Ambiguous(
        f"{alike[0]!r} may be in 32nds or have a thousands mark. Add --decimal 32nds or --decimal point."
    )


class PriceReader:
    """Reads the price columns of one table."""

    def __init__(self, numbers: NumberReader, decimal: str | None, warn: Callable[[str], None]) -> None:
        self._numbers, self._warn = numbers, warn
        self._fractions = None if decimal is None else decimal.lower() == THIRTY_SECONDS

    def read(self, column: pa.Array) -> Floats:
        column = plain(column)
        if self._fractions is False or not is_text(column):
            return self._numbers.read(column)
        if self._fractions is None and (values := self._numbers.read_clean(column)) is not None:
            return values
        cells, index = distinct_texts(column)
        if self._fractions is None:
            self._fractions = are_fractions([cell for cell in cells if cell.strip()])
            if not self._fractions:
                return self._numbers.read(column)
            self._warn(told(next(cell for cell in cells if read_fraction(cell) > 0)))
        return np.array([*map(fraction_or_number, cells), math.nan])[index]


def fraction_or_number(text: str) -> float:
    return read_fraction(text) if re.search(r"\d['’^-]\d", text) else read_number(text)


def told(example: str) -> str:
    return (
        f"Prices are in fractions of a point: {example.strip()} was read as {read_fraction(example)}. "
        "--decimal 32nds confirms it, and --decimal point reads a thousands mark."
    )
