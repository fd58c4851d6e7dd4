"""How many tickers of a scope may jump in one interval by chance."""

import math

import numpy as np

from stream.support.kernel import allocating

_NODES = 160
_REACH = 10.0
_JUMP_Z = 3.5  # about what a jump adds to a scope's sum, once it is pulled towards the crowd


def exceedance_chance(
    cell: np.void, up: int, tickers: int, threshold: float, bands_to_normal: float
) -> float:
    """Without a co-jump, the chance in one interval of as much evidence on this side as the tally holds.

    In a small scope two real jumps are rarer than the stated rate, so two near misses may count too.
    """
    jumps, correlation = int(cell["jumps"][up]), float(cell["correlation"])
    if jumps < 2 and cell["second"][up]:
        jumps, threshold, others = 2, threshold * cell["second"][up] ** bands_to_normal, -math.inf
    else:
        usual = math.sqrt(correlation + (1 - correlation) / tickers)
        others = ((2 * up - 1) * cell["factor"] * tickers - jumps * _JUMP_Z / usual) / max(tickers - jumps, 1)
    return count_tail(jumps, tickers, min(max(correlation, 0.0), 0.99), threshold, cell["lone"] / 2, others)


@allocating
def count_tail(
    count: int, tickers: int, correlation: float, threshold: float, lone: float, factor: float
) -> float:
    """The chance that more than `count` tickers jump upward, or that many with the scope up by `factor`.

    Each ticker is a standard normal that alarms past `threshold`, tied to the others by one normal factor;
    it also jumps upward on its own with chance `lone`. Given the factor, the count is binomial. Counts are
    too coarse to meet a chosen false-alarm rate, so the factor breaks the tie.
    """
    loading, own, step = math.sqrt(correlation), math.sqrt(2 * (1 - correlation)), 2 * _REACH / _NODES
    ways = math.lgamma(tickers + 1) - math.lgamma(count + 1) - math.lgamma(tickers - count + 1)
    total = 0.0
    for common in np.arange(-_REACH / 2, 1.5 * _REACH, step):
        p = min(lone + (1 - lone) * math.erfc((threshold - loading * common) / own) / 2, 1 - 1e-12)
        exactly = math.exp(ways + count * math.log(p) + (tickers - count) * math.log1p(-p))
        # Add up the binomial's terms on whichever side they shrink.
        term, side, odds = exactly, 0.0, p / (1 - p)
        if count >= tickers * p:
            for j in range(count, tickers):
                term *= odds * (tickers - j) / (j + 1)
                side += term
                if term <= 1e-6 * side:
                    break
        else:
            for j in range(count, 0, -1):
                term *= j / (odds * (tickers - j + 1))
                side += term
                if term <= 1e-6 * side:
                    break
            side = max(1 - side - exactly, 0.0)
        ahead = min(max((common - factor) / step + 0.5, 0.0), 1.0)
        total += (side + ahead * exactly) * math.exp(-common * common / 2)
    return total * step / math.sqrt(2 * math.pi)
