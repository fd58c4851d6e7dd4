"""The intervals of the last few settled days, kept so that the dashboard can show a past day."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypeVar

from model_store.storage.sealed import seal_in_pieces, unseal, write_atomically
from stream.intraday import Comovement, Intervals, Minutes
from stream.support.arrays import Strings

T = TypeVar("T")

FORMAT = 2
KEPT_DAYS = 30
KEPT_MINUTE_DAYS = 5


@dataclass(frozen=True, slots=True)
class IntradayRecord:
    intervals: list[Intervals] = field(default_factory=list)
    comovement: list[Comovement] = field(default_factory=list)
    minutes: list[Minutes] = field(default_factory=list)  # in a file of their own, and without scores


@dataclass(frozen=True, slots=True)
class _StoredMinutes:
    """Most blocks name the same tickers, so each list of them is stored once."""

    symbols: list[Strings]
    blocks: list[tuple[int, Minutes]]  # each with its place in `symbols`


def read_intraday(store: Path, date: dt.date) -> IntradayRecord | None:
    record = _read(store / "intraday" / f"{date}.bin", IntradayRecord)
    if record and (stored := _read(store / "intraday" / "minutes" / f"{date}.bin", _StoredMinutes)):
        return replace(
            record, minutes=[replace(block, symbols=stored.symbols[i]) for i, block in stored.blocks]
        )
    return record


def write_intraday(store: Path, records: dict[dt.date, IntradayRecord]) -> None:
    _write(store / "intraday", records, KEPT_DAYS)


def write_minutes(store: Path, days: dict[dt.date, list[Minutes]]) -> None:
    records = {}
    for date, blocks in days.items():
        lists = {id(block.symbols): block.symbols for block in blocks}
        place = {key: i for i, key in enumerate(lists)}
        bare = [(place[id(block.symbols)], replace(block, symbols=block.symbols[:0])) for block in blocks]
        records[date] = _StoredMinutes(list(lists.values()), bare)
    if records:
        _write(store / "intraday" / "minutes", records, KEPT_MINUTE_DAYS)


def _read(path: Path, kind: type[T]) -> T | None:
    try:
        return unseal(path.read_bytes(), kind, FORMAT, path)
    except FileNotFoundError:
        return None


def _write(folder: Path, records: Mapping[dt.date, object], kept: int) -> None:
    for date, record in records.items():
        write_atomically(folder / f"{date}.bin", *seal_in_pieces(record, FORMAT))
    for path in sorted(folder.glob("[0-9]*.bin"))[:-kept]:
        path.unlink()
