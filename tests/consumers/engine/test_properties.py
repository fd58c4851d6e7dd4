"""More ways in which results depend on the bars alone. The usual ones are in test_every_detector.py."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumers.engine.pipeline import Engine
from consumers.engine.ticker.timestamp_filter import TimestampFilter
from consumers.signals.early.blocks import LANES
from stream.support.codec import pack, unpack
from tests.markets import Run, assert_same_tables, reading, rough_market

BARS, SECTORS = rough_market()
WHOLE = Run(BARS, SECTORS)


def pieces(bars, at):
    return [bars[start:stop] for start, stop in zip([0, *at], [*at, len(bars)], strict=True)]


def test_more_early_findings_than_one_call_holds(monkeypatch):
    monkeypatch.setattr("consumers.signals.early.minute_test._FOUND_AT_ONCE", 0)
    assert_same_tables(Run(BARS, SECTORS), WHOLE)


def test_a_ticker_gets_the_same_early_alerts_in_any_lane():
    """A full block is worked with vector instructions, and a ticker on its own without."""
    bars, _ = rough_market(tickers=2 * LANES + 11, days=4)
    wide = Run(bars).early_jumps
    assert wide.symbol.nunique() > LANES
    for symbol in wide.symbol.unique()[::12]:
        alone = Run(bars[bars.symbol == symbol]).early_jumps
        pd.testing.assert_frame_equal(
            alone, wide[wide.symbol == symbol].reset_index(drop=True), check_exact=True, check_dtype=False
        )


def test_a_schedule_gives_the_same_tables_in_any_batches(tmp_path):
    path = tmp_path / "events.csv"
    path.write_text("date,event\n2024-11-26,fomc\n2024-12-02,fomc\n")
    whole, run = Run(BARS, SECTORS, schedules=(path,)), Run(sectors=SECTORS, schedules=(path,))
    for piece in pieces(BARS, list(range(5000, len(BARS), 9001))):
        state = pack(run.feed(piece).engine.state())
        run.engine = Engine(run.config)
        run.engine.restore(unpack(state, dict))
    assert_same_tables(run.finish(), whole)
    assert whole.early_jumps.scheduled.notna().any() and whole.overnight_jumps.scheduled.notna().any()


steps = st.tuples(st.integers(0, 3), st.sampled_from([0, 0, 0, 1, 1, 2, 7, 1000, 20_000]))


@settings(max_examples=300)
@given(st.lists(steps, max_size=60))
def test_the_gate_leaves_ordered_input_as_it_is(bars):
    row = np.array([r for r, _ in bars], np.int32)
    passage = TimestampFilter().sift(row, 28_000_000 + np.cumsum([step for _, step in bars], dtype=np.int64))
    assert isinstance(passage.admitted, slice) and not len(passage.refused)
    assert passage.held.tolist() == list(range(passage.admitted.stop, len(row)))


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 40) | st.integers(0, 10**6)), max_size=200))
def test_the_gate_accounts_for_every_bar(bars):
    row, minute = np.array([r for r, _ in bars], np.int32), np.array([m for _, m in bars], np.int64)
    passage = TimestampFilter().sift(row, 28_000_000 + minute)
    everything = np.r_[np.arange(len(row))[passage.admitted], passage.refused, passage.held]
    assert sorted(everything) == list(range(len(row)))


def test_a_ticker_that_brings_its_past_later_is_as_if_it_had_been_there():
    late, whole = BARS.symbol == BARS.symbol.iloc[-1], WHOLE
    before = BARS.timestamp < BARS.timestamp.iloc[len(BARS) * 2 // 3]
    run = Run(sectors=SECTORS).feed(BARS[before & ~late])
    run.updates += run.engine.backfill([reading(BARS[before & late])])
    run.feed(BARS[~before]).finish()
    for name in ("rv", "bns_z", "overnight_ret"):
        np.testing.assert_array_equal(run.daily[name], whole.daily[name])
    assert set(run.forecasts.id[-20:]) == set(whole.forecasts.id[-20:])
    last = whole.daily.date.max()
    for table in ("jumps", "early_jumps"):
        left, right = (getattr(r, table).pipe(lambda t: t[t.date == last]) for r in (run, whole))
        assert len(right) and left.z.tolist() == pytest.approx(right.z.tolist(), rel=0.05)


def test_sectors_may_change_between_runs():
    half, cut = len(BARS) // 2, BARS.timestamp.iloc[len(BARS) // 2]
    first = Run(sectors={s: name for s, name in SECTORS.items() if name == "Tech"}).feed(BARS[:half])
    second = Run(sectors=SECTORS)  # "Oil" comes before "Tech"
    second.engine.restore(unpack(pack(first.engine.state()), dict))
    second.feed(BARS[half:]).finish()

    def statistics(run, scope, by_minute):
        lines = [c for c in run.all("comovement") if (c.scope, c.by_minute) == (scope, by_minute)]
        return np.concatenate([c.statistic for c in lines if c.session.date > cut.date()])

    for by_minute in (False, True):
        for scope in ("market", "Tech"):
            # Not to the last bit: the scopes' robust means are iterated until all of them are still.
            kept, whole = (statistics(run, scope, by_minute) for run in (second, WHOLE))
            np.testing.assert_allclose(kept, whole, rtol=0.01, atol=0.01)
        young, old = (statistics(run, "Oil", by_minute) for run in (second, WHOLE))
        assert np.isfinite(young[-1]) and not np.allclose(young, old, rtol=0.01, atol=0.01, equal_nan=True)
