"""Least squares for many tickers at once: each alone, or as a panel with fixed effects."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from model_store.har.design import Design
from model_store.har.fits import linear
from model_store.har.model import Model
from stream.support.arrays import Floats, Ints

# Called once for each pass, so that a large panel is never in memory whole.
Designs = Callable[[], Iterable[Design]]
Weigh = Callable[[Design, slice], Floats]

# Added to a unit diagonal. It gives a term that never varies the coefficient 0, and moves no other.
_JITTER = 1e-13
_MOST_GROUPS = 1 << 24


@dataclass(frozen=True)
class Solution:
    coefficients: Floats  # [tickers, 1 + terms]; in a panel, the constant is the fixed effect
    weigh: Weigh  # the weights used, for a design and its rows among all tickers


class Moments(NamedTuple):
    """The weighted sums that a fit needs, a row per ticker."""

    means: Floats
    mean_y: Floats
    gram: Floats
    cross: Floats


def least_squares(model: Model, designs: Designs, groups: Ints | None, weighting: str) -> Solution:
    """Tickers with the same number in `groups` share their slopes (Thoma 4.29)."""
    weigh: Weigh = evenly
    if weighting == "equal-days" and groups is not None:
        weigh = equal_days(groups, *count_days(designs, groups))
    coefficients = solve(moments(designs, weigh), groups)
    if weighting == "wls":
        weigh = by_fitted(model, coefficients)
        coefficients = solve(moments(designs, weigh), groups)
    return Solution(coefficients, weigh)


def centre(design: Design, weights: Floats) -> tuple[Floats, Floats]:
    """Each ticker's weighted means of the terms, and the terms less those means."""
    terms = design.x[:, 1:]
    means = (terms @ weights[:, :, None]) / np.maximum(weights.sum(axis=1), 1e-300)[:, None, None]
    return means[:, :, 0], terms - means


def solve_scaled(gram: Floats, right: Floats) -> Floats:
    """gram⁻¹ right, on a unit diagonal because terms differ in size by many powers of ten."""
    size = np.sqrt(np.diagonal(gram, axis1=1, axis2=2))[:, :, None]
    inverse_size = np.where(size > 0, 1 / size, 0)
    unit = gram * inverse_size * inverse_size.mT + _JITTER * np.eye(gram.shape[1])
    broken = ~np.isfinite(unit).all(axis=(1, 2))
    unit[broken] = np.eye(gram.shape[1])
    solution = np.linalg.solve(unit, right * inverse_size) * inverse_size
    solution[broken] = np.nan
    return solution


def with_rows(designs: Designs) -> Iterable[tuple[Design, slice]]:
    start = 0
    for design in designs():
        yield design, slice(start, start + len(design.y))
        start += len(design.y)


def moments(designs: Designs, weigh: Weigh) -> Moments:
    parts = []
    for design, rows in with_rows(designs):
        weights = weigh(design, rows)
        means, centred = centre(design, weights)
        mean_y = np.vecdot(design.y, weights) / weights.sum(axis=1)
        weighted = centred * weights[:, None]
        gram = weighted @ centred.mT
        # Centring a constant leaves rounding error, which must not pass for variation.
        varies = np.diagonal(gram, axis1=1, axis2=2) > 1e-24 * means**2 * weights.sum(axis=1)[:, None]
        gram *= varies[:, None] & varies[:, :, None]
        parts.append((means, mean_y, gram, (weighted @ design.y[:, :, None]) * varies[:, :, None]))
    return Moments._make(np.concatenate(part) for part in zip(*parts, strict=True))


def solve(found: Moments, groups: Ints | None) -> Floats:
    means, mean_y, gram, cross = found
    if groups is None:
        slopes = solve_scaled(gram, cross)[:, :, 0]
    else:
        slopes = solve_scaled(_by_group(gram, groups), _by_group(cross, groups))[groups, :, 0]
    return np.column_stack([mean_y - np.vecdot(means, slopes), slopes])


def _by_group(values: Floats, groups: Ints) -> Floats:
    totals = np.zeros((groups.max() + 1, *values.shape[1:]))
    np.add.at(totals, groups, values)
    return totals


def evenly(design: Design, rows: slice) -> Floats:
    return design.valid.astype(float)


def by_fitted(model: Model, coefficients: Floats) -> Weigh:
    """1 / the OLS fitted value, held to the window's range. Logs and correlations keep even weights."""
    if model.form == "log" or not model.is_variance:
        return evenly

    def weigh(design: Design, rows: slice) -> Floats:
        smallest = design.y.min(axis=1, where=design.valid, initial=np.inf, keepdims=True)
        return np.where(design.valid, 1 / np.maximum(linear(coefficients[rows], design.x), smallest), 0)

    return weigh


def count_days(designs: Designs, groups: Ints) -> tuple[Ints, Ints]:
    """Each pair of a day and a group as one number, and how many tickers it has."""
    cells = [_cells(design, groups[rows]) for design, rows in with_rows(designs)]
    return np.unique(np.concatenate(cells), return_counts=True)


def equal_days(groups: Ints, cells: Ints, counts: Ints) -> Weigh:
    """1 / the number of the group's tickers on that day (Patton and Sheppard 31). Cells may repeat."""
    known, index = np.unique(cells, return_inverse=True)
    totals = np.bincount(index, counts)

    def weigh(design: Design, rows: slice) -> Floats:
        weights = np.zeros(design.y.shape)
        weights[design.valid] = 1 / totals[np.searchsorted(known, _cells(design, groups[rows]))]
        return weights

    return weigh


def _cells(design: Design, groups: Ints) -> Ints:
    return (design.dates.astype(np.int64) * _MOST_GROUPS + groups[:, None])[design.valid]
