"""Takes what Python users hold (pandas, polars, Arrow) as Arrow batches, without importing either library."""

from typing import Any

import pyarrow as pa

from stream.errors import InputError
from stream.files.columns.arrow_buffers import from_texts, whole


def is_frame(value: Any) -> bool:
    """Whether this is a table in memory: a frame or Series of pandas, or a table with Arrow's interface."""
    if isinstance(value, type | pa.Array | pa.ChunkedArray):
        return False
    return any(hasattr(type(value), name) for name in ("iloc", "__arrow_c_stream__", "collect_schema"))


def frame_batches(frame: Any) -> list[pa.RecordBatch]:
    """The table's rows. A pandas index becomes the first columns."""
    if hasattr(type(frame), "iloc"):
        return [_from_pandas(frame.to_frame() if frame.ndim == 1 else frame)]
    if hasattr(type(frame), "collect"):  # a lazy frame
        frame = frame.collect()
    try:
        table = pa.table(frame)
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"A {type(frame).__name__} cannot be read as a table: {error}.") from error
    return [pa.RecordBatch.from_arrays([whole(column) for column in table.columns], table.column_names)]


def _from_pandas(frame: Any) -> pa.RecordBatch:
    index = frame.index
    named = [(name, frame.iloc[:, i]) for i, name in enumerate(frame.columns)]
    if index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu":
        levels = [(name or "", index.get_level_values(i)) for i, name in enumerate(index.names)]
        named = [level for level in levels if level[0] not in list(frame.columns)] + named
    names = [str(tuple(map(str, name))) if isinstance(name, tuple) else str(name) for name, _ in named]
    return pa.RecordBatch.from_arrays([_column(values) for _, values in named], names)


def _column(values: Any) -> pa.Array:
    # Arrow would give a mix of zoned and naive times the zone of the first.
    if values.dtype != object or not any(hasattr(value, "tzinfo") for value in values[:100]):
        try:
            return whole(pa.array(values, from_pandas=True))
        except (pa.ArrowException, OverflowError, UnicodeError):
            pass
    return from_texts(
        ["" if blank else str(value) for value, blank in zip(values, values.isna(), strict=True)]
    )
