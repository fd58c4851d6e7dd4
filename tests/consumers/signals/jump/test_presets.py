from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from consumers.analysis import Analysis
from consumers.signals.jump.preset import DayTests
from consumers.statistics.jumps.bns import bns_test
from consumers.statistics.jumps.lee_mykland import lee_mykland_test
from consumers.statistics.time_of_day import day_share
from stream.support.codec import pack, unpack
from tests.consumers.signals.jump.days import SIGMA, draw, market, run, session, started, with_gaps

both = pytest.mark.parametrize("preset", ["adaptive", "textbook"])


def test_textbook_is_the_papers():
    days = market(1, 12, 5)
    days[8][1][2, 30] = 8 * SIGMA
    days[9][2][:, 10:12] = 4, 6  # a missing last minute is no gap
    results = run(days, preset="textbook")
    paper = lee_mykland_test(np.hstack([ret for _, ret, _ in days]))
    np.testing.assert_allclose(np.hstack([r.tests.z for r in results]), paper.z, rtol=1e-12)
    np.testing.assert_array_equal(np.hstack([r.alerts for r in results]), paper.jump)
    assert results[8].tests.p_value[2, 30] == pytest.approx(paper.p_value[2, 8 * 78 + 30])
    for result in results:
        np.testing.assert_allclose(result.verdict.bns_z, bns_test(result.tests.ret, skip=1).z, atol=1e-12)
        np.testing.assert_array_equal(result.verdict.adjusted, result.tests.ret)


@both
@settings(max_examples=8)
@given(seed=st.integers(0, 10**6))
def test_a_row_depends_on_nothing_but_its_own_returns(preset, seed):
    rng = np.random.default_rng(seed)
    hours = [(390, 0), (210, 0), (300, 60), (420, 0), (390, 0)] * 2
    days = [(s, *draw(rng, s, 19, empty=0.05)) for s in (session(i, *h) for i, h in enumerate(hours))]
    row, absent = int(rng.integers(19)), rng.choice(10, 2)
    for index, (_, ret, _) in enumerate(days):
        ret[:] = (ret * (1 + 9 * (rng.random(ret.shape) < 0.02))).round(3 + seed % 2)
        ret[row] = np.nan if index in absent else ret[row]
    together = run(days, preset=preset)

    # Alone, joining in mid-day, in pieces, saved at every step, and never told of the days it missed.
    detector, state = started(Analysis(preset=preset))
    for index, (s, ret, span) in enumerate(days):
        if index in absent:
            continue
        detector.start_day(state, s)
        state.grow("ticker", 1)
        tests = DayTests.of(ret[[row]], span[[row]], np.ones((1, s.n_intervals)))
        cuts = [0, *sorted(rng.integers(s.n_intervals, size=3)), s.n_intervals]
        for start, stop in pairwise(cuts):
            detector.test(state, tests, np.array([start]), np.array([stop]))
            saved, share = pack(state.saved()), detector.elapsed_share(state, stop)
            detector, state = started(Analysis(preset=preset))
            state.restore(unpack(saved, dict), 1)
            assert detector.elapsed_share(state, stop) == share
        verdict = detector.close_day(state, np.array([0]), tests.ret, tests.span, np.array([True]))
        for mine, theirs, names in (
            (tests, together[index].tests, ("z", "p_value", "band")),
            (verdict, together[index].verdict, ("bns_z", "bns_p", "adjusted")),
        ):
            for name in names:
                np.testing.assert_array_equal(getattr(mine, name)[0], getattr(theirs, name)[row])


@both
@pytest.mark.parametrize("alpha", [0.001, 0.3])
def test_an_alert_is_a_p_value_under_alpha(preset, alpha):
    days = market(2, 7, 100)
    days[-1][1][:, 40] = np.linspace(0, 9, 100) * SIGMA
    result = run(days, preset=preset, alpha=alpha)[-1]
    assert 20 < result.alerts[:, 40].sum() < 80
    np.testing.assert_array_equal(result.alerts, result.tests.p_value < alpha)
    assert np.nanmax(result.tests.p_value) > alpha / 3


@both
def test_a_halt_is_no_jump(preset):
    days = market(3, 12, 400)
    s, ret, span = days[-1]
    halt = np.zeros(ret.shape, bool)
    halt[:, 30:45] = True
    days[-1] = s, *with_gaps(ret, span, halt)
    result = run(days, preset=preset)[-1]
    assert np.isnan(result.tests.z[:, 30:45]).all() and np.isnan(result.verdict.adjusted[:, 30:46]).all()
    assert result.tests.z[:, 45].std() == pytest.approx(1, abs=0.15)
    assert (result.verdict.bns_p < 0.01).mean() < 0.035


def test_a_frozen_feed_is_no_jump():
    days = market(4, 12, 400)
    ret = days[-1][1]
    ret[:, 45], ret[:, 30:45] = ret[:, 30:46].sum(axis=1), 0
    result = run(days)[-1]
    assert result.alerts.any(axis=1).mean() < 0.03 and (result.verdict.bns_p < 0.01).mean() < 0.04


@pytest.mark.parametrize("first", [0, 8])
def test_trading_after_days_of_a_frozen_price_is_no_jump(first):
    days = market(11, first + 9, 200)
    for _, ret, _ in days[first:-1]:
        ret[:] = 0
    assert run(days)[-1].alerts.any(axis=1).mean() < 0.05


@both
def test_flat_prices_and_single_ticks_raise_nothing(preset):
    days = market(5, 8, 2)
    for index, (_, ret, _) in enumerate(days):
        ret[:] = 0
        ret[1, 7 * index] = 0.005
    for result in run(days, preset=preset):
        assert not result.alerts.any() and not np.isinf(result.tests.z).any()
        assert np.isnan(result.verdict.bns_z).all()


def test_one_tick_in_a_cheap_stock_is_no_jump_and_ten_are():
    rng, days = np.random.default_rng(6), []
    for day in range(15):
        ticks = np.rint(200 + rng.random((50, 1)) + rng.normal(0, 0.15, (50, 79)).cumsum(axis=1))
        days.append((session(day), np.diff(np.log(ticks)), np.full((50, 78), 5.0)))
    days[-1][1][:, 60] = 0.05
    *calm, last = run(days)
    assert np.mean([result.alerts.any(axis=1) for result in calm]) < 0.01
    assert last.alerts[:, 60].all()


def test_a_new_ticker_is_tested_within_its_first_hour():
    days = market(7, 1, 2000)
    days[0][1][:100, 50] = 15 * SIGMA
    result = run(days)[0]
    assert np.isfinite(result.tests.z[:, 12:]).all()
    assert result.alerts[:100, 50].mean() > 0.95 and result.alerts[100:].any(axis=1).mean() < 0.025


def test_a_jump_does_not_hide_the_next():
    days = market(8, 12, 200)
    days[-1][1][:, [30, 31, 40]] = np.array([50, 12, -8]) * SIGMA
    assert run(days)[-1].alerts[:, [30, 31, 40]].mean(axis=0).min() > 0.9


@pytest.mark.parametrize(
    "hours",
    [
        {"minutes": 300, "lunch": 60},
        {"minutes": 1440, "always_open": True},
        {"interval": 1},
        {"interval": 15},
    ],
    ids=str,
)
def test_adaptive_holds_its_size_on_other_grids(hours):
    results = run(market(9, 35, 120, **hours), alpha=0.05)[20:]
    assert 0.02 < np.mean([result.alerts.any(axis=1) for result in results]) < 0.075
    assert 0.02 < np.mean([result.verdict.bns_p < 0.05 for result in results]) < 0.075


def test_a_time_of_day_that_moved_on_the_first_days_is_still_watched():
    days = market(12, 4, 300, minutes=1440, always_open=True)
    for (_, ret, _), size in zip(days, (1, -1.5, 4, -11), strict=True):
        ret[:, 160] = size * SIGMA
    assert run(days)[-1].alerts[:, 160].mean() > 0.95


def test_a_daily_release_is_learned():
    days = market(10, 30, 200)
    for _, ret, _ in days:
        ret[:, 40] *= 4
    results = run(days)
    assert results[0].alerts[:, 40].mean() > 0.15
    assert np.mean([result.alerts[:, 40] for result in results[20:]]) < 0.01


@both
def test_elapsed_share_runs_from_nothing_to_all(preset):
    detector, state = started(Analysis(preset=preset))
    detector.start_day(state.grow("ticker", 1), session(0))
    shares = np.concatenate([detector.elapsed_share(state, closed) for closed in range(79)])
    assert (shares[0], shares[-1]) == (0, 1) and (np.diff(shares) > 0).all() and shares[6] > 0.2


def test_day_share():
    assert day_share(session(0)) == day_share(session(0, lunch=60)) == 1.0
    assert 210 / 390 < day_share(session(0, 210)) < 0.85 < 1 < day_share(session(0, 420))
    assert day_share(session(0, 1380, always_open=True)) == pytest.approx(23 / 24)
