"""Joins what the socket sends and what history gives into finished bars, each once and in time order."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile
from operator import attrgetter

import numpy as np

from stream.bars import BarBatch, Reading, Rejected
from stream.feeds.adapter import Bar
from stream.support.arrays import Floats

MEMORY_MINUTES = 30  # how far back a late or revised bar is looked for
_STEADY_BARS = 30  # in minutes that all have some; after fewer, an empty minute may be only quiet


class Minutes:
    """Every minute before `current` is complete. Nothing later than `current` comes out."""

    def __init__(self, start: int) -> None:
        self.current = self._start = start
        self._forming: dict[int, dict[str, Bar]] = defaultdict(dict)
        self._early: dict[int, dict[str, Bar]] = defaultdict(dict)  # finished, and waiting for their turn
        self._sent: dict[int, dict[str, Bar]] = defaultdict(dict)
        self._last: dict[str, int] = {}
        self.running_late: set[str] = set()  # the tickers whose latest candle came after its time
        self._late: dict[tuple[str, int], int] = {}  # `current`, when a candle was first seen after its time

    def hear(self, bars: Iterable[Bar], *, finished: bool) -> list[Bar]:
        """The bars that may go out now. A candle is finished once the next minute's has begun."""
        ready = []
        for bar in bars:
            sent = self._sent.get(bar.minute, {}).get(bar.symbol)
            if sent and not finished:
                # A candle only grows. A socket that lags may still bring its earlier states.
                ready += [bar] if (bar.volume or 0) > (sent.volume or 0) else []
            elif finished:
                ready.append(bar)
            else:
                self._hold(bar)
            if before := self._forming.get(bar.minute - 1, {}).pop(bar.symbol, None):
                ready.append(before)
        for bar in ready:
            if bar.minute > self.current:
                self._early[bar.minute][bar.symbol] = bar
        return self._news(bar for bar in ready if bar.minute <= self.current)

    def without_forming(self, fetched: Sequence[Bar]) -> list[Bar]:
        """The newest bar of a ticker that runs late may be forming still, so it waits a minute."""
        newest = {bar.symbol: bar for bar in sorted(fetched, key=attrgetter("minute"))}
        forming = {
            bar
            for bar in newest.values()
            if self._last.get(bar.symbol, 0) < bar.minute < self.current
            and self._late.get((bar.symbol, bar.minute), self.current) == self.current
        }
        for bar in forming:
            self._hold(bar)
        return [bar for bar in fetched if bar not in forming]

    def _hold(self, bar: Bar) -> None:
        self._forming[bar.minute][bar.symbol] = bar
        if bar.minute < self.current:
            self._late.setdefault((bar.symbol, bar.minute), self.current)
            self.running_late.add(bar.symbol)

    def lacking(self, symbols: Iterable[str]) -> list[str]:
        """Those without a finished bar for the current minute."""
        sent = self._sent.get(self.current, ())
        return [symbol for symbol in symbols if symbol not in sent]

    def missed(self, fetched: Iterable[Bar], silent: set[str]) -> list[str]:
        """The silent tickers that traded in the current minute, of which the socket has sent nothing."""
        unheard = silent.difference(self._sent.get(self.current, ()), self._forming.get(self.current, ()))
        # Some vendors make up a candle without volume for a minute without trades.
        return [b.symbol for b in fetched if b.minute == self.current and b.volume and b.symbol in unheard]

    def has_stopped(self) -> bool:
        """Whether bars came steadily up to the current minute, and nothing has come since."""
        since = any(
            bars
            for held in (self._sent, self._forming, self._early)
            for m, bars in held.items()
            if m >= self.current
        )
        run = takewhile(bool, (self._sent.get(self.current - n) for n in range(1, MEMORY_MINUTES + 1)))
        return not since and sum(len(bars or ()) for bars in run) >= _STEADY_BARS

    def doubtful_from(self, symbols: Iterable[str]) -> int:
        """The first minute for which one of these tickers may have a bar, or a revision, that we lack."""
        oldest = min((self._last.get(symbol, self._start) for symbol in symbols), default=self.current)
        return min(max(oldest, self._start, self.current - MEMORY_MINUTES), self.current)

    def forget_forming(self) -> None:
        """The connection broke, so these candles' last trades may be missing."""
        self._forming.clear()

    def complete(self, until: int, fetched: Iterable[Bar] = ()) -> list[Bar]:
        """End the minutes before `until`. History's bars count for more than the socket's."""
        found: dict[tuple[str, int], Bar] = {}
        for waiting in (self._forming, self._early):
            for minute in [minute for minute in waiting if minute < until]:
                found |= {(symbol, minute): bar for symbol, bar in waiting.pop(minute).items()}
        given = {(bar.symbol, bar.minute): bar for bar in fetched if bar.minute < until}
        if self.running_late:
            self.running_late -= {s for s, minute in (*found, *given) if minute >= self.current}
            self.running_late -= self._sent.get(self.current, {}).keys()
        self._late = {key: seen for key, seen in self._late.items() if until <= seen + 1}
        for symbol, minute in self._late.keys() & found.keys():
            late = found.pop((symbol, minute))
            if (symbol, minute) not in given:
                self._forming[minute][symbol] = late
        found |= given
        self.current = until
        news = self._news([*found.values(), *self._early.pop(until, {}).values()])
        for minute in [minute for minute in self._sent if minute < until - MEMORY_MINUTES]:
            del self._sent[minute]
        return news

    def _news(self, bars: Iterable[Bar]) -> list[Bar]:
        news = sorted(
            (bar for bar in bars if self._sent.get(bar.minute, {}).get(bar.symbol) != bar),
            key=attrgetter("minute"),
        )
        for bar in news:
            self._sent[bar.minute][bar.symbol] = bar
            self._last[bar.symbol] = max(bar.minute, self._last.get(bar.symbol, 0))
        return news


def reading_of(bars: Sequence[Bar], codes: dict[str, int], names: Sequence[str], source: str) -> Reading:
    """`codes` gives each ticker's place in `names`."""
    symbols, minutes, *numbers = zip(*bars, strict=True)
    open, high, low, close, volume = map(_numbers, numbers)
    for price in (open, high, low, close):
        price[price == 0] = np.nan
    code = np.array([codes[symbol] for symbol in symbols], np.int32)
    batch = BarBatch(names, code, np.array(minutes, np.int64), close, open, high, low, volume, source)
    bad = np.isnan(close)
    rejected = [
        Rejected("close is not a positive, finite price", source, None, repr(bars[i]))
        for i in np.flatnonzero(bad).tolist()
    ]
    return Reading(batch[~bad] if rejected else batch, rejected)


def _numbers(column: Sequence[float | None]) -> Floats:
    values = np.array(column, float)
    return np.where((values >= 0) & (values < np.inf), values, np.nan)
