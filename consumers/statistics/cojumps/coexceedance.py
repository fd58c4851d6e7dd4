"""The co-exceedance rule: a co-jump is several tickers' own jumps in one interval."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.measures.power import as_returns
from consumers.statistics.result import Result
from stream.errors import InputError
from stream.support.arrays import Bools, Ints


@dataclass(frozen=True, repr=False)
class CoexceedanceResult(Result):
    count: Ints  # [..., intervals]: tickers that jumped
    cojump: Bools


def coexceedance_test(jumps: ArrayLike, at_least: int = 2) -> CoexceedanceResult:
    """Count the flags shaped [..., tickers, intervals]. Gilder, Shackleton and Taylor (2014).

    >>> coexceedance_test([[True, True, False], [False, True, False]]).cojump.tolist()
    [False, True, False]
    """
    if at_least < 2:
        raise InputError(f"A co-jump takes two tickers or more, not {at_least}.")
    count = _as_flags(jumps, "jumps", 2).sum(axis=-2)
    return CoexceedanceResult(count, count >= at_least)


def gst_test(
    *, lm: ArrayLike | None = None, abd: ArrayLike | None = None, bns: ArrayLike | None = None,
    at_least: int = 2,
) -> CoexceedanceResult:  # fmt: skip
    """Co-exceedance of the jumps on which two or three tests agree. Gilder, Shackleton and Taylor (2014).

    `lm` and `abd` (sequential BNS) are flags shaped [..., tickers, intervals]; `bns` flags whole days and
    is shaped [..., tickers]. Those given choose the rule: ABD∩BNS, ABD∩LM, BNS∩LM or all three.

    >>> gst_test(lm=[[1, 0], [1, 1], [0, 1]], bns=[1, 1, 0]).cojump.tolist()
    [True, False]
    """
    timed = [_as_flags(given, name, 2) for name, given in (("lm", lm), ("abd", abd)) if given is not None]
    flags = timed if bns is None else [*timed, _as_flags(bns, "bns", 1)[..., None]]
    if len(flags) < 2:
        raise InputError("An intersection takes at least two of lm, abd and bns.")
    if len({f.shape[:-1] for f in flags}) > 1 or len({f.shape for f in timed}) > 1:
        raise InputError("lm and abd need one shape, [..., tickers, intervals], and bns [..., tickers].")
    return coexceedance_test(np.all(np.broadcast_arrays(*flags), axis=0), at_least)


def _as_flags(values: ArrayLike, name: str, axes: int) -> Bools:
    flags = as_returns(values)
    if flags.ndim < axes:
        raise InputError(f"{name} must be true or false values, with at least {axes} axes.")
    return np.abs(flags) > 0  # NaN, a test that did not run, is no jump
