"""A day of tickers as the optional measures and tests see it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from consumers.statistics.jumps.corradi_silvapulle_swanson import tricity
from consumers.statistics.measures.noise import subsampled_semivariances
from consumers.statistics.measures.ranges import is_credible
from consumers.statistics.measures.variance import Semivariances
from consumers.statistics.time_of_day import hours_of
from stream.calendars.session import Session
from stream.support.arrays import Array, Bools, Floats, Ints

Columns = dict[str, Floats]


@dataclass(frozen=True)
class TickerDay:
    session: Session
    returns: Floats  # [tickers, intervals], 0 for an empty interval
    minute_returns: Floats  # [tickers, minutes], previous-tick, 0 for a missing minute
    high: Floats | None  # [tickers, minutes] prices as they came, NaN where missing
    low: Floats | None
    minute_close: Floats  # [tickers, minutes], NaN where missing
    usable: Bools  # not thin; tests are NaN for the others
    alpha: float
    learned: Floats | None = None  # [tickers, intervals]: usual variances on any scale; None if not known
    past: Mapping[str, Array] = field(default_factory=dict)  # by extra: see across_days.py

    @cached_property
    def usual_variance(self) -> Floats:
        """Of each interval, with mean 1: as learned from the ticker's earlier days, or else built in."""
        built_in = np.broadcast_to(np.diff(hours_of(self.session).elapsed), self.returns.shape)
        variance = np.ascontiguousarray(built_in if self.learned is None else self.learned)
        return variance / variance.mean(axis=1, keepdims=True)

    @cached_property
    def pattern(self) -> Floats:
        """The usual standard deviation of each return, a gap behind it included, up to a factor."""
        return self._deviations(self.session.edges)

    @cached_property
    def standardized(self) -> Floats:
        """The returns that tests take: free of the time of day, and NaN where there was no bar."""
        return np.where(self._has_bar(self.session.edges), self.returns / self.pattern, np.nan)

    @cached_property
    def standardized_minutes(self) -> Floats:
        edges = np.arange(self.session.n_minutes + 1)
        return np.where(self._has_bar(edges), self.minute_returns / self._deviations(edges), np.nan)

    @cached_property
    def tricity(self) -> Columns:
        return self.test(self.standardized, lambda returns: tricity(returns)._asdict())

    @cached_property
    def subsampled_semivariances(self) -> Semivariances:
        return subsampled_semivariances(self.minute_returns, self.session.interval)

    @cached_property
    def ranges(self) -> tuple[Floats, Floats]:
        """Each interval's high and low, from the bars that can be believed; NaN if highs only repeat closes.

        Not each minute's: a real minute has too few trades to show its range, and gives half the variance.
        """
        if self.high is None or self.low is None:
            return (np.full(self.returns.shape, np.nan),) * 2
        credible = is_credible(self.high, self.low, self.minute_close, self.minute_returns)
        credible &= (credible & (self.high > self.low)).any(axis=1, keepdims=True)
        high, low = np.where(credible, [self.high, self.low], np.nan)
        starts = self.session.edges[:-1]
        return np.fmax.reduceat(high, starts, axis=1), np.fmin.reduceat(low, starts, axis=1)

    def test(self, returns: Floats, run: Callable[[Floats], Columns]) -> Columns:
        """`run` on each usable ticker's known returns, closed up so that a gap is not a run of zeros."""
        known = ~np.isnan(returns) & self.usable[:, None]
        counts = known.sum(axis=1)
        columns = {name: np.full(len(counts), np.nan) for name in run(returns[:0])}
        for count in np.unique(counts[counts > 0]).tolist():
            rows = counts == count
            for name, values in run(returns[rows][known[rows]].reshape(-1, count)).items():
                columns[name][rows] = values
        return columns

    def _has_bar(self, edges: Ints) -> Bools:
        return np.logical_or.reduceat(~np.isnan(self.minute_close), edges[:-1], axis=1)

    def _deviations(self, edges: Ints) -> Floats:
        variance = np.diff(self._elapsed[:, edges[1:] - 1], axis=1, prepend=0)
        return np.sqrt(np.where(variance > 0, variance, 1))

    @cached_property
    def _elapsed(self) -> Floats:
        """For each minute, the usual variance from the open to the latest bar."""
        minutes = np.diff(self.session.edges)
        elapsed = np.repeat(self.usual_variance / minutes, minutes, axis=1).cumsum(axis=1)
        return np.maximum.accumulate(elapsed * ~np.isnan(self.minute_close), axis=1)
