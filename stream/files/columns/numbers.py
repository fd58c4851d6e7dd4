"""Numbers as people write them: decimal commas, thousands marks, currency signs."""

import math
import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from stream.errors import InputError
from stream.files.columns.arrow_buffers import distinct_texts, is_text, plain, to_numpy
from stream.support.arrays import Floats

# What spreadsheets, pandas, R and databases write for "no value".
BLANKS = frozenset(["", "nan", "na", "n/a", "#n/a", "null", "none", "<na>", "-", "--", ".", "–", "—", "\\n"])

_NUMBER = re.compile(
    r"[+-]?(?=\.?\d)(?:\d*|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?(?:[eE][+-]?\d+)?", re.A
)
# 112'215, 112-21+ and 450'2: see fractions.py
FRACTION = re.compile(
    r"(?!\d{4}-)(?P<points>[1-9]\d{1,3})"  # 2024-01 is a month
    r"(?:['’^-](?P<ticks>\d\d)(?P<rest>['’]?\d|\+|\.\d+|)|['’](?P<eighths>[0-7]))",
    re.A,
)
_DRESSING = re.compile(r"[$€£¥₹]|(?<=\d)[\s'’](?=\d{3}(?!\d))")
_NARROW = str.maketrans("０１２３４５６７８９．，－\N{MINUS SIGN}", "0123456789.,--")
_SWAP_MARKS = str.maketrans(",.", ".,")


class Ambiguous(InputError):
    """The input so far can be read in two ways. Later rows may settle it."""


def read_number(text: str, mark: str = ".") -> float:
    """The number in `text`, whose decimal mark is `mark`, or NaN.

    >>> read_number("1.234,5 €", ","), read_number("($1,234.50)"), read_number("1,5")
    (1234.5, -1234.5, nan)
    """
    if len(text) > 400:
        return math.nan
    if not text.isascii():
        text = text.translate(_NARROW)
    if mark == ",":
        text = text.translate(_SWAP_MARKS)
    if not _NUMBER.fullmatch(text):
        text = _DRESSING.sub("", text).strip().removeprefix("'")
        if text.startswith("(") and text.endswith(")"):
            text = "-" + text[1:-1].strip()
        elif text.endswith("-"):  # as accounting systems write it
            text = "-" + text[:-1]
        if not _NUMBER.fullmatch(text):
            return math.nan
    return float(text.replace(",", ""))


def is_number(text: str) -> bool:
    if math.isnan(read_number(text)) and math.isnan(read_number(text, ",")):
        return FRACTION.fullmatch(text.strip()) is not None
    return True


def proven_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark under which more of the cells are numbers, if there is one."""
    lead = sum(
        math.isnan(read_number(cell, ",")) - math.isnan(read_number(cell))
        for cell in cells
        if "," in cell or "." in cell
    )
    return None if lead == 0 else "." if lead > 0 else ","


class NumberReader:
    """Reads the numeric columns of one table, which share a decimal mark."""

    def __init__(self, mark: str | None = None, ambiguous_points: bool = False, fix: str = "") -> None:
        """With `ambiguous_points`, as in a file of semicolons, 1.234 may be a thousand and more."""
        self.mark = mark
        self._suspects = ",." if ambiguous_points else ","
        self._fix = fix or "Add --decimal point or --decimal comma."

    def read(self, column: pa.Array) -> Floats:
        """The column's values, with NaN for whatever is no number."""
        column = plain(column)
        kind = column.type
        if kind == pa.float64():
            return to_numpy(column, np.float64, np.nan)
        if pa.types.is_floating(kind) or pa.types.is_integer(kind):
            return to_numpy(column.cast(pa.float64(), safe=False), np.float64, np.nan)
        if pa.types.is_decimal(kind):
            column = column.cast(pa.string())  # the direct cast is not correctly rounded
            return to_numpy(column.cast(pa.float64()), np.float64, np.nan)
        if is_text(column) and (values := self.read_clean(column)) is not None:
            return values
        cells, index = distinct_texts(column)
        self.mark = self.mark or proven_mark(cells)
        if self.mark is None:
            for cell in cells:
                if any(mark in cell for mark in self._suspects) and is_number(cell):
                    raise Ambiguous(f"{cell.strip()!r} may hold a decimal or a thousands mark. {self._fix}")
        return np.array([*(read_number(cell, self.mark or ".") for cell in cells), math.nan])[index]

    def read_clean(self, column: pa.Array) -> Floats | None:
        """The usual case, at Arrow's speed: every cell is a bare number."""
        if self.mark == ",":
            import pyarrow.compute as pc

            if pc.any(pc.match_substring(column, ".")).as_py():
                return None
            column = pc.replace_substring(column, ",", ".")
        elif self.mark is None and "." in self._suspects:
            return None
        try:
            return to_numpy(column.cast(pa.float64()), np.float64, np.nan)
        except pa.ArrowInvalid:
            return None
