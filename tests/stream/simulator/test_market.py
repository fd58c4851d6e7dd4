"""The simulated market has the properties that its settings name."""

import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from stream.calendars.calendar import Calendar
from stream.errors import InputError
from stream.simulator.market import simulate_days
from stream.simulator.names import symbols
from stream.simulator.output import table_writer
from stream.simulator.settings import MAX_TICKERS, MarketSettings
from stream.simulator.tables import simulate
from tests.support import cli

CALM = {"jump_rate": 0, "cojump_rate": 0, "sector_cojump_rate": 0, "missing": 0, "tick": 0}


def with_returns(bars):
    return bars.assign(ret=np.log(bars.close / bars.open), date=bars.timestamp.dt.date)


@pytest.fixture(scope="module")
def calm():
    return simulate(24, 40, 1, **CALM)


def test_bars_are_valid_ordered_and_on_ticks():
    bars = simulate(300, 2, 2).bars  # wide enough to be made in several blocks
    assert bars.equals(bars.sort_values(["timestamp", "symbol"]))
    assert not bars.duplicated(["timestamp", "symbol"]).any()
    assert (bars.high >= bars[["open", "close"]].max(axis=1)).all()
    assert (bars.low <= bars[["open", "close"]].min(axis=1)).all()
    assert bars.close.equals(bars.close.round(2)) and bars.low.min() > 0 and bars.volume.min() > 0
    assert 1 - len(bars) / (300 * 2 * 390) == pytest.approx(0.02, abs=0.002)


def test_returns_and_ranges_have_the_true_variance(calm):
    bars = with_returns(calm.bars)
    bars = bars.assign(rv=bars.ret**2, rr=np.log(bars.high / bars.low) ** 2 / (4 * np.log(2)))
    daily = bars.groupby(["date", "symbol"])[["rv", "rr"]].sum()
    ratios = daily.div(calm.variance.continuous.to_numpy(), axis=0).mean()
    assert ratios.to_numpy() == pytest.approx(1, abs=0.02)


def test_the_open_is_steep_and_sectors_move_together(calm):
    returns = with_returns(calm.bars).pivot(index="timestamp", columns="symbol", values="ret")
    by_minute = returns.abs().mean(axis=1).to_numpy().reshape(40, 390).mean(axis=0)
    assert 2.8 < by_minute[:5].mean() / by_minute[200:260].mean() < 3.8
    correlation, sector = returns.corr().to_numpy(), calm.sectors.sector.to_numpy()
    same = sector[:, None] == sector
    assert correlation[~same].mean() == pytest.approx(0.3, abs=0.04)
    assert correlation[same & ~np.eye(24, dtype=bool)].mean() == pytest.approx(0.45, abs=0.05)


def test_volatility_persists_for_weeks():
    days = simulate_days(MarketSettings(2, 700, 3), Calendar("FX"))
    log_variance = pd.Series([np.log(day.variance[0]) for day in days])
    assert 0.6 < log_variance.autocorr(1) < 0.9
    assert log_variance.autocorr(10) > 0.15


def test_the_truth_names_the_bars_that_jumped():
    bars, truth, sectors = simulate(24, 20, 4, jump_size=40, cojump_rate=0.3, sector_cojump_rate=0.2)
    total = truth.groupby(["symbol", "timestamp"], as_index=False)["size"].sum()
    found = total.merge(with_returns(bars), on=["symbol", "timestamp"])
    assert len(found) == len(total)
    assert (found.ret / found["size"]).to_numpy() == pytest.approx(1, abs=0.15)
    assert (truth.interval_end - truth.timestamp).between(pd.Timedelta("1min"), pd.Timedelta("5min")).all()
    by_sector = truth[~truth.scope.isin(["ticker", "market"])].merge(sectors)
    assert len(by_sector) and (by_sector.scope == by_sector.sector).all()
    assert {"ticker", "market"} < set(truth.scope)


def test_forced_cojumps_fall_on_the_last_day_and_skip_lunch():
    bars, truth, _ = simulate(5, 3, calendar="XTKS", start="2025-03-03", cojump_at=(7, 150), **CALM)
    local = truth.timestamp.dt.tz_convert("Asia/Tokyo").dt.strftime("%d %H:%M")
    assert local.value_counts().to_dict() == {"05 09:07": 5, "05 12:30": 5}
    assert not bars.timestamp.dt.strftime("%H:%M").between("02:30", "03:29").any()


def test_a_seed_fixes_the_market_and_a_longer_run_extends_it():
    short, long, other = simulate(3, 2, 7).bars, simulate(3, 4, 7).bars, simulate(3, 2, 8).bars
    assert short.equals(long[: len(short)]) and not short.equals(other)


def test_every_ticker_has_a_name_of_its_own():
    assert len(set(symbols(MarketSettings(MAX_TICKERS)))) == MAX_TICKERS


@pytest.mark.parametrize(
    "knobs",
    [
        {"tickers": 0},
        {"seed": -1},
        {"missing": np.nan},
        {"start": "May"},
        {"correlation": 0.9},
        {"cojump_at": (390,)},
    ],
)
def test_impossible_settings_are_refused(knobs):
    with pytest.raises(InputError, match="--" + next(iter(knobs)).replace("_", "-")):
        simulate(**knobs)


def test_the_command_writes_the_same_market_in_every_format(tmp_path):
    expected = simulate(3, 2, 5, jump_rate=1)
    market = ("simulate", "--tickers", 3, "--days", 2, "--seed", 5, "--jump-rate", 1)
    cli(*market, "--out", "b.parquet", "--truth", "t.csv", "--sectors-out", "s.csv", cwd=tmp_path)
    cli(*market, "--out", "b.csv", "--variance-out", "v.parquet", cwd=tmp_path)
    lines = pd.DataFrame(map(json.loads, cli(*market, "--out", "-").stdout.splitlines()))
    for bars in (pd.read_parquet(tmp_path / "b.parquet"), pd.read_csv(tmp_path / "b.csv"), lines):
        bars["timestamp"] = pd.to_datetime(bars.timestamp)
        pd.testing.assert_frame_equal(bars, expected.bars, check_dtype=False)
    assert pd.read_csv(tmp_path / "t.csv")["size"].tolist() == pytest.approx(expected.truth["size"].tolist())
    assert pd.read_csv(tmp_path / "s.csv").equals(expected.sectors)
    assert pd.read_parquet(tmp_path / "v.parquet").equals(expected.variance)


def test_csv_quotes_text_only_where_it_must(tmp_path):
    with table_writer(tmp_path / "t.csv") as write:
        write(pa.table({"symbol": ["A"]}))
        write(pa.table({"symbol": ['B,"C"']}))
    assert (tmp_path / "t.csv").read_text() == 'symbol\nA\n"B,""C"""\n'


def test_a_refused_file_name_leaves_nothing_behind(tmp_path):
    done = cli("simulate", "--out", "bars.csv", "--truth", "truth.xls", status=2, cwd=tmp_path)
    assert "truth.xls" in done.stderr and not list(tmp_path.iterdir())


def test_a_surge_triples_volatility_for_an_hour_and_changes_nothing_else():
    calm, market = (
        simulate(6, 4, seed=2, surge_rate=rate, missing=0, tick=0, jump_rate=0) for rate in (0, 0.5)
    )
    bodies = [np.log(made.bars.close / made.bars.open) for made in (calm, market)]
    since = market.bars.assign(date=market.bars.timestamp.dt.date).merge(market.surges, how="left")
    inside = (since.timestamp - since.start).dt.total_seconds().between(0, 59 * 60)
    assert calm.surges.empty and inside.sum() == 60 * len(market.surges) > 0
    assert np.allclose(bodies[1], bodies[0] * np.where(inside, 3, 1))
