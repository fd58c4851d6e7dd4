"""The early alerts on real bars: how many, how much sooner, and how many planted moves they catch."""

import datetime as dt
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from jumpwatch.calibration.planted import OPENING_MINUTES, full_days, jump_units, shifted
from jumpwatch.calibration.recorded import Recording, record
from jumpwatch.calibration.scenarios import Day
from stream.bars import BarBatch
from stream.events import Event, Kind
from stream.support.arrays import Floats, Ints

LARGE_Z = 6
# What is planted: standard deviations of a five-minute return, and over how many minutes they are spread.
MOVES = ((4, 1), (6, 1), (6, 5))
_PLANTED_SHARE = 0.4  # of ticker-days
_ENOUGH_PLANTED = 9000
_MOST_ROUNDS = 8


@dataclass(frozen=True, slots=True)
class EarlyLoad:
    """Of the days after the warm-up. A share of nothing is NaN."""

    rate: float  # alerts a ticker-day
    at_open: float  # share of them in the first OPENING_MINUTES
    withdrawn: float
    large: int  # five-minute alerts of at least LARGE_Z
    foreseen: float  # share of those that name an early alert
    lead_minutes: float  # by which that came sooner, counting no more than the interval itself allows


def early_load(recording: Recording) -> EarlyLoad:
    days = recording.after_warm_up
    opens = {day.session.date.isoformat(): day.session.open for day in days}
    early, undone, jumps = (
        [event for event in recording.events(kind) if event["date"] in opens]
        for kind in ("early_jump", "withdrawal", "jump")
    )
    when = {event["id"]: _minute(event, "minute_end") for event in early}
    large = [jump for jump in jumps if abs(jump["z"]) >= LARGE_Z]
    most = days[0].session.interval - 1
    leads = [min(_minute(j, "interval_end") - when[j["early_id"]], most) for j in large if j["early_id"]]
    at_open = sum(when[event["id"]] <= opens[event["date"]] + OPENING_MINUTES for event in early)
    ticker_days = sum(int(np.isfinite(day.ret).any(axis=1).sum()) for day in days)
    return EarlyLoad(
        _share(len(early), ticker_days), _share(at_open, len(early)), _share(len(undone), len(early)),
        len(large), _share(len(leads), len(large)), _share(sum(leads), len(leads)),
    )  # fmt: skip


@dataclass(frozen=True, slots=True)
class Caught:
    """Shares of one kind of planted move."""

    planted: int
    early: float  # by an early alert, in the move's own minutes
    five_minute: float  # by the five-minute test, in an interval that the move touches
    either: float


def planted_moves(config: Configuration, bars: BarBatch, recording: Recording, seed: int) -> list[Caught]:
    """For each of MOVES, at the settings as they are. Empty if there is no full day to plant in.

    A move starts at a random bar of a random ticker-day that is not thin. Its unit is √(the day's bipower /
    intervals) times the panel's time-of-day pattern, scaled so that its square averages 1.
    """
    days = full_days(recording.days)
    ticker_days = sum(int(day.usable.sum()) for day in days)
    if not ticker_days:
        return []
    rng, units = np.random.default_rng(seed), jump_units(days, strict=True)
    outcomes = []
    for _ in range(min(math.ceil(_ENOUGH_PLANTED / (_PLANTED_SHARE * ticker_days)), _MOST_ROUNDS)):
        jumps, moves = np.zeros(len(bars)), []
        for day, unit in zip(days, units, strict=True):
            session = day.session
            today = np.arange(*np.searchsorted(bars.minute, [session.open, session.close]))
            today = today[
                (bars.minute[today] < session.break_start) | (bars.minute[today] >= session.break_end)
            ]
            for row in np.flatnonzero(day.usable & (rng.random(len(unit)) < _PLANTED_SHARE)).tolist():
                own, kind, sign = (
                    today[bars.code[today] == row],
                    rng.integers(len(MOVES)),
                    rng.choice([-1, 1]),
                )
                deviations, minutes = MOVES[kind]
                if (chosen := _consecutive(own, bars.minute, minutes, rng)) is not None:
                    ends = bars.minute[chosen] + 1
                    intervals = np.searchsorted(session.ends, ends)
                    jumps[chosen] = sign * deviations * unit[row, intervals[0]] / minutes
                    moves.append(
                        (kind, bars.symbols[row], sign, ends.tolist(), session.ends[intervals].tolist())
                    )
        replayed = record(config, shifted(bars, jumps), market=False)
        early, late = (
            set(_alerts(replayed, *pair)) for pair in (("early_jump", "minute_end"), ("jump", "interval_end"))
        )
        outcomes += [
            (
                kind,
                *(
                    any((symbol, sign, end) in heard for end in ends)
                    for heard, ends in ((early, own), (late, whole))
                ),
            )
            for kind, symbol, sign, own, whole in moves
        ]
    table = np.array(outcomes, float).reshape(-1, 3)
    return [_caught(table[table[:, 0] == kind, 1:]) for kind in range(len(MOVES))]


def _consecutive(own: Ints, minute: Ints, count: int, rng: np.random.Generator) -> Ints | None:
    """Among one ticker's bars, so many in a row with no minute missing."""
    starts = np.flatnonzero(minute[own[count - 1 :]] - minute[own[: len(own) - count + 1]] == count - 1)
    return own[rng.choice(starts) + np.arange(count)] if len(starts) else None


def _alerts(recording: Recording, kind: Kind, time: str) -> Iterator[tuple[str, int, int]]:
    for columns in (rows.columns for rows in recording.rows if rows.kind == kind):
        signs, ends = np.sign(columns["ret"]).astype(int), columns[time].astype(np.int64)
        yield from zip(columns["symbol"].tolist(), signs.tolist(), ends.tolist(), strict=True)


def _caught(outcomes: Floats) -> Caught:
    early, late, either = (_share(hits.sum(), len(hits)) for hits in (*outcomes.T, outcomes.max(axis=1)))
    return Caught(len(outcomes), early, late, either)


def _minute(event: Event, field: str) -> int:
    return int(dt.datetime.fromisoformat(event[field]).timestamp()) // 60


def _share(part: float, whole: float) -> float:
    return part / whole if whole else math.nan


def early_alarms(analysis: Analysis, days: Sequence[Day], warm_up: int) -> float:
    """The share of ticker-days with an early alert, from the whole ticker stage."""
    stage = Configuration(Analysis(early_rate=analysis.early_rate)).ticker_stage()
    first = np.datetime64(days[warm_up].session.date)
    steps = [*(step.update.rows for day in days for step in stage.feed(day.bars()))]
    found = [rows.columns for step in steps for rows in step if rows.kind == "early_jump"]
    alarmed = {pair for c in found for pair in zip(c["date"], c["symbol"], strict=True) if pair[0] >= first}
    return len(alarmed) / (len(days[0].open) * len(days[warm_up:]))
