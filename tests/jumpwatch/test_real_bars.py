"""Known events and values in the real market data."""

import numpy as np
import pandas as pd
import pytest

import jumpwatch
from tests.markets import at
from tests.support import shared


def cojumps_at(tables, time):
    found = tables.cojumps[(tables.cojumps.interval_end == at(time)) & (tables.cojumps.scope == "market")]
    return dict(zip(found.method, found.direction, strict=True))


def on(daily, date):
    return daily[daily.date.astype(str) == date].set_index("symbol")


def test_2025_with_extended_hours_and_a_closure():
    tables = jumpwatch.replay(shared("bars/us_tech_2025.parquet"))
    assert cojumps_at(tables, "2025-02-03 10:25") == {"blt": 1, "live": 1, "coexceedance": 1}
    assert tables.daily.date.nunique() == 39 and on(tables.forecasts, "2025-01-09").empty
    assert len(on(tables.forecasts, "2025-01-10")) == 99


def test_the_textbook_values():
    tables = jumpwatch.replay(shared("bars/us_tech_2025.parquet"), preset="textbook")
    day = on(tables.daily, "2025-02-03").loc["AAPL"]
    assert day.rv == pytest.approx(3.032064e-4, abs=5e-11)
    assert day.bpv == pytest.approx(2.7371e-4, abs=5e-9)
    assert day.bns_z == pytest.approx(-0.34121, abs=5e-6)
    assert cojumps_at(tables, "2025-02-03 10:25")["blt"] == 1


def test_2017_with_holes_a_half_day_and_a_split():
    sectors = shared("bars/us_sp500_2017_sectors.csv")
    tables = jumpwatch.replay(shared("bars/us_sp500_2017.parquet"), sectors=sectors)
    for time in ("2017-06-27 13:40", "2017-06-29 13:35"):
        assert {"blt", "live"} <= cojumps_at(tables, time).keys()
    assert on(tables.jumps, "2017-06-15").query("symbol == 'XRX'").empty
    # The feed stops on 06-01 just about where a day turns thin, so the rule cuts through the panel.
    bars = pd.read_parquet(shared("bars/us_sp500_2017.parquet"))
    bars = bars[bars.timestamp.between("2017-06-01 13:30Z", "2017-06-01 19:59Z")]
    intervals = bars.timestamp.dt.floor("5min").groupby(bars.symbol.astype(str)).nunique()
    thin = on(tables.daily, "2017-06-01").status == "thin"
    assert thin.to_dict() == (intervals < 0.77 * 78).to_dict()
    assert 0 < thin.mean() < 1
    assert on(tables.daily, "2017-06-14").blt_status.tolist() == ["not tested"] * 2
    assert set(on(tables.daily, "2017-07-03").n_returns) == {42}
    assert set(tables.cojumps.scope) > {"market"}


def test_2020_across_the_clock_change():
    daily = jumpwatch.replay(shared("bars/us_mixed_2020q4.parquet")).daily
    for date, returns in [("2020-10-30", 78), ("2020-11-02", 78), ("2020-11-27", 42), ("2020-12-24", 42)]:
        assert on(daily, date).n_observed.median() == returns


def test_thin_etfs():
    tables = jumpwatch.replay(shared("bars/us_thin_etfs.parquet"))
    assert 0.1 < (tables.daily.status == "thin").mean() < 0.7
    assert tables.daily.query("status == 'thin'").bns_z.isna().all()
    assert np.isfinite(tables.forecasts.variance).all()


def test_eurusd_payrolls_and_forecasts_that_grow_up():
    tables = jumpwatch.replay(shared("bars/eurusd_2016_2020.parquet"), calendar="FX")
    [ret] = tables.jumps.ret[tables.jumps.interval_end == pd.Timestamp("2016-06-03 12:35Z")]
    assert ret > 0.005
    assert tables.forecasts.source.iloc[[0, -1]].tolist() == ["prior", "own"]


def test_2020_with_its_gaps_its_splits_and_the_rate_cut():
    tables = jumpwatch.replay(shared("bars/us_large_2019_2020.parquet"))
    gaps = tables.overnight_jumps
    assert len(gaps) <= len(tables.daily) / 30
    assert on(gaps, "2020-03-09").loc["OXY", ["severity", "suspect"]].tolist() == ["critical", False]
    splits = on(gaps[gaps.suspect], "2020-08-31").note.to_dict()
    assert splits == {"AAPL": "possible split 4:1", "TSLA": "possible split 5:1"} and gaps.suspect.sum() == 2
    assert at("2020-03-03 10:01") in set(tables.early_cojumps.minute_end)
    nights = tables.daily.pivot(index="date", columns="symbol", values="overnight_ret").abs()
    large = (nights > 12 * nights.rolling(60, min_periods=20).median().shift()).stack()
    outside = [key for key in large[large].index if not "2020-03" <= str(key[0]) < "2020-07"]
    assert pd.MultiIndex.from_tuples(outside).isin(gaps.set_index(["date", "symbol"]).index).mean() >= 0.9


def test_a_real_crash_in_a_coin_alerts():
    bars = pd.read_parquet(shared("bars/crypto_4_2025.parquet"))
    tables = jumpwatch.replay(
        bars[bars.timestamp.between("2025-10-01 00:00Z", "2025-10-12 00:00Z")], calendar="24/7"
    )
    for alerts in (tables.jumps, tables.early_jumps):
        crash = alerts[alerts.symbol.str.startswith("SUI") & (alerts.ret < -0.5) & ~alerts.suspect]
        assert "critical" in set(crash.severity)
    assert tables.overnight_jumps.empty


def test_grains_and_livestock_are_judged_by_their_own_hours():
    daily = jumpwatch.replay(shared("bars/cme_futures_2026.parquet"), calendar="CMES").daily
    assert (daily.status == "thin").groupby(daily.symbol).mean()[["ZC", "ZS", "ZW", "LE", "HE"]].max() < 0.2


def test_a_release_in_a_slot_that_moved_on_the_first_days():
    jumps = jumpwatch.replay(shared("faults/release_missed.csv"), calendar="CMES").jumps
    assert jumps.id.tolist() == ["jump/2025-03-07T13:35:00Z/FUT"]


@pytest.mark.parametrize(
    ("name", "calendar", "rv"),
    [
        ("open_outside_range", "XNYS", 8.639e-5),
        ("pence_run", "XNYS", 8.647e-5),
        ("contract_roll", "CMES", 1.31e-5),
        ("ipo_placeholder", "XNYS", 2.900e-3),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_prices_that_are_not_moves(name, calendar, rv):
    tables = jumpwatch.replay(shared(f"faults/{name}.csv"), calendar=calendar)
    assert tables.daily.rv.iloc[-1] == pytest.approx(rv, rel=4e-3) and len(tables.rejected)
    assert tables.jumps.empty and tables.early_jumps.empty and tables.overnight_jumps.empty
