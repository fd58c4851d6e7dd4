"""Prints what HAR-V-J says beyond its coefficients."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from jumpwatch.cli.tables import number, print_table, show_coefficients
from jumpwatch.cli.volatility_jumps.results import JumpResults
from jumpwatch.running.console import console
from model_store.evaluation.jump_fits import JumpEstimate
from stream.errors import InputError

_SHOWN_IN_FULL = 3  # with more tickers than this, each gets one row


def show_periods(periods: Sequence[JumpResults], exceed_vol: float | None, diagnose: bool) -> None:
    for period in periods:
        for estimate in period.estimates if len(period.estimates) <= _SHOWN_IN_FULL else ():
            _show_next_day(estimate, exceed_vol)
        _show_summary(period.estimates)
        if diagnose:
            _show_diagnostics(period.estimates)
        if period.covariates is not None:
            _show_regressions(period, period.covariates.names)
        if len(period.estimates) > 1:
            _show_factor(period)
        console().print()


def _show_next_day(estimate: JumpEstimate, exceed_vol: float | None) -> None:
    out, last, ahead = console(), estimate.days.iloc[-2], estimate.days.iloc[-1]
    out.print(
        f"{estimate.name}, on log {estimate.measure}: log-likelihood {estimate.log_likelihood:.2f}, "
        f"against {estimate.gaussian_log_likelihood:.2f} for Gaussian HAR.\n"
        f"Chance of a jump: {last.jump_probability_after:.1%} on the last day, "
        f"{ahead.jump_probability:.1%} on the next.\n"
        f"The next day's log measure has mean {ahead['mean']:.3f}, variance {ahead.variance:.3f}, "
        f"skewness {ahead.skewness:.3f} and kurtosis {ahead['kurtosis']:.3f}.",
        soft_wrap=True,
    )
    if len(held := estimate.coefficients.index[estimate.coefficients.std_error.isna()]):
        out.print(f"At a bound, or not identified: {', '.join(held)}.", soft_wrap=True)
    if exceed_vol is not None:
        chance = estimate.exceed_probability(exceed_vol**2 / estimate.days_per_year)
        out.print(f"Chance that its annualized volatility exceeds {exceed_vol:.1%}: {chance:.2%}.")
    tails = {"har-v-j": estimate.tail_coverage(), "Gaussian HAR": estimate.tail_coverage(gaussian=True)}
    rows = [
        [name, f"{c.rate:.2%}", f"{c.kupiec_p:.3f}", f"{c.christoffersen_p:.3f}"] for name, c in tails.items()
    ]
    print_table("The upper 1% tail, in sample", ["model", "breached", "Kupiec p", "Christoffersen p"], rows)
    out.print()


def _show_summary(estimates: Sequence[JumpEstimate]) -> None:
    means = ["intensity", "variance", "skewness", "kurtosis"]
    rows = [
        [e.name, *(number(value, ".3f") for value in (*e.days[means][:-1].mean(), e.price_jump_correlation))]
        for e in estimates
    ]
    span = f"{min(e.first for e in estimates)} to {max(e.last for e in estimates)}"
    header = ["", *means, "correlation with price jumps"]
    print_table(f"Volatility jumps from {span}: mean intensity and conditional moments", header, rows)


def _show_diagnostics(estimates: Sequence[JumpEstimate]) -> None:
    tests = list(estimates[0].diagnostics.index)
    rows = [[e.name, *map(_p_value, e.diagnostics.itertuples())] for e in estimates]
    lines = [["", *tests], *rows]
    if len(estimates) <= _SHOWN_IN_FULL:
        lines = [list(column) for column in zip(*lines, strict=True)]
    print_table("\nLikelihood-ratio, Ljung-Box and Diebold-Mariano tests: p-values", lines[0], lines[1:])


def _p_value(test: Any) -> str:
    """A normal statistic's sign says which model is the better."""
    return number(test.p_value, ".4f") + f" (t {number(test.statistic, '.2f')})" * (not test.degrees)


def _show_regressions(period: JumpResults, names: Sequence[str]) -> None:
    rows, notes = [], []
    for estimate, found in period.regressions:
        if isinstance(found, InputError):
            notes.append(f"No regression for {estimate.name}. {found}")
            continue
        cells = [
            f"{number(row.coefficient)} ({number(row.t, '.2f')})" for row in found.coefficients.itertuples()
        ]
        rows.append([estimate.name, *cells, number(found.r_squared, ".4f")])
    title = "\nThe change in the expected jump on lagged covariates: coefficients (t-statistics)"
    print_table(title, ["", "const", *names, "R2"], rows)
    if period.estimates[0].form.covariates:
        notes.append("The covariates are inside the model too. --covariates-in none keeps them out of it.")
    for note in notes:
        console().print(note, soft_wrap=True)


def _show_factor(period: JumpResults) -> None:
    if isinstance(factor := period.factor, InputError):
        console().print(f"\nNo jump factor. {factor}", soft_wrap=True)
        return
    console().print(
        f"\nThe jump factor of {len(factor.loadings)} tickers over {len(factor.factor):,} days explains "
        f"{factor.explained:.1%} of the variation in their expected jumps.",
        soft_wrap=True,
    )
    if period.drifting is not None:
        show_coefficients(f"Its change on lagged covariates: R2 {factor.r_squared:.4f}", factor.coefficients)
        _show_drift(period.drifting.dropna(), period.forgetting)


def _show_drift(drifting: pd.DataFrame, forgetting: float) -> None:
    rows = []
    for term, days in drifting.groupby("term", sort=False):
        values, t = days["coefficient"], days["coefficient"] / days["std_error"]
        shares = (f"{share:.0%}" for share in ((t < -1.96).mean(), (t > 1.96).mean()))
        rows.append([str(term), *map(number, (values.min(), values.max(), values.iloc[-1])), *shares])
    header = ["term", "lowest", "highest", "last", "days with t < -1.96", "days with t > 1.96"]
    print_table(f"\nThe same with time-varying coefficients, forgetting factor {forgetting:g}", header, rows)
