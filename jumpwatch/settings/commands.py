"""Settings of the commands that run the monitor. Those of each part are declared beside it."""

import datetime as dt
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from stream.errors import InputError
from stream.support.flags import Settings, setting


@dataclass(frozen=True)
class StoreSettings(Settings):
    section = "The store"

    store: Path | None = setting(
        None, "The folder for tables, models and the checkpoint. A run continues it.", common=True
    )
    sectors: Path | None = setting(None, "A file with the columns symbol and sector.", common=True)
    history: Path | None = setting(None, "A file of daily measures that warm-starts a new store's forecasts.")

    def required(self) -> Path:
        if self.store is None:
            raise InputError("Name a folder for the results with --store DIR.")
        return self.store


@dataclass(frozen=True)
class KeptBarsSettings(Settings):
    section = "The store"

    keep_bars_days: int = setting(
        90, "Days of a feed's or stdin's bars to keep in STORE/bars. 0 records none.", within=(0, math.inf)
    )


@dataclass(frozen=True)
class RoleSettings(Settings):
    section = "Kafka"

    role: Literal["all", "tickers", "market", "cojumps", "forecasts", "desk"] = setting(
        "all", "This process's part in a Kafka deployment. market is cojumps and forecasts together."
    )
    until_end: bool = setting(False, "End the input, and exit, once Kafka is drained.")


@dataclass(frozen=True)
class PaceSettings(Settings):
    section = "Pace"

    speed: float | None = setting(
        None, "Feed bars at this many times the market's pace; 1 is real time.", common=True
    )
    start: str | None = setting(
        None,
        "Go at full speed until this day or local time, such as 2025-02-03 or 2025-02-03T10:00.",
        flag="from",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.speed is not None and not 0 < self.speed < float("inf"):
            raise InputError(f"--speed must be above 0, not {self.speed}.")
        if self.start is not None and self.speed is None:
            raise InputError("--from says when --speed begins: give --speed too.")
        self.start_minute(dt.UTC)

    def start_minute(self, zone: dt.tzinfo) -> int:
        if self.start is None:
            return 0
        try:
            start = dt.datetime.fromisoformat(self.start)
        except ValueError as error:
            raise InputError(f"--from takes a day or a time such as 2025-02-03T10:00: {error}.") from error
        return int(start.replace(tzinfo=start.tzinfo or zone).timestamp()) // 60
