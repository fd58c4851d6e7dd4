"""Each ticker's own time-of-day pattern, smoothed from its earlier days."""

from typing import NamedTuple

import numpy as np

from consumers.signals.jump.adaptive.filter_state import NOISE
from consumers.statistics.time_of_day import Hours
from stream.support.arrays import Floats
from stream.support.kernel import allocating, inlined

ANCHOR = 0.5  # precision with which each interval is pulled to the built-in shape
SPIKE_ERRORS = 3.5  # standard errors past which one interval's departure is taken as real
EARNING_DAYS = 8.0  # but not before this many days, and fully only after twice as many


class Patterns(NamedTuple):
    sums: Floats  # [rows, slots], like the next: what earlier days showed
    counts: Floats
    shape: Floats  # [rows, today's intervals], like the next: standard deviation of a minute's return
    error: Floats  # variance of the relative error in `shape`


@allocating
def smooth_patterns(patterns: Patterns, hours: Hours, first_row: int) -> None:
    """Fill the shape and its error, from `first_row` on.

    sums/counts is the mean absolute return at a time of day, over what the built-in shape expects. It is
    modelled as a random walk through the day, plus each interval's own level, plus noise. A pass each way
    gives the posterior, as a precision and a precision-weighted mean (the evidence). The loops are kept
    apart so that all but the passes compile to vector instructions.
    """
    sums, counts, shape, pattern_error = patterns
    slot, built_in, step_variance, slot_variance = (
        hours.slot,
        hours.shape,
        hours.step_variance,
        hours.slot_variance,
    )
    size = len(slot)
    total, days = np.empty(size), np.empty(size)
    own, own_evidence = np.empty(size), np.empty(size)
    precision, evidence = np.empty(size), np.empty(size)
    ratio, error = np.empty(size), np.empty(size)
    for i in range(first_row, len(shape)):
        for k in range(size):
            total[k], days[k] = sums[i, slot[k]], counts[i, slot[k]]
        for k in range(size):
            weight = 1 / (NOISE + days[k] * slot_variance[k])
            own[k], own_evidence[k] = ANCHOR + days[k] * weight, ANCHOR + total[k] * weight
        for k in range(size):
            precision[k], evidence[k] = own[k], own_evidence[k]

        early = early_evidence = late = late_evidence = 0.0
        for k in range(1, size):
            early, early_evidence = _step(
                early + own[k - 1], early_evidence + own_evidence[k - 1], step_variance[k]
            )
            precision[k] += early
            evidence[k] += early_evidence
            j = size - k
            late, late_evidence = _step(late + own[j], late_evidence + own_evidence[j], step_variance[j])
            precision[j - 1] += late
            evidence[j - 1] += late_evidence

        for k in range(size):
            variance = 1 / precision[k]
            smooth = evidence[k] * variance
            expected = days[k] * smooth
            excess = total[k] - expected
            # Far more than chance explains is a scheduled release or an auction.
            spike = max(excess * excess - SPIKE_ERRORS**2 * NOISE * expected * smooth, 0.0)
            spike *= min(max(days[k] / EARNING_DAYS - 1, 0.0), 1.0)
            scale = expected * expected + 1e-9
            spread = slot_variance[k] * scale + spike
            trust = spread / (NOISE * scale + days[k] * spread)
            ratio[k] = max(smooth + trust * excess, 0.02)
            error[k] = (1 - days[k] * trust) ** 2 * variance + NOISE * trust
        for k in range(size):
            shape[i, k], pattern_error[i, k] = built_in[k] * ratio[k], error[k]


@inlined
def _step(precision: float, evidence: float, variance: float) -> tuple[float, float]:
    """What is left of them after a step of the random walk."""
    fade = 1 / (1 + precision * variance)
    return precision * fade, evidence * fade
