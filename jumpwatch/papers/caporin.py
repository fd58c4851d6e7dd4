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
    tables = pd.concat(estimate.coefficients for estimate in plain)
    for term, found in tables.drop(index=[] if sample.has("ret") else "gamma").groupby("term"):
        error = found.std_error.median() / len(found) ** 0.5  # roughly, that of a median
        yield Finding("3", "median", str(term), found.coefficient.median(), error)
    yield from _tests("4", plain)
    sample.notes.append("The mean intensity is bounded at 0.6 jumps a day, and theirs is not.")
    if sample.options.get("covariates") is None:
        sample.left_out["--covariates (theirs are a CDS index and the variance premium)"] = ["9"]
        return
    constant = {key: value for key, value in sample.options.items() if key != "break_date"}
    yield from _tests("9", _fitted(sample, **constant))
    if sample.options.get("break_date") is None:
        sample.left_out["--break-date"] = ["9 in part"]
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
