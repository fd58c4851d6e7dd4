"""How often each test alarms when there is nothing to find."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, tee

import numpy as np

from consumers.engine.analysis import Analysis
from consumers.engine.detectors.interface import DayTests, DayVerdict
from consumers.engine.detectors.presets import make_detector
from consumers.engine.market.close_cojumps import close_cojumps
from consumers.engine.market.live_cojumps import LiveCojumps
from jumpwatch.calibration.scenarios import Day
from stream.calendars.session import Session
from stream.intraday import Intervals

WARM_UP_DAYS = 20
METHODS = ("live", "coexceedance", "blt")


@dataclass(frozen=True, slots=True)
class JumpAlarms:
    """Shares of ticker-days."""

    lm: float
    bns: float


def jump_alarms(analysis: Analysis, days: Iterable[Day], warm_up: int = WARM_UP_DAYS) -> JumpAlarms:
    shares = [
        ((np.abs(tests.ret) > tests.band).any(axis=1).mean(), (verdict.bns_p < analysis.alpha).mean())
        for _, tests, verdict in islice(_detect(analysis, days), warm_up, None)
    ]
    return JumpAlarms(*np.mean(shares, axis=0).tolist())


def cojump_alarm_days(analyses: Sequence[Analysis], tickers: int, days: Iterable[Day]) -> list[Counter[str]]:
    """For each analysis and method, the days after the warm-up on which it alarmed for the market."""
    streams = [_alarms(*pair, tickers) for pair in zip(analyses, tee(days, len(analyses)), strict=True)]
    counts = [Counter[str]() for _ in analyses]
    for day in zip(*streams, strict=True):
        for count, methods in zip(counts, day, strict=True):
            count.update(methods)
    return counts


def _alarms(analysis: Analysis, days: Iterable[Day], tickers: int) -> Iterator[set[str]]:
    symbols, live = np.array([f"{i:06}" for i in range(tickers)], object), LiveCojumps(analysis, {})
    for index, (session, tests, verdict) in enumerate(_detect(analysis, days)):
        jump, tested = np.abs(tests.ret) > tests.band, np.isfinite(tests.z)
        block = Intervals(
            session, 0, symbols, np.ones_like(jump), tests.price, tests.ret, tests.z, tests.band, jump, tested
        )
        found = live.test(block)[0]
        if index >= WARM_UP_DAYS:
            found += close_cojumps(analysis, {}, session, symbols, tests.ret, verdict.adjusted)[0]
            yield {method for rows in found for method in rows.columns["method"]}


def _detect(analysis: Analysis, days: Iterable[Day]) -> Iterator[tuple[Session, DayTests, DayVerdict]]:
    detector = make_detector(analysis)
    for index, day in enumerate(days):
        tickers, intervals = day.ret.shape
        if index == 0:
            detector.grow(tickers)
        detector.start_day(day.session)
        tests = DayTests.of(day.ret, day.span, day.price)
        detector.test(tests, np.zeros(tickers, np.int64), np.full(tickers, intervals))
        usable = np.ones(tickers, bool)
        yield day.session, tests, detector.close_day(np.arange(tickers), day.ret, day.span, day.price, usable)
