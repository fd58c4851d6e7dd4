"""Cuts CSV and its relatives into columns of text. Bars and side files both come through here."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np
import pyarrow as pa

from stream.bars import Rejected
from stream.errors import InputError
from stream.files.columns.arrow_buffers import from_texts, whole
from stream.files.columns.convert import Block
from stream.files.columns.samples import Row
from stream.files.context import NotBars, rejected
from stream.files.formats.dialect import find_delimiter, split_line
from stream.files.formats.lines import prepend
from stream.limits import MAX_COLUMNS, MAX_MESSAGE_BYTES
from stream.messages.field_names import key_of

_CONTROLS = re.compile(rb"[\x01-\x08\x0e-\x1a]")
_HEAD_LINES = 200
_HEAD_BYTES = 1 << 20


@dataclass(frozen=True)
class Head:
    """The first rows of a table, from which its header is found."""

    rows: list[Row]
    delimiter: str
    data: bytes  # all that has been read
    skipped: int  # blank lines before it

    def body(self, header_rows: int, blocks: Iterator[bytes]) -> Iterator[bytes]:
        return prepend(self.data.split(b"\n", header_rows)[-1], blocks)


def read_head(
    blocks: Iterator[bytes], given: str | None, is_enough: Callable[[list[Row]], bool] = lambda rows: False
) -> Head | None:
    """Takes as many blocks of whole lines as show the table's form. None if there is nothing in them."""
    head, skipped, delimiter = b"", 0, None
    rows: list[Row] = []
    for block in blocks:
        head += block
        stripped = head.lstrip(b"\n")
        skipped, head = skipped + len(head) - len(stripped), stripped
        lines = _head_lines(head)
        delimiter = given or find_delimiter(lines)
        rows = [split_line(line, delimiter) for line in lines]
        if len(lines) == _HEAD_LINES or len(head) > _HEAD_BYTES or is_enough(rows):
            break
    if delimiter is None or not any(cell.strip() for row in rows for cell in row):
        if head.count(b"\n") > len(rows):
            raise NotBars(f"Its first {len(rows)} lines are blank.")
        return None
    if len(head.lstrip().partition(b"\n")[0]) > MAX_MESSAGE_BYTES:
        raise NotBars(f"Its first line is longer than the limit of {MAX_MESSAGE_BYTES >> 20} MiB.")
    if len(_CONTROLS.findall(head[:4096])) > 200:
        raise NotBars("It is not text, Parquet, Arrow, xlsx or an archive of them.")
    if len(rows[0]) > MAX_COLUMNS:
        raise NotBars(f"It has more columns than the limit of {MAX_COLUMNS:,}.")
    return Head(rows, delimiter, head, skipped)


def _head_lines(head: bytes) -> list[str]:
    lines = head[: head.find(b"\n", _HEAD_BYTES) + 1 or None].split(b"\n", _HEAD_LINES)[:-1]
    return [line.decode(errors="replace") for line in lines]


@dataclass(frozen=True)
class Shape:
    """What the rows below a header are like."""

    header_rows: int
    width: int
    dated: int  # a column with a digit in every row of data, and none in a header
    last_needed: int  # a row that ends at or before this column is cut off
    is_other_header: Callable[[Row], bool]


class Splitter:
    """Cuts lines into columns: with Arrow while they are regular, and one by one where they are not."""

    def __init__(self, head: Head, shape: Shape, source: str) -> None:
        self._shape, self._width, self._delimiter = shape, shape.width, head.delimiter
        self._header = {_keys(row) for row in head.rows[: shape.header_rows]}
        self._source, self._line = source, head.skipped + shape.header_rows + 1

    def split(self, data: bytes, used: list[int]) -> Block:
        first, count = self._line, data.count(b"\n")
        self._line += count
        lines = cache(lambda: data.split(b"\n"))
        columns = self._regular(data, count, used)
        if columns is not None:
            return Block(columns, np.arange(first, first + count), lambda row: lines()[row])
        return self._irregular(data, first, used)

    def _regular(self, data: bytes, count: int, used: list[int]) -> dict[int, pa.Array] | None:
        if count < 50 or self._delimiter == " " or b' "' in data or len(data) > count * 65536:
            return None
        import pyarrow.compute as pc
        from pyarrow import csv

        names = [str(column) for column in used]
        try:
            table = csv.read_csv(
                pa.BufferReader(data),
                csv.ReadOptions(
                    use_threads=False,
                    block_size=len(data) + 1,
                    column_names=list(map(str, range(self._width))),
                ),
                csv.ParseOptions(delimiter=self._delimiter),
                csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), include_columns=names),
            )
        except pa.ArrowInvalid:
            return None
        if len(table) != count or (b'"' in data and data.count(b'"') % 2):
            return None
        # A time without a digit marks a blank row, a comment or another header.
        times = table[str(self._shape.dated)]
        ends = pc.min_max(times).as_py()
        all_numeric = ends["min"][:1].isdigit() and ends["max"][:1].isdigit()
        if not all_numeric and not pc.all(pc.match_substring_regex(times, "^[^#]*[0-9]")).as_py():
            return None
        return {column: whole(table[str(column)]) for column in used}

    def _irregular(self, data: bytes, first: int, used: list[int]) -> Block:
        rows, lines, positions, faults = [], [], [], list[Rejected]()
        blank = f'{self._delimiter} \t"\xa0'
        for position, line in enumerate(data.decode(errors="replace").rstrip("\n").split("\n"), first):
            if not line.strip(blank):
                continue
            if len(line) > MAX_MESSAGE_BYTES:
                faults.append(
                    rejected(
                        f"line is longer than {MAX_MESSAGE_BYTES >> 20} MiB", self._source, position, line
                    )
                )
                continue
            row = split_line(line, self._delimiter)
            comment = (
                line.startswith(("#", "```")) and len(row) != self._width
            )  # #AAPL is a ticker at some brokers
            if comment or self._is_header_again(row, position):
                continue
            if fault := self._fault(row, line):
                faults.append(rejected(fault, self._source, position, line))
            else:
                rows.append(row + [""] * (self._width - len(row)))
                lines.append(line)
                positions.append(position)
        columns = {column: from_texts([row[column] for row in rows]) for column in used}
        return Block(columns, np.array(positions, np.int64), lines.__getitem__, faults)

    def _is_header_again(self, row: Row, position: int) -> bool:
        """Files that were joined end to end repeat their header, but not always the same one."""
        time = row[self._shape.dated] if len(row) > self._shape.dated else ""
        if len(row) < 2 or any(map(str.isdigit, time)):
            return False
        if _keys(row) in self._header:
            return True
        if self._shape.is_other_header(row):
            raise InputError(
                f"Line {position} starts another table with another header. Keep each table in its own file."
            )
        return False

    def _fault(self, row: Row, line: str) -> str | None:
        if line.count('"') % 2 and row[-1] and line.endswith('"' + row[-1]):
            return "line is cut off inside quotes"
        if len(row) > self._width and any(cell.strip() for cell in row[self._width :]):
            return "line has too many cells"
        # A short line may have been cut inside its last cell, so that cell must not be one that counts.
        if len(row) < self._width and len(row) <= self._shape.last_needed + 1:
            return "line has too few cells: it is cut off, or is not a bar"
        return None


def _keys(row: Row) -> tuple[str, ...]:
    return tuple(key for cell in row if (key := key_of(cell)))
