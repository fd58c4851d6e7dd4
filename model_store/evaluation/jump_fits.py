"""Fits HAR-V-J by plain maximum likelihood, and finds the jump factor that tickers share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import ndtr

from model_store.daily.covariates import Covariates, read_covariates
from model_store.daily.measures import Daily, Source
from model_store.evaluation.accuracy import Coverage, coverage_tests, diebold_mariano
from model_store.evaluation.full_sample import as_date, whole_history
from model_store.evaluation.jump_regressions import FORGETTING, JumpRegression, regress_change
from model_store.evaluation.results import Estimate, coefficient_table
from model_store.har.family import HAR_V_J
from model_store.settings import ForecastSettings
from model_store.volatility_jumps.diagnostics import Diagnostic, likelihood_ratios, ljung_box, rival_errors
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
    # `price_jump`, and `tail` and `gaussian_tail`, each model's chance of a value above the one that came.
    days: pd.DataFrame
    mixture: Mixture = field(repr=False)
    form: Form = field(repr=False)
    sample: Sample = field(repr=False)

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """Likelihood-ratio and Ljung-Box tests by name: `statistic`, `degrees` and `p_value`.

        With covariates in the mean and the jumps, `diebold_mariano` compares the squared errors of having
        them in either alone: below 0, the mean is the better place. Each test takes further fits, so they
        are computed when first asked for.
        """
        fitted = self.sample, self.coefficients["coefficient"].to_numpy(copy=True)
        with np.errstate(all="ignore"):
            tests = [*likelihood_ratios(self.form, *fitted), *ljung_box(*fitted)]
            for test, in_mean, in_jumps in rival_errors(self.form, *fitted):
                t, p_value = diebold_mariano(in_mean**2, in_jumps**2, self.sample.dates[:-1])
                tests.append(Diagnostic(test, t, 0, p_value))
        return pd.DataFrame(tests).set_index("test")

    @property
    def price_jump_correlation(self) -> float:
        """Of the expected volatility jump with the same day's squared price jumps (Table 2)."""
        return float(self.days[["expected_jump", "price_jump"]].iloc[:-1].corr().iloc[0, 1])

    def on_covariates(
        self, covariates: "Source | Covariates", covariate: str | Sequence[str] = ()
    ) -> JumpRegression:
        """Regress the change in the expected jump on outside series, or on those that `covariate` names."""
        outside = covariates if isinstance(covariates, Covariates) else read_covariates(covariates)
        outside = outside.select([covariate] if isinstance(covariate, str) else covariate)
        return regress_change(self.days["expected_jump"].iloc[:-1], outside, self.name)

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
    regression: JumpRegression | None = field(default=None, repr=False)

    def time_varying(self, forgetting: float = FORGETTING) -> pd.DataFrame:
        """The regression's `coefficient` and `std_error` as they stood on each day, by date and term."""
        if self.regression is None:
            raise InputError("The time-varying regression needs covariates: give them to jump_factor.")
        return self.regression.time_varying(forgetting)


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
        fix = "give --covariates FILE too" if form.places else "--covariates-in none leaves it nothing"
        raise InputError(f"--break-date changes the covariates' coefficients: {fix}.")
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
            estimates.append(_estimate(symbol, form, sample, _price_jumps(daily, symbol), days_per_year))
    return estimates


def _price_jumps(daily: Daily, symbol: str) -> pd.Series:
    """By date. From the ranges as in the paper, where the source has them; else its jump variation."""
    columns, rows = daily.columns, (daily.symbols == symbol)[daily.codes]
    if daily.lacks(["realized_range", "range_bipower"]):
        jumps = columns["jump_variation"][rows] if "jump_variation" in columns else np.nan
    else:
        jumps = 4 * math.log(2) * (columns["realized_range"][rows] - columns["range_bipower"][rows])
    return pd.Series(jumps, pd.DatetimeIndex(daily.dates[rows]))


def _estimate(
    symbol: str, form: Form, sample: Sample, price_jumps: pd.Series, days_per_year: float
) -> JumpEstimate:
    parameters = estimate(sample)
    mixture, x = filtered(sample, parameters), np.append(sample.x, np.nan)
    slopes, variance = gaussian_har(sample)
    days = pd.DataFrame(
        {"log_measure": x, **{name: getattr(mixture, name) for name in _DAILY}},
        pd.DatetimeIndex(sample.dates.astype("datetime64[D]"), name="date"),
    )
    days["tail"] = mixture.chance_above(x)
    days["gaussian_tail"] = ndtr((sample.mean @ slopes - x) / math.sqrt(variance))
    days["price_jump"] = price_jumps.reindex(days.index[:-1])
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
        form,
        sample,
    )


def common_factor(estimates: Sequence[JumpEstimate], covariates: Covariates | None = None) -> JumpFactor:
    """From the correlations of the tickers' expected jumps, over the days that all of them have."""
    if len({estimate.name for estimate in estimates}) < len(estimates):
        raise InputError("A jump factor takes one estimate for each ticker, such as those of one year.")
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
    found = regress_change(factor, covariates) if covariates else None
    table, r_squared = (found.coefficients, found.r_squared) if found else (None, math.nan)
    explained = float(sizes[0] ** 2 / (sizes @ sizes))
    return JumpFactor(factor, pd.Series(loadings, jumps.columns), explained, table, r_squared, found)
