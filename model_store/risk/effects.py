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

    def of(self, kind: Kind) -> Floats:
        """[2, LAGS]: the mean ratio seen, drawn toward the prior unless it is clearly another."""
        prior = _prior(kind)
        if kind not in self._sums:
            return prior
        weight, total = self._sums[kind]
        seen = np.where(weight > 0, total / weight, prior)
        t_squared = np.maximum(weight - 2, 0) * np.log(np.maximum(seen / prior, _LEAST)) ** 2 / _NOISE
        trust = np.maximum(weight / (weight + _PRIOR_WEIGHT), 1 - 4 / np.maximum(t_squared, 4))
        return np.maximum(prior + trust * (seen - prior), _LEAST)

    def factors(self, groups: Sequence[Group], first: int, days: int) -> Floats:
        """[2, tickers, days]: what all events together do to the sessions from the offset `first`."""
        found, market = np.ones((2, len(self._early), days)), np.ones((2, 1, days))
        for group in groups:
            effect, early = self.of(group.kind), self._chance_early(group)
            rows = np.zeros_like(group.offsets) if group.rows is None else group.rows
            for lag in range(LAGS[0], LAGS[-1] + 2):
                day = group.offsets + lag - first
                felt = (day >= 0) & (day < days)
                mixed = early[felt] * _at(effect, lag) + (1 - early[felt]) * _at(effect, lag - 1)
                cells = np.array([[0], [1]]), rows[felt], day[felt]
                np.multiply.at(market if group.rows is None else found, cells, mixed)
        return np.clip(found * market, _LEAST, _MOST)

    def observe(self, groups: Sequence[Group], ratios: Floats) -> Floats:
        """`ratios` [2, tickers] is today's variance over an ordinary day's, or NaN. Returns the factors
        that the events account for, now that the day has told more about their timing."""
        surprise = ratios / self.factors(groups, 0, 1)[:, :, 0]
        lessons = [(group.kind, list(self._lessons(group, surprise))) for group in groups]
        factors = self.factors(groups, 0, 1)[:, :, 0]
        for kind, seen in lessons:
            for lag, weights, values in seen:
                self._learn(kind, lag, weights, values)
        for group in groups:
            if group.rows is not None:
                over = group.rows[group.unsure & (group.offsets == -LAGS[-1] - 1)]
                self._early[over] = 1 - _KEEPS_HABIT + (2 * _KEEPS_HABIT - 1) * self._early[over]
        return factors

    def _lessons(self, group: Group, surprise: Floats) -> Iterator[tuple[int, Floats, Floats]]:
        """For each lag, the ratios left when other events are taken out, and the weight of each."""
        effect, chances = self.of(group.kind), self._chance_early(group)
        for lag in range(LAGS[0], LAGS[-1] + 2):
            if not (now := group.offsets == -lag).any():
                continue
            if group.rows is None:
                known = np.isfinite(surprise)
                capped = np.where(known, np.minimum(surprise, _MOST_SURPRISE), 0)
                mean = (capped.sum(axis=1) / known.sum(axis=1))[:, None]
                yield lag, np.ones(1), mean * _at(effect, lag)
                continue
            rows, early = group.rows[now], chances[now]
            if_early, if_late = _at(effect, lag), _at(effect, lag - 1)
            values = surprise[:, rows] * (early * if_early + (1 - early) * if_late)
            if lag in (0, 1):
                odds = np.exp(_log_likelihood(values, if_early) - _log_likelihood(values, if_late))
                early = early * odds / (early * odds + 1 - early)
                self._early[rows[group.unsure[now]]] = np.clip(early[group.unsure[now]], 0.01, 0.99)
            yield lag, early, values
            yield lag - 1, 1 - early, values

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

    def state(self) -> State:
        return {"kinds": [[*kind, sums] for kind, sums in self._sums.items()], "early": self._early}

    def restore(self, state: State) -> None:
        self._sums = {Kind(*kind): sums.copy() for *kind, sums in state["kinds"]}
        self._early = state["early"].copy()


def _prior(kind: Kind) -> Floats:
    """Only earnings are assumed to matter."""
    prior = np.ones((2, len(LAGS)))
    if kind.of_ticker and "earnings" in kind.name:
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
