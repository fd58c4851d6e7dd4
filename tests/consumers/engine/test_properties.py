"""Results depend on the bars alone: not on batches, partitions, restarts or what comes later."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumers.engine.detectors.early.tracks import LANES, LONGEST_SPAN, TRACK
from consumers.engine.pipeline import Engine
from consumers.engine.ticker.report import Watermark
from consumers.engine.ticker.timestamp_filter import TimestampFilter
from stream.bars import Reading
from stream.support.codec import pack, unpack
from tests.markets import Run, assert_same_tables, reading, rough_market, walk

BARS, SECTORS = rough_market()
PRESETS = {preset: Run(BARS, SECTORS, preset=preset) for preset in ("adaptive", "textbook")}
presets = st.sampled_from(list(PRESETS))
cuts = st.lists(st.integers(0, len(BARS)), min_size=1, max_size=12).map(sorted)


def pieces(bars, at):
    return [bars[start:stop] for start, stop in zip([0, *at], [*at, len(bars)], strict=True)]


def test_the_market_has_every_kind_of_event():
    run = PRESETS["adaptive"]
    assert len(run.jumps) > 10 and set(run.daily.status) == {"ok", "thin"}
    assert set(run.cojumps.method) == {"blt", "live", "coexceedance"}
    assert len(run.early_jumps) > 10 and len(run.early_cojumps) > 3 and len(run.withdrawals)
    assert run.jumps.early_id.notna().any() and run.cojumps.early_id.notna().any()
    assert set(run.overnight_jumps.market_gap) == {True, False} and run.overnight_jumps.suspect.any()


@settings(max_examples=20)
@given(presets, cuts)
def test_any_batches_and_a_restart_between_any_two(preset, at):
    run = Run(sectors=SECTORS, preset=preset)
    for piece in pieces(BARS, at):
        state = pack(run.feed(piece).engine.state())
        run.engine = Engine(run.config)
        run.engine.restore(unpack(state, dict))
    assert_same_tables(run.finish(), PRESETS[preset])


def test_more_early_findings_than_one_call_holds(monkeypatch):
    monkeypatch.setattr("consumers.engine.detectors.early.detector._FOUND_AT_ONCE", 0)
    assert_same_tables(Run(BARS, SECTORS), PRESETS["adaptive"])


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


def test_a_state_whose_latest_returns_were_saved_as_a_ring():
    run = Run(sectors=SECTORS).feed(BARS[: len(BARS) // 2])
    state = unpack(pack(run.engine.state()), dict)
    tracks = state["tickers"]["early"]["detector"]["tracks"].view(TRACK)
    for row, track in enumerate(tracks):
        track["past"], track["newest"] = np.roll(track["past"], row + 1, axis=0), row % LONGEST_SPAN
    restored = Engine(run.config)
    restored.restore(state)
    assert pack(restored.tickers.state()) == pack(run.engine.tickers.state())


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


@pytest.mark.parametrize("size", [1, 7])
def test_tiny_batches(size):
    bars = reading(BARS).bars
    start = len(bars) - 6000
    run = Run(sectors=SECTORS).feed(BARS[:start])
    for first in range(start, len(bars), size):
        run.feed(Reading(bars[first : first + size]))
    assert_same_tables(run.finish(), PRESETS["adaptive"])


@settings(max_examples=8)
@given(presets, cuts, st.integers(2, 20), st.integers(0, 99))
def test_any_partitions(preset, at, partitions, seed):
    run = Run(sectors=SECTORS, preset=preset)
    symbols = BARS.symbol.unique()
    home = dict(
        zip(symbols, np.random.default_rng(seed).integers(partitions, size=len(symbols)), strict=True)
    )
    stages = {p: run.config.ticker_stage() for p in set(home.values())}
    market = run.engine.market

    def report(steps):
        for step in steps:
            run.updates.append(step.update)
            market.accept(step.news)
        reached = [stage.progress for stage in stages.values()]
        least = Watermark(min(p.closed for p in reached), min(p.settled for p in reached))
        run.updates += run.engine.with_forecasts(market.advance(least))

    for piece in pieces(BARS, at):
        for partition, bars in piece.groupby(piece.symbol.map(home)):
            report(stages[partition].feed(reading(bars).bars))
    for stage in stages.values():
        report(stage.finish(int(reading(BARS[-1:]).bars.minute[0])))
    run.updates += run.engine.with_forecasts(market.advance(max(stage.progress for stage in stages.values())))
    assert_same_tables(run, PRESETS[preset])


@settings(max_examples=15)
@given(presets, st.integers(0, len(BARS) - 1), st.integers(0, 99))
def test_changing_later_bars_changes_no_earlier_event(preset, cut, seed):
    time, rng = BARS.timestamp.iloc[cut], np.random.default_rng(seed)
    later = BARS.timestamp >= time
    bars = BARS.assign(close=BARS.close * np.where(later, rng.lognormal(0, 0.02, len(BARS)), 1))
    changed, original = (
        Run(bars[~later | (rng.random(len(BARS)) < 0.8)], SECTORS, preset=preset),
        PRESETS[preset],
    )
    today = time.tz_convert("America/New_York").date()

    def earlier(run):
        jumps, cojumps, daily, forecasts = run.jumps, run.cojumps, run.daily, run.forecasts
        known = np.where(cojumps.method == "blt", cojumps.date < today, cojumps.interval_end <= time)
        return [
            jumps[jumps.interval_end <= time],
            cojumps[known],
            *(t[t.minute_end <= time] for t in (run.early_jumps, run.early_cojumps, run.withdrawals)),
            run.overnight_jumps[run.overnight_jumps.minute_end <= time],
            daily[daily.date < today],
            forecasts[forecasts.date <= today],
        ]

    for left, right in zip(earlier(changed), earlier(original), strict=True):
        pd.testing.assert_frame_equal(
            left.reset_index(drop=True), right[left.columns].reset_index(drop=True), check_exact=True
        )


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


def test_state_does_not_grow_with_the_days():
    bars, run, sizes = walk("AB", days=60), Run(), []
    for _, day in bars.groupby(pd.Grouper(key="timestamp", freq="W")):
        sizes.append(len(pack(run.feed(day).engine.tickers.state())))
    assert max(sizes[4:]) <= 1.01 * max(sizes[:4])


def test_a_ticker_that_brings_its_past_later_is_as_if_it_had_been_there():
    late, whole = BARS.symbol == BARS.symbol.iloc[-1], PRESETS["adaptive"]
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
