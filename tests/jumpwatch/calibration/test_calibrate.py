from itertools import islice, product

import numpy as np
import pandas as pd
import pytest

import jumpwatch
from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from consumers.signals.jump.adaptive.tuning import TUNING
from consumers.signals.jump.preset import DayTests
from jumpwatch.calibration.early import early_alarms, early_load, planted_moves
from jumpwatch.calibration.false_alarms import (
    METHODS,
    WARM_UP_DAYS,
    cojump_alarm_days,
    jump_alarms,
    surge_alarms,
)
from jumpwatch.calibration.planted import planted_study
from jumpwatch.calibration.recorded import gather, record
from jumpwatch.calibration.scenarios import SCENARIOS, SURGES, Surge, simulate
from stream.bars import Reading
from stream.files.history import OrderedBars
from stream.files.options import InputOptions
from stream.simulator.market import MarketSettings, simulate_days
from tests.support import cli, shared
from tools.fit import adaptive as adaptive_fit
from tools.fit import early as early_fit
from tools.fit.search import minimize, solve


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.name)
def test_jump_tests_hold_their_size(scenario):
    markets = (islice(simulate(scenario, 100, (1, market)), WARM_UP_DAYS + 25) for market in range(8))
    found = [jump_alarms(Analysis(), days) for days in markets]
    assert 0.005 < np.mean([alarms.lm for alarms in found]) < 0.015
    assert 0.005 < np.mean([alarms.bns for alarms in found]) < 0.015


def test_the_simulated_markets_fool_the_textbook():
    alarms = jump_alarms(Analysis(preset="textbook"), islice(simulate(SCENARIOS[0], 100, (1,)), 40))
    assert alarms.lm > 0.3 and alarms.bns > 0.1


@pytest.mark.parametrize(
    ("tickers", "days", "alpha"),
    [(100, 200, 0.05), *(pytest.param(n, 1500, 0.01, marks=pytest.mark.long) for n in (10, 100, 500))],
)
def test_cojump_tests_hold_their_rate_while_single_tickers_jump(tickers, days, alpha):
    analyses = [Analysis(cojump_alpha=alpha)]
    runs = (islice(simulate(scenario, tickers, (1,), 0.1), WARM_UP_DAYS + days) for scenario in SCENARIOS)
    counts = [cojump_alarm_days(analyses, run)[0] for run in runs]
    for method in METHODS:
        assert alpha / 2 < np.mean([count[method] for count in counts]) / days < 2 * alpha


def test_the_engine_holds_its_size_on_minute_bars():
    market = MarketSettings(tickers=300, days=60, seed=1, jump_rate=0, cojump_rate=0, sector_cojump_rate=0)
    config = Configuration()
    recording = record(config, gather(Reading(day.bars) for day in simulate_days(market, config.calendar)))
    first = np.datetime64(recording.days[WARM_UP_DAYS].session.date)
    later = [rows for rows in recording.rows if len(rows) and rows.columns["date"][0] >= first]
    alarmed = {
        pair
        for rows in later
        if rows.kind == "jump"
        for pair in zip(rows.columns["date"], rows.columns["symbol"], strict=True)
    }
    bns_p = np.concatenate([rows.columns["bns_p"] for rows in later if rows.kind == "daily"])
    assert 0.005 < len(alarmed) / len(bns_p) < 0.015 and 0.005 < (bns_p < 0.01).mean() < 0.015


@pytest.mark.parametrize("name", ["us_tech_2025", pytest.param("us_sp500_2017", marks=pytest.mark.long)])
def test_planted_jumps_are_caught_on_real_bars(name):
    config = Configuration()
    source = OrderedBars(
        [shared(f"bars/{name}.parquet")], InputOptions(), ("open",), Analysis().make_calendar
    )
    bars = gather(source)
    catch = planted_study(config, bars, record(config, bars).days, seed=1)
    assert catch.caught >= 0.85 and catch.at_open <= 0.15


@pytest.mark.parametrize(
    "name",
    [
        "us_tech_2025",
        *(pytest.param(n, marks=pytest.mark.long) for n in ("us_sp500_2017", "us_large_2019_2020")),
    ],
)
def test_early_alerts_on_real_bars(name):
    config, analysis = Configuration(), Analysis()
    path = shared(f"bars/{name}.parquet")
    bars = gather(OrderedBars([path], InputOptions(), analysis.bar_columns, analysis.make_calendar))
    recording = record(config, bars)
    load, (small, large, _) = early_load(recording), planted_moves(config, bars, recording, seed=0)
    assert load.rate <= 0.12 and load.at_open <= 0.15 and load.foreseen >= 0.85 and load.lead_minutes >= 1.5
    assert small.early >= 0.85 and large.early >= 0.98


def test_early_alerts_are_rare_without_jumps():
    shares = [early_alarms(Analysis(), list(islice(simulate(s, 100, (1,)), 25)), 10) for s in SCENARIOS]
    assert np.mean(shares) < 0.01


@pytest.mark.parametrize("name", SURGES)
def test_the_minute_bars_halve_the_alarms_of_a_leap_in_volatility(name):
    shares = []
    for scenario, market in product(SCENARIOS, range(4)):
        days = simulate(scenario, 50, (1, market), surge=Surge(WARM_UP_DAYS, *SURGES[name]))
        tests = [day.tests() for day in islice(days, WARM_UP_DAYS + 1)]
        blind = [(session, DayTests.of(*day[:3])) for session, day in tests]
        shares.append([surge_alarms(Analysis(), days)[0] for days in (tests, blind)])
    seeing, blind = np.mean(shares, axis=0)
    assert seeing < 0.11 and seeing < blind / 2


def test_every_fitted_constant_has_a_search():
    assert set(early_fit.LIMITS) | {"threshold", "tail_index"} == set(early_fit.TUNING._fields)
    found = minimize(lambda t: (t.skew - 0.8) ** 2 * 100, adaptive_fit.START, {"skew": (0, 2)})
    found = solve(lambda t: {"tail_bend": 5 - t.tail_bend}, found, {"tail_bend": (1, 10)})
    assert (found.skew, found.tail_bend) == pytest.approx((0.8, 5), rel=0.02)


@pytest.mark.long
def test_the_fit_gives_the_constants_in_use():
    assert adaptive_fit.fit_adaptive(0) == pytest.approx(TUNING, rel=0.05)


@pytest.mark.parametrize(
    ("name", "ends"),
    [
        ("us_tech_2025", {"2025-02-03 10:25": 1}),
        ("us_sp500_2017", {"2017-06-27 13:40": -1, "2017-06-29 13:35": 1}),
    ],
)
@pytest.mark.parametrize(("preset", "methods"), [("adaptive", METHODS), ("textbook", METHODS[1:])])
def test_known_cojumps_are_found(name, ends, preset, methods):
    cojumps = jumpwatch.replay(shared(f"bars/{name}.parquet"), preset=preset).cojumps
    for end, direction in ends.items():
        found = cojumps[cojumps.interval_end == pd.Timestamp(end, tz="America/New_York")]
        assert set(found.method) == set(methods) and (found.direction == direction).all()


def test_the_command_prints_every_study(tmp_path):
    bars, short = tmp_path / "[bold]bars.parquet", tmp_path / "short.parquet"
    cli("simulate", "--tickers", 30, "--days", 14, "--cojump-rate", 1, "--out", bars)
    frame = pd.read_parquet(bars)
    frame.head(5000).to_parquet(short)
    printed = cli("calibrate", bars, short, "--effort", 0.005).stdout
    for words in (
        "[bold]bars.parquet: tickers 30",
        "planted jumps caught",
        "live co-jumps",
        "4σ jumps",
        "no more",
    ):
        assert words in printed
    assert all(scenario.name in printed for scenario in SCENARIOS) and "textbook any two" in printed


@pytest.mark.parametrize("args", [("--effort", 0), ("--effort", "nan"), ("absent.parquet",)])
def test_the_command_refuses_what_it_cannot_do(args):
    cli("calibrate", *args, status=2)
