import numpy as np
import pandas as pd
import pytest

from consumers.analysis import Analysis
from consumers.signals.cojump.close import close_cojumps
from consumers.signals.cojump.live import LiveCojumps
from consumers.signals.registry import TABLES
from consumers.signals.state import State
from consumers.statistics.cojumps.blt import blt_test
from stream.events import to_table
from stream.intraday import Intervals
from stream.support.codec import pack, unpack
from tests.consumers.signals.jump.days import SIGMA, market, run, with_gaps

SYMBOLS = np.array([f"T{i:02}" for i in range(60)], object)
SECTORS = {symbol: "banks" if i < 10 else "mines" for i, symbol in enumerate(SYMBOLS[:40])}


def block(result, rows=slice(None), columns=slice(0, None)):
    t, cells = result.tests, (rows, columns)
    joint = (np.isfinite(t.z) & (t.span < 10))[cells]
    arrays = (np.ascontiguousarray(a[cells]) for a in (t.price, t.ret, t.z, t.band, result.alerts))
    return Intervals(
        result.session, columns.start, SYMBOLS[rows], joint, *arrays, np.ascontiguousarray(joint)
    )


def blank(live):
    return State(live.fields, live.derive).grow("scope", 3)


def last_day(change, **settings):
    """Every co-jump of a day whose returns `change` has altered, after twelve ordinary ones."""
    days = market(1, 13, 60, correlation=0.2)
    s, ret, span = days[-1]
    days[-1] = s, *(change(ret, span) or (ret, span))
    analysis, results = Analysis(**settings), run(days, **settings)
    state = blank(live := LiveCojumps(analysis, SECTORS))
    rows = [live.test(state, block(result))[0] for result in results][-1]
    rows += close_cojumps(analysis, SECTORS, s, SYMBOLS, days[-1][1], results[-1].verdict.adjusted)[0]
    assert all(
        set(part.columns) == set(TABLES["cojump"].schema.names) - {"id", "coverage", "scheduled"}
        for part in rows
    )
    found = to_table("cojump", rows).to_pandas()
    return found[found.interval_end == pd.Timestamp(int(s.ends[40]), unit="m", tz="UTC")], days[-1][1]


def moving(rows, deviations):
    def change(ret, span):
        ret[rows, 40] += np.asarray(deviations) * SIGMA

    return change


def test_a_market_jump_is_found_by_every_method():
    found, ret = last_day(moving(slice(None), -7))
    broad = found[found.scope == "market"].set_index("method")
    assert set(broad.index) == {"live", "coexceedance", "blt"} and (found.direction == -1).all()
    moves = pd.Series(ret[:, 40], SYMBOLS)[broad.symbols["live"]]
    assert len(moves) > 50 and moves.is_monotonic_increasing
    assert broad.ret["live"] == pytest.approx(moves.mean())
    assert (broad.severity != "low").all() and (found[found.scope != "market"].severity == "low").all()


def test_a_move_too_small_for_single_alerts_is_found_live():
    def change(ret, span):
        ret[:, 40] += 2.8 * SIGMA - ret[:, 40].mean()

    found, _ = last_day(change)
    assert "live" in set(found[found.scope == "market"].method)


def test_a_sector_jump_names_its_sector():
    found, _ = last_day(moving(slice(10), 7))
    live = found[found.method == "live"]
    assert live.scope.tolist() == ["banks"] and set(live.symbols.iloc[0]) == set(SYMBOLS[:10])
    severities = found[found.method == "coexceedance"].set_index("scope").severity
    assert severities["market"] == "low" != severities["banks"]


def test_one_huge_jump_is_no_cojump():
    assert last_day(moving(3, 300))[0].empty


@pytest.mark.parametrize("settings", [{"coexceedance": "two"}, {"preset": "textbook"}], ids=str)
def test_any_two_is_an_option(settings):
    change = moving([0, 50], [9, -12])
    assert last_day(change)[0].empty
    found, _ = last_day(change, **settings)
    assert found[["method", "scope"]].to_numpy().tolist() == [["coexceedance", "market"]]
    assert found.symbols.iloc[0].tolist() == ["T50", "T00"]


@pytest.mark.parametrize("preset", ["adaptive", "textbook"])
def test_an_outage_is_no_cojump(preset):
    def change(ret, span):
        ret[:, 25:41] += SIGMA
        empty = np.zeros(ret.shape, bool)
        empty[:, 25:40] = True
        return with_gaps(ret, span, empty)

    assert last_day(change, preset=preset)[0].empty


def test_textbook_close_is_blt():
    found, ret = last_day(moving(slice(None), 4), preset="textbook")
    row = found[(found.method == "blt") & (found.scope == "market")].iloc[0]
    assert (row.statistic, row.p_value) == pytest.approx((blt_test(ret).z[40], blt_test(ret).p_value[40]))


def test_textbook_takes_a_cojump_alpha_that_is_given():
    s, ret, _ = market(5, 1, 60, correlation=0.2)[0]
    ret[:, 40] += 4 * SIGMA

    def alerts(**settings):
        rows, _ = close_cojumps(Analysis(preset="textbook", **settings), {}, s, SYMBOLS, ret, ret)
        return sum(map(len, rows))

    a_day = 1 - (1 - blt_test(ret).p_value[40]) ** 78
    assert (alerts(), alerts(cojump_alpha=2 * a_day), alerts(cojump_alpha=a_day / 2)) == (1, 1, 0)


def test_a_small_panel_is_not_tested():
    s, ret, _ = market(2, 1, 6)[0]
    assert close_cojumps(Analysis(), {}, s, SYMBOLS[:5], ret[:5], ret[:5]) == ([], "not tested")
    assert close_cojumps(Analysis(), {}, s, SYMBOLS[:6], ret, ret * np.nan) == ([], "not tested")
    assert close_cojumps(Analysis(), {}, s, SYMBOLS[:6], ret, ret)[1] == "tested"


def test_live_results_do_not_depend_on_how_intervals_arrive():
    rng, days = np.random.default_rng(3), []
    for s, ret, span in market(3, 5, 60, correlation=0.3):
        ret[:, rng.integers(20, 78, 2)] += 6 * SIGMA
        empty = (rng.random(ret.shape) < 0.05) | (rng.random(78) < 0.05) | (len(days) == 2)
        days.append((s, *with_gaps(ret, span, empty)))
    analysis = Analysis(cojump_alpha=0.3)
    live, total = LiveCojumps(analysis, SECTORS), 0
    whole, state = blank(live), blank(live)
    for result in run(days):
        expected, lines = live.test(whole, block(result))
        rows, joint = [], block(result).joint
        for k in np.flatnonzero(joint.any(axis=0)).tolist():
            found, points = live.test(state, block(result, np.flatnonzero(joint[:, k]), slice(k, k + 1)))
            rows += found
            for line, point in zip(lines, points, strict=True):
                np.testing.assert_array_equal(line.statistic[k], point.statistic[0])
                np.testing.assert_array_equal(line.threshold[k], point.threshold[0])
            if k % 7 == 0:
                saved, state = pack(state.saved()), blank(live)
                state.restore(unpack(saved, dict), 0, 3)
        assert to_table("cojump", rows).equals(to_table("cojump", expected))
        total += sum(map(len, rows))
    assert total > 10
