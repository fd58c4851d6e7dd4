"""Small markets of our own making, and ways to run and compare them."""

import datetime as dt
from itertools import islice

import numpy as np
import pandas as pd

from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from consumers.engine.pipeline import Engine
from consumers.signals.registry import TABLES
from stream.bars import BarBatch, Reading
from stream.calendars.calendar import Calendar
from stream.events import to_table
from stream.simulator.tables import simulate

STEP = 4e-4


def walk(symbols="ABC", days=3, start="2024-03-04", calendar="XNYS", seed=1, step=5e-4):
    """Bars in time order with none missing, whose moves are bounded so that no jump is there by chance."""
    sessions = islice(Calendar(calendar).sessions(dt.date.fromisoformat(start)), days)
    minutes = np.concatenate([np.r_[s.open : s.break_start, s.break_end : s.close] for s in sessions])
    rng = np.random.default_rng(seed)
    coarse = rng.uniform(-1, 1, (len(minutes) // 5 + 1, len(symbols))).repeat(5, axis=0)[: len(minutes)]
    path = 100 * np.exp(np.cumsum(np.r_[np.zeros((1, len(symbols))), step * coarse], axis=0))
    return pd.DataFrame(
        {
            "symbol": np.tile(list(symbols), len(minutes)),
            "timestamp": pd.to_datetime(minutes.repeat(len(symbols)), unit="m", utc=True),
            "open": path[:-1].ravel(),
            "close": path[1:].ravel(),
        }
    )


def brownian(symbols="ABCDEFGH", days=5, start="2024-03-04", calendar="XNYS", seed=3):
    """As `walk`, but each minute's return is an independent normal of deviation STEP."""
    bars = walk(symbols, days, start, calendar)
    steps = np.random.default_rng(seed).normal(0, STEP, (len(bars) // len(symbols) + 1, len(symbols)))
    path = 100 * np.exp(steps.cumsum(axis=0))
    return bars.assign(open=path[:-1].ravel(), close=path[1:].ravel())


def at(text, zone="America/New_York"):
    return pd.Timestamp(text, tz=zone).tz_convert("UTC")


def moved(bars, symbols, start, factor, stop=None):
    """With these tickers' prices multiplied from the close of the bar at `start`."""
    bars = bars.copy()
    chosen = bars.symbol.isin(list(symbols))
    stop = stop or bars.timestamp.max() + pd.Timedelta(days=1)
    bars.loc[chosen & (bars.timestamp >= start) & (bars.timestamp < stop), "close"] *= factor
    bars.loc[chosen & (bars.timestamp > start) & (bars.timestamp < stop), "open"] *= factor
    return bars


def reading(bars):
    """The bars in the frame's own order, as a stream would bring them."""
    code, symbols = pd.factorize(bars.symbol)
    minute = bars.timestamp.to_numpy("datetime64[m]").astype(np.int64)
    optional = {
        name: bars[name].to_numpy(float) for name in ("open", "high", "low", "volume") if name in bars
    }
    return Reading(
        BarBatch(list(symbols), code.astype(np.int32), minute, bars.close.to_numpy(float), **optional)
    )


class Run:
    """The engine in memory."""

    def __init__(self, bars=None, sectors=None, **analysis):
        self.config = Configuration(Analysis(**analysis), sectors=sectors or {})
        self.engine, self.updates = Engine(self.config), []
        if bars is not None:
            self.feed(bars).finish()

    def feed(self, bars):
        self.updates += self.engine.feed(bars if isinstance(bars, Reading) else reading(bars))
        return self

    def tick(self, time):
        self.updates += self.engine.tick(time.timestamp())
        return self

    def finish(self):
        self.updates += self.engine.finish()
        return self

    def __getattr__(self, name):
        [kind] = [kind for kind, table in TABLES.items() if table.name == name]
        table = to_table(kind, [rows for update in self.updates for rows in update.rows])
        return table.sort_by(TABLES[kind].order).to_pandas()

    def all(self, field):
        return [item for update in self.updates for item in getattr(update, field)]

    def count(self, outcome):
        return sum(update.bars[outcome] for update in self.updates)

    def day(self, symbol, date):
        daily = self.daily
        return daily[(daily.symbol == symbol) & (daily.date.astype(str) == date)].iloc[0]


def assert_same_tables(left, right, tables=None):
    for name in tables or [table.name for table in TABLES.values()]:
        pd.testing.assert_frame_equal(getattr(left, name), getattr(right, name), check_exact=True, obj=name)


def json_lines(bars):
    return bars.to_json(orient="records", lines=True, date_format="iso", date_unit="s", double_precision=15)


def rough_books(folder, symbols):
    """Positions for `rough_market`: in tickers that come, go, split and gap, and in one that has no bars."""
    symbols = sorted(symbols)
    rows = [f"long,{symbol},{100 * (i + 1)}," for i, symbol in enumerate(symbols[:12])]
    rows += [f"mixed,{symbol},,{(-1) ** i * 1e5}" for i, symbol in enumerate([*symbols[2:16], "NONE"])]
    (folder / "books.csv").write_text("\n".join(["book,symbol,quantity,value", *rows]))
    return folder / "books.csv"


def rough_market(tickers=24, days=7, seed=5):
    """Simulated bars in time order, and sectors: every kind of event, gaps, tickers that come and go."""
    rates = {"jump_rate": 0.5, "cojump_rate": 1.0, "missing": 0.1}
    market = simulate(tickers, days, seed, start="2024-11-22", **rates)
    bars, rng = market.bars.drop(columns="volume").astype({"symbol": str}), np.random.default_rng(seed)
    symbols, elapsed = sorted(bars.symbol.unique()), np.linspace(0, 1, len(bars))
    prices, day = ["open", "high", "low", "close"], pd.factorize(bars.timestamp.dt.date)[0]
    bars.loc[day >= days - 3, prices] *= 0.9  # the market gaps
    bars.loc[(day >= days - 2) & (bars.symbol == symbols[3]), prices] *= 1.2
    bars.loc[(day >= days - 2) & (bars.symbol == symbols[4]), prices] /= 4
    bars.loc[bars.index[bars.symbol == symbols[5]][-500], "close"] *= 1.03  # a bad print
    dropped = (bars.symbol == symbols[0]) & (elapsed < 0.4)
    dropped |= (bars.symbol == symbols[1]) & (elapsed > 0.6)
    dropped |= (bars.symbol == symbols[2]) & (rng.random(len(bars)) < 0.9)
    dropped |= (elapsed > 0.75) & (elapsed < 0.76)
    return bars[~dropped].reset_index(drop=True), {
        symbol: "Tech" if i % 2 else "Oil" for i, symbol in enumerate(symbols)
    }
