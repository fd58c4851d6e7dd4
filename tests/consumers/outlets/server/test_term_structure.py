import io

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import jumpwatch
from tests.consumers.outlets.support import Market, serving


def frame(desk, route, **params):
    return pd.DataFrame(desk.http.get(f"/api/v1/{route}", params=params).raise_for_status().json()["items"])


def test_the_route_gives_what_python_gives_and_follows_the_closes(tmp_path):
    with Market(tmp_path, 3, 4) as market, serving(tmp_path) as desk:
        market.outlets.append(desk)
        assert "No day has closed" in desk.http.get("/api/v1/term_structure").text
        market.trade_until(30)
        before = frame(desk, "term_structure")
        market.close_the_day()
        after, symbols = frame(desk, "term_structure"), sorted({*before.symbol})
        assert before.as_of[0] < after.as_of[0]
        pd.testing.assert_frame_equal(frame(desk, "term_structure", as_of=before.as_of[0]), before)
        asked = {"symbol": ",".join(symbols[:2]), "until": after.date[12]}
        text = desk.http.get("/api/v1/term_structure", params=asked | {"format": "csv"}).text
        assert set(frame(desk, "daily", symbol=asked["symbol"]).symbol) == set(symbols[:2])
        for route, words in {
            "term_structure?symbol=NOPE": "no ticker 'NOPE'",
            "term_structure?until=2100-01-01": "66 trading days",
            "forecasts?horizon=13": "term_structure",
        }.items():
            answer = desk.http.get(f"/api/v1/{route}")
            assert answer.status_code == 400 and words in answer.json()["error"]
        described = desk.http.get("/openapi.json").json()["components"]["schemas"]["term_structure"]
    expected, found = (
        jumpwatch.term_structure(tmp_path, symbols[:2], after.date[12]),
        pd.read_csv(io.StringIO(text)),
    )
    assert list(found) == list(expected) == list(described["properties"]) and len(found) == 26
    np.testing.assert_allclose(found.iloc[:, 1:8], expected.iloc[:, 1:8], rtol=1e-12)


@pytest.mark.filterwarnings("ignore:No bars")
def test_the_page_draws_it_and_marks_a_rough_earnings_figure(desks, page, tmp_path):
    bars = jumpwatch.simulate(2, 8, seed=1).bars
    symbol, days = min(bars.symbol), sorted({*bars.timestamp.dt.date})
    dates = pd.DataFrame({"symbol": symbol, "date": [days[3], np.busday_offset(days[-1], 1).item()]})
    dates.to_csv(tmp_path / "earnings.csv", index=False)
    tables = jumpwatch.replay(bars, store=tmp_path / "store", schedule=tmp_path / "earnings.csv")
    desk = desks(serving(tmp_path / "store", schedule=tables.origin.schedule))
    page.goto(f"{desk.url}/?view=ticker&symbol={symbol}")
    last = jumpwatch.term_structure(tables, symbol).annualized_vol.iloc[-1]
    expect(page.locator(".panel", has_text="Volatility to each expiry")).to_contain_text(f"~{last:.1%}")
    coming = jumpwatch.earnings_moves(tables).expected_move.iloc[-1]
    expect(page.locator(".earnings")).to_contain_text(f"±{coming:.1%} expected short history · past:")
    expect(page.locator(".tile", has_text="99% VaR")).to_contain_text("short history")
