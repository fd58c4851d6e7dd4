"""jumpwatch prune"""

from pathlib import Path
from typing import Annotated

import typer

from stream.calendars.settings import parse_day
from stream.errors import InputError


def prune(
    store: Annotated[Path, typer.Argument(help="The store. Stop its monitor first.")],
    before: Annotated[str | None, typer.Option(help="Drop the days before this one, YYYY-MM-DD.")] = None,
    # Not named as the setting is, so that a settings file cannot make this command drop anything.
    last_days: Annotated[
        int | None, typer.Option("--keep-days", min=1, help="Drop all but this many of the latest days.")
    ] = None,
    symbols: Annotated[list[str] | None, typer.Option("--symbol", help="Drop this ticker.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
) -> None:
    """Drop old days or tickers from a store.

    jumpwatch prune out --before 2024-01-01 --dry-run
    """
    if not (before or last_days or symbols):
        raise InputError("Say what to drop: --before DAY, --keep-days N or --symbol TICKER.")
    from jumpwatch.upkeep.prune import prune as drop

    day = parse_day(before, "--before") if before else None
    dropped = drop(store, day, last_days, symbols or (), dry_run=dry_run)
    rows = ", ".join(f"{count:,} of {table}" for table, count in sorted(dropped.items()))
    typer.echo(
        f"{'Would drop' if dry_run else 'Dropped'} these rows: {rows}." if rows else "Nothing to drop."
    )
