"""Follows a store that another process may be writing, and changes nothing in it.

Events come from the store's tables. The day that is still open has no file of charts yet, so it is
rebuilt as a restart would rebuild it: from the checkpoint, and the journal after it.
"""

import datetime as dt
import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from consumers.engine.configuration import Configuration
from consumers.engine.pipeline import Engine
from consumers.engine.update import Update
from model_store.settings import ForecastSettings
from model_store.storage.journal import Journal
from model_store.storage.store import read_checkpoint
from stream.bars import Reading
from stream.errors import JumpwatchError

if TYPE_CHECKING:
    from consumers.outlets.server.outlet import Desk

log = logging.getLogger(__name__)


def restored(store: Path, config: Configuration) -> tuple[Engine, Journal]:
    """The engine at the checkpoint, without its forecasts or their covariates, and the journal after it."""
    config = replace(config, analysis=replace(config.analysis, positions=None), forecast=ForecastSettings())
    engine, checkpoint = Engine(config), read_checkpoint(store)
    if checkpoint:
        checkpoint["engine"]["market"]["forecaster"] = engine.forecasts.forecaster.state()
        engine.restore(checkpoint["engine"])
    return engine, Journal(store, checkpoint["journal"] if checkpoint else 0)


class Follower:
    def __init__(self, store: Path, config: Configuration, desk: "Desk") -> None:
        self._store, self._config, self._desk = store, config, desk
        self._open: tuple[Engine, Journal] | None = None
        self._checkpoint_stamp: int | None = None
        self._problem: str | None = None

    def look(self) -> bool:
        """Show what has changed since the last look. Gives whether all could be read."""
        try:
            self._follow(self._desk.reload() or dt.date.min)
            problem = None
        except FileNotFoundError:  # the writer has just begun a new journal
            self._open = None
            return True
        except (JumpwatchError, OSError) as error:
            problem = str(error)
        if problem and problem != self._problem:
            log.error("%s", problem)
        self._problem = problem
        self._desk.set_ready("store", problem)
        return problem is None

    def _follow(self, settled: dt.date) -> None:
        path = self._store / "checkpoint.bin"
        stamp = path.stat().st_mtime_ns if path.exists() else None
        if self._open is None or stamp != self._checkpoint_stamp:
            self._open = None  # so that two engines are never in memory at once
            self._open, self._checkpoint_stamp = restored(self._store, self._config), stamp
            self._show([self._open[0].recap()], settled)
        (engine, journal), moved = self._open, False
        for entry in journal.entries():
            self._show(engine.feed(entry) if isinstance(entry, Reading) else engine.tick(entry), settled)
            moved = True
        if moved and (running := engine.tickers.running()):
            self._show([Update(running=[running])], settled)

    def _show(self, updates: Iterable[Update], settled: dt.date) -> None:
        """Only the charts and figures of an open day: for all else, what was stored has the last word."""

        def still_open(parts: list[Any]) -> list[Any]:
            return [part for part in parts if part.session.date > settled]

        for update in updates:
            shown = Update(
                intervals=still_open(update.intervals),
                minutes=still_open(update.minutes),
                comovement=still_open(update.comovement),
                running=still_open(update.running),
                minute=update.minute,
                restored=True,
            )
            self._desk.publish(shown)
