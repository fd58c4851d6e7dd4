"""Moves columns between Arrow and NumPy by their buffers. Arrow's own methods would import pandas."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from stream.support.arrays import Array


def to_numpy(column: pa.Array, dtype: type, null: float) -> Array:
    """The values of a fixed-width column whose storage is `dtype`, without a copy where none is null."""
    if column.null_count == len(column):
        return np.full(len(column), null, dtype)
    validity, data = column.buffers()[:2]
    rows = slice(column.offset, column.offset + len(column))
    values: Array = np.frombuffer(data, dtype, rows.stop)[rows]
    if column.null_count:
        present = np.unpackbits(np.frombuffer(validity, np.uint8), count=rows.stop, bitorder="little")
        return np.where(present[rows], values, dtype(null))
    return values if values.flags.writeable else values.copy()


def from_texts(texts: Sequence[str]) -> pa.Array:
    encoded = [text.encode(errors="replace") for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.large_string(), len(texts), buffers)


def from_rows(rows: Array) -> pa.Array:
    """Row numbers, for `take`."""
    return pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(rows.astype(np.int64))])


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array, of a type that all of Arrow's functions take. Polars has its text as views."""
    if column.type == pa.string_view():
        column = column.cast(pa.large_string())
    if isinstance(column, pa.ChunkedArray):
        column = column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()
    if pa.types.is_dictionary(column.type) and column.type.value_type == pa.string_view():
        return pa.DictionaryArray.from_arrays(column.indices, whole(column.dictionary))
    return column


def plain(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array, without dictionary encoding."""
    column = whole(column)
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def is_text(column: pa.Array) -> bool:
    return column.type in (pa.string(), pa.large_string())


def distinct_texts(column: pa.Array) -> tuple[list[str], Array]:
    """The distinct cells as text, and each row's index among them. Nulls have index -1."""
    if not pa.types.is_dictionary(column.type):
        if pa.types.is_list(column.type) or pa.types.is_large_list(column.type):  # of a trade's conditions
            column = from_texts(texts_of(column))
        if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
            return [], np.full(len(column), -1, np.int32)
        column = column.dictionary_encode()
    index = column.indices if column.indices.type == pa.int32() else column.indices.cast(pa.int32())
    return texts_of(column.dictionary), to_numpy(index, np.int32, -1)


def texts_of(column: pa.Array) -> list[str]:
    """Each cell as text; a null is blank."""
    if pa.types.is_timestamp(column.type):
        times = to_numpy(column, np.int64, np.iinfo(np.int64).min).view(f"datetime64[{column.type.unit}]")
        suffix = "Z" if column.type.tz else ""
        return ["" if text == "NaT" else text + suffix for text in np.datetime_as_string(times, "s").tolist()]
    try:
        values = column.to_pylist()
        return values if is_text(column) and not column.null_count else [_text(value) for value in values]
    except UnicodeDecodeError:
        return texts_of(column.cast(pa.large_binary()))
    except (OverflowError, ValueError):  # a date that Python cannot hold
        return ["?"] if len(column) == 1 else [texts_of(column.slice(i, 1))[0] for i in range(len(column))]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value).removesuffix(".0")


def by_cell(column: pa.Array, read: Callable[[str], object]) -> Array:
    """`read` of each row's trimmed cell, called once for each distinct one."""
    cells, index = distinct_texts(column)
    return np.array([read(cell.strip()) for cell in [*cells, ""]])[index]
