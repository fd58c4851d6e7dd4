"""Reads a small table of any kind: sectors, daily measures, covariates."""

import csv
import io
import json
import logging
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import pyarrow as pa

from stream.errors import InputError
from stream.files.columns.arrow_buffers import from_texts
from stream.files.columns.date_spellings import date_readings
from stream.files.columns.numbers import BLANKS, is_number, proven_mark, read_number
from stream.files.formats.arrow_file import arrow_batches
from stream.files.formats.columnar import open_parquet
from stream.files.formats.containers import Member, members, reading
from stream.files.formats.dialect import declares_delimiter, find_delimiter
from stream.files.formats.dispatch import sniff_json
from stream.files.formats.encodings import as_utf8
from stream.files.formats.json_lines import message_blocks
from stream.files.formats.lines import whole_lines
from stream.files.formats.workbook import sheets
from stream.files.options import InputOptions
from stream.limits import MAX_TABLE_BYTES

log = logging.getLogger(__name__)


def read_table(path: Path | str) -> pa.Table:
    """The table in a file, with lower-case, trimmed headers. Cells of text formats stay text."""
    table = read_table_as_written(path)
    names = [_clean(name) for name in table.column_names]
    if twice := [name for name, count in Counter(names).items() if count > 1 and name]:
        raise InputError(f"{path}: several columns are named {twice[0]!r}. Keep one.")
    return table.rename_columns([name or f"column {number}" for number, name in enumerate(names, 1)])


def read_table_as_written(path: Path | str) -> pa.Table:
    """The same, with the headers untouched."""
    path = Path(path)
    with reading(str(path)):
        if path.is_dir():
            from pyarrow import parquet

            return parquet.read_table(path)
        with path.open("rb") as file:
            tables = [(member.name, _read(member)) for member in members(file, str(path))]
        if len(tables) != 1:
            raise InputError(f"The archive holds {len(tables)} tables. Unpack the one that is meant.")
        return tables[0][1]


def _read(member: Member) -> pa.Table:
    if member.kind == "parquet":
        return open_parquet(member.file).read(use_threads=False)
    if member.kind == "arrow":
        if batches := list(arrow_batches(member.file)):
            return pa.Table.from_batches(batches)
        raise InputError("It is empty.")
    if member.kind == "xlsx":
        filled = [
            (title, text) for title, lines in sheets(member.file, None) if (text := _joined(lines)).strip()
        ]
        title, text = max(filled, key=lambda sheet: sheet[1].count("\n"), default=("", ""))
        if len(filled) > 1:
            log.warning("%s: of its %d sheets, read the longest, %r.", member.name, len(filled), title)
        return _from_text(text, ",")
    is_json, chunks = sniff_json(
        as_utf8(member.chunks, None, lambda note: log.warning("%s: %s", member.name, note)), InputOptions()
    )
    return _from_json(_joined(chunks)) if is_json else _from_text(_joined(whole_lines(chunks)), None)


def _joined(chunks: Iterator[bytes]) -> str:
    data = bytearray()
    for chunk in chunks:
        data += chunk
        if len(data) > MAX_TABLE_BYTES:
            raise InputError(
                f"It is larger than the limit of {MAX_TABLE_BYTES >> 20} MiB. Save it as Parquet."
            )
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is not UTF-8, though other lines are. Save it as UTF-8.") from error


def _from_text(text: str, delimiter: str | None) -> pa.Table:
    text = re.sub(r"(?m)^```\w*$", "", text)  # pasted from a page, fence and all
    head = text.lstrip("\n").split("\n", 200)[:200]
    delimiter = delimiter or find_delimiter(head)
    if declares_delimiter(head[0]):
        text = text.replace(head[0], "", 1)
    text = re.sub(r"(?m)^#(?!N/A)(?![,;\t]).*$", "", text) if _has_comments(head, delimiter) else text
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [(reader.line_num, cells) for row in reader if any(cells := [cell.strip() for cell in row])]
    except csv.Error as error:
        raise InputError(f"Line {reader.line_num} cannot be read: {error}. Is a quote left open?") from error
    if not rows:
        raise InputError("It is empty.")
    start = _header_index([row for _, row in rows[:200]])
    names = rows[start][1]
    body = [(line, row) for line, row in rows[start + 1 :] if row != names]
    for line, row in body:
        if any(row[len(names) :]):
            raise InputError(
                f"Line {line} has more cells than the header's {len(names)}. "
                f"Quote cells that hold {delimiter!r}."
            )
        if any(cell.count("\n") > 1 and delimiter in cell for cell in row):
            raise InputError(f"A quote is left open before line {line}.")
    columns = [[row[i] if i < len(row) else "" for _, row in body] for i in range(len(names))]
    kept = [i for i, name in enumerate(names) if name or any(columns[i])]
    columns = _with_points([columns[i] for i in kept])
    return pa.table([pa.array(column, pa.string()) for column in columns], [names[i] for i in kept])


def _has_comments(head: list[str], delimiter: str) -> bool:
    """False where the only line with a # is the header, as NumPy writes it."""
    plain = next((line for line in head if line.strip() and not line.startswith("#")), "")
    return not (
        head[0].startswith("#") and delimiter in head[0] and any(map(is_number, plain.split(delimiter)))
    )


def _header_index(rows: list[list[str]]) -> int:
    """The first row that names a symbol or date column, or else is as full as the rows of data."""
    for index, row in enumerate(rows[:20]):
        labelled = any(cell.lower() in ("symbol", "ticker", "date") for cell in row)
        if (
            labelled
            and sum(map(bool, row)) > 1
            and not any(is_number(c) or date_readings(c[:100]) for c in row)
        ):
            return index
    filled = [sum(map(bool, row)) for row in rows]
    usual = Counter(reversed(filled)).most_common(1)[0][0]
    for index, row in enumerate(rows):
        unnamed_index = not row[0] and filled[index] == usual - 1
        if (filled[index] >= usual or unnamed_index) and not row[0].endswith(":"):
            return index
    return 0


def _with_points(columns: list[list[str]]) -> list[list[str]]:
    """Rewrites numbers in the plain form, where the table as a whole shows how 1,234 and 1.234 are meant."""
    numeric = [
        i
        for i, column in enumerate(columns)
        if all(is_number(c) or c.lower() in BLANKS for c in column[:200])
    ]
    mark = proven_mark(cell for i in numeric for cell in columns[i][:2000])
    for i in numeric if mark else ():
        marks = ",." if mark == "," else ","
        columns[i] = [_plain(c, str(mark)) if any(m in c for m in marks) else c for c in columns[i]]
    return columns


def _plain(cell: str, mark: str) -> str:
    value = read_number(cell, mark)
    return cell if value != value else f"{value:.17e}"


def _from_json(text: str) -> pa.Table:
    records = []
    for messages, lines in message_blocks(iter([text.encode()]), live=False):
        for message, line in zip(messages, lines, strict=True):
            try:
                value = json.loads(message)
            except (ValueError, RecursionError) as error:
                raise InputError(f"Line {line} is not valid JSON.") from error
            records += value if isinstance(value, list) else [value]
    if not all(isinstance(record, dict) for record in records):
        raise InputError("A table in JSON must be a list of objects, or one object a line.")
    names = list(dict.fromkeys(name for record in records for name in record))
    cells = [["" if (v := record.get(name)) is None else str(v) for record in records] for name in names]
    return pa.table(
        [from_texts(column).cast(pa.string()) for column in cells], [_valid(name) for name in names]
    )


def _valid(text: str) -> str:
    return text.encode(errors="replace").decode()


def _clean(name: str) -> str:
    name = " ".join(name.replace("\N{BYTE ORDER MARK}", "").split()).lower().removeprefix("#").strip()
    return name[1:-1].strip() if name[:1] + name[-1:] in ("<>", "[]") else name
