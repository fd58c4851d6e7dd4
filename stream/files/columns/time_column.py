"""Reads a column of timestamps, using what its rows reveal together."""

import re
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from stream.bars import MINUTE_NANOS
from stream.calendars.zones import Zone, require_zone
from stream.errors import InputError
from stream.files.columns import time_cell
from stream.files.columns.arrow_buffers import distinct_texts, is_text, plain, to_numpy
from stream.files.columns.date_spellings import choose_order
from stream.files.columns.time_cell import END_SECOND, FIRST_SECOND, read_stamp, split_stamp
from stream.files.options import InputOptions
from stream.support.arrays import Array, Ints

DAILY = (
    "This is daily data: its dates have no time of day. jumpwatch needs one-minute bars. "
    "If the time is in a column of its own, add --column time=NAME."
)
PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_NULL = np.iinfo(np.int64).min
_MIDNIGHT = re.compile(r"[T ]00:00(:00(\.0+)?)?$")
_DUMMY_DATE = re.compile(r"^(1899|1900|1970)-\d\d-\d\d[T ]")


class TimeReader:
    """Reads the times of one table, block by block."""

    def __init__(
        self, options: InputOptions, zone: str | None, ends: bool, warn: Callable[[str], None]
    ) -> None:
        self.zone = require_zone(zone) if zone else None
        self.used_zone = False
        self.seen_all = True  # whether no later rows can show in which order the dates are written
        self._format = options.time_format
        self._order: str | None = options.date_order
        self._clock_digits = 4
        self.ends = ends
        self._warn = warn
        self._any_good = False

    def minutes(self, column: pa.Array, clock: pa.Array | None, code: Ints) -> Ints:
        """Each row's start minute, or its fault. `clock` is the time of day, where that is kept apart."""
        ticks, unit, faults = self._ticks(plain(column), clock, code, exact=False)
        minute = time_cell.start_minute(ticks // unit, True) if self.ends else ticks // (60 * unit)
        return np.where(ticks < 0, ticks, minute) if faults else minute

    def moments(self, column: pa.Array, clock: pa.Array | None, code: Ints) -> tuple[Ints, Ints]:
        """The minute in which each stamp lies, or its fault, and the nanoseconds into that minute."""
        ticks, unit, faults = self._ticks(plain(column), clock, code, exact=True)
        minute = ticks // (60 * unit)
        nanos = (ticks - minute * (60 * unit)) * (MINUTE_NANOS // (60 * unit))
        return (
            (np.where(ticks < 0, ticks, minute), np.where(ticks < 0, 0, nanos)) if faults else (minute, nanos)
        )

    def _ticks(
        self, column: pa.Array, clock: pa.Array | None, code: Ints, exact: bool
    ) -> tuple[Array, int, bool]:
        """Ticks since 1970 UTC; ticks a second; and whether some may be faults instead."""
        clean = None if clock is not None else self._read_clean(column)
        if clean is not None:
            ticks, unit, zoned = clean
            if zoned and FIRST_SECOND * unit <= int(ticks.min()) and int(ticks.max()) < END_SECOND * unit:
                self._any_good = True
                return ticks, unit, False
            seconds = ticks // unit
            fraction = ticks % unit * (10**9 // unit) if exact else None
            seconds[(seconds < FIRST_SECOND) | (seconds >= END_SECOND)] = time_cell.IMPLAUSIBLE
            seconds[ticks == _NULL] = time_cell.MISSING
            local = (seconds >= 0) & (not zoned)
        else:
            texts, index = distinct_texts(column) if clock is None else self._joined(column, plain(clock))
            seconds, local = self._parse(texts, index)
            fractions = (time_cell.fraction_nanos(text, self._format) for text in [*texts, ""])
            fraction = np.fromiter(fractions, np.int64)[index] if exact else None
        if not self._any_good:
            self._refuse_hopeless(seconds, local)
        if local.any():
            self.used_zone = True
            seconds[local] = (
                self._to_utc(seconds[local], code[local], self.zone) if self.zone else time_cell.NO_ZONE
            )
        self._any_good |= bool((seconds >= 0).any())
        if fraction is None:
            return seconds, 1, True
        return np.where(seconds < 0, seconds, seconds * 10**9 + fraction), 10**9, True

    def _refuse_hopeless(self, seconds: Array, local: Array) -> None:
        readable = seconds[seconds >= 0]
        dates_only = not len(readable) and (seconds == time_cell.NO_CLOCK).any()
        if dates_only or (len(readable) > 2 and np.ptp(readable) > 0 and not (readable % 86400).any()):
            raise InputError(DAILY)
        if self.zone is None and local.sum() * 2 > len(readable):
            example = str(np.datetime64(int(seconds[local][0]), "s")).replace("T", " ")
            raise InputError(
                f"Times such as {example} have no clear time zone. Add --tz, for example "
                "--tz America/New_York or --tz UTC."
            )

    def _read_clean(self, column: pa.Array) -> tuple[Array, int, bool] | None:
        """The usual cases, at Arrow's speed: ticks, ticks a second, and whether they are UTC."""
        if is_text(column) and not self._format:
            column = _cast_text(column)
        if pa.types.is_timestamp(column.type):
            return to_numpy(column, np.int64, _NULL), PER_SECOND[column.type.unit], column.type.tz is not None
        if column.type == pa.int64() and not self._format:
            ticks = to_numpy(column, np.int64, _NULL)
            low, high = int(ticks.min()), int(ticks.max())
            for unit in time_cell.EPOCH_UNITS:
                if FIRST_SECOND * unit <= low and high < END_SECOND * unit:
                    return ticks, unit, True
        if column.type == pa.float64() and not self._format:  # seconds with decimals
            seconds = to_numpy(column, np.float64, np.nan)
            if seconds.min() >= FIRST_SECOND and seconds.max() < END_SECOND:
                return np.round(seconds * 1e6).astype(np.int64), 10**6, True
        return None

    def _parse(self, texts: list[str], index: Array) -> tuple[Array, Array]:
        found = [read_stamp(text, self._order, self._format) for text in texts]
        if self._order is None and self._format is None:
            parts = (split_stamp(t.strip()) for t in texts if len(t) <= 100 and not t[:4].isdecimal())
            dates = dict.fromkeys(part.date for part in parts if part and part.clock is not None)
            self._order = choose_order(dates, "Add --date-order dmy, mdy or ymd.", last=self.seen_all)
            if self._order:
                found = [read_stamp(text, self._order) for text in texts]
        seconds, local = zip(*found, time_cell.Stamp(time_cell.MISSING), strict=True)
        return np.array(seconds, np.int64)[index], np.array(local, bool)[index]

    def _joined(self, date: pa.Array, clock: pa.Array) -> tuple[list[str], Array]:
        if pa.types.is_timestamp(date.type) and date.type.tz:
            import pyarrow.compute as pc

            date = pc.local_timestamp(date)
        (days, day_index), (times, time_index) = distinct_texts(date), distinct_texts(clock)
        days = [_MIDNIGHT.sub("", day.strip()) for day in [*days, ""]]
        times = [_DUMMY_DATE.sub("", time.strip()) for time in [*times, ""]]
        if not self._format:
            if any(time.isdecimal() and len(time) > 4 for time in times):
                self._clock_digits = 6
            times = [self._spelled(time) for time in times]
        count = len(times)
        pairs, index = np.unique(day_index.astype(np.int64) * count + time_index % count, return_inverse=True)
        return [f"{days[pair // count]} {times[pair % count]}" for pair in pairs.tolist()], index

    def _spelled(self, time: str) -> str:
        """Restores the zeros that 0930 loses as a number, and spells out a spreadsheet's part of a day."""
        if time.isdecimal() and len(time) <= 6:
            return time.zfill(self._clock_digits)
        if re.fullmatch(r"0[.,]\d{3,}", time):
            seconds = round(float(time.replace(",", ".")) * 86400)
            return f"{seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        return time.removeprefix("0 days ")

    def _to_utc(self, local: Array, code: Array, zone: Zone) -> Array:
        # Clocks change on a quarter hour, so one look-up serves each quarter of an hour.
        quarters, index = np.unique(local // 900, return_inverse=True)
        before, after = np.array([zone.offsets(quarter * 900) for quarter in quarters.tolist()]).T[:, index]
        seconds = np.where(
            before == after, local - before, np.where(before > after, time_cell.REPEATED, time_cell.SKIPPED)
        )
        repeated = np.flatnonzero(before > after)
        keys = code[repeated].astype(np.int64) << 20 | local[repeated] // (86400 * 30)
        for key in np.unique(keys):
            rows = repeated[keys == key]
            if (second_pass := _second_pass(local[rows])) is not None:
                seconds[rows] = local[rows] - np.where(second_pass, after[rows], before[rows])
                self._warn(
                    "A clock change repeats an hour. Its two passes were told apart by the order of the rows."
                )
        return seconds


def _second_pass(times: Array) -> Array | None:
    """Which of one ticker's rows in a repeated hour came second, if the clock visibly turns back once."""
    steps = np.diff(times)
    forward, back = np.flatnonzero(steps > 0), np.flatnonzero(steps < 0)
    rows = np.arange(len(times))
    if len(back) == 1 and len(forward) > 1 and steps[back[0]] <= -900:
        return rows > back[0]
    if len(forward) == 1 and len(back) > 1 and steps[forward[0]] >= 900:  # newest first
        return rows <= forward[0]
    return None


def _cast_text(column: pa.Array) -> pa.Array:
    """The column as timestamps or integers if every cell is ISO 8601 or digits, and otherwise as it was."""
    import pyarrow.compute as pc

    if (pc.min(pc.binary_length(column)).as_py() or 0) >= len("2024-01-02 09:30"):
        kinds = [pa.timestamp("ns", "UTC"), pa.timestamp("ns"), pa.int64()]
    else:
        kinds = [pa.int64()]
    for kind in kinds:
        try:
            column.slice(0, 1).cast(kind)  # a cast that fails is slow, so try one cell first
            return column.cast(kind)
        except pa.ArrowInvalid:
            continue
    return column
