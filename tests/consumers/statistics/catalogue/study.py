"""Bias, size and power of the catalogue on simulated days. The tests assert on it, with fewer days.

`python -m tests.consumers.statistics.catalogue.study` prints the tables of docs/reference/methods.md.
"""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from consumers.statistics.catalogue.entries import DayTest, Measure
from consumers.statistics.catalogue.registry import CATALOGUE, ticker_extras
from consumers.statistics.catalogue.ticker_day import TickerDay
from consumers.statistics.cojumps.blt import blt_test
from consumers.statistics.cojumps.caporin_kolokolov_reno import caporin_kolokolov_reno
from consumers.statistics.cojumps.coexceedance import gst_test
from consumers.statistics.cojumps.jacod_todorov import jacod_todorov
from consumers.statistics.cojumps.mancini_gobbi import mancini_gobbi
from consumers.statistics.jumps.corradi_silvapulle_swanson import css_from_tricity, tricity
from consumers.statistics.jumps.lee_mykland import lee_mykland_test
from consumers.statistics.jumps.sequential_bns import sequential_bns
from consumers.statistics.measures import quarticity, variance
from jumpwatch.calibration.false_alarms import WARM_UP_DAYS
from jumpwatch.calibration.scenarios import SCENARIOS, simulate
from stream.calendars.calendar import Calendar
from stream.simulator.market import MarketSettings, simulate_days

ALPHA = 0.01
MEASURES = {name: entry.compute for name, entry in CATALOGUE.items() if isinstance(entry, Measure)}
JUMP_TESTS = [name for name, entry in CATALOGUE.items() if isinstance(entry, DayTest)]
QUARTICITIES = ("rq", "tpq", "quadpower_quarticity", "min_rq", "med_rq")
CORE = {
    "rv": variance.realized_variance,
    "bpv": variance.bipower_variation,
    "minrv": variance.min_rv,
    "medrv": variance.med_rv,
    "rs_neg": lambda returns: 2 * variance.semivariances(returns).rs_neg,
    "rq": quarticity.realized_quarticity,
    "tpq": quarticity.tripower_quarticity,
}


def market_day(rows, seed=1, **knobs):
    """Independent jump-free tickers of the simulator, as the engine would hold them, and their variance."""
    calm = {
        "jump_rate": 0,
        "cojump_rate": 0,
        "sector_cojump_rate": 0,
        "correlation": 0,
        "sector_correlation": 0,
    }
    day = next(simulate_days(MarketSettings(rows, 1, seed, **calm | knobs), Calendar()))
    session, bars = day.session, day.bars
    open_, high, low, close = np.full((4, rows, session.n_minutes), np.nan)
    for grid, values in ((open_, bars.open), (high, bars.high), (low, bars.low), (close, bars.close)):
        grid[bars.code, bars.minute - session.open] = values
    first = open_[np.arange(rows), np.isfinite(open_).argmax(axis=1)]
    path = np.log(pd.DataFrame(np.c_[first, close]).ffill(axis=1).to_numpy())
    returns = np.ascontiguousarray(np.diff(path[:, session.edges]))
    return TickerDay(
        session, returns, np.diff(path), high, low, close, np.ones(rows, bool), ALPHA
    ), day.variance


def brownian_day(rows, seed=1):
    """Constant volatility, on a session that expects no opening pattern."""
    day, truth = market_day(rows, seed, opening=0, intraday_vol_of_vol=0, tick=0, missing=0)
    return replace(day, session=replace(day.session, round_the_clock=True)), truth


def moved(day, shift):
    """The day with `shift` [rows, minutes + 1] added to its log prices."""
    before, after = np.exp(shift[:, :-1]), np.exp(shift[:, 1:])
    close = day.minute_close * after
    return replace(
        day,
        returns=day.returns + np.diff(shift[:, day.session.edges]),
        minute_returns=day.minute_returns + np.diff(shift),
        high=np.maximum(day.high * before, close),
        low=np.minimum(day.low * before, close),
        minute_close=close,
    )


def with_jump(day, truth, deviations):
    """One jump a row, of so many five-minute standard deviations, at a random time and with a random sign."""
    rng = np.random.default_rng(2)
    size = deviations * np.sqrt(truth / 78) * rng.choice([-1, 1], len(truth))
    return moved(day, size[:, None] * (np.arange(391) > rng.integers(390, size=(len(truth), 1))))


def with_noise(day, truth):
    """Independent noise in every price, of half a one-minute standard deviation."""
    return moved(
        day, np.random.default_rng(3).normal(size=(len(truth), 391)) * np.sqrt(truth / 390)[:, None] / 2
    )


def measure_table(rows):
    """Each measure's mean over its true value."""

    def ratios(day, truth):
        values = {name: measure(day.returns) for name, measure in CORE.items()}
        values |= {name: measure(day) for name, measure in MEASURES.items()}
        values |= {name: 2 * values[name] for name in ("subsampled_rs_pos", "subsampled_rs_neg")}
        return pd.DataFrame({name: v / truth ** (1 + (name in QUARTICITIES)) for name, v in values.items()})

    day, truth = brownian_day(rows)
    plain = ratios(day, truth)
    columns = {
        "Brownian": plain.mean(),
        "spread": plain.std(),
        "jump": ratios(with_jump(day, truth, 8), truth).mean(),
        "noise": ratios(with_noise(day, truth), truth).mean(),
        "market": ratios(*market_day(rows)).mean().drop(list(QUARTICITIES)),
    }
    return pd.DataFrame(columns, plain.columns)


def jump_test_table(rows):
    """The share of days on which each test rejects."""

    def rejected(day):
        columns = ticker_extras([*JUMP_TESTS, "sequential_bns"], day)
        shares = {name: np.mean(columns[f"{name}_p"] < ALPHA) for name in JUMP_TESTS}
        return shares | {"sequential_bns": np.mean(columns["sequential_bns_jumps"] > 0)}

    day, truth = brownian_day(rows)
    days = {"Brownian": day, "market": market_day(rows)[0]}
    days |= {f"jump of {size}": with_jump(day, truth, size) for size in (5, 8)}
    return pd.DataFrame({name: rejected(day) for name, day in days.items()})


def learned_table(tickers, days=40):
    """The share of jump-free days that each test rejects in the engine, in the markets of `calibrate`."""

    def rejected(scenario):
        stage = Configuration(Analysis(early_rate=0, extras=tuple(JUMP_TESTS))).ticker_stage()
        market = islice(simulate(scenario, tickers, (0,)), WARM_UP_DAYS + days + 1)
        settled = [day for bars in market for step in stage.feed(bars.bars()) for day in step.days]
        daily = pd.concat(pd.DataFrame(day.daily.columns) for day in settled[WARM_UP_DAYS:])
        return {name: np.mean(daily[f"{name}_p"] < ALPHA) for name in JUMP_TESTS}

    return pd.DataFrame({scenario.name: rejected(scenario) for scenario in SCENARIOS})


def span_table(rows, days=60):
    """The share of spans on which Corradi-Silvapulle-Swanson rejects."""
    rng = np.random.default_rng(4)
    returns = rng.standard_normal((rows, days, 78))
    jumps = 8 * rng.choice([-1, 0, 1], (rows, days, 1), p=[0.025, 0.95, 0.025]) * (np.arange(78) == 40)
    skewed = returns - 0.015 * (returns**2 - 1)  # as leverage makes them
    parts = {"Brownian": tricity(returns), "skewed": tricity(skewed), "jumps": tricity(returns + jumps)}
    spans = {"all days": None, "last third": days // 3}
    return pd.DataFrame(
        {
            case: {
                name: np.mean(css_from_tricity(*sums, tested).p_value < ALPHA)
                for name, tested in spans.items()
            }
            for case, sums in parts.items()
        }
    )


def panel(days, series, correlation, seed=5):
    rng = np.random.default_rng(seed)
    common, own = rng.standard_normal((days, 1, 78)), rng.standard_normal((days, series, 78))
    return np.sqrt(correlation) * common + np.sqrt(1 - correlation) * own


def cojump_table(days, correlation=0.4):
    """The share of days on which each test rejects: with no jump, a jump each apart, and all together."""

    def rejected(returns):
        x, y = returns[:, 0], returns[:, 1]
        pair = jacod_todorov(x, y)
        warmed = np.concatenate([panel(days, 8, correlation, seed) for seed in range(6, 10)] + [returns], -1)
        lm = lee_mykland_test(warmed).jump[..., -78:]
        outcomes = {
            "JT, disjoint null": pair.p_disjoint < ALPHA,
            "JT, common null": pair.p_common < ALPHA,
            "Mancini-Gobbi": mancini_gobbi(x, y).p_value < ALPHA,
            "CKR, 2 series": caporin_kolokolov_reno(returns[:, :2]).p_value < ALPHA,
            "CKR, 8 series": caporin_kolokolov_reno(returns).p_value < ALPHA,
            "GST, 8 series": gst_test(lm=lm, abd=sequential_bns(returns).jump).cojump.any(axis=-1),
            "BLT, 8 series": blt_test(returns, ALPHA / 78).cojump.any(axis=-1),
        }
        return {name: outcome.mean() for name, outcome in outcomes.items()}

    returns = panel(days, 8, correlation)
    together, apart = np.arange(78) == 40, np.arange(78) == 4 + 9 * np.arange(8)[:, None]
    cases = {"no jump": 0, "apart, 8": 8 * apart, "together, 5": 5 * together, "together, 8": 8 * together}
    return pd.DataFrame({case: rejected(returns + jumps) for case, jumps in cases.items()})


def markdown(table, pattern):
    cells = table.map(lambda value: "" if np.isnan(value) else format(value, pattern))
    rows = [["", *table.columns], ["---"] * (table.shape[1] + 1), *cells.reset_index().to_numpy()]
    return "\n".join("| " + " | ".join(row) + " |" for row in rows) + "\n"


if __name__ == "__main__":
    print(markdown(measure_table(20_000), ".2f"))
    for shares in (jump_test_table(20_000), learned_table(150), span_table(2_000), cojump_table(4_000)):
        print(markdown(shares, ".1%"))
