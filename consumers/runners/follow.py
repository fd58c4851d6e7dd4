"""Follows a store that another process may be writing, and changes nothing in it.

Events come from the store's tables. The day that is still open has no file of charts yet, so it is
rebuilt as a restart would rebuild it: from the checkpoint, and the journal after it.
"""

import datetime as dt
import logging
from dataclasses import replace
from pathlib import Path

from consumers.engine.configuration import Configuration
from consumers.engine.pipeline import Engine
from consumers.engine.update import Update
from consumers.outlets.desk.outlet import Desk
from model_store.storage.journal import Journal
from model_store.storage.store import read_checkpoint
from stream.bars import Reading
from stream.errors import JumpwatchError

log = logging.getLogger(__name__)


class Follower:
    def __init__(self, store: Path, config: Configuration, desk: Desk) -> None:
        self._store, self._config, self._desk = store, config, desk
        self._stamp: object = "not read yet"
        self._open: tuple[Engine, Journal] | None = None
        self._problem: str | None = None

    def look(self) -> None:
        """Show what has changed since the last look. Trouble is reported, and the next look tries again."""
        try:
            settled = self._desk.reload()
            self._follow(settled or dt.date.min)
            problem = None
        except FileNotFoundError:  # the writer has just begun a new journal
            self._stamp = "not read yet"
            return
        except (JumpwatchError, OSError) as error:
            problem = str(error)
        if problem and problem != self._problem:
            log.error("%s", problem)
        self._problem = problem
        self._desk.set_ready("store", problem)

    def _follow(self, settled: dt.date) -> None:
        path, updates = self._store / "checkpoint.bin", []
        stamp = path.stat().st_mtime_ns if path.exists() else None
        if stamp != self._stamp:
            self._open = None  # so that two engines are never in memory at once
            engine, checkpoint = Engine(self._config), read_checkpoint(self._store)
            if checkpoint:
                engine.restore(checkpoint["engine"])
            self._open = engine, Journal(self._store, checkpoint["journal"] if checkpoint else 0)
            self._stamp = stamp
            updates.append(engine.recap())
        assert self._open is not None
        (engine, journal), moved = self._open, False
        self._show(updates, settled)
        for entry in journal.entries():
            self._show(
                list(engine.feed(entry) if isinstance(entry, Reading) else engine.tick(entry)), settled
            )
            moved = True
        if moved and (running := engine.tickers.running()):
            self._show([Update(running=[running])], settled)

    def _show(self, updates: list[Update], settled: dt.date) -> None:
        """Only the charts and figures of an open day: for all else, what was stored has the last word."""
        for update in updates:
            parts = {
                name: [part for part in getattr(update, name) if part.session.date > settled]
                for name in ("intervals", "minutes", "comovement", "running")
            }
            self._desk.publish(replace(Update(minute=update.minute, restored=True), **parts))  # type: ignore[arg-type]
