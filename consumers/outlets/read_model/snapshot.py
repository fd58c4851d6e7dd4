"""The desk's knowledge at one moment, between two updates. A scrape or a view reads exactly one."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from consumers.outlets.read_model.clock import Progress
from consumers.outlets.read_model.grid import Grid
from consumers.outlets.read_model.recent import Recent
from consumers.outlets.read_model.totals import Totals
from stream.support.arrays import Floats, Strings


@dataclass(frozen=True)
class Note:
    minute: int | None
    kind: Literal["warning", "rejected"]
    text: str


@dataclass(frozen=True)
class Snapshot:
    version: int
    date: dt.date | None  # the latest day with data
    grids: dict[dt.date, Grid]  # these go on filling
    minutes: Grid | None  # and so does this
    symbols: Strings  # the tickers that have not left, in order of first appearance
    running: dict[str, Floats]
    recent: Recent
    progress: Progress
    totals: Totals
    notes: tuple[Note, ...]
