"""The intervals of the last few settled days, kept so that the dashboard can show a past day."""

import datetime as dt
from dataclasses import dataclass, field, replace
from pathlib import Path

from model_store.storage.sealed import seal_in_pieces, unseal, write_atomically
from stream.intraday import Comovement, Intervals, Minutes

FORMAT = 2
KEPT_DAYS = 30
KEPT_MINUTE_DAYS = 5


@dataclass(frozen=True, slots=True)
class IntradayRecord:
    intervals: list[Intervals] = field(default_factory=list)
    comovement: list[Comovement] = field(default_factory=list)
    minutes: list[Minutes] = field(default_factory=list)  # in a file of their own, and without scores


def read_intraday(store: Path, date: dt.date) -> IntradayRecord | None:
    record, minutes = (_read(folder / f"{date}.bin") for folder in _folders(store))
    return record and replace(record, minutes=minutes.minutes if minutes else [])


def write_intraday(store: Path, records: dict[dt.date, IntradayRecord]) -> None:
    _write(_folders(store)[0], records, KEPT_DAYS)


def write_minutes(store: Path, days: dict[dt.date, list[Minutes]]) -> None:
    records = {date: IntradayRecord(minutes=blocks) for date, blocks in days.items() if blocks}
    if records:
        _write(_folders(store)[1], records, KEPT_MINUTE_DAYS)


def _folders(store: Path) -> tuple[Path, Path]:
    return store / "intraday", store / "intraday" / "minutes"


def _read(path: Path) -> IntradayRecord | None:
    try:
        return unseal(path.read_bytes(), IntradayRecord, FORMAT, path)
    except FileNotFoundError:
        return None


def _write(folder: Path, records: dict[dt.date, IntradayRecord], kept: int) -> None:
    for date, record in records.items():
        write_atomically(folder / f"{date}.bin", *seal_in_pieces(record, FORMAT))
    for path in sorted(folder.glob("[0-9]*.bin"))[:-kept]:
        path.unlink()
