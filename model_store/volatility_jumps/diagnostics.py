"""Likelihood-ratio and Ljung-Box tests of a fitted HAR-V-J (Tables 4 and 9)."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from model_store.volatility_jumps.estimate import estimate
from model_store.volatility_jumps.mixture import filtered
from model_store.volatility_jumps.sample import Form, Sample
from stream.support.arrays import Floats


class Diagnostic(NamedTuple):
    test: str
    statistic: float
    degrees: int  # of freedom of its χ²; 0 for a statistic that is normal
    p_value: float


def likelihood_ratios(form: Form, sample: Sample, parameters: Floats) -> Iterator[Diagnostic]:
    """Twice the log-likelihood that is lost when some parameters are 0 and the rest are fitted again."""
    from scipy.special import chdtrc

    full = filtered(sample, parameters).log_likelihood
    for test, names in _restrictions(form).items():
        restricted, peak = _without(names, form, sample, parameters)
        free = full if restricted <= full else _best(sample, peak, estimate(sample, peak))[0]
        statistic = 2 * (free - restricted)
        yield Diagnostic(test, statistic, len(names), float(chdtrc(len(names), statistic)))


def rival_errors(form: Form, sample: Sample, parameters: Floats) -> Iterator[tuple[str, Floats, Floats]]:
    """For Table 9's Diebold-Mariano tests: the residuals with covariates in the mean alone, and in the
    jumps alone. With a break, also those with the break in the one or the other."""
    in_mean = form.outside("mean")
    in_jumps = [name for place in form.places if place != "mean" for name in form.outside(place)]
    if not (in_mean and in_jumps):
        return
    breaks = [name for name in in_mean + in_jumps if name.endswith("_after_break")]
    rivals = {"diebold_mariano": [[*{*names, *breaks}] for names in (in_jumps, in_mean)]}
    if breaks:
        rivals["diebold_mariano_break"] = [[*{*names} & {*breaks}] for names in (in_jumps, in_mean)]
    for test, zeros in rivals.items():
        fits = (filtered(sample, _without(names, form, sample, parameters)[1]) for names in zeros)
        mean_alone, jumps_alone = (sample.x - mixture.mean[:-1] for mixture in fits)
        yield test, mean_alone, jumps_alone


def _without(names: list[str], form: Form, sample: Sample, parameters: Floats) -> tuple[float, Floats]:
    """The likelihood has several peaks, and a poor one here would pass for evidence."""
    zero = [form.names.index(name) for name in names]
    return _best(sample, estimate(sample, zero=zero), estimate(sample, parameters, zero=zero))


def _best(sample: Sample, *candidates: Floats) -> tuple[float, Floats]:
    return max(((filtered(sample, c).log_likelihood, c) for c in candidates), key=lambda pair: pair[0])


def ljung_box(sample: Sample, parameters: Floats) -> Iterator[Diagnostic]:
    """Of the residuals at 5 and 20 lags, and of the squared standardized residuals at 5."""
    from statsmodels.stats.diagnostic import acorr_ljungbox

    mixture = filtered(sample, parameters)
    residuals = sample.x - mixture.mean[:-1]
    squares = np.square(residuals) / mixture.variance[:-1]
    for test, values, lags in (("", residuals, 5), ("", residuals, 20), ("squares_", squares, 5)):
        statistic, p_value = acorr_ljungbox(values, [lags]).iloc[0]
        yield Diagnostic(f"ljung_box_{test}{lags}", statistic, lags, p_value)


def _restrictions(form: Form) -> dict[str, list[str]]:
    """Each null hypothesis, with the parameters that it sets to 0."""
    by_place = {place: form.outside(place) for place in form.places}
    outside = [name for names in by_place.values() for name in names]
    nulls = {
        "no_garch": ["alpha", "beta"],
        "constant_intensity": ["lambda_1", "psi"],
        "no_covariates": outside,
    }
    if len(by_place) > 1:
        nulls |= {f"no_covariates_in_{place}": names for place, names in by_place.items()}
    nulls["no_break"] = [name for name in outside if name.endswith("_after_break")]
    return {test: names for test, names in nulls.items() if names}
