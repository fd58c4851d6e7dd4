"""jumpwatch serve"""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

import typer

from consumers.outlets.server.settings import ServeSettings
from jumpwatch.running.console import stop_on_signal
from stream.support.flags import Settings, setting

LOOK_SECONDS = 0.5
RETRY_SECONDS = 5.0  # after a file could not be read


@dataclass(frozen=True)
class ScheduleSettings(Settings):
    section = "Known events"

    schedules: tuple[Path, ...] = setting(
        (), "A file of known events, in place of those that the store remembers.", flag="schedule"
    )


def serve(
    store: Annotated[Path, typer.Argument(help="The folder of a store.")],
    serve: ServeSettings,
    known: ScheduleSettings,
) -> None:
    """Show a store in the dashboard and the API. It is only read, so a monitor may be writing to it.

    jumpwatch serve out --port 8080
    """
    stop = stop_on_signal()
    from consumers.runners.follow import Follower
    from jumpwatch.running.outlets import serving
    from jumpwatch.settings.remembered import stored_configuration

    config = stored_configuration(store)
    if known.schedules:
        config = replace(config, analysis=replace(config.analysis, schedules=known.schedules))
    with serving(serve, config, store, mode="stored") as desk:
        follower = Follower(store, config, desk)
        while not stop.is_set():
            stop.wait(LOOK_SECONDS if follower.look() else RETRY_SECONDS)
