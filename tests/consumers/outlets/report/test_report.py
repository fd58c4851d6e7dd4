"""The report, in a real browser, against figures recomputed from the store."""

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright
from scipy import stats

import jumpwatch
from consumers.outlets.report.alerts import largest
from consumers.outlets.report.page import report
from model_store.forecasting.versions import list_versions
from model_store.storage.tables import merge_rows
from stream.errors import InputError
from stream.events import to_table
from stream.simulator.tables import simulate
from tests.consumers.outlets import made_up
from tests.support import cli, program

MARKUP = "<img src=x onerror=alert(1)> & Co"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    bars, _, sectors = simulate(16, 25, 3, jump_rate=0.2, cojump_rate=0.3, sector_cojump_rate=0.2)
    bars.to_parquet(folder / "bars.parquet")
    sectors.replace("Financials", MARKUP).to_csv(folder / "sectors.csv", index=False)
    extras = ("--extra", "bns_log", "--extra", "tricity", "--extra", "mancini_gobbi")
    cli("replay", "bars.parquet", "--sectors", "sectors.csv", "--store", "out", *extras, cwd=folder)
    return folder / "out"


@pytest.fixture(scope="module")
def browser():
    path = program("chromium", "chromium-browser", "google-chrome")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page, which must log nothing and fetch nothing."""
    page, trouble = browser.new_page(), []
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda what: trouble.append(what))
    page.on("request", lambda request: request.url.endswith("/page.html") or trouble.append(request.url))

    def open_page(html):
        (tmp_path / "page.html").write_text(html, "utf-8")
        page.goto((tmp_path / "page.html").as_uri())
        return page

    yield open_page
    page.close()
    assert not trouble


def card(page, title):
    return page.locator(f"figure:has(h3:has-text('{title}'))").first


def table(page, title):
    rows = (
        card(page, title)
        .locator("tr:visible")
        .evaluate_all("r => r.map(x => [...x.cells].map(c => c.innerText))")
    )
    return pd.DataFrame(rows[1:], columns=rows[0]).set_index(rows[0][0])


def tooltips(page, title):
    """A chart's values, a row for each label."""
    tips = [
        text.replace("−", "-").split("\n") for text in card(page, title).locator("rect").all_text_contents()
    ]
    return pd.DataFrame({label: dict(line.split(": ") for line in lines) for label, *lines in tips}).T


def test_shares_by_ticker_and_sector_are_the_stores(store, show):
    page, daily = show(report(store)), pd.read_parquet(store / "daily")
    sector = pd.read_csv(store.parent / "sectors.csv", index_col="symbol").sector
    for title, groups in (("By ticker", daily.symbol), ("By sector", daily.symbol.map(sector))):
        sums, listed = daily.groupby(groups)[["rv", "jump_variation", "bns_jump"]].sum(), table(page, title)
        expected = {
            "Jump variation": sums.jump_variation / sums.rv,
            "Jump days": sums.bns_jump / groups.value_counts(),
        }
        for column, shares in expected.items():
            assert listed[column].to_dict() == shares.map("{:.1%}".format).to_dict()
    assert MARKUP in listed.index and page.locator("img").count() == 0


def numbers(cells):
    return [float(cell.replace("−", "-").replace(",", "").rstrip("%")) for cell in cells]


def test_descriptive_tables_are_scipys(store, show):
    page, daily = show(report(store)), pd.read_parquet(store / "daily")
    own = daily[daily.symbol == daily.symbol[0]]
    for title, row, values in (
        ("Daily measures", "continuous", 1e4 * daily.continuous),
        ("Test statistics", "bns_z", daily.bns_z),
        ("Daily returns", own.symbol[0], 100 * own.ret),
        ("Log variance", own.symbol[0], np.log(own.rv)),
    ):
        n, extremes, mean, variance, skewness, excess = stats.describe(values)
        expected = n, mean, variance**0.5, skewness, excess + 3, *extremes
        assert numbers(table(page, title).loc[row][:7]) == pytest.approx(expected, abs=0.0051), title
    assert (
        table(page, "Log variance")["Relative jump"][own.symbol[0]] == f"{(1 - own.bpv / own.rv).mean():.1%}"
    )


def test_rejections_and_agreement_are_the_stores(store, show):
    page = show(report(store))
    daily, jumps, cojumps = (pd.read_parquet(store / name) for name in ("daily", "jumps", "cojumps"))
    alerted = daily.set_index(["symbol", "date"]).index.isin(jumps.set_index(["symbol", "date"]).index)
    shares = table(page, "each jump test")
    assert shares["At 5%"].tolist() == [
        "–",
        *(f"{(daily[p] < 0.05).mean():.2%}" for p in ("bns_p", "bns_log_p")),
    ]
    assert shares["At 1%"].lee_mykland == f"{alerted.mean():.2%}"
    agreement = table(page, "tests agree")
    assert agreement.loc["1. lee_mykland", "2. bns"] == f"{daily.bns_jump[alerted].mean():.0%}"
    assert agreement.loc["2. bns", "1. lee_mykland"] == f"{alerted[daily.bns_jump].mean():.0%}"
    assert table(page, "each co-jump test")["At 1%"].mg == f"{(daily.mg_p.dropna() < 0.01).mean():.2%}"

    strict = cojumps.query("scope == 'market' and method == 'blt' and p_value < 0.001")
    listed = table(page, "significance level").loc["blt"].set_index("Level").loc["0.1% a day"]
    assert numbers(listed[["Co-jumps", "Down"]]) == [len(strict), (strict.direction < 0).sum()] and len(
        strict
    )

    sums = [
        daily.pivot(index="symbol", columns="date", values=name) for name in daily.filter(like="tricity_")
    ]
    expected = pd.Series(jumpwatch.css_from_tricity(*sums, tested_days=8).p_value, sums[0].index)
    assert table(page, "jump at all")["p-value"].to_dict() == expected.map("{:.4f}".format).to_dict()


def test_early_alerts_and_gaps_are_followed_to_their_ends(tmp_path, show):
    bars, *_ = simulate(4, 5, 0, start="2025-01-28", jump_rate=0)
    jumpwatch.replay(bars, store=tmp_path / "out")
    for name in ("jumps", "early_jumps", "withdrawals", "overnight_jumps"):
        for path in (tmp_path / "out" / name).glob("2*.parquet"):
            path.unlink()
    a, b = (made_up.early_id(symbol, "15:21") for symbol in "AB")
    rows = [made_up.early(symbol, "15:21", -1.0226) for symbol in ("A", "B", "C", MARKUP)]
    rows += [made_up.early("A", "15:22", early_id=a), made_up.withdrawal(MARKUP, "15:22", "15:21")]
    rows += [made_up.jump("A", time, early_id=a) for time in ("15:25", "15:30")]
    rows += [made_up.jump("B", "15:30", early_id=b), made_up.jump("D", "15:30", scheduled="FOMC")]
    rows += [made_up.gap("A", ret=-1.386, suspect=True, note="possible split 4:1"), made_up.gap("B")]
    for kind in {part.kind for part in rows}:
        merge_rows(tmp_path / "out", kind, to_table(kind, rows))
    page = show(report(tmp_path / "out"))
    assert table(page, "What became").loc["All"].tolist() == ["1.000", "4", "50%", "25.0%", "6.5"]
    assert table(page, "Jumps that had").loc["All"].tolist() == ["4", "75%"]
    assert table(page, "Withdrawals").iloc[0].tolist() == [MARKUP, "−64.03%", "the next bar undid it"]
    assert table(page, "Largest gaps").Gap.tolist() == ["−74.99%", "−7.69%"]
    assert "possible split 4:1" in card(page, "Largest gaps").inner_text()
    assert "high, FOMC" in card(page, "Largest").inner_text()


def test_charts_hold_the_stores_values(store, show):
    page = show(report(store))
    daily, jumps, cojumps = (pd.read_parquet(store / name) for name in ("daily", "jumps", "cojumps"))
    volatility = np.sqrt(252 * daily.rv).groupby(daily.date).median().map("{:.1%}".format)
    assert tooltips(page, "Volatility")["Realized variance"].tolist() == volatility.tolist()

    starts = (
        (jumps.interval_end - pd.Timedelta("5min")).dt.tz_convert("America/New_York").dt.strftime("%H:%M")
    )
    by_time = tooltips(page, "By time of day").astype(int).sum(axis=1)
    assert len(by_time) == 78 and by_time[by_time > 0].to_dict() == starts.value_counts().to_dict() != {}

    signs = cojumps[cojumps.scope == "market"].drop_duplicates(["interval_end", "direction"]).direction
    drawn = tooltips(page, "The market").astype(int).sum()
    assert drawn.Up == (signs > 0).sum() > 0 and -drawn.Down == (signs < 0).sum() > 0
    assert len(tooltips(page.locator("#forecasts"), "1 day ahead")) == 25
    latest = list_versions(store)[-1]
    drawn = tooltips(page.locator("#coefficients"), "1 day ahead")
    assert drawn.rv_d[str(latest.date)] == f"{latest.coefficients['rv_d']:.3f}"


def test_draws_what_backtest_wrote(store, tmp_path, show):
    files = ("--out", "f.parquet", "--coefficients-out", "c.csv")
    cli("backtest", store, "--model", "log-har", "--window", 60, "--window", 120, *files, cwd=tmp_path)
    page = show(report(store, forecasts=tmp_path / "f.parquet", coefficients=tmp_path / "c.csv"))
    titles = ["log-har@120, 1 day ahead", "log-har@60, 1 day ahead"]
    risks = ["Risk from close to close", *(t.replace("1 day ahead", "from close to close") for t in titles)]
    assert sorted(page.locator("#forecasts h3").all_inner_texts()) == sorted(["Accuracy", *titles, *risks])
    assert page.locator("#coefficients h3").all_inner_texts() == titles


def test_tables_sort_and_filter_and_the_page_fits_a_phone(store, show):
    page = show(report(store))
    card(page, "By ticker").get_by_role("button", name="Alerts").click()
    alerts = table(page, "By ticker").Alerts.astype(int)
    assert alerts.is_monotonic_decreasing and alerts.nunique() > 1
    card(page, "By ticker").get_by_role("searchbox").fill(alerts.index[3].lower())
    assert table(page, "By ticker").index.tolist() == [alerts.index[3]]
    page.set_viewport_size({"width": 375, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 375


def test_a_stores_table_saved_as_a_file_gives_the_same_shares(store, tmp_path, show):
    pd.read_parquet(store / "daily").to_csv(tmp_path / "daily.csv", index=False)
    expected = table(show(report(store)), "By ticker")[["Jump days", "Jump variation"]]
    for source in (tmp_path / "daily.csv", store / "daily"):
        assert table(show(report(source)), "By ticker")[expected.columns].equals(expected)


def test_one_ticker(store, show):
    jumps = pd.read_parquet(store / "jumps")
    symbol = jumps.symbol[0]
    listed = table(show(report(store, symbols=[symbol])), "By ticker")
    assert listed.Alerts.to_dict() == {symbol: str((jumps.symbol == symbol).sum())}


def test_a_file_of_daily_measures_with_forecasts(tmp_path, show):
    dates = pd.bdate_range("2015-01-01", periods=700).strftime("%Y-%m-%d")
    pd.DataFrame({"symbol": "NA", "date": dates, "rv": 2e-4}).to_csv(tmp_path / "daily.csv", index=False)
    columns = {"horizon": 1, "model": "har", "variance": 1e-4, "lower": 5e-5, "upper": 3e-4}
    pd.DataFrame({"symbol": "NA", "date": dates[100:], **columns}).to_csv(tmp_path / "f.csv", index=False)
    cli("report", "daily.csv", "--forecasts", "f.csv", "--out", "new/r.html", cwd=tmp_path)
    page = show((tmp_path / "new/r.html").read_text("utf-8"))
    assert table(page, "Accuracy").loc["har"].tolist() == ["600", f"{1 - np.log(2):.4f}", "+100.0%", "100.0%"]
    assert page.locator("nav a").all_inner_texts() == ["Measures", "Jump shares", "Statistics", "Forecasts"]
    assert "nan" not in page.locator("main").inner_html()


@pytest.mark.parametrize("measure", ["realized_kernel", "mine"])
def test_a_forecast_is_judged_by_its_own_measure(tmp_path, show, measure):
    days = pd.DataFrame({"symbol": "A", "date": pd.bdate_range("2015-01-01", periods=9)})
    days.assign(rv=2e-4, **{measure: 4e-4}).to_csv(tmp_path / "daily.csv", index=False)
    both = pd.concat([days.assign(model="a", measure=measure), days.assign(model="b")])
    both.assign(horizon=1, variance=1e-4, lower=0, upper=1).to_csv(tmp_path / "f.csv", index=False)
    ratios = table(show(report(tmp_path / "daily.csv", forecasts=tmp_path / "f.csv")), "Accuracy").iloc[:, 2]
    assert ratios.to_dict() == {f"a of {measure}": "+300.0%", "b": "+100.0%"}


def test_one_thin_day_without_alerts(tmp_path, show):
    bars = simulate(1, 1, calendar="FX", missing=0, jump_rate=0, cojump_rate=0).bars
    bars[bars.index % 10 >= 7].to_parquet(tmp_path / "bars.parquet")
    cli("replay", "bars.parquet", "--calendar", "FX", "--store", "out", cwd=tmp_path)
    page = show(cli("report", "--store", "out", "--out", "-", cwd=tmp_path).stdout)
    assert page.get_by_text("all thin").is_visible() and len(table(page, "By ticker")) == 1
    assert page.get_by_text("No jump alerts.").is_visible() and page.get_by_text("No co-jumps.").is_visible()


def test_wrong_input_gets_a_plain_message(store, tmp_path):
    with pytest.raises(InputError, match="is not a store"):
        report(tmp_path)
    with pytest.raises(InputError, match="no ticker 'NOPE'"):
        report(store, symbols=["NOPE"])
    with pytest.raises(InputError, match="backtest --out"):
        report(store, forecasts=store.parent / "sectors.csv")
    bars = store.parent / "bars.parquet"
    assert ".html" in cli("report", bars, "--out", bars, status=2).stderr


def test_the_summary_fits_one_screen_and_a_range_of_days_bounds_everything(store, show):
    daily, jumps = (pd.read_parquet(store / name) for name in ("daily", "jumps"))
    days = sorted(set(daily.date))[8:18]
    page = show(cli("report", store, "--from", days[0], "--to", days[-1], "--out", "-").stdout)
    box, said = page.locator("#summary").bounding_box(), page.locator("#summary").inner_text()
    assert box["y"] + box["height"] < page.viewport_size["height"]
    jumps = jumps[jumps.date.isin(days)]
    assert "10 days" in said and f"Alerts\n{len(jumps)}\n" in said
    assert f"{np.expm1(jumps.ret[~jumps.suspect]).abs().max():.2%} in the interval" in said
    for where, title in ((page, "Volatility"), (page.locator("#forecasts"), "1 day ahead")):
        assert tooltips(where, title).index.tolist() == list(map(str, days))
    with pytest.raises(InputError, match="no measured day from 2031-01-01"):
        report(store, start="2031-01-01")


def test_the_median_ticker_is_the_same_in_every_chart(tmp_path, show):
    days = pd.DataFrame({"date": pd.bdate_range("2015-01-01", periods=3)})
    both = pd.concat([days.assign(symbol="A", rv=1e-4), days.assign(symbol="B", rv=1e-2)])
    both.to_csv(tmp_path / "daily.csv", index=False)
    both.assign(model="m", horizon=1, variance=1e-4, lower=0, upper=1).to_csv(tmp_path / "f.csv", index=False)
    page = show(report(tmp_path / "daily.csv", forecasts=tmp_path / "f.csv"))
    first, second = tooltips(page, "Volatility")["Realized variance"], tooltips(page, "1 day ahead").Realized
    assert set(first) == set(second) == {f"{0.055 * 252**0.5:.1%}"}


def test_the_largest_are_all_in_sight_and_in_the_order_of_what_is_shown(store, show):
    page = show(report(store))
    sizes = np.abs(numbers(table(page, "Largest").Move))
    assert len(sizes) == 25 and (np.diff(sizes) <= 0).all()
    assert card(page, "Largest").locator(".scroll").evaluate("e => e.scrollHeight === e.clientHeight")
    assert page.get_by_role("button", name="QLIKE").count() == 1
    rows = pd.DataFrame({"ret": np.log([1 - 0.0839, 1.0884])})
    assert largest(rows).index.tolist() == [1, 0]


def test_print_has_readable_axes_and_headers_that_can_repeat(store, show):
    page = show(report(store))
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 703, "height": 1000})  # A4 within its margins
    points = "all => all.map(t => parseFloat(getComputedStyle(t).fontSize) * t.getScreenCTM().a * 0.75)"
    assert min(page.locator(".chart text").evaluate_all(points)) >= 8
    assert page.locator("th button:visible").count() == 0 < page.locator("th span:visible").count()
    styles = "all => all.map(e => getComputedStyle(e).breakAfter)"
    assert set(page.locator("h2, figcaption").evaluate_all(styles)) == {"avoid"}
    assert page.evaluate("document.documentElement.scrollWidth") == 703
