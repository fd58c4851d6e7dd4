"""jumpwatch fit"""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from statistics import median
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jumpwatch.cli.daily_options import (
    SectorsOption,
    SourceArgument,
    StoreOption,
    SymbolsOption,
    forecast_flags,
    frame_writer,
    given,
    number,
    print_table,
    the_source,
)
from jumpwatch.console import console
from stream.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

    from model_store.evaluation.jump_fits import JumpEstimate, JumpFactor
    from model_store.evaluation.results import Estimate

    Flags = Any
else:
    Flags = forecast_flags("window", "refit_every", "volatility_jumps", models=("har",))

_SHORT_DAYS = 60
_SHOWN_IN_FULL = 3  # with more tickers or panels than this, each gets one row


def fit(
    context: typer.Context,
    flags: Flags,
    source: SourceArgument = None,
    last_days: Annotated[
        int | None, typer.Option("--window", help="Fit only the last days. Default: all.")
    ] = None,
    lags: Annotated[
        int | None, typer.Option(help="Of the Newey-West errors. Default: by sample size.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the coefficients: .parquet, .csv or .jsonl.")
    ] = None,
    days_out: Annotated[
        Path | None, typer.Option(help="Write HAR-V-J's probabilities and moments for every day.")
    ] = None,
    symbols: SymbolsOption = None,
    sectors: SectorsOption = None,
    store: StoreOption = None,
) -> None:
    """Fit models to the whole sample, and print their coefficients with t-statistics."""
    import pandas as pd

    from jumpwatch import forecasting
    from model_store.evaluation.jump_fits import JumpEstimate

    path, settings = the_source(source, store), given(context, flags)
    settings.pop("models", None)
    inputs = path, sectors, flags.covariates
    if "-" in (str(out), str(days_out)) or (out and days_out and out.resolve() == days_out.resolve()):
        raise InputError("--out and --days-out each need a file of their own.")
    with frame_writer(out, inputs) as write, frame_writer(days_out, inputs) as write_days:
        settings |= {"symbols": symbols or (), "window": last_days, "lags": lags, "sectors": sectors}
        try:
            estimates = forecasting.fit(path, flags.models, **settings)
        except forecasting.NeedsPanelError:
            if "panel" in settings:
                raise
            console(stderr=True).print("Each ticker has too few days alone, so they are fitted as one panel.")
            estimates = forecasting.fit(path, flags.models, panel="market", **settings)
        jumps = [estimate for estimate in estimates if isinstance(estimate, JumpEstimate)]
        if days_out and not jumps:
            raise InputError("--days-out is for HAR-V-J: add --model har-v-j.")
        write(pd.concat([_labelled(estimate) for estimate in estimates]))
        if jumps:
            write_days(pd.concat({e.name: e.days for e in jumps}, names=["symbol"]).reset_index())
    for _, group in groupby(estimates, key=lambda estimate: (estimate.model, estimate.horizon)):
        if len(alike := list(group)) > _SHOWN_IN_FULL:
            _show_side_by_side(alike)
            continue
        for estimate in alike:
            _show(estimate)
            if isinstance(estimate, JumpEstimate):
                _show_jumps(estimate, flags.exceed_vol)
            console().print()
    if (days := median(estimate.n / len(estimate.forecasts) for estimate in estimates)) < _SHORT_DAYS:
        console().print(f"With about {days:.0f} days a ticker, these slopes are biased low and uncertain.")
    if len(jumps) > 1:
        try:
            _show_factor(forecasting.jump_factor(jumps, flags.covariates, flags.covariate_terms))
        except InputError as error:
            console().print(f"No jump factor. {error}", soft_wrap=True)


def _labelled(estimate: "Estimate") -> "pd.DataFrame":
    head = {"model": estimate.model, "name": estimate.name, "horizon": estimate.horizon}
    table = estimate.coefficients.reset_index()
    return table.assign(**head, n=estimate.n, r_squared=estimate.r_squared)[[*head, *table, "n", "r_squared"]]


def _title(estimate: "Estimate") -> str:
    return f"{estimate.model}, {estimate.horizon} {'day' if estimate.horizon == 1 else 'days'} ahead"


def _show(estimate: "Estimate") -> None:
    out, panel = console(), getattr(estimate, "fixed_effects", None) is not None
    whose = (
        f"{estimate.name} ({len(estimate.forecasts):,} tickers, fixed effects)" if panel else estimate.name
    )
    _show_coefficients(
        f"{_title(estimate)}: {whose}, {estimate.first} to {estimate.last}", estimate.coefficients
    )
    facts = [f"n {estimate.n:,}", f"{'within ' * panel}R2 {number(estimate.r_squared, '.4f')}"]
    if estimate.model == "auto":
        facts.append("no errors, because the coefficients are shrunk")
    elif (lags := getattr(estimate, "lags", None)) is not None:
        facts.append(f"{'panel' if panel else 'Newey-West'} errors with {lags} lags")
    if not panel:
        facts.append(f"forecast {number(estimate.forecasts.iloc[0], '.6e')}")
    out.print(", ".join(facts), soft_wrap=True)


def _show_coefficients(title: str, table: "pd.DataFrame") -> None:
    forms = {"std_error": ".4g", "t": ".2f", "p_value": ".4f", "partial_r_squared": ".4f"}
    forms = {name: form for name, form in forms.items() if name in table}
    rows = [
        [
            str(term),
            _coefficient(row["coefficient"]),
            *(number(row[name], form) for name, form in forms.items()),
        ]
        for term, row in table.iterrows()
    ]
    print_table(title, ["term", "coefficient", "std. error", "t", "p", "partial R2"][: 2 + len(forms)], rows)


def _coefficient(value: float) -> str:
    return number(value, ".6f" if abs(value) >= 0.01 or value == 0 else ".6e")


def _show_side_by_side(estimates: Sequence["Estimate"]) -> None:
    rows = []
    for estimate in estimates:
        table = estimate.coefficients
        cells = [
            f"{number(value)} ({number(t, '.2f')})"
            for value, t in zip(table.coefficient, table.t, strict=True)
        ]
        rows.append([estimate.name, *cells, number(estimate.r_squared, ".3f"), f"{estimate.n:,}"])
    header = ["", *estimates[0].coefficients.index, "R2", "n"]
    print_table(f"{_title(estimates[0])}: coefficients (t-statistics)", header, rows)
    console().print()


def _show_jumps(estimate: "JumpEstimate", exceed_vol: float | None) -> None:
    out, last, ahead = console(), estimate.days.iloc[-2], estimate.days.iloc[-1]
    out.print(
        f"On log {estimate.measure}: log-likelihood {estimate.log_likelihood:.2f}, "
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


def _show_factor(factor: "JumpFactor") -> None:
    console().print(
        f"The jump factor of {len(factor.loadings)} tickers over {len(factor.factor):,} days explains "
        f"{factor.explained:.1%} of the variation in their expected jumps.",
        soft_wrap=True,
    )
    if factor.coefficients is not None:
        _show_coefficients(f"Its change on lagged covariates: R2 {factor.r_squared:.4f}", factor.coefficients)
