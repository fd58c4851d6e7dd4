"""Tells a price change that looks like a share split."""

import math

import numpy as np

from stream.support.kernel import inlined

# New shares for each old one, or the other way round. Smaller ratios, such as 5:4, look like any bad night.
RATIOS = np.array([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100])
_NARROWEST, _WIDEST = 0.03, 0.08  # how far the log return may lie from the ratio's


@inlined
def split_ratio(ret: float, leeway: float) -> float:
    """The usual ratio that explains this log return, or 0. `leeway` is what else may have moved the price."""
    for ratio in RATIOS:
        allowed = _NARROWEST if ratio < 2 else min(max(leeway, _NARROWEST), _WIDEST)
        if abs(abs(ret) - math.log(ratio)) <= allowed:
            return float(ratio)
    return 0.0


def describe_split(ret: float, ratio: float) -> str:
    """
    >>> describe_split(-1.39, 4), describe_split(0.4, 1.5)
    ('possible split 4:1', 'possible split 2:3')
    """
    many, few = (3, 2) if ratio == 1.5 else (int(ratio), 1)
    return f"possible split {many}:{few}" if ret < 0 else f"possible split {few}:{many}"
