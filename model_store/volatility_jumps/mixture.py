"""What HAR-V-J says about each day: a Poisson mixture of normals for the logarithm of the measure."""

import math
from dataclasses import dataclass

import numpy as np

from model_store.volatility_jumps import likelihood
from model_store.volatility_jumps.sample import SCALARS, Sample
from stream.support.arrays import Floats

_LEAST_SPREAD = 1e-4  # Δ is linear in the covariates (3), so it needs a floor


@dataclass(frozen=True)
class Mixture:
    """Each day as it was seen the evening before. The last entry is the day after the sample."""

    centre: Floats  # X̄, the mean without jumps
    garch_variance: Floats  # σ²
    intensity: Floats  # Λ
    size: Floats  # Θ, a jump's mean
    size_variance: Floats  # Δ
    jump_probability_after: Floats  # once the day is known (9); NaN for the last
    log_likelihood: float

    @property
    def jump_probability(self) -> Floats:
        return -np.expm1(-self.intensity)

    @property
    def mean(self) -> Floats:
        """X̄ + ΛΘ (11)."""
        return self.centre + self.intensity * self.size

    @property
    def variance(self) -> Floats:
        """σ² + (Θ² + Δ)Λ (12)."""
        return self.garch_variance + (self.size**2 + self.size_variance) * self.intensity

    @property
    def skewness(self) -> Floats:
        """Λ(Θ³ + 3ΘΔ) / variance^1.5 (13)."""
        return self.intensity * (self.size**3 + 3 * self.size * self.size_variance) / self.variance**1.5

    @property
    def kurtosis(self) -> Floats:
        """3 + Λ(Θ⁴ + 6Θ²Δ + 3Δ²) / variance² (14)."""
        fourth = self.size**4 + 6 * self.size**2 * self.size_variance + 3 * self.size_variance**2
        return 3 + self.intensity * fourth / self.variance**2

    @property
    def expected_jump(self) -> Floats:
        """The factor that jumps are expected to put on the measure: (16), summed in closed form."""
        return np.exp(self.intensity * np.expm1(self.size + self.size_variance / 2))

    @property
    def expected_measure(self) -> Floats:
        """E[exp X] (15)."""
        return np.exp(self.centre + self.garch_variance / 2) * self.expected_jump

    def chance_above(self, level: Floats | float, days: slice = slice(None)) -> Floats:
        """P(X > level) on these days."""
        from scipy.special import ndtr

        jumps = np.arange(likelihood.MOST_JUMPS + 1)[:, None]
        intensity = self.intensity[days]
        weights = np.exp(jumps * np.log(intensity) - intensity - _LOG_FACTORIALS)
        spread = np.sqrt(self.garch_variance[days] + jumps * self.size_variance[days])
        return (weights * ndtr((self.centre[days] + jumps * self.size[days] - level) / spread)).sum(axis=0)


_LOG_FACTORIALS = np.array([[math.lgamma(j + 1)] for j in range(likelihood.MOST_JUMPS + 1)])


def filtered(sample: Sample, parameters: Floats) -> Mixture:
    centre, size, push, spread, scalars = _parts(sample, parameters)
    gap = sample.x - centre[:-1]
    path, _ = likelihood.run_filter(gap, size, push, spread, scalars, _first_variance(sample))
    return Mixture(
        centre, path[likelihood.VARIANCE], path[likelihood.INTENSITY], size, spread,
        path[likelihood.CHANCE_AFTER], float(path[likelihood.LOG_DENSITY, :-1].sum()),
    )  # fmt: skip


def score(sample: Sample, parameters: Floats) -> tuple[float, Floats]:
    """The log-likelihood and its gradient."""
    centre, size, push, spread, scalars = _parts(sample, parameters)
    gap = sample.x - centre[:-1]
    path, slopes = likelihood.run_filter(gap, size, push, spread, scalars, _first_variance(sample))
    daily, totals = likelihood.gradient(gap, size, scalars, path, slopes)
    by_block = (
        -daily[0, :-1] @ sample.mean[:-1],
        daily[1, :-1] @ sample.size[:-1],
        daily[2] @ _known_push(sample),
        (daily[3] * (spread > _LEAST_SPREAD))[:-1] @ sample.spread[:-1],
    )
    return float(path[likelihood.LOG_DENSITY, :-1].sum()), np.concatenate([*by_block, totals])


def _parts(sample: Sample, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats, Floats]:
    first = sample.mean.shape[1]
    second = first + sample.size.shape[1]
    third, last = second + sample.push.shape[1], len(parameters) - len(SCALARS)
    return (
        sample.mean @ parameters[:first],
        sample.size @ parameters[first:second],
        _known_push(sample) @ parameters[second:third],
        np.maximum(sample.spread @ parameters[third:last], _LEAST_SPREAD),
        parameters[last:],
    )


def _known_push(sample: Sample) -> Floats:
    # Covariates may be unknown for the day after, and that must not reach the first day's intensity.
    return np.nan_to_num(sample.push) if np.isnan(sample.push[-1]).any() else sample.push


def _first_variance(sample: Sample) -> float:
    steps = np.diff(sample.x[:50])
    return max(float(steps @ steps) / max(len(steps), 1) / 2, 1e-4)
