"""The intervals of the last few settled days, kept so that the dashboard can show a past day."""

import datetime as dt
from dataclasses import dataclass, field
from pathlib import Path

from model_store.storage.sealed import seal_in_pieces, unseal, write_atomically
from stream.intraday import Comovement, Intervals

FORMAT = 1
KEPT_DAYS = 30


@dataclass(frozen=True, slots=True)
class IntradayRecord:
    intervals: list[Intervals] = field(default_factory=list)
    comovement: list[Comovement] = field(default_factory=list)


def read_intraday(store: Path, date: dt.date) -> IntradayRecord | None:
    path = _path(store, date)
    try:
        return unseal(path.read_bytes(), IntradayRecord, FORMAT, path)
    except FileNotFoundError:
        return None


def write_intraday(store: Path, records: dict[dt.date, IntradayRecord]) -> None:
    for date, record in records.items():
        write_atomically(_path(store, date), *seal_in_pieces(record, FORMAT))
    for path in sorted((store / "intraday").glob("[0-9]*.bin"))[:-KEPT_DAYS]:
        path.unlink()


def _path(store: Path, date: dt.date) -> Path:
    return store / "intraday" / f"{date}.bin"
