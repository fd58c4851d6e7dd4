"""Fits HAR-V-J by plain maximum likelihood, and finds the jump factor that tickers share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtr

from model_store.daily.covariates import Covariates
from model_store.daily.measures import Daily
from model_store.evaluation.accuracy import Coverage, coverage_tests
from model_store.evaluation.full_sample import as_date, whole_history
from model_store.evaluation.newey_west import regress, usual_lags
from model_store.evaluation.results import Estimate, coefficient_table
from model_store.har.family import HAR_V_J
from model_store.settings import ForecastSettings
from model_store.volatility_jumps.estimate import estimate, gaussian_har, standard_errors
from model_store.volatility_jumps.mixture import Mixture, filtered
from model_store.volatility_jumps.sample import Form, Sample, build_sample
from stream.errors import InputError

FEWEST_DAYS = 100
_DAILY = (
    "mean", "variance", "skewness", "kurtosis", "intensity", "jump_probability", "jump_probability_after",
    "expected_jump", "expected_measure",
)  # fmt: skip


@dataclass(frozen=True)
class JumpEstimate(Estimate):
    """`forecasts` and `exceed_probability` are about `measure`, the column that was modelled."""

    measure: str
    days_per_year: float
    log_likelihood: float
    gaussian_log_likelihood: float  # of the same HAR with normal errors of one variance
    # By date, with the day after the sample last: `log_measure`, its conditional moments, the jumps' figures,
    # and `tail` and `gaussian_tail`, each model's chance of a value higher than the one that came.
    days: pd.DataFrame
    mixture: Mixture = field(repr=False)

    def exceed_probability(self, variance: float) -> float:
        """The chance that the next day's measure is above this daily variance."""
        if not variance > 0:
            raise InputError(f"The level to exceed must be a positive variance, not {variance}.")
        return float(self.mixture.chance_above(math.log(variance), slice(-1, None))[0])

    def tail_coverage(self, chance: float = 0.01, *, gaussian: bool = False) -> Coverage:
        """How often, in sample, the measure lay in the upper tail of this size."""
        tail = self.days["gaussian_tail" if gaussian else "tail"].to_numpy()[:-1]
        return coverage_tests(tail < chance, chance)


@dataclass(frozen=True)
class JumpFactor:
    """The first principal component of tickers' expected jumps (section 4.1)."""

    factor: pd.Series  # by date
    loadings: pd.Series  # by ticker
    explained: float  # its share of all variation
    # Its daily change on the covariates of the day before, with `partial_r_squared`; None without covariates.
    coefficients: pd.DataFrame | None
    r_squared: float


def fit_jumps(
    daily: Daily,
    settings: ForecastSettings,
    covariates: Covariates | None,
    target_date: int,
    days_per_year: float,
) -> list[JumpEstimate]:
    """One estimate for each ticker that has enough days."""
    form = Form.of(settings, covariates.names if covariates else ())
    daily.require(form.measures[-1:], HAR_V_J)
    if form.break_day is not None and not form.covariates:
        raise InputError("--break-date changes the covariates' coefficients: give --covariates FILE too.")
    history = whole_history(daily, form.columns, covariates)
    columns, estimates = history.last(history.capacity), []
    for row, symbol in enumerate(history.symbols):
        own = {name: values[row] for name, values in columns.items()}
        sample = build_sample(form, own, target_date, settings.window)
        if sample is None or len(sample) < FEWEST_DAYS:
            continue
        if form.break_day is not None and not sample.dates[0] < form.break_day <= sample.dates[-2]:
            first, last = as_date(sample.dates[0]), as_date(sample.dates[-2])
            raise InputError(f"--break-date must lie inside {symbol}'s sample, {first} to {last}.")
        if gaussian_har(sample)[1] > 1e-8:
            estimates.append(_estimate(symbol, form, sample, days_per_year))
    return estimates


def _estimate(symbol: str, form: Form, sample: Sample, days_per_year: float) -> JumpEstimate:
    parameters = estimate(sample)
    mixture, x = filtered(sample, parameters), np.append(sample.x, np.nan)
    slopes, variance = gaussian_har(sample)
    days = pd.DataFrame(
        {"log_measure": x, **{name: getattr(mixture, name) for name in _DAILY}},
        pd.DatetimeIndex(sample.dates.astype("datetime64[D]"), name="date"),
    )
    days["tail"] = mixture.chance_above(x)
    days["gaussian_tail"] = ndtr((sample.mean @ slopes - x) / math.sqrt(variance))
    return JumpEstimate(
        HAR_V_J,
        symbol,
        1,
        coefficient_table(form.names, parameters, standard_errors(sample, parameters)),
        len(sample),
        as_date(sample.dates[0]),
        as_date(sample.dates[-2]),
        float(1 - np.mean((sample.x - mixture.mean[:-1]) ** 2) / sample.x.var()),
        pd.Series(mixture.expected_measure[-1:], pd.Index([symbol], name="symbol")),
        sample.measure,
        days_per_year,
        mixture.log_likelihood,
        -len(sample) / 2 * (math.log(2 * math.pi * variance) + 1),
        days,
        mixture,
    )


def common_factor(estimates: Sequence[JumpEstimate], covariates: Covariates | None = None) -> JumpFactor:
    """From the correlations of the tickers' expected jumps, over the days that all of them have."""
    jumps = pd.DataFrame({e.name: e.days["expected_jump"].iloc[:-1] for e in estimates}).dropna()
    jumps = jumps.loc[:, jumps.std() > 1e-9]
    if jumps.shape[1] < 2 or len(jumps) < FEWEST_DAYS:
        raise InputError(
            f"A jump factor needs two tickers whose expected jumps vary, with {FEWEST_DAYS} days in common."
        )
    standard = ((jumps - jumps.mean()) / jumps.std()).to_numpy()
    _, sizes, directions = np.linalg.svd(standard, full_matrices=False)
    loadings = directions[0] * np.copysign(1, directions[0].sum())
    factor = pd.Series(standard @ loadings, jumps.index, name="factor")
    table, r_squared = _on_covariates(factor, covariates) if covariates else (None, math.nan)
    explained = float(sizes[0] ** 2 / (sizes @ sizes))
    return JumpFactor(factor, pd.Series(loadings, jumps.columns), explained, table, r_squared)


def _on_covariates(factor: pd.Series, covariates: Covariates) -> tuple[pd.DataFrame, float]:
    if covariates.symbols is not None:
        raise InputError(
            f"The jump factor's covariates must hold for all tickers; {covariates.origin} has a symbol."
        )
    before = factor.index.to_numpy()[:-1]
    x = np.column_stack(
        [np.ones(len(before)), *covariates.known_at(before, np.empty(len(before), object)).values()]
    )
    known = np.isfinite(x).all(axis=1)
    if known.sum() < FEWEST_DAYS // 2:
        raise InputError(f"{covariates.origin} covers only {known.sum()} of the jump factor's days.")
    x, change, dates = x[known], np.diff(factor)[known], before[known]
    values, matrix, residuals = regress(change, x, dates, usual_lags(len(dates)))
    table = coefficient_table(["const", *covariates.names], values, np.sqrt(np.diag(matrix)))
    without = [regress(change, np.delete(x, k, axis=1), dates, 0)[2] for k in range(1, x.shape[1])]
    table["partial_r_squared"] = [math.nan, *(1 - residuals @ residuals / (rest @ rest) for rest in without)]
    return table, float(1 - residuals.var() / change.var())
