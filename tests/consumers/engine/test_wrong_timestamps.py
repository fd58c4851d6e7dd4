"""One ticker's wrong timestamps do not move the market's time."""

import time

import numpy as np
import pandas as pd
import pytest

from stream.clock import LiveClock
from stream.future import without_future
from tests.markets import Run, assert_same_tables, at, reading, walk

BARS = walk("ABCDEFGHIJKLMNOPQRST", days=3)
CLEAN = Run(BARS)
AHEAD = "timestamp is far ahead of the other bars"
NOON = at("2024-03-05 12:00")


def reasons(run):
    return [record.reason for record in run.all("rejected")]


def wrong(symbols, start, count):
    times = pd.date_range(at(start), periods=count, freq="min")
    return pd.DataFrame(
        [{"symbol": s, "timestamp": t, "open": 1.0, "close": 1.0} for t in times for s in symbols]
    )


@pytest.mark.parametrize("start", ["2024-03-05 14:00", "2024-03-06 11:00", "2025-03-05 12:00"])
@pytest.mark.parametrize(("symbols", "count"), [("A", 4), ("A", 390), ("AB", 4)])
def test_a_run_of_them_is_rejected(start, symbols, count):
    extra, run = wrong(symbols, start, count), Run().feed(BARS[BARS.timestamp < NOON])
    run.feed(extra[:4]).feed(extra[4:]).feed(BARS[BARS.timestamp >= NOON]).finish()
    assert reasons(run) == [AHEAD] * len(extra)
    assert_same_tables(run, CLEAN)


def test_the_only_ticker_survives_a_few_of_another_year():
    bars = BARS[BARS.symbol == "A"]
    run = Run().feed(bars[bars.timestamp < NOON]).feed(wrong("A", "2025-03-05 12:00", 10))
    assert_same_tables(run.feed(bars[bars.timestamp >= NOON]).finish(), Run(bars))


def test_sorted_to_the_end_of_a_file_they_are_rejected_and_a_real_day_is_not():
    run = Run(pd.concat([BARS, wrong("ABCD", "2025-03-05 12:00", 1)]))
    assert reasons(run) == [AHEAD] * 4
    assert_same_tables(run, CLEAN)
    assert len(Run(pd.concat([BARS, walk("A", 1, "2025-03-05")])).daily) == len(CLEAN.daily) + 1


@pytest.mark.parametrize(
    ("calendar", "resumes"), [("XNYS", "2024-03-05 09:30"), ("XHKG", "2024-03-05 00:00")]
)
def test_one_ticker_may_begin_the_day_or_the_afternoon_alone(calendar, resumes):
    bars = walk("AB", 2, calendar=calendar)
    early = bars[(bars.timestamp >= at(resumes)) & (bars.symbol == "A")][:7]
    run = Run(calendar=calendar).feed(bars[bars.timestamp < at(resumes)]).feed(early)
    assert run.engine.tickers.minute == reading(early).bars.minute[-1]


def test_the_last_ticker_left_is_believed_in_the_end():
    bars = BARS[(BARS.timestamp < NOON) | ((BARS.symbol == "A") & (BARS.timestamp > at("2024-03-05 12:30")))]
    assert Run().feed(bars).count("used") == len(bars)


def test_bars_that_keep_step_with_the_time_of_day_set_the_clock():
    clock, now = LiveClock(), int(time.time()) // 60
    clock.observe(now - 900, np.array([now] * 9))
    assert clock.now() < 60 * (now - 800)
    clock.observe(now - 900, now - np.arange(4))
    assert 60 * now <= clock.now() <= time.time()


@pytest.mark.parametrize(
    ("live", "reached", "ahead", "kept"),
    [
        (True, -10, [-1, 0, 1, 4, 10**6], 3),
        (True, None, [60, 61], 0),
        (False, -10, [-1, 60, 1440, 10**6], 3),
        (False, -(10**6), [60, 61], 0),
        (False, None, [10**6, 10**6 + 1], 2),
    ],
)
def test_only_a_simulation_passes_the_wall_clock(live, reached, ahead, kept):
    now = int(time.time()) // 60
    bars = BARS[: len(ahead)].assign(timestamp=pd.to_datetime(now + np.array(ahead), unit="m", utc=True))
    found = without_future(reading(bars), -1 if reached is None else now + reached, live=live)
    assert (len(found.bars), len(found.rejected)) == (kept, len(ahead) - kept)
