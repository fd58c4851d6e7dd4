"""Memory, and the limit on tickers, follow the living ones."""

import numpy as np
import pandas as pd

from consumers.engine.pipeline import Engine
from stream.support.codec import pack, unpack
from tests.markets import Run, assert_same_tables, walk

INTERVAL = {"interval": 30}


def churning(days, new=6):
    """A and B go on, and the others last a day. They send a bar every half hour."""
    bars = walk(["A", "B", *map(str, range(new))], days)
    bars = bars[bars.timestamp.dt.minute % 30 == 29]
    passing = ~bars.symbol.isin(["A", "B"])
    return bars.assign(symbol=bars.symbol.where(~passing, bars.symbol + bars.timestamp.dt.strftime("-%m%d")))


def test_the_state_stops_growing():
    run, sizes = Run(**INTERVAL), []
    for _, week in churning(50).groupby(pd.Grouper(key="timestamp", freq="W")):
        engine = run.feed(week).engine
        sizes.append(len(pack([engine.tickers.state(), engine.market.state()])))
    assert max(sizes[3:]) <= 1.1 * sizes[2]
    for symbols in (
        engine.tickers.symbols,
        engine.market.symbols,
        engine.forecasts.forecaster.roster.symbols,
    ):
        assert len(symbols) <= 2 + 6 * 8


def test_the_limit_counts_the_living_even_in_one_batch(monkeypatch):
    monkeypatch.setattr("consumers.engine.ticker.intake.MAX_TICKERS", 60)
    run = Run(churning(25), **INTERVAL)
    assert len(run.daily) == 8 * 25 and not run.all("rejected")


def test_the_limit_is_told_of_once_a_day(monkeypatch):
    monkeypatch.setattr("consumers.engine.ticker.intake.MAX_TICKERS", 2)
    run, bars = Run(), walk("ABC", 2)
    for start in range(0, len(bars), 390):
        run.feed(bars[start : start + 390])
    assert 2 <= len(run.all("warnings")) <= 3 and "New tickers are not watched" in run.all("warnings")[0]


def test_one_that_comes_back_starts_anew_whatever_the_batches_and_its_company():
    bars = walk("ABC", 22)
    day = pd.factorize(bars.timestamp.dt.date)[0]
    bars = bars[
        ~((bars.symbol == "A") & (day >= 2) & (day < 18)) & ~((bars.symbol == "B") & (day >= 6) & (day < 18))
    ]
    whole, run = Run(bars, alpha=0.2), Run(alpha=0.2)
    for piece in np.array_split(np.arange(len(bars)), 17):
        state = pack(run.feed(bars.iloc[piece]).engine.state())
        run.engine = Engine(run.config)
        run.engine.restore(unpack(state, dict))
    assert_same_tables(run.finish(), whole)

    def since_return(symbol, run):
        found = run.all("intervals")
        cells = [
            b.z[b.symbols == symbol][b.fresh[b.symbols == symbol]]
            for b in found
            if b.session.date.day > 27 or b.session.date.month > 3
        ]
        return np.concatenate(cells)

    back = bars[bars.timestamp >= "2024-03-28"]
    for symbol, is_anew in (("A", True), ("B", False)):
        z = since_return(symbol, whole)
        np.testing.assert_array_equal(z, since_return(symbol, Run(bars[bars.symbol == symbol], alpha=0.2)))
        fresh = since_return(symbol, Run(back[back.symbol == symbol], alpha=0.2))
        assert np.array_equal(z, fresh, equal_nan=True) == is_anew
