"""Simulated jumps: of one ticker, of a sector and of the market."""

from dataclasses import dataclass

import numpy as np

from stream.simulator.names import SECTORS, sector_count
from stream.simulator.settings import MarketSettings
from stream.simulator.volatility import DayVolatility
from stream.support.arrays import Floats, Ints, Strings

_FORCED_SIZE = 12  # five-minute standard deviations
_SIZE_SPREAD = 0.3  # of the logarithm


@dataclass(frozen=True, slots=True)
class TrueJumps:
    """A day's jumps, one for each ticker that took part, by time and then ticker."""

    code: Ints  # index into the day's symbols
    offset: Ints  # trading minutes from the open to the start of the bar that holds the jump
    size: Floats  # log return
    scope: Strings  # "ticker", "market" or a sector


def draw_jumps(
    settings: MarketSettings, volatility: DayVolatility, forced: tuple[int, ...], rng: np.random.Generator
) -> TrueJumps:
    """Poisson jumps at uniform times, sized by the volatility of their moment, and the forced co-jumps."""
    minutes, everyone = len(volatility.shape), np.arange(settings.tickers)

    def sizes(count: int) -> Floats:
        return settings.jump_size * rng.lognormal(0, _SIZE_SPREAD, count) * rng.choice([-1, 1], count)

    cojumps = [("market", everyone, at, _FORCED_SIZE * (-1.0) ** (i + 1)) for i, at in enumerate(forced)]
    groups = [("market", everyone, settings.cojump_rate)]
    if (count := sector_count(settings)) > 1:
        groups += [(SECTORS[i], everyone[i::count], settings.sector_cojump_rate) for i in range(count)]
    for scope, members, rate in groups:
        if happened := rng.poisson(rate):
            cojumps += [(scope, members, int(rng.integers(minutes)), size) for size in sizes(happened)]

    alone = np.repeat(everyone, rng.poisson(settings.jump_rate, settings.tickers))
    parts = [(alone, rng.integers(minutes, size=len(alone)), sizes(len(alone)), "ticker")]
    for scope, members, at, size in cojumps:
        parts.append((members, np.full(len(members), at), size * rng.uniform(0.5, 1.2, len(members)), scope))

    code, offset, deviations = (np.concatenate([part[i] for part in parts]) for i in range(3))
    scopes = np.repeat(np.array([part[3] for part in parts], object), [len(part[0]) for part in parts])
    returns = deviations * np.sqrt(5) * volatility.at(offset, code)
    order = np.lexsort((code, offset))
    return TrueJumps(code[order], offset[order], returns[order], scopes[order])
