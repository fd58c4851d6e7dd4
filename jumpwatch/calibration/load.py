"""How much a desk would have heard from the monitor."""

from dataclasses import dataclass

import numpy as np

from consumers.statistics.cojumps.scopes import MARKET
from jumpwatch.calibration.false_alarms import METHODS
from jumpwatch.calibration.recorded import Recording
from stream.events import Event


@dataclass(frozen=True, slots=True)
class Load:
    """Rates are of the days after the warm-up."""

    days: int
    jumps: float  # per ticker-day
    bns: float  # share of the tested ticker-days
    market: dict[str, float]  # the market's co-jumps a day, by method
    intervals: float  # a day, with a co-jump alert for any scope; those found at the close left out
    live: list[Event]  # the market's live co-jumps, warm-up included


def alert_load(recording: Recording) -> Load | None:
    """None if nothing is left after the warm-up."""
    days = recording.after_warm_up
    if not days:
        return None
    first = days[0].session.date

    def after_warm_up(found: list[Event]) -> list[Event]:
        return [event for event in found if event["date"] >= first.isoformat()]

    cojumps, daily = recording.events("cojump"), after_warm_up(recording.events("daily"))
    later, verdicts = after_warm_up(cojumps), [d["bns_jump"] for d in daily if d["bns_jump"] is not None]
    ticker_days = sum(int(np.isfinite(day.ret).any(axis=1).sum()) for day in days)
    return Load(
        len(days),
        len(after_warm_up(recording.events("jump"))) / max(ticker_days, 1),
        sum(verdicts) / len(verdicts) if verdicts else np.nan,
        {m: sum(c["method"] == m and c["scope"] == MARKET for c in later) / len(days) for m in METHODS},
        len({c["interval_end"] for c in later if c["method"] != "blt"}) / len(days),
        [c for c in cojumps if c["method"] == "live" and c["scope"] == MARKET],
    )
