"""The extras as the engine calls them: gaps, thin days, bad highs, tiny markets."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from consumers.statistics.catalogue.market_day import MarketDay
from consumers.statistics.catalogue.registry import (
    check_extras,
    market_extras,
    needs_range,
    ticker_extras,
)
from stream.calendars.calendar import Calendar
from stream.errors import InputError
from tests.consumers.statistics.catalogue import study
from tests.support import cli

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

ARRAYS = ("returns", "minute_returns", "high", "low", "minute_close", "usable")


def some(day, rows):
    return replace(day, **{name: getattr(day, name)[rows].copy() for name in ARRAYS})


def across(returns, sectors=None, names=("all",)):
    symbols = [f"T{row:02}" for row in range(len(returns))]
    session = Calendar().session_from(29_000_000)
    sectors = dict(zip(symbols, sectors or (), strict=False))
    return market_extras(names, MarketDay(session, np.array(symbols, object), returns, sectors, 0.01))


def shaped_market(tickers):
    return study.market_day(tickers, correlation=0.4, missing=0)[0].returns


def test_names_are_checked_with_a_hint():
    check_extras(["all", "range_bipower"])
    with pytest.raises(InputError, match=r"Did you mean realized_kernel\?"):
        check_extras(["Realised-Kernel"])
    assert needs_range(["all"]) and needs_range(["range_bipower"]) and not needs_range(["tripower"])


def test_a_row_does_not_depend_on_the_others():
    day, _ = study.market_day(6, missing=0.3)
    together = ticker_extras(["all"], day)
    for row in range(6):
        for name, values in ticker_extras(["all"], some(day, [row])).items():
            np.testing.assert_equal(values[0], together[name][row], name)


def test_thin_days_are_measured_but_not_tested_and_flat_days_give_no_test():
    day = some(study.market_day(2)[0], [0, 1])
    day.usable[0] = False
    day.returns[1] = day.minute_returns[1] = 0
    columns = ticker_extras(["all"], day)
    assert columns["realized_kernel"][0] > 0 == columns["realized_kernel"][1]
    for name in study.JUMP_TESTS:
        assert np.isnan(columns[f"{name}_p"]).all(), name


def test_a_halt_is_no_jump():
    day = some(study.market_day(400, missing=0)[0], slice(None))
    for returns, halt in ((day.returns, slice(30, 46)), (day.minute_returns, slice(150, 230))):
        returns[:, halt.stop] += returns[:, halt].sum(axis=1)
        returns[:, halt] = 0
    day.minute_close[:, 150:230] = np.nan
    columns = ticker_extras(["all"], day)
    for name in ("bns_ratio", "jiang_oomen", "podolskij_ziggel", "ait_sahalia_jacod"):
        assert np.mean(columns[f"{name}_p"] < 0.01) < 0.05, name


def test_bad_highs_and_lows_are_left_out():
    day = some(study.market_day(1, missing=0)[0], [0] * 6)
    day.high[1, 200] *= 10
    day.low[2, 200] = 0
    day.high[3, 200], day.low[3, 200] = day.low[3, 200], day.high[3, 200]
    day.high[4] = day.low[4] = np.nan
    day.high[5] = day.low[5] = day.minute_close[5]
    for values in ticker_extras(["realized_range", "range_bipower"], day).values():
        assert values[1:4] == pytest.approx(values[0], rel=0.01)
        assert np.isnan(values[4:]).all()


def test_correlation_is_with_the_other_tickers():
    returns = shaped_market(3)
    others = returns[1:].mean(axis=0)
    expected = returns[0] @ others / np.linalg.norm(returns[0]) / np.linalg.norm(others)
    assert across(returns)[0]["realized_correlation"][0] == pytest.approx(expected)


def test_correlation_with_one_ticker():
    returns, names = shaped_market(3), ["correlation:T01", "correlation:gone"]
    check_extras(names)
    columns, _ = across(returns, names=names)
    lengths = np.linalg.norm(returns, axis=1)
    expected = returns @ returns[1] / lengths / lengths[1] * [1, np.nan, 1]
    assert columns["correlation:T01"] == pytest.approx(expected, nan_ok=True)
    assert np.isnan(columns["correlation:gone"]).all()
    with pytest.raises(InputError, match="correlation:TICKER"):
        check_extras(["correlation:"])


def test_subsampled_semivariances_average_five_grids():
    day, _ = study.market_day(2)
    columns = ticker_extras(["subsampled_rs_pos", "subsampled_rs_neg", "subsampled_rv"], day)
    prices = np.c_[np.zeros(2), day.minute_returns.cumsum(axis=1)]
    moves = np.hstack([np.diff(prices[:, [0, *range(start, 391, 5), 390]]) for start in range(5)])
    assert columns["subsampled_rs_neg"] == pytest.approx((moves**2 * (moves < 0)).sum(axis=1) / 5)
    assert columns["subsampled_rs_pos"] + columns["subsampled_rs_neg"] == pytest.approx(
        columns["subsampled_rv"]
    )


@pytest.mark.parametrize(("jumping", "scopes"), [(32, {"market", *"ABCD"}), (8, {"A"}), (1, set())])
def test_a_cojump_is_found_in_its_own_scope(jumping, scopes):
    returns = shaped_market(32)
    returns[:jumping, 40] -= 12 * returns.std(axis=1)[:jumping]
    columns, rows = across(returns, sorted("ABCD" * 8))
    found = pd.DataFrame(rows[0].columns if rows else {"scope": [], "direction": [], "interval_end": []})
    assert set(found.scope) == scopes and (found.direction == -1).all()
    assert (found.interval_end.astype(str).str[11:16] == "17:55").all()
    assert columns["gst_cojumps"].sum() == (jumping if jumping > 1 else 0)
    if jumping != 8:
        assert (columns["mg_p"] < 0.01).sum() == (jumping if jumping > 1 else 0)


def test_an_outage_is_no_cojump():
    returns = shaped_market(16)
    returns[:, 30:46] = 0
    returns[:, 46] = 0.02
    columns, rows = across(returns)
    assert not rows and not (columns["mg_p"] < 0.01).any()


@pytest.mark.parametrize("returns", [np.zeros((0, 78)), np.ones((1, 78)), np.zeros((25, 78))])
def test_an_empty_lone_or_frozen_market_is_not_tested(returns):
    columns, rows = across(returns)
    del columns["realized_covariance"]
    assert not rows
    for name, values in columns.items():
        assert values.shape == (len(returns),) and np.isnan(values).all(), name


@pytest.mark.parametrize(
    ("calendar", "interval"), [("XNYS", 5), pytest.param("XTKS", 60, marks=pytest.mark.long)]
)
def test_a_replay_stores_the_extra_columns(tmp_path, calendar, interval):
    market = ("--tickers", 6, "--days", 2, "--calendar", calendar)
    cli("simulate", *market, "--out", "bars.parquet", "--variance-out", "truth.csv", cwd=tmp_path)
    flags = ("--calendar", calendar, "--interval", interval, "--extra", "all")
    done = cli("replay", "bars.parquet", "--store", "out", *flags, cwd=tmp_path)
    assert "Warning" not in done.stderr
    daily, truth = pd.read_parquet(tmp_path / "out/daily"), pd.read_csv(tmp_path / "truth.csv")
    assert (daily.realized_range / truth.continuous).median() == pytest.approx(1, abs=0.15)
    assert daily.realized_correlation.mean() > 0.2 and daily.ait_sahalia_jacod_p.notna().all()
