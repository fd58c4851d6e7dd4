"""How often each test alarms when there is nothing to find."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, tee
from typing import NamedTuple

import numpy as np

from consumers.analysis import Analysis
from consumers.signals.cojump.close import close_cojumps
from consumers.signals.cojump.live import LiveCojumps
from consumers.signals.jump.adaptive.tuning import TUNING, Tuning
from consumers.signals.jump.detector import preset_of
from consumers.signals.jump.preset import DayTests, DayVerdict, Preset
from consumers.signals.state import State
from jumpwatch.calibration.scenarios import Day
from stream.calendars.session import Session
from stream.intraday import Intervals

WARM_UP_DAYS = 20
METHODS = ("live", "coexceedance", "blt")


class Tested(NamedTuple):
    session: Session
    tests: DayTests
    verdict: DayVerdict

    @property
    def alarmed(self) -> float:
        """The share of tickers with a jump alert."""
        return float((np.abs(self.tests.ret) > self.tests.band).any(axis=1).mean())


@dataclass(frozen=True, slots=True)
class JumpAlarms:
    """Shares of ticker-days."""

    lm: float
    bns: float


def detect(preset: Preset, days: Iterable[tuple[Session, DayTests]]) -> Iterator[Tested]:
    state = State(preset.fields, preset.derive)
    for session, day in days:
        tickers, intervals = day.ret.shape
        preset.start_day(state.grow("ticker", tickers), session)
        tests, usable = DayTests.of(*day[:4]), np.ones(tickers, bool)
        preset.test(state, tests, np.zeros(tickers, np.int64), np.full(tickers, intervals))
        yield Tested(session, tests, preset.close_day(state, np.arange(tickers), day.ret, day.span, usable))


def jump_alarms(analysis: Analysis, days: Iterable[Day], warm_up: int = WARM_UP_DAYS) -> JumpAlarms:
    tested = islice(detect(preset_of(analysis), map(Day.tests, days)), warm_up, None)
    shares = [(day.alarmed, (day.verdict.bns_p < analysis.alpha).mean()) for day in tested]
    return JumpAlarms(*np.mean(shares, axis=0).tolist())


def cojump_alarms(analysis: Analysis, days: Iterable[Tested], tuning: Tuning = TUNING) -> Iterator[set[str]]:
    """For each day after the warm-up, the methods that alarmed for the market."""
    live, symbols = LiveCojumps(analysis, {}, tuning), np.empty(0, object)
    state = State(live.fields).grow("scope", 1)
    for index, (session, tests, verdict) in enumerate(days):
        if index == 0:
            symbols = np.array([f"{i:06}" for i in range(len(tests.ret))], object)
        jump, tested = np.abs(tests.ret) > tests.band, np.isfinite(tests.z)
        block = Intervals(
            session, 0, symbols, np.ones_like(jump), tests.price, tests.ret, tests.z, tests.band, jump, tested
        )
        found = live.test(state, block)[0]
        if index >= WARM_UP_DAYS:
            found += close_cojumps(analysis, {}, session, symbols, tests.ret, verdict.adjusted, tuning)[0]
            yield {method for rows in found for method in rows.columns["method"]}


def cojump_alarm_days(analyses: Sequence[Analysis], days: Iterable[Day]) -> list[Counter[str]]:
    """For each analysis and method, the days after the warm-up on which it alarmed for the market."""
    copies = tee(map(Day.tests, days), len(analyses))
    streams = [cojump_alarms(a, detect(preset_of(a), copy)) for a, copy in zip(analyses, copies, strict=True)]
    counts = [Counter[str]() for _ in analyses]
    for day in zip(*streams, strict=True):
        for count, methods in zip(counts, day, strict=True):
            count.update(methods)
    return counts


def surge_alarms(analysis: Analysis, days: Sequence[tuple[Session, DayTests]]) -> tuple[float, bool]:
    """On the last day: the share of tickers with a jump alert, and whether a co-jump alerted live."""
    tested = list(detect(preset_of(analysis), days))
    return tested[-1].alarmed, bool(list(cojump_alarms(analysis, tested))[-1] - {"blt"})
