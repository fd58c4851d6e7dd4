"""A covariance forecast in factor form, so that its size and its products are linear in the tickers."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from model_store.daily.alignment import find
from stream.support.arrays import Floats, Ints, Strings


@dataclass(frozen=True)
class Grouping:
    """Factors that each move one group of tickers."""

    group: Ints
    loading: Floats


@dataclass(frozen=True)
class Covariance:
    """Of the log returns from the last close to that of `date`.

    The correlation of two tickers is the product of their `loadings`, plus that of their loadings in each
    grouping where they share a group. The rest of a ticker's variance is its own. That rest is above zero,
    so every matrix is positive definite.
    """

    date: dt.date
    symbols: Strings  # sorted
    sd: Floats
    loadings: Floats  # by ticker and factor; the first factor is the market
    groupings: list[Grouping]  # sectors, and close relatives such as share classes

    def rows_of(self, symbols: Strings) -> Ints:
        """-1 for a ticker without a forecast."""
        return find(symbols, self.symbols)

    def matrix(self, rows: Ints) -> Floats:
        loadings = self.loadings[rows]
        correlation = loadings @ loadings.T
        for grouping in self.groupings:
            group, loading = grouping.group[rows], grouping.loading[rows]
            correlation += np.outer(loading, loading) * (group[:, None] == group)
        correlation[rows[:, None] == rows] = 1
        return correlation * np.outer(self.sd[rows], self.sd[rows])

    def times(self, rows: Ints, weights: Floats) -> Floats:
        """`matrix(rows) @ weights`, without forming the matrix. No row may come twice."""
        loadings, scaled = self.loadings[rows], weights * self.sd[rows]
        product = loadings @ (scaled @ loadings)
        own = 1 - np.einsum("ij,ij->i", loadings, loadings)
        for grouping in self.groupings:
            group, loading = grouping.group[rows], grouping.loading[rows]
            product += loading * np.bincount(group, loading * scaled)[group]
            own -= loading**2
        return (product + own * scaled) * self.sd[rows]
