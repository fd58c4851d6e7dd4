"""Small tables of bars, and plain views of what the readers make of them."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from stream.calendars.calendar import Calendar
from stream.files.history import OrderedBars
from stream.files.options import InputOptions

HEADER = "symbol,timestamp,open,high,low,close,volume\n"


@dataclass
class Result:
    bars: list  # (symbol, "YYYY-MM-DDTHH:MM", open, high, low, close, volume), None where absent
    rejected: list
    duplicates: int
    warnings: list

    @property
    def closes(self):
        return [(bar[0], bar[1], bar[5]) for bar in self.bars]

    @property
    def times(self):
        return [bar[1] for bar in self.bars]


def rows_of(batch):
    columns = [batch.open, batch.high, batch.low, batch.close, batch.volume]
    numbers = [
        [None] * len(batch) if c is None else [None if v != v else v for v in c.tolist()] for c in columns
    ]
    times = np.datetime_as_string(batch.minute.astype("datetime64[m]")).tolist()
    return list(zip([batch.symbols[code] for code in batch.code], times, *numbers, strict=True))


def read(*sources, calendar=None, **options):
    ordered = OrderedBars(
        sources, InputOptions(**options), calendar=calendar and (lambda: Calendar(calendar))
    )
    readings = list(ordered)
    bars = [row for reading in readings for row in rows_of(reading.bars)]
    assert [bar[1] for bar in bars] == sorted(bar[1] for bar in bars)
    return Result(
        sorted(bars, key=lambda bar: (bar[1], bar[0])),
        [record for reading in readings for record in reading.rejected],
        sum(reading.duplicates for reading in readings),
        ordered.warnings,
    )


def write(folder, content, name="bars.csv"):
    path = folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def sample_bars(count):
    """One ticker's bars from the New York open of 14 February 2025."""
    start = dt.datetime(2025, 2, 14, 14, 30)
    return [
        (
            "X",
            f"{start + dt.timedelta(minutes=i):%Y-%m-%dT%H:%M}",
            1200.25 + i,
            1203.5 + i,
            1199.75 + i,
            1201.5 + i,
            12000.0 + i,
        )
        for i in range(count)
    ]


def canonical(bars):
    return HEADER + "".join(f"{s},{t}:00Z,{o},{h},{low},{c},{v}\n" for s, t, o, h, low, c, v in bars)
