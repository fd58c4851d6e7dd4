"""The simulated market as Arrow tables and DataFrames."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from stream.bars import BarBatch
from stream.calendars.calendar import Calendar
from stream.simulator.market import SimulatedDay, clock_minutes, simulate_days
from stream.simulator.names import sectors
from stream.simulator.settings import MarketSettings
from stream.support.arrays import Ints

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Simulation:
    """What `simulate` made. It unpacks as `bars, truth, sectors`."""

    bars: "pd.DataFrame"  # symbol, timestamp, open, high, low, close, volume
    truth: "pd.DataFrame"  # a row per jump and ticker: symbol, date, timestamp, interval_end, size, scope
    sectors: "pd.DataFrame"  # symbol, sector
    variance: "pd.DataFrame"  # a row per ticker-day: symbol, date, continuous, jump_variation
    surges: "pd.DataFrame | None" = None  # a row per surge and ticker: symbol, date, start

    def __iter__(self) -> Iterator["pd.DataFrame"]:
        return iter((self.bars, self.truth, self.sectors))


def simulate(
    tickers: int = 40,
    days: int = 30,
    seed: int = 0,
    *,
    calendar: str = "XNYS",
    interval: int = 5,
    **knobs: Any,
) -> Simulation:
    """A simulated market and its truth. `knobs` are the other fields of `MarketSettings`.

    `interval` only sets the grid of the truth's `interval_end`.

    >>> bars, truth, sectors = simulate(tickers=3, days=2, seed=1, missing=0)
    >>> len(bars)
    2340
    """
    settings = MarketSettings(tickers, days, seed, **knobs)
    market = simulate_days(settings, Calendar(calendar, interval))
    parts = [
        (bars_table(day.bars), truth_table(day), variance_table(day), surges_table(day)) for day in market
    ]
    bars, truth, variance, surges = (
        pa.concat_tables(tables).to_pandas() for tables in zip(*parts, strict=True)
    )
    return Simulation(bars, truth, sectors_table(settings).to_pandas(), variance, surges)


def bars_table(bars: BarBatch) -> pa.Table:
    """Simulated bars in the canonical columns."""
    prices = {name: getattr(bars, name) for name in ("open", "high", "low", "close")}
    volume = pa.array(bars.volume).cast(pa.int64())
    symbol = pa.array(bars.symbols).take(bars.code)
    return pa.table({"symbol": symbol, "timestamp": _times(bars.minute), **prices, "volume": volume})


def truth_table(day: SimulatedDay) -> pa.Table:
    """The day's jumps. `timestamp` is the bar's; `interval_end` joins with the `jumps` table."""
    session, jumps = day.session, day.jumps
    interval = np.searchsorted(session.edges, jumps.offset, side="right") - 1
    columns = {
        "symbol": pa.array(day.bars.symbols).take(jumps.code),
        "date": pa.repeat(session.date, len(jumps.code)),
        "timestamp": _times(clock_minutes(session, jumps.offset)),
        "interval_end": _times(session.ends[interval]),
        "size": jumps.size,
        "scope": pa.array(jumps.scope, pa.string()),
    }
    return pa.table(columns)


def variance_table(day: SimulatedDay) -> pa.Table:
    """Each ticker's true integrated variance and sum of squared jumps."""
    count = len(day.variance)
    columns = {
        "symbol": pa.array(day.bars.symbols),
        "date": pa.repeat(day.session.date, count),
        "continuous": day.variance,
        "jump_variation": np.bincount(day.jumps.code, day.jumps.size**2, count).astype(float),
    }
    return pa.table(columns)


def surges_table(day: SimulatedDay) -> pa.Table:
    code = np.flatnonzero(np.isfinite(day.surges))
    columns = {
        "symbol": pa.array(day.bars.symbols).take(code),
        "date": pa.repeat(day.session.date, len(code)),
        "start": _times(clock_minutes(day.session, day.surges[code].astype(np.int64))),
    }
    return pa.table(columns)


def sectors_table(settings: MarketSettings) -> pa.Table:
    """The file that `--sectors` reads."""
    sector_of = sectors(settings)
    return pa.table({"symbol": list(sector_of), "sector": list(sector_of.values())})


def _times(minutes: Ints) -> pa.Array:
    return pa.array(minutes * 60_000_000, pa.timestamp("us", "UTC"))
