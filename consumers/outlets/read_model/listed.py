"""Reading files that retention may delete at any moment, from this process or another."""

from collections.abc import Callable
from typing import TypeVar

from stream.errors import StoreError

T = TypeVar("T")

_TRIES = 20  # one pruning can delete many files, one after another


def read_listed(read: Callable[[], T]) -> T:
    """Call `read`, which lists files and then opens them, again if one has gone in between."""
    for _ in range(_TRIES - 1):
        try:
            return read()
        except (FileNotFoundError, StoreError) as error:
            if not isinstance(error.__cause__ or error, FileNotFoundError):
                raise
    return read()
