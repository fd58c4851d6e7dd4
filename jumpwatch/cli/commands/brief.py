"""jumpwatch brief"""

import datetime as dt
from pathlib import Path
from typing import Annotated

import typer

from stream.errors import InputError


def brief(
    store: Annotated[Path, typer.Argument(help="The folder of a store.")],
    date: Annotated[
        dt.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], help="The day. Without it: the last close, or the morning after."),
    ] = None,
    morning: Annotated[bool, typer.Option("--morning", help="The brief before the open.")] = False,
) -> None:
    """Print a day's closing brief, or its morning's. The store is only read.

    jumpwatch brief out --morning
    """
    from consumers.outlets.briefs.compose import Briefs
    from jumpwatch.settings.remembered import stored_configuration
    from model_store.storage.tables import stored_dates

    config, closed = stored_configuration(store), stored_dates(store)
    if not closed:
        raise InputError(f"No day has closed in {store} yet, so there is nothing to brief.")
    following = next(config.calendar.sessions(closed[-1] + dt.timedelta(1))).date
    day = date.date() if date else following if morning else closed[-1]
    if day not in closed and not (morning and day == following):
        raise InputError(f"{store} has no close of {day}. Its days run from {closed[0]} to {closed[-1]}.")
    briefs = Briefs(store, config.calendar, config.schedule, config.actions)
    said = (briefs.morning if morning else briefs.closing)(next(config.calendar.sessions(day)), amounts=True)
    typer.echo("\n".join([said.title, *said.lines]))
