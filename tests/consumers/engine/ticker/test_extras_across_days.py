"""What the extras learn from a ticker's earlier days."""

import numpy as np
import pandas as pd
import pytest

import jumpwatch
from consumers.engine.pipeline import Engine
from stream.support.codec import pack, unpack
from tests.markets import STEP, Run, reading, walk

DAYS, SYMBOLS = 26, [f"T{i:02}" for i in range(16)]
EXTRAS = ("bns_ratio", "podolskij_ziggel", "wsd", "tricity", "mancini_gobbi")
both_presets = pytest.mark.parametrize("preset", ["adaptive", "textbook"])


def busy_at_two():
    """Bars, and their returns [tickers, days, 78]: three times as wild from 14:00 to 14:15, and on the last
    day a jump of all at noon."""
    bars = walk(SYMBOLS, DAYS, start="2024-01-22")
    steps = np.random.default_rng(0).normal(0, STEP, (DAYS, 390, len(SYMBOLS)))
    steps[:, 270:285] *= 3
    steps[-1, 150] += 30 * STEP
    path = 100 * np.exp(np.r_[np.zeros((1, len(SYMBOLS))), steps.reshape(-1, len(SYMBOLS)).cumsum(axis=0)])
    returns = steps.reshape(DAYS, 78, 5, -1).sum(axis=2).transpose(2, 0, 1)
    return bars.assign(open=path[:-1].ravel(), close=path[1:].ravel()), returns


BARS, RETURNS = busy_at_two()


@pytest.fixture(scope="module")
def runs():
    return {preset: Run(BARS, extras=EXTRAS, preset=preset) for preset in ("adaptive", "textbook")}


def by_day(run, column):
    return run.daily.pivot(index="symbol", columns="date", values=column).to_numpy(float)


@both_presets
def test_a_busy_hour_is_learned_and_is_no_jump(runs, preset):
    rejected = by_day(runs[preset], "podolskij_ziggel_p") < 0.01
    assert rejected[:, 15:-1].mean() < 0.06 and rejected[:, -1].all()


def test_wsd_takes_its_pattern_from_the_days_before(runs):
    days, largest = (by_day(runs["adaptive"], name) for name in ("wsd_days", "wsd_max_z"))
    assert days[0].tolist() == [0] * 20 + list(range(20, DAYS)) and np.isfinite(largest).all()
    today = RETURNS[:, -1] / jumpwatch.wsd_pattern(RETURNS[:, :-1])
    expected = np.abs(today).max(axis=1) / np.sqrt(jumpwatch.bipower_variation(today) / 78)
    assert np.median(np.abs(largest[:, -1] / expected - 1)) < 1e-3
    assert np.median(largest[:, -1]) > 8  # a jump of all is no pattern


def test_the_long_span_test_has_its_p_value_each_day(runs):
    run = runs["adaptive"]
    p_value, sums = by_day(run, "css_p"), [by_day(run, name) for name in run.daily.filter(like="tricity_")]
    assert np.isnan(p_value[:, :11]).all() and (p_value[:, -1] < 1e-4).all()
    expected = jumpwatch.css_from_tricity(*(part[:, :21] for part in sums), tested_days=7)
    assert p_value[:, 20] == pytest.approx(expected.p_value)


@both_presets
def test_a_restart_and_other_tickers_change_nothing(runs, preset):
    run, bars = Run(extras=EXTRAS, preset=preset), BARS[BARS.symbol == "T03"]
    for piece in (bars[:100], bars[100:8500], bars[8500:]):
        state = pack(run.feed(piece).engine.state())
        run.engine = Engine(run.config)
        run.engine.restore(unpack(state, dict))
    columns = ["bns_ratio_z", "wsd_max_z", "css_p"]
    among_all = runs[preset].daily.query("symbol == 'T03'").reset_index()
    pd.testing.assert_frame_equal(run.finish().daily[columns], among_all[columns], check_exact=True)


def test_a_wide_market_is_worked_in_blocks(runs, monkeypatch):
    monkeypatch.setattr("consumers.signals.extras._BLOCK", 7 * 390)
    pd.testing.assert_frame_equal(Run(BARS, extras=EXTRAS).daily, runs["adaptive"].daily, check_exact=True)


def test_a_ticker_that_is_added_later_brings_its_past(runs):
    run, earlier = Run(extras=EXTRAS, preset="textbook"), BARS.timestamp < "2024-02-22"
    run.feed(BARS[earlier & (BARS.symbol == "T00")]).tick(pd.Timestamp("2024-02-22", tz="UTC"))
    run.updates += run.engine.backfill([reading(BARS[earlier & (BARS.symbol == "T03")])])
    run.feed(BARS[~earlier & BARS.symbol.isin(["T00", "T03"])]).finish()
    for column in ("bns_ratio_z", "wsd_max_z", "css_p"):
        np.testing.assert_array_equal(by_day(run, column), by_day(runs["textbook"], column)[[0, 3]])
