"""Days of interval returns with a known volatility, and a way to run a detector over them."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from consumers.analysis import Analysis
from consumers.signals.jump.detector import preset_of
from consumers.signals.jump.preset import DayTests, DayVerdict
from consumers.signals.state import State
from stream.calendars.session import Session

SIGMA = 1e-3  # of five minutes


def session(day, minutes=390, lunch=0, interval=5, always_open=False):
    start = day * 1440
    close = start + minutes + lunch
    pause = start + 150 if lunch else close
    date = dt.date(1970, 1, 1) + dt.timedelta(day)
    full = 1440 if always_open else 390
    return Session(date, start, close, pause, pause + lunch, interval, full, always_open)


def draw(rng, s, tickers, correlation=0.0, empty=0.0):
    """Returns and spans of a Brownian motion that goes on through lunch and through empty intervals."""
    minutes = np.diff(s.ends, prepend=s.open)
    shocks = (1 - correlation) ** 0.5 * rng.normal(size=(tickers, len(minutes)))
    shocks += correlation**0.5 * rng.normal(size=len(minutes))
    ret, span = SIGMA * shocks * np.sqrt(minutes / 5), np.tile(minutes.astype(float), (tickers, 1))
    return with_gaps(ret, span, rng.random(ret.shape) < empty)


def with_gaps(ret, span, empty):
    ret, span = ret.copy(), span.copy()
    for k in range(1, ret.shape[1]):
        ret[:, k] += empty[:, k - 1] * ret[:, k - 1]
        span[:, k] += empty[:, k - 1] * span[:, k - 1]
    ret[empty] = span[empty] = np.nan
    return ret, span


@dataclass
class Result:
    session: Session
    tests: DayTests
    verdict: DayVerdict

    @property
    def alerts(self):
        return np.abs(self.tests.ret) > self.tests.band


def started(analysis):
    preset = preset_of(analysis)
    return preset, State(preset.fields, preset.derive)


def run(days, **settings):
    (preset, state), results = started(Analysis(**settings)), []
    for s, ret, span in days:
        n = len(ret)
        preset.start_day(state.grow("ticker", n), s)
        tests = DayTests.of(ret, span, np.ones(ret.shape))
        preset.test(state, tests, np.zeros(n, int), np.full(n, s.n_intervals))
        results.append(Result(s, tests, preset.close_day(state, np.arange(n), ret, span, np.ones(n, bool))))
    return results


def market(seed, days, tickers, correlation=0.0, **hours):
    rng = np.random.default_rng(seed)
    return [(s, *draw(rng, s, tickers, correlation)) for s in (session(day, **hours) for day in range(days))]
