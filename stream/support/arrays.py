"""Names for the array types that cross module boundaries."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Bools = NDArray[np.bool_]
Strings = NDArray[np.object_]
Record = Any  # one row of a structured array, whose fields Numba offers as attributes


def grown(array: Array, rows: int, fill: float) -> Array:
    """`array` with rows of `fill` added at the end, to make `rows` in all."""
    extra = np.full((rows - len(array), *array.shape[1:]), fill, array.dtype)
    return np.concatenate([array, extra])


def widened(array: Array, columns: int, fill: float) -> Array:
    """As `grown`, for an array whose tickers are its columns."""
    return np.concatenate([array, np.full((len(array), columns - array.shape[1]), fill, array.dtype)], axis=1)


def trimmed(table: Array, used: int) -> Array:
    """For saving a table that is NaN after its first `used` columns. Cutting copies it, so it must pay."""
    return table[:, : max(used, 1)] if 2 * used < table.shape[1] else table


def untrimmed(table: Array, columns: int) -> Array:
    """The inverse of `trimmed`."""
    return widened(table, columns, np.nan) if 0 < table.shape[1] < columns else table
