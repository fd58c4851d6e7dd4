"""Reads the files of known events."""

import datetime as dt
from collections.abc import Iterator, Sequence
from pathlib import Path
from zoneinfo import ZoneInfo

import pyarrow as pa

from stream.calendars.schedule import KnownEvent, Schedule
from stream.errors import InputError
from stream.files.columns.arrow_buffers import plain, texts_of
from stream.files.columns.time_cell import NO_CLOCK, read_stamp
from stream.files.side_tables.cells import parse_dates, parse_symbols
from stream.files.side_tables.read import read_table
from stream.limits import MAX_SYMBOL_LENGTH


def read_schedule(paths: Sequence[Path], zone: ZoneInfo) -> Schedule:
    """A time that names no zone is the market's own."""
    events: list[KnownEvent] = []
    for path in paths:
        table = read_table(path)
        try:
            events += _events(table, zone)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
    return Schedule(events)


def _events(table: pa.Table, zone: ZoneInfo) -> Iterator[KnownEvent]:
    def cells(*names: str) -> list[str]:
        found = [texts_of(plain(table[name])) for name in names if name in table.column_names]
        return [cell.strip() for cell in found[0]] if found else [""] * len(table)

    if not {"timestamp", "datetime", "date"} & set(table.column_names):
        shown = ", ".join(repr(name[:30]) for name in table.column_names[:10])
        raise InputError(f"A schedule needs the column timestamp or date. It has {shown}.")
    whens = [
        stamp or f"{date} {time}".strip()
        for stamp, date, time in zip(
            cells("timestamp", "datetime"), cells("date"), cells("time"), strict=True
        )
    ]
    dates = parse_dates(pa.array([when or None for when in whens], pa.string())).tolist() if whens else []
    symbols = parse_symbols(cells("symbol", "ticker"))
    for row, (when, date, symbol, name) in enumerate(
        zip(whens, dates, symbols, cells("event"), strict=True), 1
    ):
        name = " ".join(name.split()) or ("earnings" if symbol else "event")
        if len(name) > 2 * MAX_SYMBOL_LENGTH or not name.isprintable():
            raise InputError(
                f"The event in row {row} must be up to {2 * MAX_SYMBOL_LENGTH} printable characters."
            )
        moment = _moment(when, date, zone, row)
        if moment is None:
            yield KnownEvent(date, name, symbol)
        else:
            yield KnownEvent(moment.astimezone(zone).date(), name, symbol, int(moment.timestamp()) // 60)


def _moment(when: str, date: dt.date, zone: ZoneInfo, row: int) -> dt.datetime | None:
    """None for a date alone, which spreadsheets and frames also write as midnight with no zone."""
    # The whole column has shown whether the day or the month comes first.
    for order in (None, "dmy", "mdy"):
        seconds, local = read_stamp(when, order)
        if seconds == NO_CLOCK or (local and seconds % 86400 == 0):
            return None
        if seconds >= 0:
            moment = dt.datetime.fromtimestamp(seconds, dt.UTC)
            if abs((moment.date() - date).days) <= 1:
                return moment.replace(tzinfo=zone) if local else moment
    raise InputError(f"{when[:60]!r} in row {row} is not a time. Write it as 2025-03-07T08:30-05:00.")
