import datetime as dt

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from model_store.daily.covariates import read_covariates
from model_store.forecasting.coordinator import ClosedDay, ForecastStep
from model_store.forecasting.forecaster import Forecaster
from model_store.forecasting.nowcast import rest_of_day
from model_store.forecasting.warm_start import warm_start
from model_store.har.family import MODEL_NAMES
from model_store.har.losses import qlike
from model_store.settings import ForecastSettings
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import KnownEvent
from stream.errors import InputError, StoreError
from stream.support.codec import pack, unpack
from tests.model_store.measures import as_frame, forecasts, har_columns, simulated, steps, whole_days

NUMBERS = ["variance", "lower", "upper"]
EVENTS = [
    KnownEvent(date, *(("earnings", f"T{day % 4:02}") if day % 3 else ("fomc",)))
    for day, date in list(enumerate(pd.bdate_range("2021-01-04", periods=120).date))[::7]
]


def ragged(tickers=4, days=110):
    """Tickers that come late, leave, miss days and have thin, flat and half ones."""
    frame, rng = whole_days(tickers, days, seed=3), np.random.default_rng(1)
    day = frame.groupby("symbol").cumcount()
    frame.loc[rng.random(len(frame)) < 0.05, "status"] = "thin"
    frame.loc[rng.random(len(frame)) < 0.02, ["rv", "bpv", "rs_neg", "rq"]] = 0
    frame.loc[day == 70, "day_share"] = 0.6
    gone = ((frame.symbol == "T00") & (day < 30)) | ((frame.symbol == "T01") & (day > 25)) | (day == 50)
    return frame[~gone & (rng.random(len(frame)) > 0.03)]


def test_source_goes_from_prior_to_pooled_to_own():
    found = forecasts(simulated(3, 140), models=("auto", "har"))
    for _, rows in found.groupby(["model", "symbol"]):
        assert len(rows) == 140
        assert rows.source[rows.source != rows.source.shift()].tolist() == ["prior", "pooled", "own"]


def test_log_har_is_the_rolling_regression_with_its_bias_correction():
    frame = simulated(days=200)
    found = forecasts(frame, models=("log-har",), window=100, refit_every=1)
    x, y = sm.add_constant(np.log(har_columns(frame.rv))), np.log(frame.rv).shift(-1)
    for t in (121, 150, 199):
        model = sm.OLS(y[t - 100 : t], x[t - 100 : t]).fit()
        assert found.variance[t] == pytest.approx(np.exp(x.loc[t] @ model.params + model.scale / 2), rel=1e-9)


@pytest.mark.parametrize("target", ["day", "average"])
def test_a_longer_horizon_regresses_on_its_own_target(target):
    frame = simulated(days=200)
    last = forecasts(frame, models=("har",), horizons=(5,), target=target, window=100, refit_every=1).iloc[-1]
    x, y = sm.add_constant(har_columns(frame.rv)), frame.rv.rolling(5 if target == "average" else 1).mean()
    model = sm.OLS(y.shift(-5)[95:195], x[95:195]).fit()
    assert last.variance == pytest.approx(x.loc[199] @ model.params, rel=1e-9)
    assert last.date == frame.date.iloc[-1] + pd.offsets.BDay(5)


def test_auto_comes_close_to_the_true_forecast_and_its_interval_holds():
    frame = simulated(20, 400)
    walked = list(steps(frame))
    scored = as_frame(walked).merge(frame.astype({"date": "datetime64[ms]"}))
    assert qlike(scored.rv, scored.variance).mean() < 1.07 * qlike(scored.rv, scored.expected).mean()
    assert (scored.rv / scored.variance).mean() == pytest.approx(1, abs=0.03)
    assert scored.rv.between(scored.lower, scored.upper).mean() == pytest.approx(0.9, abs=0.01)

    (score,), recent = walked[-1].scores, scored.tail(66 * 20)
    assert score.n == len(recent)
    assert score.qlike == pytest.approx(qlike(recent.rv, recent.variance).mean())
    assert score.bias == pytest.approx((recent.rv / recent.variance).mean() - 1)
    assert score.coverage == pytest.approx(recent.rv.between(recent.lower, recent.upper).mean())


@pytest.mark.parametrize(
    "settings",
    [
        {"models": MODEL_NAMES},
        {
            "models": ("auto", "har-j"),
            "horizons": (1, 5),
            "target": "average",
            "panel": "market",
            "weighting": "wls",
        },
    ],
)
def test_later_days_change_no_earlier_forecast(settings):
    frame = ragged()
    cut = frame.date.unique()[90]
    changed = frame.copy()
    changed.loc[changed.date > cut, ["rv", "bpv", "rs_neg", "rq", "jump_variation"]] *= 7
    changed.loc[changed.date > cut, ["ret", "realized_correlation", "cojump_market"]] *= -1
    changed.loc[changed.date > cut, ["overnight_ret", "day_range", "closing_range", "late_turnover"]] *= 3
    before, after = (
        list(steps(f, None, EVENTS, window=40, refit_every=10, **settings)) for f in (frame, changed)
    )
    early = as_frame(before[:91])
    pd.testing.assert_frame_equal(early, as_frame(after[:91]), check_exact=True)
    assert not as_frame(before[91:92]).equals(as_frame(after[91:92]))
    assert set(early.model[early.source == "own"]) == set(settings["models"])
    variances = as_frame(after).query("not model.str.contains('correlation')")
    assert np.isfinite(variances[NUMBERS]).all(axis=None)
    assert ((variances.lower > 0) & (variances.lower <= variances.variance)).all()
    assert (variances.variance <= variances.upper).all()


def test_a_restore_at_any_close_changes_nothing():
    frame = ragged()
    settings = ForecastSettings(("auto", "log-har"), 40, 10, (1, 5), "average", volatility_jumps=True)
    whole, forecaster = (
        [pack(step) for step in steps(frame, Forecaster(settings, {}), EVENTS)],
        Forecaster(settings, {}),
    )
    for expected, step in zip(whole, steps(frame, forecaster, EVENTS), strict=True):
        assert pack(unpack(pack(step), ForecastStep)) == expected
        state = unpack(pack(forecaster.state()), dict)
        vars(forecaster).update(vars(Forecaster(settings, {})))
        forecaster.restore(state)


def test_state_is_bounded_by_the_window_as_tickers_come_and_go():
    frame = simulated(2, 600)
    frame["symbol"] += (frame.groupby("symbol").cumcount() // 150).astype(str)
    forecaster = Forecaster(ForecastSettings(window=30), {})
    sizes = [len(pack(forecaster.state())) for _ in steps(frame, forecaster)]
    assert max(sizes[400:]) < 1.02 * max(sizes[:400])


@pytest.mark.parametrize("change", [{"status": "thin"}, {"day_share": 0.6}, {"rv": 0.0}, {"symbol": "OTHER"}])
def test_a_thin_half_flat_or_absent_day_does_not_move_the_next_forecast(change):
    frame = simulated(days=50)
    frame.loc[48, "rv"] /= 10
    frame.loc[48, list(change)] = list(change.values())
    found = (
        forecasts(frame, models=("log-har",), refit_every=100).query("symbol == 'T00'").variance.to_numpy()
    )
    assert found[47] == pytest.approx(found[48] * change.get("day_share", 1))


def test_a_ticker_with_only_thin_days_is_forecast_but_never_fitted():
    found = forecasts(simulated(days=150).assign(status="thin"))
    assert len(found) == 149 and set(found.source) == {"prior"}


def test_a_ticker_that_has_left_is_forecast_for_a_week():
    frame = simulated(2, 40)
    found = forecasts(frame[(frame.symbol == "T00") | (frame.index < 20)])
    assert (found.symbol == "T01").sum() == 15


@pytest.mark.parametrize("factor", [1e-9, 1e6])
def test_one_broken_day_does_not_rule_the_weeks_after(factor):
    frame = simulated(days=300)
    broken = frame.copy()
    broken.loc[250, ["rv", "bpv", "late_rv"]] *= factor
    ratio = forecasts(broken).variance / forecasts(frame).variance
    assert 1 / 30 < ratio[250] < 30 and ratio[251:].between(0.5, 2).all()


def test_a_failed_fit_keeps_the_last_good_one():
    frame = simulated(2, 160)
    frame.loc[(frame.symbol == "T00") & (frame.index >= 160), "rv"] = 1e-4
    walked = list(steps(frame, models=("log-har",), window=40))
    versions = [version for step in walked for version in step.versions]
    first = next(index for index, version in enumerate(versions) if version.failed)
    good, last = versions[first - 1], versions[-1]
    assert last.failed == ["T00"] and sum(step.failed_fits for step in walked) == len(versions) - first
    assert (last.own.coefficients[0] == good.own.coefficients[0]).all()
    assert (last.own.coefficients[1] != good.own.coefficients[1]).all()
    assert as_frame(walked[-1:]).source.tolist() == ["own", "own"]


def test_a_pinned_version_serves_while_fits_go_on():
    frame, forecaster = simulated(2, 120), Forecaster(ForecastSettings(window=40), {})
    walked = steps(frame, forecaster)
    pinned = [version for _ in range(80) for version in next(walked).versions][-3]
    forecaster.pin([pinned])
    during = [next(walked) for _ in range(20)]
    assert set(as_frame(during).model_version) == {pinned.id} and any(step.versions for step in during)
    forecaster.pin([])
    columns = ["model_version", "variance"]
    assert as_frame(walked)[columns].equals(forecasts(frame, window=40)[columns][200:].reset_index(drop=True))


def test_a_covariate_is_used_as_known_at_the_close_and_dropped_when_stale():
    frame = simulated(days=260)
    leak = pd.DataFrame({"date": frame.date, "hint": np.log(frame.rv).shift(-1)})[:230]
    settings = ForecastSettings(("auto", "log-har"))
    forecaster = Forecaster(settings, {}, covariates=read_covariates(leak))
    found = forecasts(frame, forecaster)
    exact = found.query("model == 'log-har'").variance.to_numpy()
    assert exact[150:229] == pytest.approx(frame.rv[151:230].to_numpy(), rel=1e-6)
    assert np.isfinite(found.variance).all() and "own" not in set(found.source.tail(20))
    with pytest.raises(StoreError, match="covariates: hint"):
        Forecaster(settings, {}).restore(forecaster.state())


@pytest.mark.parametrize("file_days", [200, 230, 260])
def test_a_warm_start_gives_own_forecasts_and_never_sees_past_the_bars(tmp_path, file_days):
    frame, settings = simulated(2, 260), ForecastSettings(("log-har",), 100, 1)
    frame[: 2 * file_days].to_parquet(tmp_path / "daily.parquet")
    warmed = Forecaster(settings, {})
    (step,) = warm_start(warmed, tmp_path / "daily.parquet", Calendar("FX"))
    assert as_frame([step]).source.tolist() == ["own", "own"]
    restored = Forecaster(settings, {})
    restored.restore(unpack(pack(warmed.state()), dict))
    expected = forecasts(frame, Forecaster(settings, {})).variance[400:].to_numpy()
    assert forecasts(frame[400:], restored).variance.to_numpy() == pytest.approx(expected, rel=1e-9)


def test_a_history_wholly_after_the_bars_is_not_used(tmp_path):
    frame, forecaster = simulated(2, 80), Forecaster(ForecastSettings(), {})
    frame[80:].to_parquet(tmp_path / "daily.parquet")
    warm_start(forecaster, tmp_path / "daily.parquet", Calendar("FX"))
    pd.testing.assert_frame_equal(forecasts(frame[:60], forecaster), forecasts(frame[:60]))


def test_a_warm_start_can_stop_before_a_day(tmp_path):
    simulated(days=60).to_csv(tmp_path / "daily.csv")
    arguments = Forecaster(ForecastSettings(), {}), tmp_path / "daily.csv", Calendar("FX")
    assert warm_start(*arguments, before=dt.date(2020, 1, 1)) == []
    assert as_frame(warm_start(*arguments, before=dt.date(2021, 3, 1))).date.item() == pd.Timestamp(
        "2021-03-01"
    )


@pytest.mark.parametrize("model", ["har", "sqrt-har"])
def test_a_crash_is_followed_by_the_windows_highest_forecast_not_its_mean(model):
    frame = simulated(days=200)
    frame.loc[199, "rv"] = 1000 * frame.rv.max()
    found = forecasts(frame, models=(model,), window=100, refit_every=7)
    assert found.variance.iloc[-1] >= frame.rv[110:190].max()
    assert found.clipped.iloc[-1] and not found.clipped[:-1].any()


def test_a_crash_that_sinks_the_regression_is_not_followed_by_calm():
    frame = simulated(days=200)
    frame["rq"] = frame.rv**2 * (frame.rv / frame.rv.shift(-1).ffill()) ** 2  # so its slope is negative
    frame.loc[199, ["rv", "rq"]] = 50 * frame.rv.max(), 1.0
    last = forecasts(frame, models=("harq",), window=100, refit_every=7).iloc[-1]
    assert last.clipped and last.variance >= frame.rv[110:190].max()


def test_past_days_of_a_new_ticker_feed_its_next_forecast_and_it_can_be_forgotten():
    frame, settings = simulated(2, 41), ForecastSettings(("log-har",), refit_every=1000)
    forecaster, late = Forecaster(settings, {}), (frame.symbol == "T01") & (frame.index < 80)
    list(steps(frame[~late][:40], forecaster))
    forecaster.add_history(
        [
            ClosedDay(
                date.date(), [], day.symbol.to_numpy(object), np.ones(2, bool), 1.0, {"rv": day.rv.to_numpy()}
            )
            for date, day in frame[:80].groupby("date")
        ]
    )
    expected = forecasts(frame, Forecaster(settings, {})).variance[-2:].tolist()
    assert forecasts(frame[80:], forecaster).variance.tolist() == pytest.approx(expected)
    forecaster.forget(["T01"])
    assert forecasts(simulated(1, 42)[41:], forecaster).symbol.tolist() == ["T00"]


def test_rest_of_day_follows_the_pace():
    calm, usual, wild, unknown = rest_of_day(1.0, [0.1, 0.5, 2.0, np.nan], 0.5)
    assert 0.1 < calm < usual < wild < 2 and usual == unknown == pytest.approx(0.5)
    assert np.isnan(rest_of_day(np.nan, 1.0, 0.5))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"models": ("garch",)}, "Unknown model 'garch'.* log-har,"),
        ({"window": 5}, "--window"),
        ({"refit_every": 0}, "--refit-every"),
        ({"horizons": (0,)}, "--horizon"),
        ({"panel": "all"}, "--panel must be none, market or sector"),
        ({"break_date": "soon"}, "--break-date"),
        ({"volatility_jumps": True, "horizons": (5,)}, "--horizon 1"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        ForecastSettings(**settings)
