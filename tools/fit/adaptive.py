"""Fits the adaptive preset, a group of constants at a time. Each group takes the ones before it as given."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import islice, product

import numpy as np

from consumers.analysis import Analysis
from consumers.signals.jump.adaptive.preset import Adaptive
from consumers.signals.jump.adaptive.threshold import LARGEST_ERROR, STEPS, critical_values
from consumers.signals.jump.adaptive.tuning import Tuning
from consumers.signals.jump.preset import DayTests
from consumers.signals.state import State
from jumpwatch.calibration.false_alarms import WARM_UP_DAYS, cojump_alarms, detect
from jumpwatch.calibration.scenarios import SURGES, Surge, simulate
from stream.calendars.session import Session
from stream.support.arrays import Floats, Ints
from tools.fit.markets import training_scenarios
from tools.fit.search import minimize, solve

Market = list[tuple[Session, DayTests]]

START = Tuning(
    fast_minutes=60.0, square_share=0.5, daily_persistence=0.6, daily_share=0.6, slow_share=0.1,
    tick_variance=0.1, surge_margin=1.5, surge_kept=0.6, tail_per_error=1.5, tail_bend=3.0,
    error_in_tail=1.0, tail_scale=1.0, zero_as_ticks=0.2, bias_per_error=1.0, skew=0.4,
    index_error_left=0.7,    bias_per_variance=0.2, bands_to_normal=0.7, volatility_error=0.1,
)  # fmt: skip
ALPHAS = (0.01, 0.03)
SURGE_ALARMS = np.array([0.07, 0.045])  # shares of tickers that may alarm on each of SURGES
COJUMP_ALPHA = 0.03


def fit_adaptive(seed: int) -> Tuning:
    tuning = START
    for fit in (_filter, _surge, _threshold, _bns, _cojumps):
        print(fit.__doc__, flush=True)
        tuning = fit(tuning, seed)
    return tuning


def _markets(
    seed: int, purpose: str, count: int, tickers: int, days: int, interval: int = 5, **more: object
) -> list[Market]:
    return [
        [day.tests(interval) for day in islice(simulate(scenario, tickers, (seed,), **more), days)]
        for scenario in islice(training_scenarios(seed, purpose), count)
    ]


def _stacked(markets: Sequence[Market]) -> Market:
    """As one market, which is quicker. A ticker's results do not depend on the others."""
    return [
        (day[0][0], DayTests.of(*(np.concatenate([tests[i] for _, tests in day]) for i in range(4))))
        for day in zip(*markets, strict=True)
    ]


def _scores(market: Market, tuning: Tuning) -> tuple[Floats, Floats, Floats]:
    """z, its standard deviation and that one's error, as [days, tickers, intervals]."""
    preset, found = Adaptive(ALPHAS[0], tuning), []
    state = State(preset.fields, preset.derive)
    for session, day in market:
        rows, intervals = day.ret.shape
        preset.start_day(state.grow("ticker", rows), session)
        tests, estimates = DayTests.of(*day[:4]), np.full((2, rows, intervals), np.nan)
        preset.test(state, tests, np.zeros(rows, np.int64), np.full(rows, intervals), estimates)
        preset.learn(state, np.arange(rows), day.ret, day.span)
        found.append((tests.z, *estimates))
    z, sd, error = np.stack(found, axis=1)
    return z, sd, error


def _deviance(counts: Floats, expected: Floats | float, excess_weight: float = 1) -> float:
    """Poisson's, for each cell on average. A cell with more than expected counts `excess_weight` times."""
    cells = 2 * (counts * np.log(np.maximum(counts, 1) / expected) - counts + expected)
    return float(np.mean(cells * np.where(counts > expected, excess_weight, 1)))


def _filter(tuning: Tuning, seed: int) -> Tuning:
    """The volatility filter: the likelihood of the returns."""
    market = _stacked(_markets(seed, "filter", 40, 5, 40))

    def loss(trial: Tuning) -> float:
        z, sd, _ = _scores(market, trial._replace(surge_margin=1e9))
        return 1000 * float(np.nanmean(np.log(sd[3:]) + z[3:] ** 2 / 2))

    shares = ("square_share", "daily_persistence", "daily_share", "slow_share", "tick_variance")
    return minimize(loss, tuning, {"fast_minutes": (10, 240)} | dict.fromkeys(shares, (0, 1)), (1.3,))


def _surge(tuning: Tuning, seed: int) -> Tuning:
    """A surge: the widest margin that keeps the alarms within SURGE_ALARMS."""
    surges = (Surge(WARM_UP_DAYS, *surge) for surge in SURGES.values())
    markets = [_stacked(_markets(seed, "surge", 100, 12, WARM_UP_DAYS + 1, surge=surge)) for surge in surges]

    def alarmed(trial: Tuning) -> Floats:
        return np.array([list(detect(Adaptive(ALPHAS[0], trial), m))[-1].alarmed for m in markets])

    tuning = minimize(lambda t: (alarmed(t) / SURGE_ALARMS).mean(), tuning, {"surge_kept": (0, 0.9)}, (1.3,))
    return solve(
        lambda t: {"surge_margin": 1 - (alarmed(t) / SURGE_ALARMS).max()},
        tuning,
        {"surge_margin": (1, 4)},
    )


def _threshold(tuning: Tuning, seed: int) -> Tuning:
    """The threshold: as many alarms as stated, for tickers young and old, calm and restless, on 3 grids."""
    calm_first = np.argsort([s.within_day for s in islice(training_scenarios(seed, "threshold"), 81)])
    grids = []
    for minutes, tickers in ((5, 30), (15, 8), (30, 8)):
        markets = _markets(seed, "threshold", len(calm_first), tickers, 45, minutes)
        grids.append(_stacked([markets[i] for i in calm_first]))

    @cache
    def cells(error_in_tail: float) -> list[tuple[int, Floats, Ints, Ints, float]]:
        """By grid, age and calm: tests a day; each large |z|, its error and its day; the ticker-days."""
        found = []
        for market in grids:
            z, _, error = _scores(market, tuning._replace(error_in_tail=error_in_tail))
            _, tickers, tests = z.shape
            groups = np.split(np.arange(tickers), 3 if market is grids[0] else 1)
            for days, rows in product(np.split(np.arange(45), [1, 3, 10, 20, 28, 36]), groups):
                scores, errors = np.abs(z[days][:, rows]), error[days][:, rows]
                large = day, row, _ = np.nonzero(scores > 2.5)
                step = (np.minimum(errors[large] / LARGEST_ERROR, 1) * STEPS).round().astype(int)
                found.append(
                    (tests, scores[large], step, day * tickers + row, np.isfinite(scores).sum() / tests)
                )
        return found

    def loss(trial: Tuning) -> float:
        counts, expected = np.array(
            [
                (len(np.unique(owner[size > critical_values(alpha, tests, trial)[step]])), alpha * days)
                for (tests, size, step, owner, days), alpha in product(cells(trial.error_in_tail), ALPHAS)
            ]
        ).T
        return _deviance(counts, expected)

    limits = {"tail_per_error": (0.2, 5), "tail_bend": (0.5, 20)}
    # These pull against each other, so two are tried at a few values, each with the others refitted.
    pairs = product((0.5, 1.0), (0.9, 0.92, 0.94, 0.96, 0.98, 1.0))
    starts = (tuning._replace(error_in_tail=share, tail_scale=scale) for share, scale in pairs)
    return min(
        (minimize(loss, start, limits, (2, 1.4, 1.15, 1.15, 1.05, 1.05)) for start in starts), key=loss
    )


def _bns(tuning: Tuning, seed: int) -> Tuning:
    """BNS: as many jump days as stated in every market, and rather fewer than more."""
    count, market = 40, _stacked(_markets(seed, "bns", 40, 50, 45))

    def loss(trial: Tuning) -> float:
        p = np.stack([day.verdict.bns_p for day in detect(Adaptive(ALPHAS[0], trial), market)][10:])
        p = p.reshape(len(p), count, -1)
        return sum(
            _deviance((p < alpha).sum(axis=(0, 2)), alpha * p[:, 0].size, excess_weight=3) * ALPHAS[0] / alpha
            for alpha in ALPHAS
        )

    limits = dict.fromkeys(("skew", "zero_as_ticks", "bias_per_error", "bias_per_variance"), (0, 2))
    return minimize(loss, tuning, limits, (1.1, 1.6, 1.2, 1.05))


def _cojumps(tuning: Tuning, seed: int) -> Tuning:
    """Co-jumps: as many days with an alarm as stated, while single tickers jump."""
    analysis, sizes, length = Analysis(cojump_alpha=COJUMP_ALPHA), (10, 80), 150
    panels = {
        size: [
            list(detect(Adaptive(analysis.alpha, tuning), market))
            for market in _markets(seed, "cojumps", 24, size, WARM_UP_DAYS + length, lone_jumps=0.05)
        ]
        for size in sizes
    }

    def excess(trial: Tuning) -> dict[str, float]:
        small, large = (
            [day for m in panels[size] for day in cojump_alarms(analysis, m, trial)] for size in sizes
        )

        def over(method: str, days: list[set[str]]) -> float:
            return math.log(max(sum(method in day for day in days), 1) / len(days) / COJUMP_ALPHA)

        return {
            "index_error_left": over("live", small + large),
            "volatility_error": over("blt", small + large),
            "bands_to_normal": over("coexceedance", small),
        }

    limits = {"index_error_left": (0.2, 2), "volatility_error": (0.02, 0.3)}
    return solve(excess, tuning, limits | {"bands_to_normal": (0.3, 1.5)})
