"""Effects are planted in simulated days, and forecasts must find them."""

import numpy as np
import pandas as pd
import pytest

from jumpwatch.library.forecasting import backtest
from model_store.forecasting.forecaster import Forecaster
from model_store.forecasting.warm_start import warm_start
from model_store.settings import ForecastSettings
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import KnownEvent, Schedule
from tests.model_store.measures import as_frame, scored, steps, whole_days

VARIANCES = ["rv", "bpv", "late_rv", "expected"]
SIZES = ["ret", "absolute_vol", "day_range", "closing_range", "late_turnover"]


def plant(frame, rows, session=1.0, night=1.0):
    frame.loc[rows, "expected_whole"] = frame.expected[rows] * (session + 0.6 * night)
    frame.loc[rows, VARIANCES] *= session
    frame.loc[rows, "rq"] *= session**2
    frame.loc[rows, SIZES] *= session**0.5
    frame.loc[rows, "overnight_ret"] *= night**0.5


def over_truth(rows):
    """The typical forecast over the true expectation: of the session, and from close to close."""
    return [
        (rows.variance / rows.expected).median(),
        (rows.close_to_close_variance / rows.expected_whole).median(),
    ]


@pytest.fixture(scope="module")
def releases():
    """One kind raises its day and the night after it. The other does nothing."""
    frame = whole_days(8, 400)
    frame["phase"] = frame.groupby("symbol").cumcount() % 11
    plant(frame, frame.phase == 3, session=2.5)
    plant(frame, frame.phase == 4, night=4)
    days = frame[frame.phase.isin([3, 8])].drop_duplicates("date")
    return frame, [
        KnownEvent(day.date.date(), "rates" if day.phase == 3 else "speech") for day in days.itertuples()
    ]


def test_each_kind_of_release_gets_its_own_effect(releases):
    frame, events = releases
    late = scored(frame, steps(frame, None, events)).tail(8 * 110)
    for phase in (3, 4, 5, 8):
        assert over_truth(late[late.phase == phase]) == pytest.approx([1, 1], abs=0.25), phase


def test_an_average_holds_the_events_of_its_days(releases):
    frame, events = releases
    found = scored(frame, steps(frame, None, events, models=("log-har",), horizons=(3,), target="average"))
    by_phase = np.log(found.variance).tail(8 * 110).groupby(found.phase).mean()
    assert np.exp(by_phase[[3, 4, 5]].mean() - by_phase[[0, 1, 7]].mean()) == pytest.approx(1.5, abs=0.15)
    assert found.value_at_risk_99.isna().all()


def test_a_warm_start_learns_effects_from_its_file(releases, tmp_path):
    frame, events = releases
    frame[: 8 * 388].to_parquet(tmp_path / "daily.parquet")
    forecaster = Forecaster(ForecastSettings(), {})
    walked = warm_start(forecaster, tmp_path / "daily.parquet", Calendar("FX"), schedule=Schedule(events))
    first = scored(frame, walked)
    assert set(first.phase) == {3} and over_truth(first)[0] == pytest.approx(1, abs=0.25)


def test_backtest_reads_a_schedule_and_keeps_it_from_the_benchmark(releases):
    frame, events = releases
    schedule = pd.DataFrame([event[:2] for event in events], columns=["date", "event"])
    without, given = (
        backtest(frame[: 8 * 150], window=40, schedule=files).table.set_index("model").qlike
        for files in ((), schedule)
    )
    assert given["auto"] < 0.85 * without["auto"] and given["har"] == without["har"]


def test_a_date_alone_is_enough_to_learn_who_reports_after_the_close():
    frame = whole_days(24, 300, seed=2)
    number = frame.symbol.str[1:].astype(int)
    frame["phase"], frame["late"] = (frame.groupby("symbol").cumcount() + number) % 30, number % 2
    plant(frame, frame.phase == 10 + frame.late, session=2.5, night=15)
    events = [
        KnownEvent(day.date.date(), "earnings", day.symbol) for day in frame[frame.phase == 10].itertuples()
    ]
    found = scored(frame, steps(frame, None, [*events, events[0]._replace(symbol="UNWATCHED")])).tail(
        24 * 120
    )
    for (late, phase), rows in found[found.phase.between(10, 12)].groupby(["late", "phase"]):
        session, whole = over_truth(rows)
        assert session == pytest.approx(1, abs=0.35), (late, phase)
        # Any company may change its habit, so the night on which it usually does not report keeps some risk.
        assert 0.7 < whole < (2 if phase == 10 + 1 - late else 1.35), (late, phase)


def test_events_far_away_change_nothing():
    frame = whole_days(3, 30)
    far = [KnownEvent(pd.Timestamp("2030-01-07").date(), "earnings", "T00")]
    pd.testing.assert_frame_equal(as_frame(steps(frame, None, far)), as_frame(steps(frame)), check_exact=True)


def earnings_eve(frame, symbol="T00"):
    """The forecast for earnings before the open of the day after the frame."""
    tomorrow = (frame.date.max() + pd.offsets.BDay()).date()
    events = [KnownEvent(tomorrow, "earnings", symbol)]
    return as_frame(steps(frame, None, events)).query("symbol == @symbol").iloc[-1]


def test_one_wild_night_in_a_short_history_does_not_multiply_the_earnings_move():
    calm = whole_days(6, 40)
    wild = calm.copy()
    wild.loc[6 * 25, "overnight_ret"] = -8 * np.sqrt(wild.expected[6 * 25])
    usual, after = earnings_eve(calm), earnings_eve(wild)
    assert after.short_history and after.value_at_risk_99 < 1.2 * usual.value_at_risk_99


def test_a_company_s_own_releases_size_its_next_and_lift_the_mark():
    frame = whole_days(12, 260, degrees=50)
    frame["phase"], large = frame.groupby("symbol").cumcount() % 20, frame.symbol < "T06"
    plant(frame, (frame.phase == 10) & large, session=3, night=40)
    plant(frame, (frame.phase == 10) & ~large, session=3, night=5)
    days = frame[frame.phase == 10]
    events = [KnownEvent(day.date.date(), "earnings", day.symbol) for day in days.itertuples()]
    found = scored(frame, steps(frame, None, events)).query("phase == 10")
    assert found.groupby("date").short_history.all().tolist() == [True] * 4 + [False] * 9
    size = (found.close_to_close_variance / found.variance).tail(24).groupby(found.symbol < "T06").median()
    assert size[True] > 1.7 * size[False]
