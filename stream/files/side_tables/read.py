"""Opens a small table in any format that bars may have, or takes it from a frame."""

import logging
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from stream.errors import InputError
from stream.files.columns.arrow_buffers import from_texts, texts_of
from stream.files.columns.date_spellings import date_readings
from stream.files.columns.numbers import BLANKS, is_number, proven_mark, read_number
from stream.files.columns.samples import Row
from stream.files.formats.arrow_file import arrow_batches
from stream.files.formats.columnar import open_parquet
from stream.files.formats.containers import Member, files_in, members, reading
from stream.files.formats.dialect import declares_delimiter, find_delimiter
from stream.files.formats.dispatch import sniff_json
from stream.files.formats.encodings import as_utf8
from stream.files.formats.frames import frame_batches, is_frame
from stream.files.formats.lines import whole_lines
from stream.files.formats.text_rows import Shape, Splitter, read_head
from stream.files.formats.workbook import sheets
from stream.files.options import InputOptions
from stream.files.side_tables.json_table import json_columns
from stream.limits import MAX_TABLE_BYTES
from stream.messages.field_names import key_of

log = logging.getLogger(__name__)

Knows = Callable[[str], bool]  # whether a cell is the name of a column that the caller looks for


@dataclass(frozen=True)
class Sheet:
    """One table as written. Cells of text formats stay text."""

    origin: str
    cells: pa.Table
    path: str | None = None  # None for a frame
    points_in_doubt: bool = False  # nothing shows whether 1.200 is a thousand and more


def _usual(cell: str) -> bool:
    return key_of(cell) in ("symbol", "ticker", "date")


def read_table(source: Any, name: str = "The table") -> pa.Table:
    """The one table in a file or frame, with lower-case, trimmed headers. `name` is a frame's, in errors."""
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        from pyarrow import parquet

        with reading(str(source)):
            sheet = Sheet(str(source), parquet.read_table(source))
    else:
        sheet = longest(read_sheets(source, name))
    names = [_clean(name) for name in sheet.cells.column_names]
    if twice := [name for name, count in Counter(names).items() if count > 1 and name]:
        raise InputError(f"{sheet.origin}: several columns are named {twice[0]!r}. Keep one.")
    return sheet.cells.rename_columns([name or f"column {number}" for number, name in enumerate(names, 1)])


def read_sheets(source: Any, name: str, knows: Knows = _usual) -> list[Sheet]:
    """Every table in a file, archive, workbook, folder or frame. There is at least one."""
    if is_frame(source):
        return [Sheet(name, pa.Table.from_batches(frame_batches(source)))]
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"{name} must be a path or a frame, not a {type(source).__name__}.")
    found: list[Sheet] = []
    for path in files_in(Path(source)):
        with reading(str(path)), path.open("rb") as file:
            found += [sheet for member in members(file, str(path)) for sheet in _sheets(member, knows)]
    if not found:
        raise InputError(f"{source}: It is empty.")
    return found


def longest(found: Sequence[Sheet]) -> Sheet:
    """The table that is meant where there must be one: a workbook may have a sheet of notes."""
    if len({sheet.path for sheet in found}) > 1:
        raise InputError(
            f"{found[0].origin} is one of {len(found)} tables. Give only the one that is meant, unpacked."
        )
    sheet = max(found, key=lambda sheet: len(sheet.cells))
    if len(found) > 1:
        log.warning("%s: of %d sheets, read only this one, the longest.", sheet.origin, len(found))
    return sheet


def _sheets(member: Member, knows: Knows) -> Iterator[Sheet]:
    name = member.name
    if member.kind == "parquet":
        yield Sheet(name, open_parquet(member.file).read(use_threads=False), name)
    elif member.kind == "arrow":
        if batches := list(arrow_batches(member.file)):
            yield Sheet(name, pa.Table.from_batches(batches), name)
    elif member.kind == "xlsx":
        found = sheets(member.file, None)
        for title, lines in found:
            origin = name if len(found) == 1 else f"{name}/{title}"
            with reading(origin):
                yield from _from_text(_joined(lines), origin, name, ",", knows)
    else:
        chunks = as_utf8(member.chunks, None, lambda note: log.warning("%s: %s", name, note))
        is_json, chunks = sniff_json(chunks, InputOptions())
        text = _joined(whole_lines(chunks, MAX_TABLE_BYTES))
        if is_json or text.lstrip().startswith(("{", "[{")):
            for columns in json_columns(text):
                yield Sheet(name, _table(list(columns), list(columns.values())), name)
        else:
            yield from _from_text(text, name, name, None, knows)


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


def _from_text(text: str, origin: str, path: str, delimiter: str | None, knows: Knows) -> Iterator[Sheet]:
    text = _one_line_a_row(text)
    first = text.lstrip("\n").split("\n", 200)[:200]
    delimiter = delimiter or find_delimiter(first)
    if delimiter == " " and " " not in first[0].strip():  # one column, of times or of names
        delimiter = ","
    head = read_head(iter([text.encode()]), delimiter)
    if head is None:
        return
    rows = [[cell.strip() for cell in row] for row in head.rows]
    start = _header_index(rows, knows)
    names = rows[start]
    dated = next((i for i, name in enumerate(names) if "date" in key_of(name)), 0)
    known = sum(map(knows, names))
    shape = Shape(start + 1, len(names), dated, -1, lambda row: known > 1 and sum(map(knows, row)) >= known)
    used = list(range(len(names)))
    block = Splitter(head, shape, origin).split(b"".join(head.body(start + 1, iter(()))), used)
    if block.rejected:
        fault = block.rejected[0]
        raise InputError(f"Line {fault.position}: {fault.reason}. Quote cells that hold {delimiter!r}.")
    columns = [[cell.strip() for cell in texts_of(block.columns[i])] for i in used]
    kept = [i for i in used if names[i] or any(columns[i])]
    columns, mark = _with_points([columns[i] for i in kept])
    yield Sheet(origin, _table([names[i] for i in kept], columns), path, delimiter == ";" and not mark)


def _one_line_a_row(text: str) -> str:
    """Moves the line breaks inside a quoted cell to the end of its row, so that lines keep their numbers."""
    if not any(line.count('"') % 2 for line in text.split("\n")):
        return text
    quoted = r'(?<![^,;|\t\n])"(?:[^"]|"")*+"(?![^,;|\t\n])'
    row = re.compile(rf"(?:{quoted}|[^\n])++")
    return row.sub(lambda match: match[0].replace("\n", " ") + "\n" * match[0].count("\n"), text)


def _header_index(rows: list[Row], knows: Knows) -> int:
    """The row that names most of the columns looked for, or else the first that is as full as the data."""

    def is_comment(row: Row) -> bool:
        return row[0].startswith(("#", "```")) or declares_delimiter("".join(row)) or row[0] == "sep="

    filled = [i for i, row in enumerate(rows) if any(row)]
    plain = [i for i in filled if not is_comment(rows[i])] or filled
    sizes = [sum(map(bool, row)) for row in rows]
    usual = Counter(sizes[i] for i in reversed(plain)).most_common(1)[0][0]
    labels = {
        i: sum(map(knows, rows[i]))
        for i in filled[:30]
        if sizes[i] >= min(usual, 2)
        and not any(is_number(cell) or date_readings(cell[:100]) for cell in rows[i])
        and not rows[i][0].endswith(":")
    }
    if any(labels.values()):
        return max(labels, key=lambda i: (labels[i], -i))
    for i in plain:
        unnamed_index = not rows[i][0] and sizes[i] == usual - 1
        if (sizes[i] >= usual or unnamed_index) and not rows[i][0].endswith(":"):
            return i
    return plain[0]


def _with_points(columns: list[list[str]]) -> tuple[list[list[str]], str | None]:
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
    return columns, mark


def _plain(cell: str, mark: str) -> str:
    value = read_number(cell, mark)
    return cell if value != value else f"{value:.17e}"


def _table(names: Sequence[str], columns: Sequence[list[str]]) -> pa.Table:
    arrays = [from_texts(column).cast(pa.string()) for column in columns]
    return pa.Table.from_arrays(arrays, [name.encode(errors="replace").decode() for name in names])


def _clean(name: str) -> str:
    name = " ".join(name.replace("\N{BYTE ORDER MARK}", "").split()).lower().removeprefix("#").strip()
    return name[1:-1].strip() if name[:1] + name[-1:] in ("<>", "[]") else name
