"""The lists, checked against the store's own tables."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from tests.consumers.outlets.made_up import early, early_cojump, early_id, gap, withdrawal
from tests.consumers.outlets.support import (
    HOSTILE,
    Market,
    jump,
    serving,
    trading,
    update,
)

LISTS = ("tickers", "jumps", "cojumps", "daily", "forecasts")


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    with trading(tmp_path_factory.mktemp("store"), days=24, rename=HOSTILE) as both:
        yield both


def items(desk, name, **params):
    found, cursor = [], {}
    while True:
        page = desk.http.get(f"/api/v1/{name}", params=params | cursor).raise_for_status().json()
        found += page["items"]
        if page["next"] is None:
            return found
        cursor = {"cursor": page["next"]}


@pytest.mark.parametrize("name", LISTS[1:])
def test_pages_hold_the_table_once_in_either_order(live, name):
    market, desk = live
    ids = sorted(pd.read_parquet(market.path / name)["id"])
    assert len(ids) > 1
    limit = len(ids) // 7 + 1
    assert [item["id"] for item in items(desk, name, limit=limit, order="asc")] == ids
    assert [item["id"] for item in items(desk, name, limit=limit)] == ids[::-1]


def test_filters(live):
    market, desk = live
    jumps, cojumps = (pd.read_parquet(market.path / name) for name in ("jumps", "cojumps"))
    two, sector, date = list(jumps["symbol"].unique()[:2]), market.sectors["=1+1"], jumps["date"].iloc[20]
    named = cojumps["symbols"].iloc[-1][0]
    for name, params, expected in [
        ("jumps", {"symbol": two}, jumps[jumps["symbol"].isin(two)]),
        ("jumps", {"sector": sector}, jumps[jumps["symbol"].map(market.sectors) == sector]),
        ("jumps", {"severity": "high"}, jumps[jumps["severity"].isin(["high", "critical"])]),
        ("jumps", {"date": date}, jumps[jumps["date"] == date]),
        ("jumps", {"from": date, "suspect": "false"}, jumps[(jumps["date"] >= date) & ~jumps["suspect"]]),
        ("jumps", {"to": date}, jumps[jumps["date"] <= date]),
        (
            "cojumps",
            {"method": "live", "scope": "market"},
            cojumps.query("method == 'live' & scope == 'market'"),
        ),
        ("cojumps", {"symbol": named}, cojumps[[named in symbols for symbols in cojumps["symbols"]]]),
    ]:
        assert len(expected), params
        assert {item["id"] for item in items(desk, name, **params)} == set(expected["id"]), params
    assert items(desk, "daily", symbol="NOBODY") == []


def test_a_tickers_figures_agree_with_its_bars_and_its_forecast(live):
    market, desk = live
    rows = items(desk, "tickers", limit=10)
    assert [row["symbol"] for row in rows] == sorted(market.sectors)
    row, bars = next(row for row in rows if row["symbol"] == HOSTILE[0]), market.days[-1].bars
    own = bars[(bars.code == 0) & (bars.minute < market.today.open + 120)]
    closes = pd.Series(own.close).groupby((own.minute - market.today.open) // 5).last()
    returns = np.diff(np.log([own.open[0], *closes]))[: row["n_observed"]]
    [forecast] = items(desk, "forecasts", symbol=HOSTILE[0], date=market.today.date)
    assert (row["price"], row["status"]) == (own.close[-1], "ok")
    assert row["rv"] == pytest.approx((returns**2).sum())
    assert row["downside_share"] == pytest.approx((returns[returns < 0] ** 2).sum() / row["rv"])
    assert row["vol_ratio"] ** 2 == pytest.approx(row["rv"] / forecast["variance"] / row["elapsed_share"])
    assert row["rest_of_day_variance"] > 0
    assert row["next_variance"] is None


def test_a_past_day_has_its_close_and_the_forecast_made_then(live):
    market, desk = live
    date, following = (day.session.date for day in market.days[-6:-4])
    [row], [daily] = (items(desk, name, symbol="=1+1", date=date) for name in ("tickers", "daily"))
    [forecast] = items(desk, "forecasts", symbol="=1+1", date=following)
    bars = market.days[-6].bars
    assert (row["rv"], row["next_variance"]) == (daily["rv"], forecast["variance"])
    assert row["price"] == bars.close[bars.code == 1][-1]


@pytest.mark.parametrize("name", LISTS)
def test_csv_has_every_row_and_no_formula(live, name):
    _, desk = live
    rows = list(csv.DictReader(io.StringIO(desk.http.get(f"/api/v1/{name}?format=csv").text)))
    assert len(rows) == len(items(desk, name))
    assert not any(value.startswith(("=", "+", "@")) for row in rows for value in row.values())
    if name in ("tickers", "daily"):
        assert {"'=1+1", HOSTILE[0], *HOSTILE[2:]} <= {row["symbol"] for row in rows}


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ("jumps?symbl=A", "nearest valid one is 'symbol'"),
        ("jumps?limit=0", "whole number"),
        ("forecasts?horizon=" + "9" * 30, "whole number"),
        ("daily?from=03/02/2025", "such as 2025-02-03"),
        ("jumps?severity=grave", "low or medium"),
        ("jumps?cursor=%ff", "a page's `next`"),
        ("tickers?date=2025-02-02", "not a trading day"),
        ("stream?type=quote", "jump or cojump"),
    ],
)
def test_a_bad_parameter_is_named(live, query, words):
    answer = live[1].http.get(f"/api/v1/{query}")
    assert answer.status_code == 400
    assert words in answer.json()["error"]


def test_openapi_describes_what_is_served(live):
    _, desk = live
    described = desk.http.get("/api/v1/openapi.json").json()
    types = {
        str: "string",
        float: "number",
        int: "integer",
        bool: "boolean",
        list: "array",
        type(None): "null",
    }
    for name in LISTS:
        schema = described["components"]["schemas"][name]
        item = desk.http.get(f"/api/v1/{name}?limit=1").json()["items"][0]
        assert all(types[type(item[key])] in schema["properties"][key]["type"] for key in schema["required"])
    for path in described["paths"].keys() - {"/api/v1/stream"}:
        assert desk.http.get(path).status_code == 200


def test_events_show_before_the_store_has_them_and_pages_are_capped(tmp_path):
    with serving(tmp_path, max_page_size=2) as desk:
        assert [items(desk, name) for name in LISTS] == [[]] * 5
        for _ in range(2):
            desk.publish(update(jump("A"), jump("B"), jump("C")))
        assert len(desk.http.get("/api/v1/jumps?limit=999").json()["items"]) == 2
        assert [item["symbol"] for item in items(desk, "jumps")] == ["C", "B", "A"]


def test_an_early_alert_can_be_followed_through_the_lists(tmp_path):
    def symbols(name, **params):
        return [item["symbol"] for item in items(desk, name, order="asc", **params)]

    a, b = (early_id(symbol, "15:22") for symbol in "AB")
    with serving(tmp_path) as desk:
        desk.publish(
            update(
                early("A", "15:22", scheduled="CPI"), early("B", "15:22", suspect=True), early_cojump("15:22")
            )
        )
        desk.publish(update(withdrawal("B", "15:23", "15:22"), jump("A", early_id=a), jump("C"), gap("C")))
        assert symbols("early_jumps") == ["A", "B"]
        assert symbols("early_jumps", scheduled="true") == symbols("jumps", early_id=a) == ["A"]
        assert symbols("early_jumps", scheduled="false") == symbols("withdrawals", early_id=b) == ["B"]
        assert symbols("overnight_jumps", severity="high") == ["C"]
        assert [len(items(desk, "early_cojumps", symbol=symbol)) for symbol in ("MSFT", "C")] == [1, 0]


def test_a_restart_shows_the_same_day(tmp_path):
    def shown(desk):
        return [desk.http.get(path).json() for path in ("/api/v1/tickers", "/view/tape", "/view/market")]

    with trading(tmp_path) as (market, desk):
        before = shown(desk)
    with Market(tmp_path) as market, serving(tmp_path, market.sectors) as desk:
        market.outlets.append(desk)
        market.monitor.recover()
        assert shown(desk) == before
    assert before[1]["entries"]


def test_a_damaged_table_is_an_error_and_not_an_empty_list(tmp_path):
    with serving(tmp_path) as desk:
        (tmp_path / "jumps").mkdir()
        (tmp_path / "jumps" / "2025-01.parquet").write_text("damaged")
        for query in ("", "?format=csv"):
            answer = desk.http.get(f"/api/v1/jumps{query}")
            assert (answer.status_code, "Cannot read" in answer.json()["error"]) == (500, True)
