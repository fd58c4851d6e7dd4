"""Writes one of a store's tables as a single file: CSV, Parquet, JSON Lines or an Excel workbook."""

import datetime as dt
import difflib
import io
import logging
import re
import sys
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa

from consumers.outlets.server.api.export import csv_pieces
from consumers.signals.registry import TABLES
from model_store.storage.sealed import write_atomically
from model_store.storage.store import read_info
from model_store.storage.tables import read_rejected, read_table
from stream.errors import InputError
from stream.events import about
from stream.simulator.output import table_writer

log = logging.getLogger(__name__)

SHEET_ROWS = 1_048_576  # Excel's limit, the header included
_CELL_CHARACTERS = 32_767
# What a spreadsheet makes a number, a date or a truth value of when it opens a CSV file.
_NOT_READ_AS_TEXT = re.compile(
    r"[\d.,/:-]+(e[+-]?\d+)?|true|false|(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)-?\d+", re.I
)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def table_names() -> list[str]:
    return [*(table.name for table in TABLES.values()), "rejected"]


def selected(
    store: Path, name: str, symbols: Collection[str], first: dt.date | None, last: dt.date | None
) -> pa.Table:
    read_info(store)
    kinds = {table.name: kind for kind, table in TABLES.items()}
    if name not in (names := table_names()):
        hint = "".join(f" Did you mean {near}?" for near in difflib.get_close_matches(name.lower(), names, 1))
        raise InputError(f"There is no table {name!r}. The tables are {', '.join(names)}.{hint}")
    if name == "rejected":
        if symbols or first or last:
            raise InputError("Rejected records have no ticker or day: leave out --symbol, --from and --to.")
        return read_rejected(store)
    rows = read_table(store, kinds[name], first, last)
    if not symbols:
        return rows
    rows = about(rows, symbols)
    if absent := sorted(symbol for symbol in set(symbols) if not len(about(rows, [symbol]))):
        log.warning("These rows of %s have nothing on %s.", name, ", ".join(absent))
    return rows


def write(rows: pa.Table, out: Path, title: str) -> None:
    """`out` appears only once it is complete. "-" is CSV on stdout."""
    suffix = out.suffix.lower()
    if str(out) == "-":
        sys.stdout.buffer.writelines(_csv(rows))
    elif suffix == ".csv":
        _warn_of_numeric_tickers(rows)
        pieces = list(_csv(rows))
        # Without the mark, Excel reads UTF-8 in the local code page.
        write_atomically(out, b"" if all(map(bytes.isascii, pieces)) else b"\xef\xbb\xbf", *pieces)
    elif suffix == ".xlsx":
        write_atomically(out, _workbook(rows, title))
    elif suffix in (".parquet", ".pq", ".jsonl", ".ndjson"):
        with table_writer(out) as append:
            append(rows)
    else:
        raise InputError(f"Cannot tell the format of {out}: end its name in .csv, .parquet, .xlsx or .jsonl.")


def _csv(rows: pa.Table) -> Iterator[bytes]:
    return (piece.encode() for piece in csv_pieces(rows.column_names, [rows]))


def _warn_of_numeric_tickers(rows: pa.Table) -> None:
    symbols = rows["symbol"].unique().to_pylist() if "symbol" in rows.column_names else []
    if found := next(filter(_NOT_READ_AS_TEXT.fullmatch, filter(None, symbols)), None):
        log.warning("A spreadsheet would not read the ticker %s in CSV as text. For one, write .xlsx.", found)


def _workbook(rows: pa.Table, title: str) -> bytes:
    """Rows that one sheet cannot hold go on in the next."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    def cell(value: Any) -> Any:
        if isinstance(value, dt.datetime):
            return value.replace(tzinfo=None)  # a workbook has no zones; these are UTC
        if not isinstance(value, str | list):
            return value
        if isinstance(value, list):
            value = " ".join("null" if item is None else str(item) for item in value)
        text = _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", value)
        if len(text) > _CELL_CHARACTERS:
            text = text[: _CELL_CHARACTERS - 1] + "…"
        made = WriteOnlyCell(sheet, text)
        made.data_type, made.number_format = "s", "@"  # never a formula, even after it is edited
        return made

    book = Workbook(write_only=True)
    for number, start in enumerate(range(0, max(len(rows), 1), SHEET_ROWS - 1), 1):
        sheet = book.create_sheet(title if number == 1 else f"{title} {number}")
        sheet.freeze_panes = "A2"
        for index, field in enumerate(rows.schema):
            if pa.types.is_temporal(field.type):  # in a narrower column, Excel shows ####
                sheet.column_dimensions[get_column_letter(index + 1)].width = 20
        sheet.append(rows.column_names)
        for batch in rows.slice(start, SHEET_ROWS - 1).to_batches(10_000):
            for row in zip(*(column.to_pylist() for column in batch.columns), strict=True):
                sheet.append([cell(value) for value in row])
    book.save(data := io.BytesIO())
    return data.getvalue()
