"""Turns minutes of returns into paths: each ticker's, and from those the market's and each sector's."""

import math

import numpy as np

from consumers.statistics.market_index import FEWEST, huber_mean
from stream.support.arrays import Array, Floats, Ints
from stream.support.kernel import kernel

QUORUM = 1 / 3  # of a scope's tickers that have opened; a minute with fewer bars leaves its index unmoved


@kernel
def accumulate(returns: Array, path: Array, start: int, stop: int) -> None:
    """Fill in the columns `start` to `stop` of `path` from its first row. An empty minute adds nothing."""
    for k in range(len(returns)):
        ret, before, after = returns[k, start:stop], path[k, start:stop], path[k + 1, start:stop]
        for c in range(len(ret)):
            after[c] = before[c] + (ret[c] if ret[c] == ret[c] else np.float32(0))


@kernel
def fill_index(
    returns: Array, path: Array, first: int, members: Ints, column: int, weights: Floats, anchors: Floats,
    reach: Floats, scratch: Floats,
) -> None:  # fmt: skip
    """A scope's returns and path from the row `first` on. `weights` and `anchors` go with `members`.

    A member counts with how far it has gone beyond the index since it last counted, so that a return which
    spans empty minutes is not taken for news. Its anchor is NaN before its first bar.
    """
    values, weight = scratch[0], scratch[1]
    for k in range(first, len(returns)):
        level, n, opened = float(path[k, column]), 0, 0
        for j, c in enumerate(members):
            if not math.isnan(returns[k, c]):
                if math.isnan(anchors[j]):
                    anchors[j] = -level
                values[n], weight[n] = path[k + 1, c] - anchors[j] - level, weights[j]
                n += 1
            opened += not math.isnan(anchors[j])
        path[k + 1, column] = path[k, column]
        if n >= max(FEWEST, QUORUM * opened):
            returns[k, column] = huber_mean(values, weight, n, reach[k])
            path[k + 1, column] += returns[k, column]
            level = float(path[k + 1, column])
            for j, c in enumerate(members):
                if not math.isnan(returns[k, c]):
                    anchors[j] = path[k + 1, c] - level
