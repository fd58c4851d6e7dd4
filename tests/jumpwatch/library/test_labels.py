"""A frame of time by ticker gives what the array of ticker by time gives, with labels."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest

import jumpwatch

pytestmark = pytest.mark.filterwarnings("error")

TIMES = pd.date_range("2024-03-04 09:30", periods=301, freq="min", tz="America/New_York")
STEPS = np.random.default_rng(0).normal(0, 1e-3, (301, 12)) + 0.02 * (np.arange(301) == 290)[:, None]
RETURNS = pd.DataFrame(STEPS.cumsum(axis=0), TIMES, list("ABCDEFGHIJKL")).diff()
ARRAY = RETURNS.to_numpy()[1:].T

ARGUMENTS = {
    "multipower_variation": lambda r: (r, 2, 2),
    "realized_range": lambda r: (101 + abs(r), 100 - abs(r)),
    "range_bipower": lambda r: (101 + abs(r), 100 - abs(r)),
    "css_from_tricity": lambda r: (r, r / 2, r * r),
    "jacod_todorov": lambda r: (r, r + r * abs(r)),
    "mancini_gobbi": lambda r: (r, r + r * abs(r)),
    "coexceedance_test": lambda r: ((r > 0.01) + 0 * r,),
}
ELSEWHERE = {
    "gumbel_threshold",
    "blt_critical_value",
    "gst_test",
    "business_time_returns",
    "wsd_pattern",
    "corradi_silvapulle_swanson",
}
NAMES = [name for name, home in jumpwatch._HOME.items() if "statistics" in home and name not in ELSEWHERE]


def parts(result):
    if isinstance(result, np.ndarray):
        return {"": result}
    return {k: v for k, v in inspect.getmembers(result) if not k.startswith("_") and not callable(v)}


@pytest.mark.parametrize("name", NAMES)
def test_along_time_past_a_leading_nan(name):
    function, arguments = getattr(jumpwatch, name), ARGUMENTS.get(name, lambda r: (r,))
    result = function(*arguments(RETURNS))
    for field, expected in parts(function(*arguments(ARRAY))).items():
        found = getattr(result, field) if field else result
        if field == "interval":
            assert found == TIMES[1 + expected] == TIMES[290]
        elif np.ndim(expected):
            along_time = 300 in expected.shape
            assert found.index.equals(TIMES if along_time else RETURNS.columns)
            np.testing.assert_allclose(found.iloc[int(along_time) :].T.to_numpy(float), expected, rtol=1e-9)
        else:
            assert found == pytest.approx(expected, nan_ok=True)


def test_business_time_counts_each_tickers_own_trades():
    prices = 100 * np.exp(RETURNS[["A", "B"]].cumsum())
    prices.iloc[::3, 1] = np.nan
    expected = jumpwatch.business_time_returns(prices.B.dropna().to_numpy(), 10).tolist()
    assert jumpwatch.business_time_returns(prices[::-1], 10).B.tolist() == expected
    assert jumpwatch.business_time_returns(prices.B.set_axis(TIMES.floor("h")), 10).tolist() == expected


def test_a_series_and_a_square_frame_newest_first():
    assert jumpwatch.realized_variance(RETURNS.A) == pytest.approx((RETURNS.A**2).sum())
    assert jumpwatch.lee_mykland_test(RETURNS.A).z.idxmax() == TIMES[290]
    square = RETURNS[1:13]
    pd.testing.assert_series_equal(jumpwatch.realized_variance(square[::-1]), (square**2).sum())


def test_tickers_that_start_late_or_have_gaps():
    ragged = RETURNS.assign(B=RETURNS.B[100:], C=np.nan)
    found = jumpwatch.bipower_variation(ragged)
    assert pytest.approx(jumpwatch.bipower_variation(ARRAY[1, 99:])) == found.B and np.isnan(found.C)
    with pytest.warns(UserWarning, match="left out 99 of 301 times"):
        assert pytest.approx((ragged.A * ragged.B).sum()) == jumpwatch.realized_covariance(ragged).A.B
    with pytest.warns(UserWarning, match="Skipped 1 NaN") as said:
        jumpwatch.realized_variance(RETURNS.A.mask(TIMES[5] == TIMES))
    assert said[0].filename == __file__


def test_a_second_argument_is_matched_by_its_labels():
    with_a = jumpwatch.realized_covariance(RETURNS, RETURNS.A[::-1])
    assert with_a.tolist() == pytest.approx(jumpwatch.realized_covariance(RETURNS).A.tolist())
    assert jumpwatch.realized_correlation(RETURNS, RETURNS.iloc[:, ::-1]).tolist() == pytest.approx([1] * 12)
    jumps = jumpwatch.lee_mykland_test(RETURNS).jump
    days = pd.Series({"C": True, "B": False, "A": True})
    assert jumpwatch.gst_test(lm=jumps, bns=days).count[TIMES[290]] == 2


def test_what_needs_days_gets_them_from_the_index():
    cube = np.random.default_rng(1).normal(0, 1e-3, (2, 30, 20)) * np.linspace(2, 1, 20)
    days = pd.bdate_range("2024-01-01", periods=30)
    times = days.repeat(20) + pd.to_timedelta(np.tile(570 + 5 * np.arange(20), 30), "min")
    frame = pd.DataFrame(cube.reshape(2, -1).T, times, ["A", "B"])
    pattern = jumpwatch.wsd_pattern(frame)
    np.testing.assert_allclose(pattern.T, jumpwatch.wsd_pattern(cube))
    np.testing.assert_allclose(jumpwatch.wsd_pattern(pd.DataFrame(cube[0], days)), pattern.A)
    np.testing.assert_allclose(*(jumpwatch.corradi_silvapulle_swanson(r).z for r in (frame, cube)))
    assert (
        pytest.approx(jumpwatch.truncated_rv(cube[0, 0], pattern=pattern.A.to_numpy()))
        == jumpwatch.truncated_rv(frame[:20], pattern=pattern).A
    )


def test_without_a_time_index_the_last_axis_is_still_time():
    by_day = pd.DataFrame(ARRAY, pd.bdate_range("2024-01-01", periods=12), TIMES.time[1:])
    for frame in (pd.DataFrame(ARRAY), by_day):
        np.testing.assert_allclose(jumpwatch.realized_variance(frame), (ARRAY**2).sum(axis=1))


def test_a_function_can_go_to_another_process():
    assert pickle.loads(pickle.dumps(jumpwatch.bns_test)) is jumpwatch.bns_test


def test_a_result_prints_plainly_and_becomes_a_row():
    by_hour = RETURNS.A.dropna().groupby(lambda time: time.hour).apply(jumpwatch.bns_test)
    rows, last = pd.DataFrame(by_hour.tolist(), by_hour.index), by_hour.iloc[-1]
    assert list(rows) == ["z", "rv", "bpv", "p_value", "p_corrected"] and rows.p_value.idxmin() == 14
    assert repr(last).startswith(f"BnsResult(z={last.z:.4g}, rv=") and vars(last) == last.to_dict()
    assert last.to_frame().iloc[0].tolist() == rows.iloc[-1].tolist()
    assert jumpwatch.bns_test(RETURNS).to_frame().z.equals(jumpwatch.bns_test(RETURNS).z)
    timed = jumpwatch.lee_mykland_test(RETURNS)
    assert timed.to_frame().z[TIMES[290], "C"] == timed.z.C[TIMES[290]]
    assert f"jump=<301 by 12 values, {timed.jump.sum(axis=None)} true>" in repr(timed)
    plain = jumpwatch.sequential_bns(ARRAY)
    assert plain.to_frame().loc[3, 289].tolist() == [True, plain.count[3]]


@pytest.mark.parametrize("level", [100, 2e-5])
def test_prices_in_the_place_of_returns_get_a_warning(level):
    prices = level * np.exp(RETURNS.cumsum())
    for given in (prices, prices.A, prices.A.dropna().tolist()):
        with pytest.warns(UserWarning, match="look like prices"):
            jumpwatch.realized_variance(given)
    for returns in (RETURNS.abs(), np.full(78, 0.01), 1e4 * RETURNS):
        jumpwatch.realized_variance(returns)
