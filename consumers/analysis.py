"""The settings that decide what the stages compute. A store remembers them."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from model_store.storage.store import USUAL_COJUMP_ALPHA
from stream.calendars.calendar import Calendar
from stream.calendars.settings import CalendarSettings
from stream.errors import InputError
from stream.support.flags import ANY, setting


@dataclass(frozen=True)
class Analysis(CalendarSettings):
    section = "Detection"

    interval: int = setting(5, "Minutes in a return.", within=(1, 60), common=("replay", "calibrate"))
    alpha: float = setting(
        0.01,
        "Chance of any false jump alert on one ticker in a day; also the level of the daily jump test.",
        common=("replay", "calibrate"),
    )
    early_rate: float = setting(
        0.1,
        "Early alerts that a liquid US stock gets in a day, on average. 0 switches them off.",
        within=(0, 1),
        formerly=ANY,
    )
    preset: Literal["adaptive", "textbook"] = setting("adaptive", "textbook is the papers as printed.")
    cojump_alpha: float | None = setting(
        None,
        "Chance of any false co-jump alert in a day, per method and scope. "
        "If not given: 0.01, or under the textbook preset 0.001 in each interval.",
    )
    coexceedance: Literal["scaled", "two"] = setting(
        "scaled", "How many jumps make a co-jump: scaled to the scope's size and correlation, or any two."
    )
    benchmark: str | None = setting(
        None,
        "The ticker that stands for the market, in betas and moves. If not given: all the tickers.",
        may_change=True,
        common=("replay", "run"),
    )
    day_percent: float = setting(
        0.0,
        "Also tell each ticker's move since the last close at every multiple of this percentage. 0 is off.",
        within=(0, 1000),
        may_change=True,
    )
    extras: tuple[str, ...] = setting((), "A further measure or test to run at the close.", flag="extra")
    schedules: tuple[Path, ...] = setting(
        (),
        "A file of known events: timestamp or date, and perhaps event and symbol.",
        flag="schedule",
        frames=True,
        common=("replay", "run"),
    )
    actions: Path | None = setting(None, "A file of symbol, date, and split or dividend.", frames=True)
    positions: Path | None = setting(
        None,
        "A file of symbol, and quantity or value; perhaps book, date and multiplier.",
        frames=True,
        common=("replay", "run"),
    )
    trailing_minutes: int = setting(60, "Length of the trailing window of the running measures.")
    grace_seconds: int = setting(
        10, "How long an interval waits for a missing last minute.", within=(1, 240), may_change=True
    )
    settle_seconds: int = setting(
        45, "How long after the close revisions still count.", within=(0, 3600), may_change=True
    )
    keep_days: int = setting(
        0,
        "Keep only this many of the latest trading days in the store. 0 keeps all.",
        within=(0, math.inf),
        may_change=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        for flag, chance in (("alpha", self.alpha), ("cojump-alpha", self.cojump_level)):
            if not 0 < chance < 1:
                raise InputError(f"--{flag} must lie between 0 and 1, not {chance}.")
        if not self.interval <= self.trailing_minutes <= 1440:
            raise InputError("--trailing-minutes must be at least one interval and at most 1440.")
        if self.extras:
            from consumers.statistics.catalogue.registry import check_extras

            check_extras(self.extras)

    @property
    def cojump_level(self) -> float:
        return USUAL_COJUMP_ALPHA if self.cojump_alpha is None else self.cojump_alpha

    @property
    def close_wait_seconds(self) -> int:
        return max(self.grace_seconds, self.settle_seconds)

    @property
    def needs_range(self) -> bool:
        """Whether a measure that is switched on uses highs and lows."""
        if not self.extras:
            return False
        from consumers.statistics.catalogue.registry import needs_range

        return needs_range(self.extras)

    @property
    def bar_columns(self) -> tuple[str, ...]:
        """The optional columns worth reading."""
        return "open", "high", "low", "volume"

    def make_calendar(self, interval: int | None = None) -> Calendar:
        return super().make_calendar(interval or self.interval)
