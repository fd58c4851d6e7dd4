import datetime as dt

import numpy as np
import pandas as pd
import pytest

import jumpwatch
from jumpwatch.library.term_structure import open_market
from model_store.term_structure.scores import outcomes
from tests.support import cli, shared

PARTS = ["session_variance", "night_variance", "event_variance"]


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    """Two tickers for 30 days. The first reports on day 12 with a gap of 8%, and again after the end."""
    folder = tmp_path_factory.mktemp("term_structure")
    bars = jumpwatch.simulate(2, 30, seed=3, missing=0).bars
    days, symbol = sorted({*bars.timestamp.dt.date}), min(bars.symbol)
    after = (bars.symbol == symbol) & (bars.timestamp.dt.date >= days[12])
    bars.loc[after, ["open", "high", "low", "close"]] *= np.exp(0.08)
    coming = np.busday_offset(days[-1], 8).item()
    pd.DataFrame({"symbol": symbol, "date": [days[11], coming]}).to_csv(folder / "earnings.csv", index=False)
    plain = jumpwatch.replay(bars, store=folder / "plain")
    scheduled = jumpwatch.replay(bars, store=folder / "scheduled", schedule=folder / "earnings.csv")
    return {"bars": bars, "folder": folder, "days": days, "symbol": symbol, "coming": coming} | {
        "plain": plain,
        "scheduled": scheduled,
    }


@pytest.mark.parametrize("store", ["plain", "scheduled"])
@pytest.mark.parametrize("day", [0, 10, 11, 29])
def test_the_first_day_is_the_stored_forecast_and_nothing_falls(market, store, day):
    as_of, forecasts = market["days"][day], market[store].forecasts
    found = jumpwatch.term_structure(market["folder"] / store, as_of=as_of)
    stored, first = forecasts[forecasts.as_of == as_of], found.groupby("symbol").head(1)
    assert len(found) == 2 * 66 and first.date.dt.date.tolist() == stored.date.tolist()
    assert first.total_variance.tolist() == pytest.approx(stored.close_to_close_variance.tolist(), rel=1e-12)
    assert first.annualized_vol.tolist() == pytest.approx(stored.close_to_close_vol.tolist())
    assert first.short_history.tolist() == stored.short_history.tolist()
    if store == "plain":
        assert first.session_variance.tolist() == pytest.approx(stored.variance.tolist())
    assert found[PARTS].sum(axis=1).tolist() == pytest.approx(found.total_variance.tolist())
    assert (found.groupby("symbol")[[*PARTS, "lower", "upper"]].diff().dropna() >= 0).all(axis=None)
    assert ((found.lower < found.total_variance) & (found.total_variance < found.upper)).all()


def test_an_earlier_close_sees_nothing_after_it(market):
    bars, as_of = market["bars"], market["days"][14]
    cut = jumpwatch.replay(bars[bars.timestamp.dt.date <= as_of], schedule=market["folder"] / "earnings.csv")
    later = jumpwatch.term_structure(market["folder"] / "scheduled", as_of=as_of)
    pd.testing.assert_frame_equal(jumpwatch.term_structure(cut), later)


def test_earnings_add_variance_from_their_date_and_to_their_ticker_alone(market):
    given = jumpwatch.term_structure(market["plain"], schedule=pd.read_csv(market["folder"] / "earnings.csv"))
    for found in (jumpwatch.term_structure(market["scheduled"]), given):
        own = found[found.symbol == market["symbol"]].set_index("date")
        added = own.event_variance.diff()
        assert own.scheduled.dropna().index[0].date() == market["coming"]
        assert added[own.scheduled.notna()].sum() > max(0.9 * added.sum(), 3 * own.total_variance.iloc[0])
        assert own.short_history.tolist() == (own.index.date >= market["coming"]).tolist()
        assert not found[found.symbol != market["symbol"]].event_variance.any()


def test_the_expected_move_stands_beside_the_past_ones(market):
    past, coming = jumpwatch.earnings_moves(market["scheduled"]).itertuples()
    day = market["plain"].daily.set_index(["symbol", "date"]).loc[market["symbol"], market["days"][12]]
    assert past.date.date() == day.name[1] and past.move == pytest.approx(day.ret + day.overnight_ret)
    assert (past.releases_before, coming.releases_before) == (0, 1) and past.short_history
    assert coming.date.date() == market["coming"] and np.isnan(coming.move) and coming.expected_move > 0.02
    # At the close of the listed day, the release may still be to come.
    (waiting,) = jumpwatch.earnings_moves(market["scheduled"], as_of=market["days"][11]).head(1).itertuples()
    assert waiting.date == past.date and np.isnan(waiting.move)


def test_until_is_any_date_within_reach(market):
    last, store = market["days"][-1], market["folder"] / "plain"
    sunday = last + dt.timedelta(13 - last.weekday())
    assert jumpwatch.term_structure(store, market["symbol"], sunday).date.max().weekday() == 4
    for arguments, words in [
        ((market["symbol"], last), "outside it"),
        ((market["symbol"], last + dt.timedelta(120)), "66 trading days"),
        ((market["symbol"], "soon"), "YYYY-MM-DD"),
        (("NOPE",), "no ticker 'NOPE'"),
    ]:
        with pytest.raises(jumpwatch.InputError, match=words):
            jumpwatch.term_structure(store, *arguments)


def test_implied_volatility_is_compared_over_the_same_span(market):
    symbol, day, expiry = market["symbol"], market["days"][5], market["days"][15]
    quotes = pd.DataFrame(
        {"symbol": symbol, "date": day, "iv": [30.0, 35.0], "expiry": [expiry, "2099-01-01"]}
    )
    with pytest.warns(UserWarning, match="beyond 66 trading days"):
        (row,) = jumpwatch.implied_vs_forecast(market["plain"], quotes.astype(str)).itertuples()
    total = jumpwatch.term_structure(market["plain"], symbol, expiry, as_of=day).total_variance.iloc[-1]
    came = market["plain"].daily.query("symbol == @symbol and @day < date <= @expiry")
    years = (expiry - day).days / 365
    assert (row.iv, row.trading_days) == (0.3, 10) and row.forecast_vol**2 * years == pytest.approx(total)
    assert row.realized_vol**2 * years == pytest.approx((came.rv + came.overnight_ret**2).sum())


def test_the_command_prints_each_table_and_writes_it(market, tmp_path):
    store, out = market["folder"] / "scheduled", tmp_path / "out.csv"
    shown = cli("term-structure", store, "--symbol", market["symbol"], "--out", out).stdout
    assert "earnings" in shown and "rough figure" in shown and len(pd.read_csv(out)) == 66
    assert "Over 1 releases" in cli("term-structure", store, "--earnings").stdout
    assert "RiskMetrics" in cli("term-structure", store, "--scores").stdout
    (tmp_path / "iv.csv").write_text(f"symbol,date,iv\n{market['symbol']},{market['days'][-1]},0.415\n")
    assert "41.5%" in cli("term-structure", store, "--implied", tmp_path / "iv.csv").stdout


def test_outcomes_are_the_days_that_followed(market):
    found, daily = outcomes(*open_market(market["plain"]), 5), market["plain"].daily
    own = daily[daily.symbol == market["symbol"]]
    ahead = (own.rv + own.overnight_ret**2).rolling(5).sum().shift(-5)
    squares = ((own.ret + own.overnight_ret) ** 2).to_numpy()[1:]
    rows = found.symbols == market["symbol"]
    np.testing.assert_allclose(found.actual[rows, 4], ahead)
    assert found.riskmetrics[rows][-1, 0] == pytest.approx(
        np.average(squares, weights=0.94 ** np.arange(29)[::-1])
    )


@pytest.mark.long
def test_on_real_bars_that_no_constant_was_fitted_on():
    tables = jumpwatch.replay(shared("bars/us_large_2019_2020.parquet"))
    scores = jumpwatch.term_structure_scores(tables).set_index("horizon").loc[[5, 22, 66]]
    assert (scores.qlike < scores[["scaled_qlike", "riskmetrics_qlike"]].min(axis=1)).all()
    assert scores.coverage[[5, 22]].between(0.85, 0.95).all()
    assert scores.coverage[66] > 0.82  # one span in seven holds the crash of March 2020, unforeseen
    moves = jumpwatch.earnings_moves(tables, schedule=shared("schedules/us_earnings_dates.csv")).dropna()
    assert len(moves) > 100 and ((moves.move / moves.expected_move) ** 2).mean() == pytest.approx(1, abs=0.25)


def test_a_store_takes_implied_volatility_from_a_later_run_on(market, tmp_path):
    bars, days, file = market["bars"], market["days"], tmp_path / "iv.csv"
    quotes = pd.DataFrame({"symbol": market["symbol"], "date": days[:8], "iv": [0.3] * 7 + [0.6]})
    quotes.to_csv(file)
    jumpwatch.replay(bars[bars.timestamp.dt.date <= days[3]], store=tmp_path / "store")
    tables = jumpwatch.replay(bars[bars.timestamp.dt.date <= days[7]], store=tmp_path / "store", implied=file)
    given, without = (t.forecasts.variance[t.forecasts.as_of == days[7]] for t in (tables, market["plain"]))
    assert (given.to_numpy() / without.to_numpy() > [1.3, 0.9]).all() and given.iloc[1] < 1.1 * without.iloc[
        1
    ]
    assert jumpwatch.implied_vs_forecast(tmp_path / "store").iv.tolist() == quotes.iv.tolist()
