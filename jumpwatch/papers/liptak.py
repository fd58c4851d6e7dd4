"""Lipták (2014): HAR with the continuous part and the jumps apart, and windows of one or two years."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jumpwatch.library.forecasting import backtest, fit
from jumpwatch.papers.recipe import Finding, Recipe, Sample, coefficients, rejected
from model_store.evaluation.accuracy import mincer_zarnowitz
from model_store.har.model import MONTH

_ALPHA, _YEAR = 0.01, 250
_UNIT = 1e-4  # the models take log(1 + J) in percent squared, so this makes J his standardized one
_MODELS = {
    "har, logs": "log-har", "har-cj, logs": "log-har-cj",
    # As a formula, so that it is not the backtest's benchmark, which replaces unusual forecasts.
    "har, levels": "levels = rv ~ rv[1, 5, 22]", "har-cj, levels": "har-cj",
}  # fmt: skip


def findings(sample: Sample) -> Iterator[Finding]:
    if not sample.needs("every table", "bpv"):
        return
    daily = _standardized(sample)
    pooled = {"panel": "market"} if sample.tickers > 1 else {}
    for row, model in _MODELS.items():
        (estimate,) = fit(daily, "har" if "=" in model else model, **pooled)  # type: ignore[arg-type]
        yield from coefficients("5.1", row, estimate)
        yield Finding("5.1", row, "r_squared", estimate.r_squared)
    whole = daily.date.nunique() - _YEAR - MONTH
    if whole < _YEAR // 2:
        sample.notes.append("Left out: Tables 5.2 and 5.7, which forecast the last year from those before.")
        return
    last_year = _last_year(daily, whole, pooled)
    for row, (actual, forecast, dates) in last_year.items():
        regression = mincer_zarnowitz(actual, forecast, dates)
        yield Finding("5.2", row, "beta", regression.beta)
        yield Finding("5.2", row, "r_squared", regression.r_squared)
    if whole < 3 * _YEAR:
        sample.notes.append("Left out: Table 5.7, which needs over four years.")
        return
    for term, window in (("mse_one_year", _YEAR), ("mse_two_years", 2 * _YEAR)):
        for row, (actual, forecast, _) in _last_year(daily, window, pooled).items():
            longest = np.mean((last_year[row][0] - last_year[row][1]) ** 2)
            yield Finding("5.7", row, term, np.mean((actual - forecast) ** 2) / longest)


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


def _last_year(daily: pd.DataFrame, window: int, pooled: dict[str, str]) -> dict[str, np.ndarray]:
    """Outcomes, forecasts and days, in each model's form, from one fit on the `window` days before."""
    dates = np.unique(daily.date)
    days = daily[daily.date >= dates[-(window + MONTH + _YEAR)]]
    made = backtest(days, [*_MODELS.values()], window=window, refit_every=len(dates), **pooled).forecasts  # type: ignore[arg-type]
    made = made[(pd.to_datetime(made.date) >= dates[-_YEAR]) & made.actual.notna()]
    found = {}
    for row, model in _MODELS.items():
        own = made[made.model == model.split(" =")[0]]
        values = own[["actual", "variance"]].to_numpy().T / _UNIT
        found[row] = np.array(
            [*(np.log(values) if "logs" in row else values), pd.factorize(own.date, True)[0]]
        )
    return found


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
