import numpy as np
import pandas as pd
import pytest

from jumpwatch.library.forecasting import backtest
from model_store.daily.implied import read_implied
from stream.errors import InputError
from tests.model_store.measures import simulated
from tests.support import shared


def read(tmp_path, text):
    (tmp_path / "iv.csv").write_text(text)
    return read_implied(tmp_path / "iv.csv")


def test_total_variance_is_interpolated_between_expiries(tmp_path):
    quotes = read(
        tmp_path,
        "Ticker,Quote Date,Expiration,Implied Volatility\n"
        "B,2025-01-02,2025-02-11,20\nB,2025-01-02,2025-01-22,40\nA,2025-01-02,,25\nA,2025-01-03,,\n",
    )
    assert quotes.symbols.tolist() == ["A", "B"] and quotes.days.tolist() == [30, 20, 40]
    assert quotes.at_maturity(30)[1] == pytest.approx([0.25**2, (0.4**2 * 20 + 0.2**2 * 40) / 2 / 30])
    assert quotes.at_maturity(9)[1] == pytest.approx([0.25**2, 0.4**2])
    assert quotes.at_maturity(60)[1] == pytest.approx([0.25**2, 0.2**2])


def test_a_chain_counts_as_its_median_and_bad_rows_are_named(tmp_path, caplog):
    rows = "".join(f"A,2025-01-02,{iv},2025-01-17\n" for iv in (0.5, 0.2, 0.3, -1))
    assert read(tmp_path, "symbol,date,iv,expiry\n" + rows).iv.tolist() == [0.3]
    assert "Row 4" in caplog.text and "median" in caplog.text
    with pytest.raises(InputError, match="symbol, date and iv"):
        read(tmp_path, "symbol,date,close\nA,2025-01-02,3\n")
    with pytest.raises(InputError, match="not after its date"):
        read(tmp_path, "symbol,date,iv,expiry\nA,2025-01-02,0.2,2024-01-02\n")


def test_quotes_that_know_tomorrow_help_their_ticker_from_their_own_close(tmp_path):
    frame = simulated(2, 150)
    own = frame[frame.symbol == "T00"]
    quotes = own.assign(iv=np.sqrt(400 * own.rv.shift(-1)))[["symbol", "date", "iv"]]
    quotes[60:].to_csv(tmp_path / "iv.csv")
    without, given = (backtest(frame, window=60, implied=file) for file in (None, tmp_path / "iv.csv"))
    before = without.forecasts.date <= quotes.date.iloc[60].date()
    assert given.forecasts.variance[before].tolist() == pytest.approx(
        without.forecasts.variance[before], 1e-3
    )
    errors = [
        np.log(f.actual / f.variance)[~before].groupby(f.symbol).std()
        for f in (without.forecasts, given.forecasts)
    ]
    assert errors[1]["T00"] < 0.6 * errors[0]["T00"] and errors[1]["T01"] < 1.1 * errors[0]["T01"]
    assert given.table.qlike.iloc[-1] == without.table.qlike.iloc[-1]  # the benchmark


@pytest.mark.long
def test_auto_uses_vix_at_least_as_well_as_log_har():
    vix = shared("daily/implied_volatility.csv")
    options = {"covariates": vix, "covariate": ["log:vix", "log:vix9d"], "start": "2015-01-01"}
    frame = pd.read_csv(shared("daily/spx.csv")).query("date >= '2012'")
    scores = backtest(frame, ["auto", "log-har"], **options).table.set_index("model").qlike
    assert scores["auto"] <= scores["log-har"]
