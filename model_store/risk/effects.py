"""Learns by what factor each kind of known event raises variance, pooled across tickers.

Arrays with a leading axis of 2 hold the session, then the night before it.
"""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from model_store.daily.alignment import moved
from model_store.priors import PRIORS
from model_store.risk.agenda import LAGS, Due, Kind
from model_store.risk.baseline_variance import Levels
from stream.support.arrays import Bools, Floats, Ints, Strings
from stream.support.codec import State

# A ratio's variance in logs, and how many occurrences the prior is worth: few where an effect is likely.
_NOISE = np.array([[0.4], [2.0]])
_PRIOR_WEIGHT = np.array([[40.0, 6, 30, 60], [80, 8, 40, 80]])
_MOST_SURPRISE = np.array([[5.0], [12.0]])  # one occurrence counts as at most this many times the effect
_MOST_WEIGHT = 10.0  # of one day, whose tickers share the market's surprise
_MEMORY = 400.0  # occurrences
_LEAST, _MOST = 0.1, np.array([30.0, 200.0])[:, None, None]  # for all of a day's events together
_KEEPS_HABIT = 0.9  # the chance that a company reports at the same time of day as it last did
_OWN_PRIOR, _OWN_FADE, _OWN_MOST = (
    8.0,
    0.92,
    6.0,
)  # of a company's releases: the pool's worth, decay, and a cap
_SHORT_DAYS = 120.0
FEW_RELEASES = 4  # with fewer of its own, a company's earnings figure is marked


class Group(NamedTuple):
    """One kind's occurrences near today."""

    kind: Kind
    rows: Ints | None  # None for the whole market
    offsets: Ints
    unsure: Bools


def grouped(events: Sequence[Due], rows_of: Callable[[Strings], Ints]) -> list[Group]:
    """`events` are sorted. Those of tickers that are not watched are left out."""
    groups = []
    for kind, run in groupby(events, lambda due: due.kind):
        _, symbols, offsets, unsure = zip(*run, strict=True)
        rows = rows_of(np.array(symbols, object)) if kind.of_ticker else None
        kept = slice(None) if rows is None else rows >= 0
        groups.append(
            Group(kind, None if rows is None else rows[kept], np.array(offsets)[kept], np.array(unsure)[kept])
        )
    return groups


class Effects:
    """A date alone does not say whether earnings come before the open or after the close. Such an event is
    a mixture of the two, by a chance that each ticker's own nights and days update."""

    def __init__(self) -> None:
        self._sums: dict[Kind, Floats] = {}  # [weight or weighted ratio, 2, LAGS]
        self._early = np.empty(0)  # by ticker, the chance that its event comes before the open
        self._own = np.empty(
            (0, 3)
        )  # of its earnings nights: weight, weighted size against the pool, and count

    @property
    def releases(self) -> Floats:
        """How many of each ticker's earnings have been seen."""
        return self._own[:, 2]

    def of(self, kind: Kind) -> Floats:
        """[2, LAGS]: the mean ratio seen, drawn toward the prior unless it is clearly another."""
        prior = _prior(kind)
        if kind not in self._sums:
            return prior
        weight, total = self._sums[kind]
        seen = np.divide(total, weight, out=prior.copy(), where=weight > 0)
        t_squared = np.maximum(weight - 2, 0) * np.log(np.maximum(seen / prior, _LEAST)) ** 2 / _NOISE
        trust = np.maximum(weight / (weight + _PRIOR_WEIGHT), 1 - 4 / np.maximum(t_squared, 4))
        return np.maximum(prior + trust * (seen - prior), _LEAST)

    def factors(self, groups: Sequence[Group], first: int, days: int, scale: Floats) -> Floats:
        """[2, tickers, days]: what all events together do to the sessions from the offset `first`.

        `scale` [2, tickers, days or 1] sizes each ticker's earnings; see `earnings_scale`.
        """
        found, market = np.ones((2, len(self._early), days)), np.ones((2, 1, days))
        scale = np.broadcast_to(scale, found.shape)
        for group in groups:
            effect, chances = self.of(group.kind), self._chance_early(group)
            rows = np.zeros_like(group.offsets) if group.rows is None else group.rows
            for lag in range(LAGS[0], LAGS[-1] + 2):
                day = group.offsets + lag - first
                felt = (day >= 0) & (day < days)
                cells, early = (np.array([[0], [1]]), rows[felt], day[felt]), chances[felt]
                if_early, if_late = (
                    self.sized(group.kind, _at(effect, k), rows[felt], scale[cells]) for k in (lag, lag - 1)
                )
                mixed = early * if_early + (1 - early) * if_late
                np.multiply.at(market if group.rows is None else found, cells, mixed)
        return np.clip(found * market, _LEAST, _MOST)

    def sized(self, kind: Kind, effect: Floats, rows: Ints, scale: Floats) -> Floats:
        """A pooled effect [2, 1] for these tickers. What earnings add follows their scale and past."""
        if not kind.is_earnings:
            return effect
        weight, total, _ = self._own[rows].T
        own = np.array([np.ones(len(rows)), (total + _OWN_PRIOR) / (weight + _OWN_PRIOR)])
        return np.where(effect > 1, 1 + (effect - 1) * scale * own, effect)

    def observe(self, groups: Sequence[Group], ratios: Floats, scale: Floats) -> Floats:
        """`ratios` [2, tickers] is today's variance over an ordinary day's, or NaN. Returns the factors
        that the events account for, now that the day has told more about their timing."""
        surprise = ratios / self.factors(groups, 0, 1, scale)[:, :, 0]
        lessons = [(group.kind, list(self._lessons(group, surprise, scale[:, :, 0]))) for group in groups]
        factors = self.factors(groups, 0, 1, scale)[:, :, 0]
        for kind, seen in lessons:
            for lag, rows, weights, values in seen:
                if lag == 0 and kind.is_earnings and kind.at_night:
                    self._learn_own(rows, weights, values[1] / _at(self.of(kind), 0)[1])
                self._learn(kind, lag, weights, values)
        for group in groups:
            if group.rows is not None:
                over = group.rows[group.unsure & (group.offsets == -LAGS[-1] - 1)]
                self._early[over] = 1 - _KEEPS_HABIT + (2 * _KEEPS_HABIT - 1) * self._early[over]
                if group.kind.is_earnings:
                    done = group.rows[group.offsets + group.unsure == 0]
                    self._own[done, 2] += np.isfinite(ratios[:, done]).any(axis=0)
        return factors

    def _lessons(
        self, group: Group, surprise: Floats, scale: Floats
    ) -> Iterator[tuple[int, Ints, Floats, Floats]]:
        """For each lag: the tickers, the weight of each, and what its day says that the pooled effect is."""
        effect, chances = self.of(group.kind), self._chance_early(group)
        for lag in range(LAGS[0], LAGS[-1] + 2):
            if not (now := group.offsets == -lag).any():
                continue
            if group.rows is None:
                known = np.isfinite(surprise)
                capped = np.where(known, np.minimum(surprise, _MOST_SURPRISE), 0)
                mean = (capped.sum(axis=1) / known.sum(axis=1))[:, None]
                yield lag, np.zeros(1, np.int64), np.ones(1), mean * _at(effect, lag)
                continue
            rows, early = group.rows[now], chances[now]
            if_early, if_late = (
                self.sized(group.kind, _at(effect, k), rows, scale[:, rows]) for k in (lag, lag - 1)
            )
            values = surprise[:, rows] * (early * if_early + (1 - early) * if_late)
            if lag in (0, 1):
                odds = np.exp(_log_likelihood(values, if_early) - _log_likelihood(values, if_late))
                early = early * odds / (early * odds + 1 - early)
                self._early[rows[group.unsure[now]]] = np.clip(early[group.unsure[now]], 0.01, 0.99)
            yield lag, rows, early, values * (_at(effect, lag) / if_early)
            yield lag - 1, rows, 1 - early, values * (_at(effect, lag - 1) / if_late)

    def _learn_own(self, rows: Ints, weights: Floats, surprise: Floats) -> None:
        weight, total, _ = self._own[rows].T
        size = np.minimum(surprise, _OWN_MOST) * (total + _OWN_PRIOR) / (weight + _OWN_PRIOR)
        weights = np.where(np.isfinite(size), weights, 0)
        self._own[rows, :2] *= (_OWN_FADE**weights)[:, None]
        self._own[rows, :2] += np.column_stack([weights, weights * np.nan_to_num(size)])

    def _learn(self, kind: Kind, lag: int, weights: Floats, values: Floats) -> None:
        if lag not in LAGS:
            return
        values = np.minimum(values, _MOST_SURPRISE * _at(self.of(kind), lag))
        weights = np.where(np.isfinite(values), weights, 0) * min(_MOST_WEIGHT / len(weights), 1)
        sums = self._sums.setdefault(kind, np.zeros((2, 2, len(LAGS))))[:, :, LAGS.index(lag)]
        sums *= np.exp(-weights.sum(axis=1) / _MEMORY)
        sums += weights.sum(axis=1), np.nansum(weights * values, axis=1)

    def _chance_early(self, group: Group) -> Floats:
        if group.rows is None:
            return np.ones(len(group.offsets))
        return np.where(group.unsure, self._early[group.rows], 1.0)

    def regroup(self, former: Ints) -> None:
        self._early = moved(self._early, former, 0.5)
        self._own = moved(self._own, former, 0.0)

    def state(self) -> State:
        kinds = [[*kind, sums] for kind, sums in self._sums.items()]
        return {"kinds": kinds, "early": self._early, "own": self._own}

    def restore(self, state: State) -> None:
        self._sums = {Kind(*kind): sums.copy() for *kind, sums in state["kinds"]}
        self._early = state["early"].copy()
        self._own = state["own"].copy() if "own" in state else np.zeros((len(self._early), 3))


def earnings_scale(levels: Levels, night: Floats) -> Floats:
    """[2, tickers]: by what to multiply the variance that earnings add to each ticker's session and night.

    The pooled effect is a multiple of an ordinary day, but a release does not grow in step with a wild
    month, nor with a ticker's other nights. So it follows the long-run level, and only the root of the
    recent one. While history is short, the long-run level is drawn halfway toward a typical company's.
    """
    doubt = 0.5 * _SHORT_DAYS / (_SHORT_DAYS + levels.days)
    shrunk = (PRIORS["earnings"]["typical_variance"] / levels.typical_long_run) ** doubt
    scale = shrunk * np.sqrt(levels.typical_long_run / levels.typical_recent)
    usual_night = PRIORS["nights"]["exchange"][0] / np.where(night > 0, night, np.nan)
    return np.clip(np.nan_to_num([scale, scale * usual_night], nan=1.0), 0.05, 4.0)


def _prior(kind: Kind) -> Floats:
    """Only earnings are assumed to matter."""
    prior = np.ones((2, len(LAGS)))
    if kind.is_earnings:
        prior[0] = PRIORS["earnings"]["day"]
        prior[1] = PRIORS["earnings"]["night"] if kind.at_night else 1
    return prior


def _at(effect: Floats, lag: int) -> Floats:
    return effect[:, LAGS.index(lag), None] if lag in LAGS else np.ones((2, 1))


def _log_likelihood(ratios: Floats, effect: Floats) -> Floats:
    """Of each ticker's session and night. Both have Student's tails, with 4 degrees of freedom: the
    session's log variance, and the night's return."""
    session, night = ratios / effect
    of_session = -2.5 * np.log1p((np.log(session) + _NOISE[0] / 2) ** 2 / (2 * _NOISE[0]))
    of_night = -2.5 * np.log1p(night / 2) - np.log(effect[1]) / 2
    return np.where(np.isfinite(of_session), of_session, 0) + np.where(np.isfinite(of_night), of_night, 0)
