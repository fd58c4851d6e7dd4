"""jumpwatch term-structure"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from jumpwatch.cli.daily_options import StoreOption, SymbolsOption
from jumpwatch.cli.tables import frame_writer, number, print_table
from jumpwatch.running.console import console
from stream.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_SHOWN_DAYS = (1, 5, 10, 22, 44)  # and the last, and those of earnings
_MARK = "* It holds earnings, of a ticker with under four releases in the store: a rough figure."


def term_structure(
    source: Annotated[Path | None, typer.Argument(help="A store.")] = None,
    symbols: SymbolsOption = None,
    until: Annotated[str | None, typer.Option(help="The last day. Default: 66 trading days ahead.")] = None,
    as_of: Annotated[str | None, typer.Option(help="Start from this earlier close.")] = None,
    schedules: Annotated[
        list[Path] | None, typer.Option("--schedule", help="Known events. Default: the store's.")
    ] = None,
    implied: Annotated[
        Path | None, typer.Option(help="Show this file's implied volatility beside the forecast instead.")
    ] = None,
    earnings: Annotated[bool, typer.Option("--earnings", help="Show the moves on earnings instead.")] = False,
    scores: Annotated[
        bool, typer.Option("--scores", help="Score the past closes' forecasts instead.")
    ] = False,
    out: Annotated[Path | None, typer.Option(help="Write every row: .csv, .parquet or .jsonl.")] = None,
    store: StoreOption = None,
) -> None:
    """Show the variance expected up to any of the next 66 trading days.

    jumpwatch term-structure results --symbol NVDA --until 2025-03-21
    """
    from jumpwatch.library import term_structure as library

    if (path := source or store) is None:
        raise InputError("Name a store.")
    if sum(map(bool, (until, implied, earnings, scores))) > 1:
        raise InputError(
            "--until, --implied, --earnings and --scores each ask for a table. Give one of them."
        )
    options: dict[str, Any] = {"as_of": as_of, "schedule": schedules or ()}
    with frame_writer(out, (path, implied, *(schedules or ()))) as write:
        if implied:
            frame, show = library.implied_vs_forecast(path, implied, symbols, **options), _show_implied
        elif earnings:
            frame, show = library.earnings_moves(path, symbols, **options), _show_earnings
        elif scores:
            frame, show = library.term_structure_scores(path, symbols, **options), _show_scores
        else:
            frame, show = library.term_structure(path, symbols, until, **options), _show_curve
        days = frame.select_dtypes("datetime").columns
        frame = frame.assign(**{name: frame[name].dt.date for name in days})
        write(frame)
    if str(out) != "-":
        show(frame)


def _show_curve(frame: "pd.DataFrame") -> None:
    days, names, rows = frame.groupby("symbol").cumcount() + 1, frame.scheduled.fillna(""), []
    shown = days.isin([*_SHOWN_DAYS, days.max()]) | names.str.contains("earnings")
    for r in frame.assign(days=days, scheduled=names)[shown].itertuples():
        vol, total = r.annualized_vol, r.total_variance
        bounds = " to ".join(f"{vol * (end / total) ** 0.5:.1%}" for end in (r.lower, r.upper))
        shares = (f"{part / total:.0%}" for part in (r.session_variance, r.night_variance, r.event_variance))
        head = r.symbol, str(r.date), r.scheduled, str(r.days)
        rows.append([*head, f"{vol:.1%}", bounds, _marked(total**0.5, r.short_history), *shares])
    header = ["symbol", "until", "that day", "days", "vol a year", "90% interval", "move (1 sd)"]
    title = f"Expected from the close of {frame.as_of.max()}"
    _print(title, [*header, "sessions", "nights", "events"], rows, frame, text_columns=3)


def _show_implied(frame: "pd.DataFrame") -> None:
    latest = frame[frame.date == frame.groupby("symbol").date.transform("max")]
    rows = [
        [
            r.symbol, str(r.date), str(r.expiry), f"{r.iv:.1%}",
            _marked(r.forecast_vol, r.short_history), f"{r.lower_vol:.1%} to {r.upper_vol:.1%}",
            f"{r.premium:+.1%}", number(r.realized_vol, ".1%"),
        ]
        for r in latest.itertuples()
    ]  # fmt: skip
    header = ["symbol", "date", "expiry", "implied", "forecast", "90% interval", "premium", "realized"]
    _print("Each ticker's latest quotes, for a year of calendar days", header, rows, latest, text_columns=3)
    if len(past := frame.dropna(subset="realized_vol")):
        means = (f"{(past[name] ** 2).mean() ** 0.5:.1%}" for name in ("iv", "forecast_vol", "realized_vol"))
        text = (
            "Over the {:,} quotes that have expired: implied {}, forecast {}, realized {} (root mean square)."
        )
        console().print(text.format(len(past), *means), soft_wrap=True)


def _show_earnings(frame: "pd.DataFrame") -> None:
    rows = [
        [r.symbol, str(r.date), _marked(r.expected_move, r.short_history), number(r.move, "+.1%")]
        for r in frame.itertuples()
    ]  # fmt: skip
    header = ["symbol", "date", "expected (1 sd)", "move"]
    _print("Earnings, as log returns from close to close", header, rows, frame, text_columns=2)
    if len(past := frame.dropna(subset="move")):
        expected, came = ((past[name] ** 2).mean() ** 0.5 for name in ("expected_move", "move"))
        console().print(
            f"Over {len(past):,} releases: expected {expected:.1%}, realized {came:.1%} (root mean square).",
            soft_wrap=True,
        )


def _show_scores(frame: "pd.DataFrame") -> None:
    rows = [
        [str(r.horizon), f"{r.n:,}", f"{r.qlike:.3f}", f"{r.scaled_qlike:.3f}", f"{r.riskmetrics_qlike:.3f}",
         f"{r.bias:+.1%}", f"{r.coverage:.1%}"]
        for r in frame.itertuples()
    ]  # fmt: skip
    header = ["days", "n", "QLIKE", "one day, scaled", "RiskMetrics", "bias", "90% covers"]
    print_table("Against realized variance plus squared nights; a lower QLIKE is better", header, rows)


def _marked(value: float, short_history: bool) -> str:
    return f"{value:.1%}{'*' if short_history else ' '}"


def _print(
    title: str, header: list[str], rows: list[list[str]], frame: "pd.DataFrame", text_columns: int
) -> None:
    print_table(title, header, rows, text_columns=text_columns)
    if frame.short_history.any():
        console().print(_MARK, soft_wrap=True)
