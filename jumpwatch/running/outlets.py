"""Starts and stops the outlets that have a life of their own: the desk and alert delivery."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from consumers.engine.configuration import Configuration
from consumers.outlets.messages.settings import AlertSettings
from consumers.outlets.server.settings import ServeSettings
from jumpwatch.running.console import console

if TYPE_CHECKING:
    from consumers.outlets.messages.outlet import Alerts
    from consumers.outlets.server.outlet import Desk

log = logging.getLogger(__name__)

DRAIN_SECONDS = 10  # at the end, for alerts still in the queue; the rest go out in the next run


@contextmanager
def serving(settings: ServeSettings, config: Configuration, store: Path, **options: Any) -> Iterator["Desk"]:
    from consumers.outlets.server.outlet import Desk

    desk = Desk(settings, config.calendar, store, config.sectors, schedule=config.schedule, **options)
    desk.start()
    try:
        what = "Dashboard" if options.get("dashboard", True) else "Metrics and health"
        console(stderr=True).print(f"{what}: {desk.url}", soft_wrap=True)
        yield desk
    finally:
        desk.stop()


@contextmanager
def alert_outlets(
    settings: AlertSettings,
    config: Configuration,
    store: Path,
    desk: "Desk | None" = None,
    link: str | None = None,
    mode: str = "replay",
) -> Iterator[list["Alerts"]]:
    if settings == AlertSettings():
        yield []
        return
    from consumers.outlets.briefs.compose import Briefs
    from consumers.outlets.messages.outlet import Alerts

    if (settings.alert_held or settings.alert_min_pnl is not None) and config.analysis.positions is None:
        log.warning("--alert-held and --alert-min-pnl select by positions, and there is no --positions.")
    link, registry = (link or desk.url, desk.registry) if desk else (link, None)
    alerts = Alerts(
        settings,
        config.calendar,
        store,
        config.sectors,
        link=link,
        registry=registry,
        mode=desk.mode if desk else mode,
        schedule=config.schedule.value,
        briefs=Briefs(store, config.calendar, config.schedule, config.actions),
        on_health=desk.set_ready if desk else None,
    )
    alerts.start()
    try:
        yield [alerts]
    finally:
        alerts.stop(DRAIN_SECONDS)
