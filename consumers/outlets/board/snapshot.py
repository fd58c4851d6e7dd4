"""The desk's knowledge at one moment, between two updates. A scrape or a view reads exactly one."""

import datetime as dt
from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Literal

from consumers.engine.update import Update
from consumers.outlets.board.clock import Progress
from consumers.outlets.board.grid import Grid
from consumers.outlets.board.recent import Recent
from consumers.outlets.moves import direction_of, end_of
from model_store.forecasting.scores import Score
from stream.events import Event
from stream.support.arrays import Floats, Strings

DIRECTIONS = {1: "up", -1: "down"}


@dataclass(frozen=True)
class Note:
    minute: int | None
    kind: Literal["warning", "rejected"]
    text: str


@dataclass(frozen=True)
class Totals:
    """Counts since the process started."""

    bars: Counter[str] = field(default_factory=Counter)
    rejected: int = 0
    warnings: int = 0
    jumps: Counter[tuple[str, ...]] = field(default_factory=Counter)  # by severity and direction
    suspects: int = 0
    cojumps: Counter[tuple[str, ...]] = field(default_factory=Counter)  # by method, scope and direction
    last_cojump: dict[tuple[str, ...], float] = field(default_factory=dict)  # by scope and direction
    closes: int = 0  # updates that brought daily rows or forecasts
    fits: int = 0
    failed_fits: int = 0
    scores: tuple[Score, ...] = ()  # the latest

    @property
    def alerts(self) -> int:
        return self.jumps.total() + self.cojumps.total()

    def plus(self, update: Update, alerts: list[Event]) -> "Totals":
        jumps, cojumps, suspects = self.jumps.copy(), self.cojumps.copy(), self.suspects
        last_cojump = self.last_cojump.copy()
        for event in alerts:
            if event["type"] not in ("jump", "cojump"):
                continue
            direction = DIRECTIONS[direction_of(event)]
            if event["type"] == "cojump":
                cojumps[event["method"], event["scope"], direction] += 1
                key = event["scope"], direction
                last_cojump[key] = max(last_cojump.get(key, 0), end_of(event).timestamp())
            else:
                jumps[event["severity"], direction] += 1
                suspects += bool(event["suspect"])
        steps = update.forecasting
        return replace(
            self,
            bars=self.bars + update.bars,
            rejected=self.rejected + len(update.rejected),
            warnings=self.warnings + len(update.warnings),
            jumps=jumps,
            suspects=suspects,
            cojumps=cojumps,
            last_cojump=last_cojump,
            closes=self.closes + any(part.kind in ("daily", "forecast") for part in update.rows),
            fits=self.fits + sum(len(step.versions) for step in steps),
            failed_fits=self.failed_fits + sum(step.failed_fits for step in steps),
            scores=next((tuple(step.scores) for step in reversed(steps) if step.scores), self.scores),
        )


@dataclass(frozen=True)
class Snapshot:
    version: int
    date: dt.date | None  # the latest day with data
    grids: dict[dt.date, Grid]  # these go on filling
    symbols: Strings  # the tickers that have not left, in order of first appearance
    running: dict[str, Floats]
    recent: Recent
    progress: Progress
    totals: Totals
    notes: tuple[Note, ...]
