import numpy as np
import pandas as pd
import pytest

import jumpwatch


@pytest.fixture(scope="module")
def bars():
    return jumpwatch.simulate(2, 3, seed=1, missing=0).bars


def test_bars_and_a_frame_of_prices_give_the_monitors_rows(bars):
    options = {"extra": ["realized_kernel", "bns_linear"]}
    tables, found = jumpwatch.replay(bars, **options), jumpwatch.daily_measures(bars, **options)
    pd.testing.assert_frame_equal(found.assign(date=found.date.dt.date), tables.daily)
    assert (found.bns_linear_p_corrected != found.bns_linear_p).all()
    prices = bars.pivot(index="timestamp", columns="symbol", values="close").tz_convert("America/New_York")
    closes = jumpwatch.daily_measures(bars[["symbol", "timestamp", "close"]])
    pd.testing.assert_frame_equal(jumpwatch.daily_measures(prices), closes)


def test_the_textbook_preset_is_the_plain_test_with_one_return_skipped(bars):
    day = bars[bars.symbol == bars.symbol[0]][:390]
    returns = np.diff(np.log([day.open.iloc[0], *day.close[4::5]]))
    found = jumpwatch.daily_measures(day, preset="textbook")
    assert found.bns_p.item() == pytest.approx(jumpwatch.bns_test(returns, skip=1).p_value)


def test_days_compare_with_text_and_the_released_tables_keep_their_dates(bars):
    tables, day = jumpwatch.replay(bars), str(bars.timestamp.iloc[-1].date())
    assert str(tables.daily.date.iloc[-1]) == day
    timed = tables.with_timestamps()
    assert (timed.daily.date == day).sum() == (timed.forecasts.as_of == day).sum() == 2
    assert (jumpwatch.daily_measures(bars).date == day).sum() == 2


def test_an_unfinished_day_is_named(bars):
    with pytest.warns(UserWarning, match="before their first day closes"):
        assert jumpwatch.daily_measures(bars[:200]).empty


def test_new_columns_follow_the_released_ones(bars):
    tables = jumpwatch.replay(bars, extra="bns_log", model=["auto", "har"])
    assert list(tables.daily)[-1] == "bns_log_p_corrected"
    assert list(tables.forecasts)[-3:] == ["clipped", "as_of", "short_history"]
