import datetime as dt
import pickle
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import jumpwatch
from tests.markets import assert_same_tables, at, walk

BARS = walk("AB", days=2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jumpwatch.replay(7), "int"),
        (lambda: jumpwatch.replay(None), "None"),
        (lambda: jumpwatch.replay(BARS, alpha="0.01"), "alpha takes a number, not the str '0.01'"),
        (lambda: jumpwatch.replay(BARS, interval=2.5), "interval takes a whole number"),
        (lambda: jumpwatch.replay(BARS, calendar=5), "calendar takes text"),
        (lambda: jumpwatch.replay(BARS, closing_auction="no"), "True or False"),
        (lambda: jumpwatch.replay(BARS, horizon=[1, "5"]), "horizon takes a whole number"),
        (lambda: jumpwatch.replay(BARS, schedule=3), "schedule takes a path"),
        (lambda: jumpwatch.replay(BARS, store=1), "store takes a path"),
        (lambda: jumpwatch.replay(BARS, sectors=3), "int"),
        (lambda: jumpwatch.replay(BARS, alfa=0.1), "no setting 'alfa'. Try 'alpha'"),
        (lambda: jumpwatch.read_store(None), "store takes a path"),
        (lambda: jumpwatch.fit(3), "source|int"),
        (lambda: jumpwatch.fit(BARS, window="long"), "window"),
        (lambda: jumpwatch.backtest(BARS, refit_every="5"), "refit.every"),
        (lambda: jumpwatch.simulate("many"), "tickers takes a whole number"),
        (lambda: jumpwatch.simulate(jump_rate="high"), "jump_rate takes a number"),
        (lambda: jumpwatch.report(5), "source"),
        (lambda: jumpwatch.realized_variance("AAPL"), "Expected numbers"),
        (lambda: jumpwatch.realized_variance(BARS), "Expected numbers"),
        (lambda: jumpwatch.realized_variance(BARS.set_index("timestamp")), "must hold only numbers"),
        (lambda: jumpwatch.bipower_variation([0.1, 0.2, 0.3], skip="1"), "skip takes a whole number"),
    ],
)
def test_a_wrong_type_is_named(call, message):
    with pytest.raises(jumpwatch.InputError, match=message):
        call()


def test_an_unknown_setting_is_still_a_type_error():
    with pytest.raises(TypeError):
        jumpwatch.replay(BARS, colour="red")


def test_values_as_python_has_them():
    bars = BARS.rename(columns={"close": "px"}).assign(timestamp=BARS.timestamp.dt.tz_localize(None))
    found = jumpwatch.replay(
        bars,
        columns={"close": "px"},
        tz=ZoneInfo("UTC"),
        interval=np.int64(10),
        closure=[dt.date(2024, 3, 6), pd.Timestamp("2024-03-07")],
        sectors=pd.DataFrame({"symbol": ["A", "B"], "sector": "Oil"}),
        actions=None,
    )
    sectors, closed = {"A": "Oil", "B": "Oil"}, ["2024-03-06", "2024-03-07"]
    assert_same_tables(found, jumpwatch.replay(BARS, interval=10, closure=closed, sectors=sectors))
    assert pickle.loads(pickle.dumps(found)).info.sectors == sectors


def test_other_kinds_of_frame():
    whole, frames = (
        jumpwatch.replay(BARS),
        {name: part.drop(columns="symbol") for name, part in BARS.groupby("symbol")},
    )
    for bars in (frames, pa.Table.from_pandas(BARS), (part for _, part in BARS.groupby("symbol"))):
        assert_same_tables(jumpwatch.replay(bars), whole)
    closes = frames["A"].set_index("timestamp").close.rename("A")
    assert jumpwatch.replay(closes).daily.symbol.tolist() == ["A", "A"]


def test_warnings_of_the_reader_the_engine_and_the_store_reach_the_caller():
    gap = BARS[~BARS.timestamp.between(at("2024-03-04 11:00"), at("2024-03-04 11:29"))]
    with pytest.warns(UserWarning) as said:
        jumpwatch.replay(gap, symbol="X", sectors={"Y": "Oil"})
    text = " ".join(str(warning.message) for warning in said)
    assert "No bars for 30 minutes" in text and "--symbol was not used" in text and "sector" in text
    assert {warning.filename for warning in said} == {__file__}


def test_a_failed_call_still_warns():
    with (
        pytest.warns(UserWarning, match="--calendar"),
        pytest.raises(jumpwatch.InputError, match="set aside"),
    ):
        jumpwatch.replay(BARS, calendar="XTKS")


def test_fit_takes_the_tables(tmp_path):
    tables = jumpwatch.replay(walk("A", days=40, calendar="24/7"), store=tmp_path, calendar="24/7")
    [direct], [stored] = jumpwatch.fit(tables), jumpwatch.fit(tmp_path)
    pd.testing.assert_frame_equal(direct.forecasts.to_frame(), stored.forecasts.to_frame())
