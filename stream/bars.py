"""One-minute bars as a batch of columns, and records that could not be used."""

import hashlib
import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any

import numpy as np

from stream.support.arrays import Array, Floats, Ints

OPTIONAL_COLUMNS = ("open", "high", "low", "volume")
MINUTE_NANOS = 60 * 10**9
WHOLE, FINAL, FORMING = -1, -2, -3  # a bar with no mark, one marked as finished, and one marked as not


class Amends(IntEnum):
    """What a trade's row does to an earlier trade."""

    NONE = 0
    VOID = 1  # is marked as cancelled itself: it does not count, and nor does an earlier row with its id
    CANCEL = 2  # cancels one
    CORRECTED = 3  # is marked as corrected itself: it replaces an earlier row with its id, or else counts
    CORRECTION = 4  # gives one a new price and size


# Every optional column, with the value that stands for "none" where other bars of the batch have one.
FILLERS: dict[str, float] = dict.fromkeys((*OPTIONAL_COLUMNS, "contract", "trade_id"), math.nan)
FILLERS |= {"part": WHOLE, "amends": 0}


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
    contract: Floats | None = None  # `contract_code` of the futures contract behind the ticker
    # int64. None if every row is a finished bar. Otherwise WHOLE, FINAL or FORMING for a bar, and for a
    # trade the nanoseconds into its minute; a trade's price is its close, and its size its volume.
    part: Ints | None = None
    trade_id: Floats | None = None  # as `contract_code` gives it
    amends: Ints | None = None  # int64 `Amends`

    def __len__(self) -> int:
        return len(self.minute)

    def __getitem__(self, index: slice | Array) -> "BarBatch":
        names = ("code", "minute", "close", *FILLERS, "position")
        columns = {name: getattr(self, name) for name in names}
        return replace(self, **{name: c[index] for name, c in columns.items() if c is not None})

    @classmethod
    def empty(cls) -> "BarBatch":
        return cls((), np.empty(0, np.int32), np.empty(0, np.int64), np.empty(0))


def columns_of(batches: Sequence[BarBatch]) -> list[str]:
    """The names of the columns that any of the batches has."""
    optional = [name for name in FILLERS if any(getattr(b, name) is not None for b in batches)]
    traceable = all(b.position is not None and b.source == batches[0].source for b in batches)
    return ["code", "minute", "close", *optional, *(["position"] if traceable else [])]


def column_of(batch: BarBatch, name: str) -> Array:
    column = getattr(batch, name)
    return np.broadcast_to(FILLERS[name], len(batch)) if column is None else column


def assembled(batches: Sequence[BarBatch], columns: dict[str, Any]) -> BarBatch:
    """A batch of `columns`, which were made from those of `batches`."""
    sources = {batch.source for batch in batches if batch.source}
    source = "several files" if len(sources) > 1 else "".join(sources)
    return BarBatch(max((batch.symbols for batch in batches), key=len), source=source, **columns)


def concatenate(batches: Sequence[BarBatch]) -> BarBatch:
    """One batch from several whose codes come from one table of symbols."""
    if len(batches) == 1:
        return batches[0]
    return assembled(
        batches, {n: np.concatenate([column_of(b, n) for b in batches]) for n in columns_of(batches)}
    )


def contract_code(name: str) -> float:
    """A number for a contract's name, exact in a float and the same in every run. A code is its own code.

    >>> contract_code("ESH5"), contract_code("4916"), contract_code("")
    (216825527974999.0, 4916.0, nan)
    """
    name = name.strip().removesuffix(".0")
    if name.lower() in ("", "nan", "none", "null"):
        return math.nan
    if name.isdecimal() and len(name) <= 15:
        return float(name)
    return float(int.from_bytes(hashlib.blake2b(name.encode(errors="replace"), digest_size=6).digest()))


@dataclass(frozen=True, slots=True)
class Rejected:
    """A record that was set aside, and why."""

    reason: str
    source: str
    position: int | None  # line, row or offset
    record: str


@dataclass(frozen=True, slots=True, order=True)
class HaltNotice:
    """A feed's own word that trading in a ticker has stopped."""

    minute: int  # in which it stopped, since 1970
    symbol: str
    reason: str = ""
    is_market_wide: bool = False


@dataclass(frozen=True, slots=True)
class Reading:
    """What a reader made of one piece of its input."""

    bars: BarBatch
    rejected: list[Rejected] = field(default_factory=list)
    duplicates: int = 0  # bars the reader dropped because a later one had the same ticker and minute
    halts: list[HaltNotice] = field(default_factory=list)  # only a live input passes them on


def describe_bar(symbol: str, minute: int, close: float) -> str:
    stamp = f"{np.datetime64(int(minute), 'm')}:00Z"
    return json.dumps({"symbol": symbol, "timestamp": stamp, "close": float(close)}, ensure_ascii=False)


def set_aside(rows: BarBatch, reason: str) -> list[Rejected]:
    """Bars, trades or candles as rejected records."""
    symbols = [rows.symbols[code] for code in rows.code.tolist()]
    records: Iterable[str] = map(describe_bar, symbols, rows.minute, rows.close)
    if rows.part is not None:
        nanos = rows.minute * MINUTE_NANOS + rows.part.clip(0)
        times = np.datetime_as_string(nanos.astype("datetime64[ns]"), "us", "UTC")
        records = (
            json.dumps({"symbol": symbol, "timestamp": time, "price": price}, ensure_ascii=False)
            for symbol, time, price in zip(symbols, times.tolist(), rows.close.tolist(), strict=True)
        )
    positions = [None] * len(rows) if rows.position is None else rows.position.tolist()
    return [Rejected(reason, rows.source, at, record) for at, record in zip(positions, records, strict=True)]
