"""A file of bars put through the engine, keeping every interval's z."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import TypeVar

import numpy as np

from consumers.engine.configuration import Configuration
from consumers.engine.pipeline import Engine
from consumers.engine.ticker.measure import THIN_BELOW
from consumers.engine.update import Update
from stream.bars import OPTIONAL_COLUMNS, BarBatch, Reading
from stream.calendars.session import Session
from stream.errors import InputError
from stream.events import Event, Kind, Rows, to_events, to_table
from stream.support.arrays import Bools, Floats

T = TypeVar("T")

WARM_UP_DAYS = 10
_FEWEST_WARM_UP_DAYS = 3


@dataclass(frozen=True, slots=True)
class RecordedDay:
    """Arrays are [symbols of the whole file, intervals]."""

    session: Session
    ret: Floats
    z: Floats

    @property
    def usable(self) -> Bools:
        """By ticker: not thin."""
        return np.isfinite(self.ret).mean(axis=1) >= THIN_BELOW


@dataclass(frozen=True, slots=True)
class Recording:
    days: list[RecordedDay] = field(default_factory=list)
    rows: list[Rows] = field(default_factory=list)

    def events(self, kind: Kind) -> list[Event]:
        return to_events(kind, to_table(kind, self.rows))

    @property
    def after_warm_up(self) -> list[RecordedDay]:
        return self.days[warm_up_days(len(self.days)) :]


def warm_up_days(days: int) -> int:
    """Of a file with so many days. A short one gives half of them, and a very short one all."""
    return WARM_UP_DAYS if days > WARM_UP_DAYS else max(days // 2, _FEWEST_WARM_UP_DAYS)


def gather(readings: Iterable[Reading]) -> BarBatch:
    """All the bars as one batch, in the order given."""
    codes: dict[str, int] = {}
    parts = []
    for bars in (reading.bars for reading in readings):
        code = np.array([codes.setdefault(symbol, len(codes)) for symbol in bars.symbols], np.int32)
        optional = (getattr(bars, name) for name in OPTIONAL_COLUMNS)
        filled = (np.full(len(bars), np.nan) if column is None else column for column in optional)
        parts.append((code[bars.code], bars.minute, bars.close, *filled))
    if not codes:
        raise InputError("There are no bars to study.")
    code, minute, close, opens, high, low, volume = map(np.concatenate, zip(*parts, strict=True))
    return BarBatch(list(codes), code, minute, close, opens, high, low, volume)


def record(config: Configuration, bars: BarBatch, *, market: bool = True) -> Recording:
    """Without `market`, only the ticker stage runs."""
    recording, row_of = Recording(), {symbol: row for row, symbol in enumerate(bars.symbols)}
    days = recording.days

    def keep(update: Update) -> None:
        recording.rows.extend(update.rows)
        for block in update.intervals:
            if not days or days[-1].session != block.session:
                empty = np.full((2, len(row_of), block.session.n_intervals), np.nan)
                days.append(RecordedDay(block.session, *empty))
            index, column = np.nonzero(block.fresh)
            cells = np.array([row_of[symbol] for symbol in block.symbols])[index], block.first + column
            days[-1].ret[cells], days[-1].z[cells] = block.ret[block.fresh], block.z[block.fresh]

    updates: Iterable[Update]
    if market:
        engine = Engine(config)
        updates = chain(engine.feed(Reading(bars)), _later(engine.finish))
    else:
        stage = config.ticker_stage()
        updates = (step.update for step in chain(stage.feed(bars), _later(stage.finish)))
    for update in updates:
        keep(update)
    return recording


def _later(start: Callable[[], Iterable[T]]) -> Iterator[T]:
    yield from start()
