"""jumpwatch preview"""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from consumers.outlets.messages.settings import AlertSettings

if TYPE_CHECKING:
    import pandas as pd

_DATES = ["%Y-%m-%d"]


def preview(
    store: Annotated[Path, typer.Argument(help="The folder of a store.")],
    alerts: AlertSettings,
    first: Annotated[
        dt.datetime | None, typer.Option("--from", formats=_DATES, help="The first day.")
    ] = None,
    last: Annotated[dt.datetime | None, typer.Option("--to", formats=_DATES, help="The last day.")] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Show whole messages, not only their first lines.")
    ] = False,
    missed: Annotated[int, typer.Option(help="How many of the missed moves to list.")] = 10,
) -> None:
    """Show the messages that these rules would have sent, and the largest moves that they would miss.

    jumpwatch preview out --alert-symbol NVDA,AAPL
    """
    from consumers.outlets.terminal.screen import printable
    from consumers.signals.words import count
    from jumpwatch.library.preview import preview_with

    def show(*lines: str) -> None:
        typer.echo("\n".join(map(printable, lines)))

    found = preview_with(
        store, alerts, first.date() if first else None, last.date() if last else None, missed
    )
    for name, counts in found.by_day.items():
        show(f"Receiver {name}")
        for date, day in found.messages[found.messages["receiver"] == name].groupby("date"):
            show("", f"{date:%a %Y-%m-%d}: {count(len(day), 'message')}")
            for time, severity, title, text in day[["time", "severity", "title", "text"]].to_numpy():
                show(
                    f"  {_clock(time)}  {severity:<8}  {title}",
                    *(f"{'':19}{x}" for x in text.splitlines()[:-1] * full),
                )
        most = f" The most was {counts.max():,}, on {counts.idxmax()}." if counts.any() else ""
        total = f"{count(counts.sum(), 'message')} in {count(len(counts), 'day')}: {counts.mean():.2f} a day"
        show("", f"{total}, and none on {count((counts == 0).sum(), 'day')}.{most}")
        untold = found.missed[found.missed["receiver"] == name]
        show("", "The largest moves in no message:" if len(untold) else "No move is missed." * bool(missed))
        for date, time, severity, title in untold[["date", "time", "severity", "title"]].to_numpy():
            show(f"  {date} {_clock(time)}  {severity:<8}  {title}")
        show("")


def _clock(time: "pd.Timestamp") -> str:
    return f"{time:%H:%M}" if time == time else " " * 5
