"""Notices two series under one ticker, such as two venues or bid and ask, and what tells them apart."""

import shlex
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stream.bars import BarBatch
from stream.files.options import FILE
from stream.support.arrays import Array, Floats, Ints

_SAMPLE_ROWS = 60_000
_LEAST_CLASHES = 3

Labels = dict[str, Array]  # by the column's name: its text in each row


class _Part(NamedTuple):
    minute: Ints
    code: Ints
    close: Floats
    labels: Labels


class SeriesCheck:
    """Keeps every row of every 2^k-th minute, so that rows which clash meet wherever they lie."""

    def __init__(self) -> None:
        self.found = False
        self._parts: list[_Part] = []
        self._size = self._judged = 0
        self._stride = 1
        self._of_trades = False

    def see(self, bars: BarBatch, labels_of: Callable[[Ints], Labels]) -> None:
        """`labels_of` gives the labels of some of the rows."""
        if self.found:
            return
        rows = np.flatnonzero(bars.minute & (self._stride - 1) == 0)
        close = bars.close[rows]
        rows = rows[(bars.minute[rows] > 0) & (bars.code[rows] >= 0) & (close > 0) & (close < np.inf)]
        self._of_trades |= bars.part is not None and bool(bars.part[rows[:1]].max(initial=-1) >= 0)
        while self._size + len(rows) > _SAMPLE_ROWS:
            self._stride *= 2
            rows = rows[bars.minute[rows] % self._stride == 0]
            self._thin_out()
        if len(rows):
            self._parts.append(_Part(bars.minute[rows], bars.code[rows], bars.close[rows], labels_of(rows)))
            self._size += len(rows)

    @property
    def has_grown(self) -> bool:
        """Whether a live stream has brought enough since the last verdict to be worth another."""
        return self._size > 1.2 * self._judged + 10

    def verdict(self, symbols: tuple[str, ...]) -> str | None:
        """A warning, if one column differs wherever a ticker has two prices for a minute."""
        self._judged = self._size
        if self.found or not self._parts:
            return None
        minute, code, close, labels = self._whole()
        order = np.lexsort((minute, code))
        first, second = order[:-1], order[1:]
        together = (code[first] == code[second]) & (minute[first] == minute[second])
        first, second = first[together], second[together]
        gap = abs(np.log(close[first]) - np.log(close[second]))
        for name, texts in sorted(labels.items(), key=lambda item: item[0] == FILE):
            differs = texts[first] != texts[second]
            clash = differs & (gap > 0)
            values = list(dict.fromkeys(np.c_[texts[first], texts[second]][clash].ravel().tolist()))
            if not 2 <= len(values) <= max(clash.sum() / 2, 2):
                continue
            if self._of_trades:
                is_split = _splits_trades(values, gap[differs], gap[~differs])
            else:
                # Overlapping downloads revise a bar here and there, which is no second series.
                enough = max(_LEAST_CLASHES, 0.8 * (gap > 0).sum(), 0.02 * len(minute) * (name == FILE))
                is_split = clash.sum() >= min(enough, len(minute) / 2)
            if is_split:
                self.found, self._parts = True, []
                ticker = int(code[first[clash][0]])
                symbol = symbols[ticker] if ticker < len(symbols) else "A ticker"
                harm = "their trades share its bars" if self._of_trades else "only the last of each is kept"
                return _warning(
                    f"{symbol} has several prices for the same minutes, and {harm}.", name, values
                )
        return None

    def _whole(self) -> _Part:
        parts = self._parts
        names = dict.fromkeys(name for part in parts for name in part.labels)
        labels = {
            name: np.concatenate([p.labels.get(name, np.full(len(p.minute), "", object)) for p in parts])
            for name in list(names)[:20]
        }
        minute, code, close = (np.concatenate([part[i] for part in parts]) for i in range(3))
        self._parts = [_Part(minute, code, close, labels)]
        return self._parts[0]

    def _thin_out(self) -> None:
        if self._parts:
            minute, code, close, labels = self._whole()
            kept = minute % self._stride == 0
            self._parts = [
                _Part(minute[kept], code[kept], close[kept], {n: t[kept] for n, t in labels.items()})
            ]
            self._size = self._judged = int(kept.sum())


def _splits_trades(values: list[str], across: Floats, within: Floats) -> bool:
    """Trades of all venues belong in one bar, unless they are quotes or their prices lie well apart."""
    words = {value.lower() for value in values}
    if len(across) < 20 or words <= {"buy", "sell", "b", "s", "true", "false"}:
        return False
    usual = np.median(within) if len(within) else 0
    return bool(np.median(across) > (0 if words >= {"bid", "ask"} else max(0.002, 10 * usual)))


def _warning(start: str, name: str, values: list[str]) -> str:
    shown = ", ".join(repr(value[-60:]) for value in values[:3]) + (", ..." if len(values) > 3 else "")
    if name == FILE:
        return (
            f"{start} They come from different files ({shown}). Give one, or keep both with --split-by file."
        )
    name = name[:60]
    return (
        f"{start} The column {name!r} tells them apart ({shown}). Choose with --where "
        f"{shlex.quote(f'{name}={values[0][:60]}')}, or keep each with --split-by {shlex.quote(name)}. "
        f"If it holds the tickers, add --column {shlex.quote(f'symbol={name}')}."
    )
