"""A one-factor market with two calm weeks behind it, and a last day on which a test makes things happen."""

from functools import cache

import numpy as np
import pandas as pd

from stream.support.codec import pack, unpack
from tests.markets import Run, walk

SYMBOLS = list("ABCDEFGHIJKL")
BETAS = np.linspace(0.6, 1.4, len(SYMBOLS))
SECTORS = dict.fromkeys("ABCD", "Oil") | dict.fromkeys("EFGHIJKL", "Tech")
DAYS, MINUTES = 13, 390
SHARED, OWN = 4e-4, 5e-4  # one minute's deviations: a ticker's day has about 1.3%, and five minutes 0.14%
_GRID = walk(SYMBOLS, DAYS)[["symbol", "timestamp"]]
OPEN = _GRID.timestamp.iloc[-MINUTES * len(SYMBOLS)]


def _returns():
    rng = np.random.default_rng(7)
    shared, own = (
        rng.normal(0, SHARED, (DAYS * MINUTES, 1)),
        rng.normal(0, OWN, (DAYS * MINUTES, len(SYMBOLS))),
    )
    return shared * BETAS + own


def _bars(ret, first, start):
    path = 100 * np.exp(start + np.r_[np.zeros((1, len(SYMBOLS))), ret.cumsum(axis=0)])
    grid = _GRID[first * len(SYMBOLS) :][: ret.size]
    return grid.assign(open=path[:-1].ravel(), close=path[1:].ravel())


@cache
def _past(sectors, settings):
    run = Run(sectors=dict(sectors), **dict(settings)).feed(_bars(_returns()[:-MINUTES], 0, 0))
    return pack(run.engine.state())


class Day:
    """Times are minutes since the open. `symbols` is a string of tickers; by default all, by their betas."""

    def __init__(self, sectors=None, **settings):
        self._sectors, self._settings = sectors or {}, settings
        self.ret, self._gaps = _returns()[-MINUTES:], np.zeros(len(SYMBOLS))
        self._present = np.ones(self.ret.shape, bool)

    def _weights(self, symbols):
        return BETAS if symbols is None else np.isin(SYMBOLS, list(symbols))

    def move(self, ret, at, minutes=1, symbols=None):
        self.ret[at : at + minutes] += ret / minutes * self._weights(symbols)
        return self

    def gap(self, ret, symbols=None):
        self._gaps += ret * self._weights(symbols)
        return self

    def scale(self, factor, at, minutes, symbols=None):
        self.ret[at : at + minutes, self._weights(symbols) > 0] *= factor
        return self

    def pause(self, at, minutes, symbols=None):
        self._present[at : at + minutes, self._weights(symbols) > 0] = False
        return self

    @property
    def bars(self):
        start = _returns()[:-MINUTES].sum(axis=0) + self._gaps
        return _bars(self.ret, (DAYS - 1) * MINUTES, start)[self._present.ravel()]

    def started(self):
        """An engine that has seen the days before."""
        run = Run(sectors=self._sectors, **self._settings)
        run.engine.restore(unpack(_past(tuple(self._sectors.items()), tuple(self._settings.items())), dict))
        return run

    def run(self):
        return self.started().feed(self.bars).finish()

    def moves(self):
        return moves_of(self.run())

    def messages(self):
        moves = self.moves()
        return moves[moves.notify]


def moves_of(run):
    """The last day's, with `at` and `since` in minutes from its open."""
    moves = run.moves[lambda rows: rows.minute_end > OPEN]
    minutes = {name: (moves[column] - OPEN) // pd.Timedelta("1min") for name, column in _TIMES.items()}
    return moves.assign(**minutes, who=moves.symbol.where(moves.scope == "ticker", moves.scope))


_TIMES = {"at": "minute_end", "since": "start"}
