"""Gives each ticker a row, and each bar its turn through the timestamp filter."""

from collections.abc import Sequence
from itertools import count, pairwise, repeat
from typing import Any, NamedTuple

import numpy as np

from consumers.engine.ticker.timestamp_filter import NEVER, WIDE_RUN, TimestampFilter
from stream.bars import BarBatch, Rejected, describe_bar, set_aside
from stream.calendars.calendar import Calendar
from stream.future import WRONG_TIME
from stream.limits import MAX_TICKERS, TOO_MANY_TICKERS
from stream.support.arrays import Array, Bools, Floats, Ints, Strings
from stream.support.codec import State

_NONE = np.empty(0)
_MANY_NEW = 500


class Admitted(NamedTuple):
    """Bars by row, as the grid takes them. An absent column is empty."""

    row: Ints
    minute: Ints
    close: Floats
    open: Floats
    high: Floats
    low: Floats
    volume: Floats
    contract: Floats

    def take(self, index: slice | Ints) -> "Admitted":
        return Admitted._make(column[index] if len(column) else column for column in self)


class Intake:
    def __init__(self, calendar: Calendar) -> None:
        self._calendar = calendar
        self.is_whole_market = True  # false in a partition, whose only ticker is one of many
        self.taken: list[BarBatch] | None = None  # made a list by a caller that keeps the admitted bars
        self.symbols: Strings = np.empty(0, object)
        self.by_symbol: Ints = np.empty(0, np.int64)  # the rows in the order of their symbols
        self._rows: dict[str, int] = {}
        self._known: tuple[Sequence[str], Ints] = ((), np.empty(0, np.int32))
        self._named: tuple[Ints, Strings] = self.by_symbol, self.symbols
        self.filter = TimestampFilter()
        self._held = Admitted(np.empty(0, np.int32), np.empty(0, np.int64), *[_NONE] * 6)
        self._origins: list[tuple[str, int | None]] = []  # of the held bars

    @property
    def held_minutes(self) -> Ints:
        return self._held.minute

    @property
    def claimed(self) -> int:
        """The minute that a run of held bars has reached, which other partitions may confirm."""
        return self.filter.claimed(self._held.minute)

    def believe(self, minute: int) -> None:
        self.filter.believe(minute)

    def names(self, rows: Ints) -> Strings:
        """One minute's are nearly always those of the minute before, and then the array is shared."""
        if not np.array_equal(rows, self._named[0]):
            self._named = rows, self.symbols[rows]
        return self._named[1]

    def rows_of(self, symbols: Strings) -> Ints:
        """−1 for one that has none."""
        return np.array([self._rows.get(symbol, -1) for symbol in symbols.tolist()], np.int64)

    def add(self, symbols: Strings) -> Ints:
        """Rows for tickers that have none."""
        known = len(self._rows)
        self._name_rows([*self._rows, *symbols.tolist()])
        self._known = (), np.empty(0, np.int32)
        return np.arange(known, len(self._rows))

    def keep(self, wanted: Bools, waiting: Admitted) -> tuple[Ints, Admitted]:
        """Keep the wanted rows and those with bars to come. Gives them, and `waiting` renumbered."""
        kept = wanted.copy()
        kept[waiting.row] = kept[self._held.row] = True
        if not kept.all():
            place = np.where(kept, np.cumsum(kept) - 1, -1).astype(np.int32)
            self._name_rows(self.symbols[kept].tolist())
            self._known = (), np.empty(0, np.int32)
            self.filter.renumber(place)
            self._held, waiting = (bars._replace(row=place[bars.row]) for bars in (self._held, waiting))
        return np.flatnonzero(kept), waiting

    def start_again(self, minute: int) -> None:
        """Forget the stream's time, and the bars that were held."""
        self.filter, self._held, self._origins = TimestampFilter(), self._held.take(slice(0)), []
        self.believe(minute)

    def pieces(self, bars: BarBatch) -> list[BarBatch]:
        """Cut where the engine must see what came before, as it would have in a live run."""
        minute, known, named = bars.minute, len(self._rows), len(bars.symbols)
        # A stream that is sorted by ticker starts over, and its last day must not be taken for wrong stamps.
        back = 1 + np.flatnonzero(minute[1:] < minute[:-1])
        cuts = back[(np.diff(back, prepend=0) >= WIDE_RUN) & (minute[back - 1] - minute[back] > 1440)]
        if named > known + _MANY_NEW or known + named > MAX_TICKERS:
            # A day at a time, so that tickers which retire make room for later ones.
            cuts = np.union1d(cuts, 1 + np.flatnonzero(np.diff(np.maximum.accumulate(minute) // 1440)))
        if not len(cuts):
            return [bars]
        return [bars[start:stop] for start, stop in pairwise([0, *cuts.tolist(), len(bars)])]

    def admit(self, bars: BarBatch, *, last: bool = False) -> tuple[Admitted, list[Rejected]]:
        """The bars whose turn has come, from this batch or earlier ones, and those refused."""
        row, rejected = self._rows_of(bars), []
        if len(self._rows) >= MAX_TICKERS and (surplus := row < 0).any():
            rejected += set_aside(bars[surplus], TOO_MANY_TICKERS)
            bars, row = bars[~surplus], row[~surplus]
        columns = (row, bars.minute, bars.close, bars.open, bars.high, bars.low, bars.volume, bars.contract)
        new = Admitted._make(_NONE if c is None else np.require(c, requirements=["C", "W"]) for c in columns)
        admitted = self._sift(new, bars, rejected)
        if len(self._origins) and self._believe_held(last):
            admitted = _joined(admitted, self._sift(new.take(slice(0)), bars, rejected))
        if last:
            rejected += map(self._refusal, repeat(self._held), count(), self._origins)
            self._held, self._origins = self._held.take(slice(0)), []
            self.filter.let_go()
        if self.taken is not None and len(admitted.row):
            row, minute, close = admitted[:3]
            named = zip(Admitted._fields[3:], admitted[3:], strict=True)
            optional: dict[str, Any] = {name: column for name, column in named if len(column)}
            self.taken.append(BarBatch(self.symbols.tolist(), row, minute, close, **optional))
        return admitted, rejected

    def _sift(self, new: Admitted, bars: BarBatch, rejected: list[Rejected]) -> Admitted:
        n_held, origins = len(self._origins), self._origins
        waiting = _joined(self._held, new) if n_held else new
        passage = self.filter.sift(waiting.row, waiting.minute)

        def origin(i: int) -> tuple[str, int | None]:
            return origins[i] if i < n_held else _origin(bars, i - n_held)

        rejected += [self._refusal(waiting, i, origin(i)) for i in passage.refused]
        self._held, self._origins = waiting.take(passage.held), [origin(i) for i in passage.held]
        return waiting.take(passage.admitted)

    def _refusal(self, bars: Admitted, i: int, origin: tuple[str, int | None]) -> Rejected:
        record = describe_bar(self.symbols[bars.row[i]], bars.minute[i], bars.close[i])
        return Rejected(WRONG_TIME + "far ahead of the other bars", *origin, record)

    def _believe_held(self, last: bool) -> bool:
        """A lone ticker's leap stands if it is the whole market, or if it skips no trading time."""
        before, claimed = self.filter.believed, self.claimed
        if last:
            self.filter.believe_last(self._held.minute)
        elif claimed == NEVER:
            return False
        elif self.is_whole_market and (len(self.symbols) == 1 or self.filter.has_one_ticker_left):
            self.believe(claimed)
        elif before != NEVER:
            session = self._calendar.session_from(before + 1)
            at_lunch = session.break_start <= before + 1 < session.break_end
            self.filter.believe_steps(self._held.minute, session.break_end if at_lunch else session.open)
        return self.filter.believed > before

    def _rows_of(self, bars: BarBatch) -> Ints:
        names, lookup = self._known
        if names is not bars.symbols or len(lookup) != len(bars.symbols):
            lookup = np.array([self._rows.get(name, -1) for name in bars.symbols], np.int32)
            self._known = bars.symbols, lookup
        if len(lookup) and lookup.min() < 0:
            used = np.zeros(len(lookup), bool)
            used[bars.code] = True
            new = np.flatnonzero(used & (lookup < 0))[: MAX_TICKERS - len(self._rows)]
            if len(new):
                lookup[new] = len(self._rows) + np.arange(len(new))
                self._name_rows([*self._rows, *(bars.symbols[i] for i in new)])
        return lookup.take(bars.code)

    def _name_rows(self, names: list[str]) -> None:
        self._rows = {name: row for row, name in enumerate(names)}
        self.symbols = np.fromiter(names, object, len(names))
        self._named = self.by_symbol[:0], self.symbols[:0]
        self.by_symbol = np.array([self._rows[name] for name in sorted(names)], np.int64)

    def state(self) -> State:
        held = self._held._asdict()
        return {
            "symbols": self.symbols,
            "filter": self.filter.state(),
            "held": held,
            "origins": self._origins,
        }

    def restore(self, state: State) -> None:
        self._name_rows(state["symbols"].tolist())
        self.filter.restore(state["filter"])
        self._held = Admitted(**state["held"])
        self._origins = [(source, position) for source, position in state["origins"]]


def _origin(bars: BarBatch, index: int) -> tuple[str, int | None]:
    return bars.source, None if bars.position is None else int(bars.position[index])


def _joined(*parts: Admitted) -> Admitted:
    def join(columns: tuple[Array, ...]) -> Array:
        if not any(map(len, columns)):
            return columns[0]
        sizes = (len(part.row) for part in parts)
        return np.concatenate(
            [c if len(c) == n else np.full(n, np.nan) for c, n in zip(columns, sizes, strict=True)]
        )

    return Admitted._make(map(join, zip(*parts, strict=True)))
