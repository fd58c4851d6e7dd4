"""The simulated market, a day of one-minute bars at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from stream.bars import BarBatch
from stream.calendars.calendar import Calendar
from stream.calendars.session import Session
from stream.errors import InputError
from stream.simulator.jumps import TrueJumps, draw_jumps
from stream.simulator.names import sector_count, sectors, symbols
from stream.simulator.settings import MarketSettings
from stream.simulator.volatility import DayVolatility, Volatility
from stream.support.arrays import Array, Floats, Ints

__all__ = ["MarketSettings", "SimulatedDay", "clock_minutes", "sectors", "simulate_days"]

_BLOCK_CELLS = 100_000  # bars made at a time, so that the working arrays stay in cache
_PRICE_PULL = 0.005  # each night towards the first price, so that decades neither explode nor reach zero
_LOG_PRICE_LIMIT = 200  # the wildest settings still give finite prices
# A Brownian bridge's maximum and depth correlate at −0.655, opposite Rayleigh draws at −0.947.
_OPPOSITE_SHARE = 0.655 / 0.947


@dataclass(frozen=True, slots=True)
class SimulatedDay:
    session: Session
    bars: BarBatch  # by time, then symbol
    jumps: TrueJumps
    variance: Floats  # each ticker's integrated variance from open to close, jumps left out
    surges: Floats  # the trading minute at which each ticker's surge begins, or NaN


def simulate_days(settings: MarketSettings, calendar: Calendar) -> Iterator[SimulatedDay]:
    """The market's days in order. A longer run starts with the days of a shorter one."""
    market = _Market(settings)
    sessions = list(islice(calendar.sessions(settings.first_day()), settings.days))
    last = sessions[-1]
    if any(minute >= last.n_minutes for minute in settings.cojump_at):
        raise InputError(f"--cojump-at must be under {last.n_minutes}, the trading minutes of {last.date}.")
    return (market.trade(session, settings.cojump_at if session is last else ()) for session in sessions)


def clock_minutes(session: Session, offsets: Ints) -> Ints:
    """Trading minutes from the open as minutes since 1970 UTC."""
    minutes = session.open + offsets
    return minutes + (minutes >= session.break_start) * (session.break_end - session.break_start)


class _Market:
    def __init__(self, settings: MarketSettings) -> None:
        self._settings = settings
        self._rng = np.random.default_rng(settings.seed)
        self._symbols = symbols(settings)
        self._volatility = Volatility(settings, self._rng)
        self._first_log_price = np.log(
            np.clip(self._rng.lognormal(np.log(80), 0.8, settings.tickers), 8, 900)
        )
        self._log_price = self._first_log_price.copy()
        self._usual_volume = self._rng.lognormal(np.log(4_000), 0.8, settings.tickers)

    def trade(self, session: Session, forced: tuple[int, ...]) -> SimulatedDay:
        tickers, minutes = self._settings.tickers, session.n_minutes
        volatility = self._volatility.next_day(session)
        jumps = draw_jumps(self._settings, volatility, forced, self._rng)
        overnight = 3 * volatility.at(np.array([0])) * self._shocks(1)
        self._log_price += overnight[0] + _PRICE_PULL * (self._first_log_price - self._log_price)

        columns = [np.empty(minutes * tickers, kind) for kind in (np.int32, np.int64, *[np.float64] * 5)]
        variance, filled, step = np.zeros(tickers), 0, max(_BLOCK_CELLS // tickers, 1)
        for first in range(0, minutes, step):
            offsets = np.arange(first, min(first + step, minutes))
            block, block_variance = self._bars(session, offsets, volatility, jumps)
            for column, values in zip(columns, block, strict=True):
                column[filled : filled + len(values)] = values
            filled += len(block[0])
            variance += block_variance
        code, minute, close, open_, high, low, volume = (column[:filled] for column in columns)
        bars = BarBatch(self._symbols, code, minute, close, open_, high, low, volume, "simulator")
        return SimulatedDay(session, bars, jumps, variance, volatility.surges)

    def _bars(
        self, session: Session, offsets: Ints, volatility: DayVolatility, jumps: TrueJumps
    ) -> tuple[list[Array], Floats]:
        """The columns of the bars in these minutes, and the variance that they add for each ticker."""
        sigma = volatility.at(offsets)
        diffusion = sigma * self._shocks(len(offsets))
        returns = diffusion.copy()
        present = self._rng.random(sigma.shape) >= self._settings.missing
        here = slice(*np.searchsorted(jumps.offset, [offsets[0], offsets[-1] + 1]))
        cells = jumps.offset[here] - offsets[0], jumps.code[here]
        np.add.at(returns, cells, jumps.size[here])
        present[cells] = True  # a jump is a trade

        path = np.vstack([self._log_price, returns]).cumsum(axis=0).clip(-_LOG_PRICE_LIMIT, _LOG_PRICE_LIMIT)
        self._log_price = path[-1].copy()
        rise, fall = self._extremes(diffusion, sigma)
        high, low = np.maximum(path[:-1] + rise, path[1:]), np.minimum(path[:-1] - fall, path[1:])
        busy = (1 + volatility.shape[offsets, None]) * (0.4 + np.abs(returns) / sigma)
        volume = np.ceil(self._usual_volume * busy)

        row, code = np.nonzero(present)
        prices = [self._quote(logs[present]) for logs in (path[1:], path[:-1], high, low)]
        block = [code, clock_minutes(session, offsets)[row], *prices, volume[present]]
        return block, (sigma * sigma).sum(axis=0)

    def _shocks(self, minutes: int) -> Floats:
        """Standard normal [minutes, tickers], correlated through the market and each sector."""
        market, sector = self._settings.correlation, self._settings.sector_correlation
        tickers, count = self._settings.tickers, sector_count(self._settings)
        common = self._rng.standard_normal((minutes, count + 1))
        factors = np.sqrt(market) * common[:, :1] + np.sqrt(sector) * common[:, 1:]
        own = np.sqrt(max(1 - market - sector, 0)) * self._rng.standard_normal((minutes, tickers))
        return own + factors[:, np.arange(tickers) % count]

    def _extremes(self, returns: Floats, sigma: Floats) -> tuple[Floats, Floats]:
        """How far above and below its open each bar went: the extremes of a Brownian bridge."""
        u, v, choice = self._rng.uniform(1e-12, 1, (3, *returns.shape))
        v = np.where(choice < _OPPOSITE_SHARE, 1 - u, v)
        up, down = (np.sqrt(returns * returns - 2 * sigma * sigma * np.log(draw)) for draw in (u, v))
        return (up + returns) / 2, (down - returns) / 2

    def _quote(self, log_prices: Floats) -> Floats:
        prices, tick = np.exp(log_prices), self._settings.tick
        # Dividing by 100 gives the float that prints as 12.34; multiplying by 0.01 may not.
        return np.maximum(np.rint(prices / tick), 1) / (1 / tick) if tick else prices
