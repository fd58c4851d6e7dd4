"""Reads the sheets of an xlsx workbook as lines of CSV, so that they get the same care as any table."""

import csv
import datetime as dt
import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import IO, Any

from stream.errors import InputError


def sheets(file: IO[bytes], only: str | None) -> list[tuple[str, Iterator[bytes]]]:
    """The name and the lines of each visible sheet, or of the one named."""
    import openpyxl

    with _damage():
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    chosen = [
        s
        for s in book.worksheets
        if (s.title.lower() == only.lower() if only else s.sheet_state == "visible")
    ]
    if only and not chosen:
        raise InputError(
            f"There is no sheet {only!r}. The sheets are {', '.join(map(repr, book.sheetnames))}."
        )
    return [(sheet.title, _lines(sheet)) for sheet in chosen]


def _lines(sheet: Any) -> Iterator[bytes]:
    sheet.reset_dimensions()  # some programs declare a wrong size
    rows, width = sheet.iter_rows(), 0
    while True:
        with _damage():
            block = [[_text(cell) for cell in row] for row in islice(rows, 10_000)]
        if not block:
            return
        for row in block:
            while row and not row[-1]:
                row.pop()
        width = max(width, *map(len, block))
        out = io.StringIO()
        csv.writer(out, lineterminator="\n").writerows(
            row and row + [""] * (width - len(row)) for row in block
        )
        yield out.getvalue().encode(errors="replace")


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(
        value, dt.datetime
    ):  # stored as a fraction of a day, so 09:30 may come back as 09:29:59.999
        return (value + dt.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    if isinstance(value, dt.time):
        return (
            (dt.datetime.combine(dt.date.min, value) + dt.timedelta(milliseconds=500))
            .time()
            .isoformat("seconds")
        )
    if isinstance(value, int) and re.fullmatch("0{2,}", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, float) and re.fullmatch(r"-?\d{1,3}\.\d{3}", repr(value)):
        return f"{value}0"  # a stored number must never look as if it had a thousands mark
    return re.sub(r"[\r\n]+", " ", str(value))


@contextmanager
def _damage() -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except Exception as error:  # openpyxl raises whatever its XML parser or a missing part happens to cause
        raise InputError(
            f"The workbook is damaged ({str(error)[:120]!r}). Save it again, or as CSV."
        ) from error
