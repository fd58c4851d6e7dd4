"""What every registered detector must pass. Its results rest on the bars alone, and its state is bounded."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow.compute as pc
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumers.engine.pipeline import Engine
from consumers.engine.reports import Watermark
from consumers.signals.registry import DETECTORS, SIGNALS, TABLES
from model_store.daily.columns import PAIR
from stream.bars import Reading
from stream.events import to_table
from stream.support.codec import pack, unpack
from tests import markets
from tests.consumers.signals.probe import Probe, registered
from tests.consumers.signals.toy import RecordHighs
from tests.markets import assert_same_tables, reading, rough_books, rough_market, walk

BARS, SECTORS = rough_market()
FOLDER = TemporaryDirectory()
Run = partial(markets.Run, positions=rough_books(Path(FOLDER.name), [*SECTORS]))
presets = st.sampled_from(["adaptive", "textbook"])
cuts = st.lists(st.integers(0, len(BARS)), min_size=1, max_size=12).map(sorted)


@pytest.fixture(scope="module", autouse=True)
def whole():
    """By preset. The probe makes a table of all that a market detector is handed, so that is checked too."""
    with registered(Probe, RecordHighs):
        yield {preset: Run(BARS, SECTORS, preset=preset) for preset in ("adaptive", "textbook")}


def pieces(bars, at):
    return [bars[start:stop] for start, stop in zip([0, *at], [*at, len(bars)], strict=True)]


def test_the_market_has_every_kind_of_event(whole):
    run = whole["adaptive"]
    assert len(run.jumps) > 10 and set(run.daily.status) == {"ok", "thin"}
    assert set(run.cojumps.method) == {"blt", "live", "coexceedance"}
    assert len(run.early_jumps) > 10 and len(run.early_cojumps) > 3 and len(run.withdrawals)
    assert run.jumps.early_id.notna().any() and run.cojumps.early_id.notna().any()
    assert set(run.overnight_jumps.market_gap) == {True, False} and run.overnight_jumps.suspect.any()
    assert len(run.book_losses) and run.book_pnl.breach.any() and run.moves.pnl.notna().any()


def test_every_column_is_declared():
    for rows in Run(BARS[BARS.symbol.isin(BARS.symbol.unique()[:9])], SECTORS, extras=("all",)).all("rows"):
        assert {name for name in rows.columns if not name.startswith(PAIR)} <= TABLES[
            rows.kind
        ].declared.keys()
    assert all(column.help for table in TABLES.values() for column in table.declared.values())
    assert all(signal.table is TABLES[kind] for kind, signal in SIGNALS.items())


def test_the_market_is_handed_each_minute_bar_gap_and_event_once(whole):
    run = whole["adaptive"]
    seen = run.probes
    assert seen.minute_end.is_unique and len(seen) == 5 * run.daily.groupby("date").n_returns.first().sum()
    # The returns add up to each ticker's day, but for bad prints and a last bar that no minute waited for.
    assert seen.ret.sum() == pytest.approx(run.daily.ret.sum(), abs=0.02)
    ids = [id for ids in seen.events for id in ids]
    live = pd.concat([run.early_jumps, run.jumps, run.overnight_jumps, run.early_cojumps, run.withdrawals])
    assert len(ids) == len(set(ids)) and set(live.id) <= set(ids)
    assert sum(map(len, seen.gaps)) == len(run.daily)


@settings(max_examples=16)
@given(presets, cuts)
def test_any_batches_and_a_restart_between_any_two(whole, preset, at):
    run = Run(sectors=SECTORS, preset=preset)
    for piece in pieces(BARS, at):
        state = pack(run.feed(piece).engine.state())
        run.engine = Engine(run.config)
        run.engine.restore(unpack(state, dict))
    assert_same_tables(run.finish(), whole[preset])


@pytest.mark.parametrize("size", [1, 7])
def test_tiny_batches(whole, size):
    bars = reading(BARS).bars
    start = len(bars) - 6000
    run = Run(sectors=SECTORS).feed(BARS[:start])
    for first in range(start, len(bars), size):
        run.feed(Reading(bars[first : first + size]))
    assert_same_tables(run.finish(), whole["adaptive"])


@settings(max_examples=8)
@given(presets, cuts, st.integers(2, 20), st.integers(0, 99))
def test_any_partitions(whole, preset, at, partitions, seed):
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
    assert_same_tables(run, whole[preset])


@settings(max_examples=8)
@given(presets, st.integers(0, len(BARS) - 1), st.integers(0, 99))
def test_changing_later_bars_changes_no_earlier_event(whole, preset, cut, seed):
    """What the bars before some minute have brought stands in the tables, whatever comes after."""
    later, rng = BARS.timestamp >= BARS.timestamp.iloc[cut], np.random.default_rng(seed)
    bars = BARS.assign(close=BARS.close * np.where(later, rng.lognormal(0, 0.02, len(BARS)), 1))
    changed = Run(bars[~later | (rng.random(len(BARS)) < 0.8)], SECTORS, preset=preset)
    earlier = Run(sectors=SECTORS, preset=preset).feed(BARS[~later])
    for kind in TABLES:
        known = to_table(kind, earlier.all("rows")).sort_by("id")
        for run in (changed, whole[preset]):
            rows = to_table(kind, run.all("rows")).sort_by("id")
            rows = rows.filter(pc.is_in(rows["id"], known["id"])).select(known.column_names)
            assert rows.equals(known), kind


def test_no_state_grows_with_the_days():
    bars, run, sizes = walk("ABCDEF", days=60), Run(), []
    for _, week in bars.groupby(pd.Grouper(key="timestamp", freq="W")):
        tickers, market = run.feed(week).engine.tickers.state(), run.engine.market.state()
        parts = tickers.pop("detectors") | market.pop("detectors") | {"tickers": tickers, "market": market}
        parts |= run.engine.forecasts.detectors.state()
        sizes.append({name: len(pack(part)) for name, part in parts.items()})
    sizes = pd.DataFrame(sizes)
    assert {detector.name for detector in DETECTORS} < set(sizes)
    assert (sizes[4:].max() <= 1.01 * sizes[:4].max() + 500).all(), sizes
