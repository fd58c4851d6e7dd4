import datetime as dt

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import jumpwatch
from stream.errors import InputError
from tests.model_store.measures import har_columns, simulated


@pytest.mark.filterwarnings("ignore:Too few days")
@pytest.mark.parametrize("horizon", [1, 5])
def test_each_year_matches_statsmodels_on_that_years_days(horizon, caplog):
    frame = simulated(2, 523)  # its third year has three days
    estimates = jumpwatch.fit(frame, "log-har", by_year=True, start="2021-06-01", horizon=horizon, lags=4)
    assert [e.label for e in estimates] == ["T00 2021", "T01 2021", "T00 2022", "T01 2022"]
    assert "Too few days to fit log-har in 2023" in caplog.text
    for estimate in estimates:
        rv = frame[frame.symbol == estimate.name].set_index("date").rv
        rows = np.log(har_columns(rv).shift(horizon).assign(y=rv))["2021-06-01":].loc[str(estimate.year)]
        model = sm.OLS(rows.y, sm.add_constant(rows.drop(columns="y")))
        expected = model.fit(cov_type="HAC", cov_kwds={"maxlags": 4})
        assert estimate.coefficients.coefficient.to_numpy() == pytest.approx(expected.params.to_numpy())
        assert estimate.coefficients.std_error.to_numpy() == pytest.approx(expected.bse.to_numpy())


def test_every_kind_of_model_keeps_to_the_range():
    frame, first, last = simulated(days=320), dt.date(2021, 7, 1), dt.date(2021, 12, 31)
    estimates = jumpwatch.fit(frame, ["auto", "har", "har-v-j"], start=first, end=2021)
    assert {(e.first, e.last, e.n) for e in estimates} == {(first, last, len(pd.bdate_range(first, last)))}


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ({"start": "June"}, "--start takes a day"),
        ({"start": 2022, "end": 2021}, "is after --end"),
        ({"end": "1999-01-01"}, "runs from 2021-01-04"),
        ({"start": "2021-06-01", "end": "2021-06-03"}, "Too few days .* the chosen days"),
    ],
)
def test_a_bad_range_is_named(dates, message):
    with pytest.raises(InputError, match=message):
        jumpwatch.fit(simulated(), **dates)
