"""Lipták (2014): HAR with the continuous part and the jumps apart, and windows of one or two years."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from jumpwatch.library.forecasting import fit
from jumpwatch.papers.recipe import Finding, Recipe, Sample, coefficients, rejected
from model_store.daily.measures import read_daily
from model_store.evaluation.full_sample import whole_history
from model_store.evaluation.newey_west import regress, usual_lags
from model_store.har.design import Design, Task, build_design
from model_store.har.family import MODELS
from model_store.har.fits import linear
from model_store.har.least_squares import least_squares
from model_store.har.model import MONTH, Model
from stream.support.arrays import Array, Floats

_ALPHA, _YEAR = 0.01, 250
_UNIT = 1e-4  # the models take log(1 + J) in percent squared, so this makes J his standardized one
_MODELS = {
    "har, logs": "log-har",
    "har-cj, logs": "log-har-cj",
    "har, levels": "har",
    "har-cj, levels": "har-cj",
}


def findings(sample: Sample) -> Iterator[Finding]:
    if not sample.needs("5.1", "bpv"):
        return
    daily = _standardized(sample)
    earlier = daily.date.nunique() - _YEAR - MONTH  # days to fit on, before the last year
    for row, name in _MODELS.items():
        (estimate,) = fit(daily, name, panel="market")
        yield from coefficients("5.1", row, estimate)
        yield Finding("5.1", row, "r_squared", estimate.r_squared)
        if earlier < _YEAR // 2:
            continue
        history = whole_history(read_daily(daily), MODELS[name].columns, None)
        with np.errstate(all="ignore"):
            design = build_design(Task(MODELS[name]), history.last(history.capacity), history.capacity)
        actual, forecast, dates = _last_year(MODELS[name], design, earlier)
        found = regress(actual, np.column_stack([np.ones(len(actual)), forecast]), dates, usual_lags(_YEAR))
        yield Finding("5.2", row, "beta", found.coefficients[1], found.covariance[1, 1] ** 0.5)
        yield Finding("5.2", row, "r_squared", 1 - found.residuals.var() / actual.var())
        for term, years in (("mse_one_year", 1), ("mse_two_years", 2)) if earlier >= 3 * _YEAR else ():
            came, short, _ = _last_year(MODELS[name], design, years * _YEAR)
            yield Finding(
                "5.7", row, term, float(np.mean((came - short) ** 2) / np.mean((actual - forecast) ** 2))
            )
    if earlier < 3 * _YEAR:
        sample.left_out["days"] = ["5.7"] if earlier >= _YEAR // 2 else ["5.2", "5.7"]


def _standardized(sample: Sample) -> pd.DataFrame:
    """RV and skip-one bipower, each over its own standard deviation, split by the test (3.3 to 4.2)."""
    daily = sample.daily[sample.daily.status == "ok"]
    if not sample.has("skip_bipower"):
        sample.notes.append("bpv stands in for his skip-one bipower.")
    if not sample.has("bns_p"):
        sample.notes.append("There is no jump test, so all of RV above bipower counts as a jump.")
    rv, bipower = (
        _UNIT * values / values.groupby(daily.symbol).transform("std")
        for values in (daily.rv, daily.skip_bipower if sample.has("skip_bipower") else daily.bpv)
    )
    jumps = (rv - bipower).clip(lower=0) * (rejected(daily.bns_p, _ALPHA) if sample.has("bns_p") else 1)
    return daily[["symbol", "date", "day_share"]].assign(rv=rv, jump_variation=jumps)


def _last_year(model: Model, design: Design, window: int) -> tuple[Floats, Floats, Array]:
    """Outcomes, forecasts and their days, in the model's form, from one fit on the `window` days before."""
    days = np.unique(design.dates[design.valid])
    before = design.valid & np.isin(design.dates, days[:-_YEAR][-window:])
    after = design.valid & (design.dates >= days[-_YEAR]) & before.any(axis=1, keepdims=True)
    rows = before.any(axis=1)
    fitted = replace(design, x=design.x[rows], y=design.y[rows], valid=before[rows])
    solution = least_squares(model, lambda: [fitted], np.zeros(rows.sum(), np.int64), "ols")
    return design.y[after], linear(solution.coefficients, fitted.x)[after[rows]], design.dates[after]


LIPTAK = Recipe(
    "Lipták (2014), Forecasting realized volatility: do jumps in prices matter?",
    "futures on the S&P 500, the euro and crude oil, up to 25 years to 2011",
    {"preset": "textbook", "extra": ["skip_bipower"]},
    findings,
    {
        "5.1": "Estimates, with Tables 5.3 and 5.5",
        "5.2": "Mincer-Zarnowitz regressions of the last year, with Tables 5.4 and 5.6",
        "5.7": "A short window's squared error over the whole sample's, with Tables 5.8 and 5.9",
    },
)
