"""jumpwatch backtest"""

from functools import partial
from pathlib import Path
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
from jumpwatch.cli.tables import frame_writer, number, print_table
from jumpwatch.running.console import console
from stream.errors import InputError

if TYPE_CHECKING:
    from model_store.evaluation.comparison import Backtest

    Flags = Any
else:
    Flags = forecast_flags("window")

_ACCURACY = {
    "n": ("n", ","), "qlike": ("QLIKE", ".4f"), "qlike_ratio": ("ratio", ".3f"), "dm_t": ("DM t", ".2f"),
    "dm_p": ("DM p", ".3f"), "mcs_p": ("MCS p", ".3f"), "mse": ("MSE", ".3e"),
    "theil_u": ("Theil's U", ".3f"),
}  # fmt: skip
_CALIBRATION = {
    "bias": ("bias", "+.1%"),
    "mz_alpha": ("MZ alpha", ".2e"), "mz_beta": ("MZ beta", ".3f"), "mz_r_squared": ("MZ R2", ".3f"),
    "mz_p": ("MZ p", ".3f"), "coverage": ("90% covers", ".1%"), "kupiec_p": ("Kupiec p", ".3f"),
    "christoffersen_p": ("Christoffersen p", ".3f"),
}  # fmt: skip
_RISK = {
    "n_returns": ("n", ",.0f"), "close_to_close_qlike": ("QLIKE", ".4f"),
    "close_to_close_bias": ("bias", "+.1%"), "breach_rate": ("99% VaR breached", ".2%"),
    "breach_kupiec_p": ("Kupiec p", ".3f"), "breach_christoffersen_p": ("Christoffersen p", ".3f"),
    "shortfall_ratio": ("loss / ES", ".2f"),
}  # fmt: skip


def backtest(
    context: typer.Context,
    flags: Flags,
    source: SourceArgument = None,
    out: Annotated[Path | None, typer.Option(help="Write the forecasts: .parquet, .csv or .jsonl.")] = None,
    windows: Annotated[
        list[int] | None,
        typer.Option("--window", help="Days in each fit; repeat it to compare.", envvar="JUMPWATCH_WINDOW"),
    ] = None,
    start: Annotated[
        str | None, typer.Option(help="The first day to score. Default: when the longest window is full.")
    ] = None,
    scores_out: Annotated[Path | None, typer.Option(help="Write the table of scores.", hidden=True)] = None,
    coefficients_out: Annotated[
        Path | None, typer.Option(help="Write each refit's coefficients.", hidden=True)
    ] = None,
    history: Annotated[
        Path | None,
        typer.Option(help="The file that warm-started the store.", envvar="JUMPWATCH_HISTORY", hidden=True),
    ] = None,
    schedules: Annotated[
        list[Path] | None,
        typer.Option(
            "--schedule",
            help="A file of known events; may be repeated.",
            envvar="JUMPWATCH_SCHEDULE",
            hidden=True,
        ),
    ] = None,
    symbols: SymbolsOption = None,
    sectors: SectorsOption = None,
    store: StoreOption = None,
) -> None:
    """Walk forward through past days as a live run would, and compare models. --model all tries every one.

    jumpwatch backtest out --model auto --model log-har --out forecasts.csv
    """
    from rich.progress import Progress

    from jumpwatch.library import forecasting

    path, settings = the_source(source, store), given(context, flags)
    windows = windows or _configured_window(context)
    inputs = path, history, sectors, settings.get("covariates"), *(schedules or ())
    writer = partial(frame_writer, inputs=inputs)
    files = [file.resolve() for file in (out, scores_out, coefficients_out) if file]
    if len(set(files)) < len(files):
        raise InputError("--out, --scores-out and --coefficients-out each need a file of their own.")
    errors = console(stderr=True)
    with writer(out) as write, writer(scores_out) as write_scores, writer(coefficients_out) as write_fits:
        with Progress(console=errors, transient=True, disable=not errors.is_terminal) as progress:
            task = progress.add_task("Walking forward", total=None)
            result = forecasting.backtest(
                path, settings.pop("models", ()), window=windows, start=start, symbols=symbols or (),
                sectors=sectors, history=history, schedule=schedules or (),
                progress=lambda done, total: progress.update(task, completed=done, total=total), **settings,
            )  # fmt: skip
        write(result.as_stored())
        write_scores(result.table)
        write_fits(result.coefficients)
    _show(result, stderr="-" in map(str, (out, scores_out, coefficients_out)))
    if out:
        errors.print(f"Wrote {len(result.forecasts):,} forecasts to {out}.", soft_wrap=True)


def _configured_window(context: typer.Context) -> list[int]:
    text = (context.default_map or {}).get("window")
    try:
        return [] if text is None else [int(text)]
    except ValueError as error:
        raise InputError(f"The setting window must be a whole number of days, not {text!r}.") from error


def _show(result: "Backtest", *, stderr: bool) -> None:
    out, table = console(stderr=stderr), result.table
    if table.empty:
        out.print("There are too few days to score a forecast.")
        return
    parts = [
        (f"Accuracy from {result.first} to {result.last}", _ACCURACY, table),
        ("\nBias, Mincer-Zarnowitz (MZ) regression and intervals", _CALIBRATION, table),
    ]
    if (judged := table["n_returns"] > 0).any():
        title = "\nFrom close to close: variance, value at risk (VaR) and expected shortfall (ES)"
        parts.append((title, _RISK, table[judged]))
    for title, columns, part in parts:
        rows = [
            [row["model"], str(row["horizon"]), str(row["window"])]
            + [number(row[name], form) for name, (_, form) in columns.items()]
            for row in part.to_dict("records")
        ]
        print_table(
            title, ["model", "h", "window", *(label for label, _ in columns.values())], rows, stderr=stderr
        )
    out.print(f"\nThe ratio and Diebold-Mariano (DM) compare QLIKE with {result.benchmark}; lower is better.")
    out.print(
        "That benchmark follows the papers: least squares on each ticker alone, with no schedule or outside "
        "series, and the window's mean in place of a forecast beyond the window's range."
    )
    if (table["target"] != "rv").any():
        for target, names in table.groupby("target", sort=False)["model"].unique().items():
            out.print(f"Scored against {target}: {', '.join(names)}.", soft_wrap=True)
    if table["mcs_p"].notna().any():
        out.print(
            "The models with an MCS p of 0.1 or more form the 90% model confidence set of their horizon: "
            "the data cannot tell them from the best."
        )
    if (young := 1 - table["own_share"].min()) > 0.005:
        out.print(
            f"Up to {young:.0%} of these forecasts came from the prior or the pool, for lack of history."
        )
