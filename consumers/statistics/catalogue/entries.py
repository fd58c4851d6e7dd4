"""The kinds of entry in the registry, and the columns of `daily` that each gives."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from consumers.statistics.catalogue.market_day import MarketDay
from consumers.statistics.catalogue.ticker_day import Columns, TickerDay
from consumers.statistics.jumps.bns import BnsResult
from consumers.statistics.jumps.simulated_null import JumpTest
from stream.support.arrays import Array, Floats


@dataclass(frozen=True)
class Measure:
    """Gives the column NAME."""

    compute: Callable[[TickerDay], Floats]
    needs_range: bool = False
    is_quarticity: bool = False  # the others are variances

    def columns(self, name: str, day: TickerDay) -> Columns:
        values = self.compute(day)
        return {name: np.where(values >= 0, values, np.nan)}  # a noise correction can overshoot


@dataclass(frozen=True)
class DayTest:
    """A test for a jump in the day. Gives NAME_z and NAME_p, and for BNS NAME_p_corrected."""

    test: Callable[[Floats], JumpTest | BnsResult]
    on_minutes: bool = False

    def columns(self, name: str, day: TickerDay) -> Columns:
        def run(returns: Floats) -> Columns:
            result = self.test(returns)
            corrected = {f"{name}_p_corrected": result.p_corrected} if isinstance(result, BnsResult) else {}
            return {f"{name}_z": result.z, f"{name}_p": result.p_value} | corrected

        return day.test(day.standardized_minutes if self.on_minutes else day.standardized, run)


@dataclass(frozen=True)
class DayStatistics:
    """A function of the returns and alpha. Gives NAME_KEY for each key of its result."""

    compute: Callable[[Floats, float], Columns]

    def columns(self, name: str, day: TickerDay) -> Columns:
        found = day.test(day.standardized, lambda returns: self.compute(returns, day.alpha))
        return {f"{name}_{key}": values for key, values in found.items()}


@dataclass(frozen=True)
class AcrossDays:
    """The engine keeps each day's `sample`, [tickers, values], for `compute`, which names its own columns."""

    sample: Callable[[TickerDay], Array]
    compute: Callable[[TickerDay, Array], Columns]
    dtype: type = np.float64  # of the sample

    def columns(self, name: str, day: TickerDay) -> Columns:
        return self.compute(day, day.past.get(name, np.empty((len(day.returns), 0, 0))))


@dataclass(frozen=True)
class AcrossTickers:
    """Runs in the market stage, and names its own columns."""

    compute: Callable[[MarketDay], Columns]


Entry = Measure | DayTest | DayStatistics | AcrossDays | AcrossTickers
