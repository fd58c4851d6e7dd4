"""Caporin, Rossi and Santucci de Magistris (2014): jumps in volatility, and what drives them."""

from collections.abc import Iterator

import pandas as pd

from jumpwatch.library.forecasting import fit
from jumpwatch.papers.recipe import Finding, Recipe, Sample, share
from model_store.evaluation.jump_fits import JumpEstimate
from model_store.har.family import HAR_V_J


def findings(sample: Sample) -> Iterator[Finding]:
    plain = _fitted(sample)
    if others := {estimate.measure for estimate in plain} - {"range_bipower"}:
        sample.notes.append(f"{min(others)} stands in for their bipower range.")
    medians = pd.concat([estimate.coefficients.coefficient for estimate in plain], axis=1).median(axis=1)
    yield from (Finding("3", "median", str(term), value) for term, value in medians.items())
    yield from _tests("4", plain)
    sample.notes.append("The mean intensity is bounded at 0.6 jumps a day, and theirs is not.")
    if sample.options.get("covariates") is None:
        sample.notes.append(
            "Left out: Table 9, for lack of --covariates. Theirs are a CDS index and the variance premium."
        )
        return
    constant = {key: value for key, value in sample.options.items() if key != "break_date"}
    yield from _tests("9", _fitted(sample, **constant))
    if sample.options.get("break_date") is None:
        sample.notes.append("Left out: the break of Table 9, for lack of --break-date.")
        return
    broken = _fitted(sample, **sample.options, covariates_in=("mean", "size"))  # equations 21 to 23
    yield from (finding for finding in _tests("9", broken) if "break" in finding.term)


def _fitted(sample: Sample, **options: object) -> list[JumpEstimate]:
    return [e for e in fit(sample.daily, HAR_V_J, **options) if isinstance(e, JumpEstimate)]  # type: ignore[arg-type]


def _tests(table: str, estimates: list[JumpEstimate]) -> Iterator[Finding]:
    for test, found in pd.concat([estimate.diagnostics for estimate in estimates]).groupby("test"):
        yield share(table, "rejected at 5%", str(test), found.p_value < 0.05)
        yield Finding(table, "median", str(test), found.statistic.median())


CAPORIN = Recipe(
    "Caporin, Rossi and Santucci de Magistris (2014), Volatility jumps and their economic determinants",
    "36 US stocks, 2004 to 2009",
    {"extra": ["range_bipower", "realized_range"]},
    findings,
    {"3": "HAR-V-J, over tickers", "4": "Diagnostics", "9": "Covariates in the mean and in the jumps"},
)
