"""Plans the reading of a Parquet file from its statistics, so that only a part is in memory at a time."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow.parquet import ParquetFile

from stream.bars import Reading
from stream.errors import InputError
from stream.files.columns.convert import Block
from stream.files.columns.time_column import PER_SECOND
from stream.files.context import Context
from stream.files.formats.columnar import BLOCK_ROWS, block_of, converter_for, is_canonical, open_parquet
from stream.files.formats.containers import reading
from stream.files.order.merge import Piece

_LARGEST_GROUP = 4 * BLOCK_ROWS


class ParquetSource:
    def __init__(self, path: Path, context: Context) -> None:
        self._path, self._context = path, context
        with path.open("rb") as raw:
            file = open_parquet(raw)
            self._metadata, self._schema = file.metadata, file.schema_arrow
            if len(set(self._schema.names)) < len(self._schema.names):
                raise InputError("Several columns have the same name. Keep one of each.")
            self.rows: int = self._metadata.num_rows
            if is_canonical(self._schema, context) or not self.rows:
                head = pa.Table.from_batches([], self._schema)
            else:
                head = next(file.iter_batches(50, use_threads=False), self._schema.empty_table())
        self._layout, self._converter = converter_for(head, str(path), context)

    @property
    def bars_a_row(self) -> int:
        return len(self._layout.tickers) or 1

    def pieces(self) -> list[Piece] | None:
        """Runs of row groups, with the minute at which each begins. None if the statistics cannot tell."""
        time = self._schema.field(self._layout.time)
        flat = self._metadata.schema.names == self._schema.names
        if self._layout.extras.roles.keys() & {"correction", "kind"}:  # a later row may cancel any trade
            return None
        if not (flat and pa.types.is_timestamp(time.type) and time.type.tz and self._layout.clock is None):
            return None
        pieces, groups, firsts, row, rows = [], [], [], 0, 0
        count = self._metadata.num_row_groups
        for index in range(count):
            group = self._metadata.row_group(index)
            if group.num_rows:
                first = _first_second(group.column(self._layout.time).statistics)
                if first is None or group.num_rows * self.bars_a_row > _LARGEST_GROUP:
                    return None
                groups.append(index)
                firsts.append(first)
                rows += group.num_rows
            if groups and (index == count - 1 or rows * self.bars_a_row >= BLOCK_ROWS // 2):
                # One minute less, since the stamps may mark the bars' ends.
                pieces.append(Piece(min(firsts) // 60 - 1, partial(self._load, groups, row)))
                groups, firsts, row, rows = [], [], row + rows, 0
        return pieces

    def readings(self) -> Iterator[Reading]:
        """The whole file, in its own order."""

        def blocks(file: ParquetFile) -> Iterator[Block]:
            row, used = 0, self._layout.used(tuple(self._context.columns))
            names = [self._schema.names[column] for column in used]
            for batch in file.iter_batches(max(BLOCK_ROWS // self.bars_a_row, 1000), columns=names):
                yield block_of(batch, used, row)
                row += len(batch)

        with reading(str(self._path)), self._open() as file:
            yield from self._converter.readings(blocks(file))

    def _load(self, groups: list[int], row: int) -> Reading:
        used = self._layout.used(tuple(self._context.columns))
        with reading(str(self._path)), self._open() as file:
            table = file.read_row_groups(groups, [self._schema.names[column] for column in used])
            return self._converter.convert(block_of(table, used, row))

    def _open(self) -> ParquetFile:
        texts = [c for c in (self._layout.symbol, *self._layout.extras.used()) if c is not None]
        coded = [self._schema.names[c] for c in texts if not pa.types.is_nested(self._schema.types[c])]
        return ParquetFile(self._path, metadata=self._metadata, read_dictionary=coded, pre_buffer=False)


def _first_second(statistics: Any) -> int | None:
    if statistics is None or not statistics.has_min_max or statistics.physical_type != "INT64":
        return None
    # The stored unit can differ from Arrow's: Parquet has no seconds.
    stored = str(statistics.logical_type)
    for word, unit in (("milliseconds", "ms"), ("microseconds", "us"), ("nanoseconds", "ns")):
        if word in stored:
            return int(statistics.min_raw) // PER_SECOND[unit]
    return None
