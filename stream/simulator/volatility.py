"""Simulated volatility: a level that persists across days, a drift within the day, and time of day."""

from dataclasses import dataclass

import numpy as np

from stream.calendars.session import Session
from stream.simulator.settings import MarketSettings
from stream.support.arrays import Floats, Ints

# Three speeds of mean reversion give the slowly fading memory that HAR models describe.
_PERSISTENCE = np.array([[0.3], [0.85], [0.985]])
_WEIGHTS = np.sqrt([[0.2], [0.35], [0.45]])
_KNOTS = 40  # steps of the day's random walk in log volatility
_DAYS_A_YEAR = 252
SURGE_FACTOR, SURGE_MINUTES = 3.0, 60


@dataclass(frozen=True, slots=True)
class DayVolatility:
    """One day's volatility, in a form that stays small for a very wide market."""

    log_level: Floats  # [knots + 1, tickers]
    shape: Floats  # [minutes]: extra volatility at that time, in multiples of the quietest hour's
    steepness: Floats  # [tickers]: how much of `shape` each one has
    surges: Floats  # [tickers]: the trading minute at which a surge begins, or NaN

    def at(self, minutes: Ints, tickers: Ints | None = None) -> Floats:
        """Standard deviation of one-minute returns: [minutes, all tickers], or one per pair given."""
        knot, part = np.divmod((minutes + 0.5) * _KNOTS / len(self.shape), 1)
        knot, shape = knot.astype(int), self.shape[minutes]
        if tickers is None:
            before, after, steepness = self.log_level[knot], self.log_level[knot + 1], self.steepness
            part, shape, since = part[:, None], shape[:, None], minutes[:, None] - self.surges
        else:
            before, after = self.log_level[knot, tickers], self.log_level[knot + 1, tickers]
            steepness, since = self.steepness[tickers], minutes - self.surges[tickers]
        sigma = np.exp(before + part * (after - before)) * (1 + shape * steepness)
        sigma[(since >= 0) & (since < SURGE_MINUTES)] *= SURGE_FACTOR
        return sigma


class Volatility:
    """The volatility of every ticker from day to day. Half of each movement is the market's."""

    def __init__(self, settings: MarketSettings, rng: np.random.Generator) -> None:
        self._settings, self._rng = settings, rng
        typical = settings.volatility / np.sqrt(_DAYS_A_YEAR)
        self._log_daily = np.log(typical) + rng.normal(0, 0.3, settings.tickers)
        self._steepness = rng.uniform(0.6, 1.4, settings.tickers)
        self._factors = self._shocks(len(_PERSISTENCE))
        self._surge_rng = np.random.default_rng([settings.seed, 1])  # so that surges change nothing else

    def next_day(self, session: Session) -> DayVolatility:
        shocks = self._shocks(len(_PERSISTENCE))
        self._factors = _PERSISTENCE * self._factors + np.sqrt(1 - _PERSISTENCE**2) * shocks
        today = self._settings.vol_of_vol * (_WEIGHTS * self._factors).sum(axis=0)
        walk = self._shocks(_KNOTS + 1).cumsum(axis=0) * self._settings.intraday_vol_of_vol / np.sqrt(_KNOTS)
        # Scaled by an ordinary day's pattern, so that a half day has less variance.
        full = self._shape(session.full_minutes, session.round_the_clock)
        total = len(full) + 2 * self._steepness * full.sum() + self._steepness**2 * (full**2).sum()
        level = self._log_daily + today - np.log(total) / 2 + walk - walk.mean(axis=0)
        shape = self._shape(session.n_minutes, session.round_the_clock)
        return DayVolatility(level, shape, self._steepness, self._surges(session.n_minutes))

    def _surges(self, minutes: int) -> Floats:
        """Each runs its full length before the close."""
        settings, rng = self._settings, self._surge_rng
        starts = rng.integers(max(minutes - SURGE_MINUTES, 1), size=settings.tickers + 1).astype(float)
        chances = rng.random(settings.tickers + 1)
        if chances[-1] < settings.market_surge_rate:
            return np.full(settings.tickers, starts[-1])
        return np.where(chances[:-1] < settings.surge_rate, starts[:-1], np.nan)

    def _shocks(self, rows: int) -> Floats:
        draws = self._rng.standard_normal((rows, self._settings.tickers + 1))
        return (draws[:, :1] + draws[:, 1:]) / np.sqrt(2)

    def _shape(self, minutes: int, round_the_clock: bool) -> Floats:
        t = np.arange(minutes) + 0.5
        if round_the_clock:  # no auction, but a hump while Europe and America overlap
            shape = 0.4 * np.exp(-(((t / minutes - 0.65) / 0.15) ** 2))
        else:
            shape = 0.65 * np.exp(-t / 8) + 0.35 * np.exp(-t / 60) + 0.2 * np.exp((t - minutes) / 12)
        return self._settings.opening * shape
