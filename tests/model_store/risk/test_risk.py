import numpy as np
import pytest
from scipy import stats

from model_store.forecasting.forecaster import Forecaster
from model_store.forecasting.warm_start import warm_start
from model_store.risk.value_at_risk import Tails
from model_store.settings import ForecastSettings
from stream.calendars.calendar import Calendar
from tests.markets import Run, walk
from tests.model_store.measures import scored, steps, whole_days


@pytest.mark.parametrize("law", [stats.norm(), stats.t(4, scale=0.5**0.5), stats.gumbel_l(0.45, 0.78)])
def test_tails_become_those_of_the_returns(law):
    tails, returns = Tails(), law.rvs((1500, 200), random_state=0)
    for day in returns:
        tails.add(day)
    worst = np.sort(returns, axis=None)[: returns.size // 100]
    assert tails.measures() == pytest.approx((-worst[-1], -worst.mean()), rel=0.02)


@pytest.mark.parametrize(("night", "degrees"), [(0.1, 30), (1.5, 4)])
def test_risk_holds_and_is_scored_as_days_close(night, degrees):
    frame = whole_days(60, 250, night=night, degrees=degrees).eval("whole = ret + overnight_ret")
    walked = list(steps(frame))
    found = scored(frame, walked)[60 * 50 :]
    breached = -found.whole > found.value_at_risk_99
    assert (found.close_to_close_variance / found.expected_whole).median() == pytest.approx(1, abs=0.1)
    assert breached.mean() == pytest.approx(0.01, abs=0.003)
    assert (-found.whole / found.expected_shortfall_99)[breached].mean() == pytest.approx(1, abs=0.1)
    assert found.close_to_close_vol.to_numpy() == pytest.approx(np.sqrt(252 * found.close_to_close_variance))

    (score,), recent = walked[-1].scores, found.tail(66 * 60)
    assert (score.n_returns, score.breach_rate) == (len(recent), breached[recent.index].mean())
    bias = (recent.whole**2 / recent.close_to_close_variance).mean() - 1
    assert score.close_to_close_bias == pytest.approx(bias)


def test_each_ticker_has_its_own_nights_and_a_weekend_is_longer():
    frame = whole_days(20, 300)
    loud, monday = frame.symbol < "T10", frame.date.dt.day_of_week == 0
    frame["overnight_ret"] *= np.where(loud, 2, 0.5) * np.where(monday, 1.5, 1)
    found = scored(frame.assign(loud=loud, monday=monday), steps(frame)).tail(20 * 50)
    ratios = (found.close_to_close_variance / found.variance).groupby([found.loud, found.monday]).mean()
    assert ratios.tolist() == pytest.approx(1 + 0.6 * np.array([0.25, 0.25 * 2.25, 4, 4 * 2.25]), rel=0.25)


def test_a_warm_start_knows_the_nights_of_its_file(tmp_path):
    frame = whole_days(10, 201, night=3)
    frame[:2000].to_parquet(tmp_path / "daily.parquet")
    first = scored(
        frame, warm_start(Forecaster(ForecastSettings(), {}), tmp_path / "daily.parquet", Calendar())
    )
    assert (first.close_to_close_variance / first.variance).mean() == pytest.approx(4, rel=0.2)


@pytest.mark.parametrize(("calendar", "nights"), [("24/7", False), ("FX", False), ("XNYS", True)])
def test_the_first_forecast_has_a_night_only_where_the_market_shuts(calendar, nights):
    first = Run(walk("A", days=1, calendar=calendar), calendar=calendar).forecasts.iloc[0]
    assert (first.close_to_close_variance > 1.3 * first.variance) == nights
    assert 0 < first.value_at_risk_99 < first.expected_shortfall_99
