"""Reads bars from Parquet, Arrow and frames."""

import os
from collections.abc import Iterable, Iterator, Sequence
from typing import IO

import pyarrow as pa
from pyarrow.parquet import ParquetFile

from stream.bars import OPTIONAL_COLUMNS, Reading
from stream.files.columns.arrow_buffers import texts_of, whole
from stream.files.columns.convert import Block, Converter
from stream.files.columns.layout import Layout, named_layout
from stream.files.context import Context
from stream.files.formats.containers import check_unpacked
from stream.messages.field_names import field_and_ticker

BLOCK_ROWS = 1 << 20
_SAMPLE_ROWS = 50


def is_canonical(schema: pa.Schema, context: Context) -> bool:
    """Whether the names and types alone settle the layout."""
    names = schema.names
    return (
        {"symbol", "timestamp", "close"} <= set(names) <= {"symbol", "timestamp", "close", *OPTIONAL_COLUMNS}
        and len(set(names)) == len(names)
        and pa.types.is_timestamp(schema.field("timestamp").type)
        and not context.options.columns
    )


def converter_for(head: pa.RecordBatch | pa.Table, source: str, context: Context) -> tuple[Layout, Converter]:
    """The layout and converter of a table that starts with `head`."""
    head = head.slice(0, _SAMPLE_ROWS)
    columns = [texts_of(whole(column)) for column in head.columns] if len(head) else []
    sample = [list(row) for row in zip(*columns, strict=True)]
    # pandas spells the index of a frame with two header rows as ('Datetime', '').
    names = [
        pair[0] if (pair := field_and_ticker(name)) and not pair[1] else name for name in head.schema.names
    ]
    layout = named_layout(names, sample, context.options)
    typed = {
        i
        for i, kind in enumerate(head.schema.types)
        if pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    }
    written = [["" if i in typed else cell for i, cell in enumerate(row)] for row in sample]
    return layout, Converter(layout, source, context, written)


def block_of(table: pa.RecordBatch | pa.Table, columns: Sequence[int], first_row: int) -> Block:
    """`table`, which holds the given columns of a wider one, as a block. Rows are counted from 1."""
    arrays = dict(zip(columns, map(whole, table.columns), strict=True))

    def record(row: int) -> str:
        return ",".join(texts_of(array.slice(row, 1))[0] for array in list(arrays.values())[:20])

    return Block(arrays, range(first_row + 1, first_row + 1 + len(table)), record)


def read_batches(batches: Iterable[pa.RecordBatch], source: str, context: Context) -> Iterator[Reading]:
    """The bars of a table that arrives as record batches."""
    filled = (batch for batch in batches if len(batch))
    head = next(filled, None)
    if head is None:
        return
    layout, converter = converter_for(head, source, context)

    def blocks(batch: pa.RecordBatch | None) -> Iterator[Block]:
        row = 0
        while batch is not None:
            for start in range(0, len(batch), BLOCK_ROWS):
                used = layout.used(tuple(context.columns))
                yield block_of(batch.select(used).slice(start, BLOCK_ROWS), used, row + start)
            row += len(batch)
            batch = next(filled, None)

    yield from converter.readings(blocks(head))


def open_parquet(file: IO[bytes]) -> ParquetFile:
    """A Parquet file, unless it claims far more than its size can hold."""
    parquet = ParquetFile(file)
    metadata = parquet.metadata
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    check_unpacked(sum(max(g.total_byte_size, g.num_rows) for g in groups), file.seek(0, os.SEEK_END))
    return parquet


def parquet_batches(file: IO[bytes]) -> Iterator[pa.RecordBatch]:
    yield from open_parquet(file).iter_batches(BLOCK_ROWS // 4, use_threads=False)
