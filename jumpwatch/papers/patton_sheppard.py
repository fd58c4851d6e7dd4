"""Patton and Sheppard (2009): semivariances and signed jumps, from 1 to 66 days ahead."""

from collections.abc import Iterator

import pandas as pd

from jumpwatch.library.forecasting import fit
from jumpwatch.papers.recipe import FEWEST_TICKERS, Finding, Recipe, Sample, coefficients, share
from model_store.evaluation.results import Estimate
from model_store.har.model import MONTH

_HORIZONS = (1, 5, 22, 66)
_FEWEST_DAYS = 30  # to fit, beyond the first month and the horizon
_FORMS = {"levels": "", "logs": "log-"}
_MODELS = {"1": "har", "2": "har-rs", "3": "har-rs-full", "4": "har-sj", "5": "har-sj-split"}
_MEASURES = {
    "rv": "subsampled_rv", "rs_pos": "subsampled_rs_pos", "rs_neg": "subsampled_rs_neg",
    "bpv": "subsampled_bipower",
}  # fmt: skip
# The terms that Figures 1 to 5 draw, and those that Table 6 counts with their signs.
_DRAWN = {
    "har-rs": {"rs_pos_d": 1, "rs_neg_d": 1},
    "har-sj": {"signed_jump": -1, "bpv_d": 0},
    "har-sj-split": {"signed_jump_pos": -1, "signed_jump_neg": -1},
}


def findings(sample: Sample) -> Iterator[Finding]:
    daily, is_panel = sample.daily, sample.tickers > 1
    if sample.has(*_MEASURES.values()):
        daily = daily.assign(**{name: daily[source] for name, source in _MEASURES.items()})
        daily = daily.assign(signed_jump=daily.rs_pos - daily.rs_neg)
        sample.notes.append("Our measures are subsampled by the clock, and theirs by the count of trades.")
    else:
        sample.notes.append("rv, bpv and the semivariances are taken as given. Theirs are subsampled.")
    models = {"1": "har"}
    if sample.needs("2 to 6", "rs_neg", "bpv"):
        models = _MODELS
    longest = max(min(daily.groupby("symbol").size().max() - MONTH - _FEWEST_DAYS, _HORIZONS[-1]), 1)
    if longest < _HORIZONS[-1]:
        sample.notes.append(f"Left out: horizons beyond {longest}, for lack of days.")
    horizons = [horizon for horizon in _HORIZONS if horizon <= longest]
    pooled = {"panel": "market", "weighting": "equal-days"} if is_panel else {}

    def fitted(model: str, horizon: int, **options: str) -> list[Estimate]:
        return fit(daily, model, horizon=horizon, lags=2 * (horizon - 1), **options)  # type: ignore[arg-type]

    for table, model in models.items():
        for form, prefix in _FORMS.items():
            for h in horizons:
                row = f"{'panel' if is_panel else 'SPDR'}, {form}, h={h}"
                yield from coefficients(table, row, fitted(prefix + model, h, **pooled)[0])
    if len(models) == 1:
        return
    for form, prefix in _FORMS.items() if sample.tickers >= FEWEST_TICKERS else ():
        for h in horizons:
            for model, signs in _DRAWN.items():
                yield from _significant(f"{form}, h={h}", fitted(prefix + model, h), signs)
    slopes = [
        fitted(model, h, **pooled)[0].coefficients.loc[[*terms]].reset_index().assign(model=model, horizon=h)
        for model, terms in _DRAWN.items()
        for h in range(1, longest + 1)
    ]
    sample.slopes = pd.concat(slopes, ignore_index=True)[
        ["model", "term", "horizon", "coefficient", "std_error"]
    ]


def _significant(row: str, estimates: list[Estimate], signs: dict[str, int]) -> Iterator[Finding]:
    for term, sign in signs.items():
        if sign:
            flags = (sign * estimate.coefficients.t[term] > 1.96 for estimate in estimates)
            yield share("6", row, f"{term} {'>' if sign > 0 else '<'} 0", flags)


PATTON_SHEPPARD = Recipe(
    "Patton and Sheppard (2009), Good volatility, bad volatility",
    "the S&P 500 fund (SPDR) and a panel of 105 US stocks, 1997 to 2008",
    {"extra": list(_MEASURES.values())},
    findings,
    {
        "1": "HAR",
        "2": "The day's semivariances",
        "3": "Semivariances at every lag",
        "4": "Signed jumps",
        "5": "Upward and downward jumps",
        "6": "The share of tickers whose own slope is significant at 5%",
    },
)
