"""jumpwatch fit"""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path
from statistics import mean, median
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jumpwatch.cli.daily_options import (
    SectorsOption,
    SourceArgument,
    StoreOption,
    SymbolsOption,
    forecast_flags,
    the_source,
)
from jumpwatch.cli.options import given
from jumpwatch.cli.tables import frame_writer, number, print_table, show_coefficients
from jumpwatch.cli.volatility_jumps.options import VolatilityJumpOptions, jump_reporter
from jumpwatch.running.console import console

if TYPE_CHECKING:
    import pandas as pd

    from model_store.evaluation.results import Estimate

    Flags = Any
else:
    Flags = forecast_flags("window", "refit_every", "volatility_jumps", models=("har",))

_SHORT_DAYS = 60
_SHOWN_IN_FULL = 3  # with more tickers or panels than this, each gets one row


def fit(
    context: typer.Context,
    flags: Flags,
    jump_options: VolatilityJumpOptions,
    source: SourceArgument = None,
    last_days: Annotated[
        int | None, typer.Option("--window", help="Fit only the last days. Default: all.")
    ] = None,
    start: Annotated[str | None, typer.Option(help="The first day, or year, to explain.")] = None,
    end: Annotated[str | None, typer.Option(help="The last day, or year, to explain.")] = None,
    by_year: Annotated[bool, typer.Option("--by-year", help="Fit each calendar year alone.")] = False,
    lags: Annotated[
        int | None, typer.Option(help="Of the Newey-West errors. Default: by sample size.", hidden=True)
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="Write the coefficients: .parquet, .csv or .jsonl.")
    ] = None,
    symbols: SymbolsOption = None,
    sectors: SectorsOption = None,
    store: StoreOption = None,
) -> None:
    """Fit models to past days, and print their coefficients with t-statistics.

    jumpwatch fit out --model log-har --horizon 5
    """
    import pandas as pd

    from jumpwatch.library import forecasting

    path, settings = the_source(source, store), given(context, flags)
    settings.pop("models", None)
    inputs = path, sectors, flags.covariates
    with frame_writer(out, inputs) as write, jump_reporter(jump_options, flags, out, inputs) as write_jumps:
        settings |= {"symbols": symbols or (), "window": last_days, "lags": lags, "sectors": sectors}
        settings |= {"start": start, "end": end, "by_year": by_year}
        try:
            estimates = forecasting.fit(path, flags.models, **settings)
        except forecasting.NeedsPanelError:
            if "panel" in settings:
                raise
            console(stderr=True).print("Each ticker has too few days alone, so they are fitted as one panel.")
            estimates = forecasting.fit(path, flags.models, panel="market", **settings)
        write(pd.concat([_labelled(estimate) for estimate in estimates]))
        show_jumps = write_jumps(estimates)
    for _, group in groupby(estimates, key=lambda estimate: (estimate.model, estimate.horizon)):
        if len(alike := list(group)) > _SHOWN_IN_FULL:
            _show_side_by_side(alike)
            continue
        for estimate in alike:
            _show(estimate)
            console().print()
    if (days := median(estimate.n / len(estimate.forecasts) for estimate in estimates)) < _SHORT_DAYS:
        console().print(f"With about {days:.0f} days a ticker, these slopes are biased low and uncertain.")
    show_jumps()


def _labelled(estimate: "Estimate") -> "pd.DataFrame":
    head = {"model": estimate.model, "name": estimate.name, "horizon": estimate.horizon}
    table = estimate.coefficients.reset_index()
    tail = {key: getattr(estimate, key) for key in ("n", "r_squared", "first", "last")}
    tail |= {} if estimate.year is None else {"year": estimate.year}
    return table.assign(**head, **tail)[[*head, *table, *tail]]


def _title(estimate: "Estimate") -> str:
    of = "" if estimate.target == "rv" else f" of {estimate.target}"
    return f"{estimate.model}{of}, {estimate.horizon} {'day' if estimate.horizon == 1 else 'days'} ahead"


def _show(estimate: "Estimate") -> None:
    out, panel = console(), getattr(estimate, "fixed_effects", None) is not None
    whose = (
        f"{estimate.name} ({len(estimate.forecasts):,} tickers, fixed effects)" if panel else estimate.name
    )
    show_coefficients(
        f"{_title(estimate)}: {whose}, {estimate.first} to {estimate.last}", estimate.coefficients
    )
    facts = [f"n {estimate.n:,}", f"{'within ' * panel}R2 {number(estimate.r_squared, '.4f')}"]
    if estimate.model == "auto":
        facts.append("no errors, because the coefficients are shrunk")
    elif (lags := getattr(estimate, "lags", None)) is not None:
        facts.append(f"{'panel' if panel else 'Newey-West'} errors with {lags} lags")
    if not panel:
        facts.append(f"forecast {number(estimate.forecasts.iloc[0], '.6e')}")
        facts += ["clipped to the sample's range"] * len(estimate.clipped)
    out.print(", ".join(facts), soft_wrap=True)


def _show_side_by_side(estimates: Sequence["Estimate"]) -> None:
    rows = []
    for estimate in estimates:
        table = estimate.coefficients
        cells = [
            f"{number(value)} ({number(t, '.2f')})"
            for value, t in zip(table.coefficient, table.t, strict=True)
        ]
        rows.append([estimate.label, *cells, number(estimate.r_squared, ".3f"), f"{estimate.n:,}"])
    if any(estimate.coefficients.t.notna().any() for estimate in estimates):  # Patton and Sheppard's Table 6
        tables = [estimate.coefficients for estimate in estimates]
        for sign, word in ((1, "positive"), (-1, "negative")):
            by_term = zip(*((table.p_value < 0.05) & (sign * table.t > 0) for table in tables), strict=True)
            rows.append([f"{word} at 5%", *(f"{mean(found):.0%}" for found in by_term), "", ""])
    header = ["", *estimates[0].coefficients.index, "R2", "n"]
    print_table(f"{_title(estimates[0])}: coefficients (t-statistics)", header, rows)
    console().print()
