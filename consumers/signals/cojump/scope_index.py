"""Each scope's tickers summed up into one return, and what a co-exceedance in it is judged against."""

import math

import numpy as np

from consumers.signals.jump.adaptive.threshold import Threshold, alert_p_value, look_up
from stream.support.arrays import Array, Bools, Floats, Ints
from stream.support.kernel import allocating, kernel

FEWEST_TICKERS = 5  # for the cross-product; co-exceedance needs two
NEAR_JUMP = 0.8  # of the alert band: the least that can count as an exceedance, in a small scope

# Running means over a scope's intervals: of the cross-product, of the variance across tickers, and the
# jumps and tests in intervals when the scope as a whole was quiet. `surge` is by how much the
# tickers' z have lately been wider apart than usual, which shows a leap in volatility that they all share.
SCOPE_MEANS = np.dtype(
    [(name, np.float64) for name in ("seen", "shared", "spread", "lone_jumps", "tests", "surge")]
)
# One scope in one interval. Pairs are for down, then up. The sizes are in alert bands.
TALLY = np.dtype(
    [(name, np.float64, 2) for name in ("jumps", "largest", "second")]
    + [
        (name, np.float64)
        for name in ("moved", "precision", "correlation", "lone", "factor", "cross", "unit", "surge")
    ]
)

_PRIOR_SHARED = 0.3
_PRIOR_INTERVALS = 30.0
_MEMORY_INTERVALS = 800.0
_PRIOR_LONE = 0.001  # jumps per ticker and interval
_PRIOR_TESTS = 2000.0
_LONE_KEPT = 0.9997
_INDEX_WEIGHT = 0.4
_ORDINARY = 1.1  # tickers are wider apart by so much on any busy morning
_UNEQUAL = 0.25
_SURGE_KEPT = 0.7
_MOST_APART = 1.8  # after a frozen feed the tickers rightly expect far more than their index does


@kernel
def count_moves(
    ret: Floats, z: Floats, band: Floats, jump: Bools, joint: Bools, sector: Ints, tally: Array
) -> None:
    """Add each joint cell to the tallies, shaped [scopes, intervals], of the market and of its sector."""
    for i in range(len(ret)):
        for k in range(ret.shape[1]):
            if not joint[i, k] or ret[i, k] == 0:
                continue
            precision, up = z[i, k] / ret[i, k], int(ret[i, k] > 0)
            for side in range(2 if sector[i] else 1):
                cell = tally[sector[i] * side, k]
                cell.moved += 1
                cell.precision += precision
                if jump[i, k]:
                    cell.jumps[up] += 1
                if abs(ret[i, k]) > NEAR_JUMP * band[i, k]:
                    size = abs(ret[i, k]) / band[i, k]
                    cell.second[up] = max(cell.second[up], min(size, cell.largest[up]))
                    cell.largest[up] = max(cell.largest[up], size)


@kernel
def summarize(means: Array, sums: Floats, tally: Array, first: int, index: Floats) -> None:
    """Finish the tallies, and fill the day's `index` from interval `first` on.

    With z̄ and s² the mean and variance of z across N tickers, the mean cross-product is z̄² − s²/N.
    `factor` is z̄, and `cross` is √(cross-product + the usual s²/N). Both are divided by z̄'s usual size at
    this N, so that tickers may come and go. `index` is the factor times `unit`, the tickers' volatility.
    """
    for scope in range(len(means)):
        h = means[scope]
        for k in range(sums.shape[2]):
            n, cell = sums[0, scope, k], tally[scope, k]
            if n < 2 or cell.moved == 0:
                continue
            if h.seen == 0:
                h.shared, h.spread = _PRIOR_SHARED, 1 - _PRIOR_SHARED
            mean = sums[1, scope, k] / n
            spread = (sums[2, scope, k] - n * mean * mean) / (n - 1)
            cross = mean * mean - spread / n
            shared = max(h.shared, 0.001)
            usual = shared + h.spread / n
            cell.correlation = shared / (shared + h.spread)
            cell.lone = (h.lone_jumps + _PRIOR_LONE * _PRIOR_TESTS) / (h.tests + _PRIOR_TESTS)
            cell.factor, cell.surge = mean / math.sqrt(usual), 1 + max(h.surge, 0.0)
            if n >= FEWEST_TICKERS and cell.precision > 0:
                cell.cross = math.sqrt(max(cross + h.spread / n, 0.0) / usual)
                cell.unit = cell.moved / cell.precision
                index[scope, first + k] = cell.factor * cell.unit

            # Less two standard errors, and less what a common move explains: tickers take part unequally.
            wider = (
                math.sqrt(max(spread, 0.0) / (h.spread + (_UNEQUAL * mean) ** 2))
                - _ORDINARY
                - math.sqrt(2 / n)
            )
            h.surge = max(wider, _SURGE_KEPT * h.surge)
            h.seen += 1
            weight = 1 / min(h.seen + _PRIOR_INTERVALS, _MEMORY_INTERVALS)
            h.shared += weight * (min(cross, 12 * usual) - h.shared)
            h.spread += weight * (spread - h.spread)
            if abs(cell.factor) < 2:
                h.lone_jumps = _LONE_KEPT * h.lone_jumps + cell.jumps[0] + cell.jumps[1]
                h.tests = _LONE_KEPT * h.tests + n


@allocating
def judge(tally: Array, first: int, estimates: Floats, threshold: Threshold) -> Floats:
    """The live statistic, its threshold and, past that, its p-value: [3, scopes, intervals].

    There are two guesses at how much the scope should move just now: its tickers' volatility, and that of
    its index, which also follows their correlation but is noisier. The scale is a geometric mean of both.
    """
    tuning, alpha, critical = threshold
    result = np.full((3, tally.shape[0], tally.shape[1]), np.nan)
    for scope in range(tally.shape[0]):
        for k in range(tally.shape[1]):
            cell, sd = tally[scope, k], estimates[0, scope, first + k]
            if math.isnan(sd):
                continue
            lift = min(cell.unit / sd, _MOST_APART) ** _INDEX_WEIGHT
            error = tuning.index_error_left * estimates[1, scope, first + k]
            statistic, bar = cell.cross * lift / cell.surge, look_up(critical, error)
            result[0, scope, k], result[1, scope, k] = statistic, bar
            if statistic > bar:
                result[2, scope, k] = alert_p_value(statistic, error, estimates.shape[2], alpha, tuning)
    return result
