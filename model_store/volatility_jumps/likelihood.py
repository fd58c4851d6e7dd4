"""The compiled filter of HAR-V-J (equations 7 to 10), and its gradient by a backward pass."""

import math

import numpy as np

from stream.support.arrays import Floats
from stream.support.kernel import allocating

MOST_JUMPS = 20  # in a day: the paper's truncation
LEAST_INTENSITY = 1e-8

# Rows of the filter's path.
INTENSITY, VARIANCE, EXPECTED_JUMPS, CHANCE_AFTER, LOG_DENSITY = range(5)


@allocating
def run_filter(
    gap: Floats, size: Floats, push: Floats, spread: Floats, scalars: Floats, first_variance: float
) -> tuple[Floats, Floats]:
    """Filter T days, and go one step beyond them.

    `gap` [T] is X less its mean without jumps. `size`, `push` and `spread` [T + 1] are Θ, λ₀ plus the
    covariates' part of the intensity, and Δ. `scalars` are λ₁, ψ, ω, α, β.

    Returns the path [5, T + 1], and for each day [2, 5] the derivatives of the log density and of the
    expected number of jumps by Λ, the gap, Θ, σ² and Δ.
    """
    persistence, reaction, omega, alpha, beta = scalars
    days = len(gap)
    path = np.full((5, days + 1), np.nan)
    slopes = np.zeros((days, 2, 5))
    intensity = max(push.mean() / (1 - persistence), LEAST_INTENSITY)
    variance = first_variance
    for t in range(days):
        path[INTENSITY, t], path[VARIANCE, t] = intensity, variance
        poisson, density, jumps, without = math.exp(-intensity), 1e-300, 0.0, 0.0
        for j in range(MOST_JUMPS + 1):
            miss, precision = gap[t] - j * size[t], 1 / (variance + j * spread[t])
            weight = poisson * math.sqrt(precision) * math.exp(-0.5 * miss * miss * precision)
            by_gap = -miss * precision
            by_variance = 0.5 * (by_gap * by_gap - precision)
            for k, slope in enumerate((j / intensity - 1, by_gap, -j * by_gap, by_variance, j * by_variance)):
                slopes[t, 0, k] += weight * slope
                slopes[t, 1, k] += weight * slope * j
            density += weight
            jumps += weight * j
            if j == 0:
                without = weight
            poisson *= intensity / (j + 1)
            if j > intensity and poisson * math.sqrt(precision) < 1e-11 * density:
                break
        jumps /= density
        for k in range(5):
            slopes[t, 0, k] /= density
            slopes[t, 1, k] = slopes[t, 1, k] / density - jumps * slopes[t, 0, k]
        path[EXPECTED_JUMPS, t], path[CHANCE_AFTER, t] = jumps, 1 - without / density
        path[LOG_DENSITY, t] = math.log(density) - 0.5 * math.log(2 * math.pi)
        variance = omega + alpha * (gap[t] - intensity * size[t]) ** 2 + beta * variance
        intensity = max(
            push[t + 1] + persistence * intensity + reaction * (jumps - intensity), LEAST_INTENSITY
        )
    path[INTENSITY, days], path[VARIANCE, days] = intensity, variance
    return path, slopes


@allocating
def gradient(
    gap: Floats, size: Floats, scalars: Floats, path: Floats, slopes: Floats
) -> tuple[Floats, Floats]:
    """Derivatives of the log-likelihood by each day's gap, Θ, push and Δ [4, T + 1], and by the scalars."""
    persistence, reaction, _, alpha, beta = scalars
    days = len(gap)
    daily, totals = np.zeros((4, days + 1)), np.zeros(5)
    by_intensity = by_variance = 0.0  # of the next day
    for t in range(days - 1, -1, -1):
        intensity = path[INTENSITY, t]
        if path[INTENSITY, t + 1] <= LEAST_INTENSITY:
            by_intensity = 0.0
        shock = gap[t] - intensity * size[t]
        by_jumps, by_shock = by_intensity * reaction, by_variance * 2 * alpha * shock
        daily[0, t] = slopes[t, 0, 1] + by_jumps * slopes[t, 1, 1] + by_shock
        daily[1, t] = slopes[t, 0, 2] + by_jumps * slopes[t, 1, 2] - by_shock * intensity
        daily[2, t + 1] = by_intensity
        daily[3, t] = slopes[t, 0, 4] + by_jumps * slopes[t, 1, 4]
        totals[0] += by_intensity * intensity
        totals[1] += by_intensity * (path[EXPECTED_JUMPS, t] - intensity)
        totals[2] += by_variance
        totals[3] += by_variance * shock * shock
        totals[4] += by_variance * path[VARIANCE, t]
        by_intensity *= persistence - reaction
        by_intensity += slopes[t, 0, 0] + by_jumps * slopes[t, 1, 0] - by_shock * size[t]
        by_variance = slopes[t, 0, 3] + by_jumps * slopes[t, 1, 3] + by_variance * beta
    if path[INTENSITY, 0] > LEAST_INTENSITY:  # the first intensity is the long-run mean
        totals[0] += by_intensity * path[INTENSITY, 0] / (1 - persistence)
        for t in range(days + 1):
            daily[2, t] += by_intensity / (1 - persistence) / (days + 1)
    return daily, totals
