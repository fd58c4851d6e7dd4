"""One-minute bars as a batch of columns, and records that could not be used."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from stream.support.arrays import Array, Floats, Ints

OPTIONAL_COLUMNS = ("open", "high", "low", "volume")


@dataclass(frozen=True, slots=True)
class BarBatch:
    """Valid bars in arrival order. Every close is finite and positive.

    An optional column is None when nobody has it, and NaN for a bar that lacks it.
    """

    symbols: Sequence[str]  # distinct; may hold names that no bar of this batch uses
    code: Ints  # int32 index into `symbols`
    minute: Ints  # int64 start of the bar, in whole minutes since 1970 UTC
    close: Floats
    open: Floats | None = None
    high: Floats | None = None
    low: Floats | None = None
    volume: Floats | None = None
    source: str = ""  # file, "stdin" or topic and partition
    position: Ints | None = None  # int64 line or offset in the source, where it is known

    def __len__(self) -> int:
        return len(self.minute)

    def __getitem__(self, index: slice | Array) -> "BarBatch":
        names = ("code", "minute", "close", *OPTIONAL_COLUMNS, "position")
        columns = {name: getattr(self, name) for name in names}
        return replace(self, **{name: c[index] for name, c in columns.items() if c is not None})

    @classmethod
    def empty(cls) -> "BarBatch":
        return cls((), np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True, slots=True)
class Rejected:
    """A record that was set aside, and why."""

    reason: str
    source: str
    position: int | None  # line, row or offset
    record: str


@dataclass(frozen=True, slots=True)
class Reading:
    """What a reader made of one piece of its input."""

    bars: BarBatch
    rejected: list[Rejected] = field(default_factory=list)
    duplicates: int = 0  # bars the reader dropped because a later one had the same ticker and minute
