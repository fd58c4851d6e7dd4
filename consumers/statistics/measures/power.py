"""Multipower variation, of which bipower, tripower and the robust quarticities are cases."""

import math

import numpy as np
from numpy.typing import ArrayLike

from stream.errors import InputError
from stream.support.arrays import Floats


def as_returns(returns: ArrayLike) -> Floats:
    """Any sequence of numbers as a float array with at least the time axis."""
    try:
        array = np.asarray(returns, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"Expected numbers, in rows of equal length: {error}") from error
    if array.ndim == 0:
        raise InputError("Expected a sequence with time along its last axis, not a single number.")
    return array


def as_panel(returns: ArrayLike, rows: str) -> Floats:
    """`as_returns` for input that needs a second axis, of `rows` such as days or tickers."""
    panel = as_returns(returns)
    if panel.ndim < 2:
        raise InputError(f"Expected returns shaped [{rows}, returns], not a single series.")
    return panel


def as_pair(x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
    """Two series on one grid, broadcast against each other."""
    left, right = as_returns(x), as_returns(y)
    try:
        if left.shape[-1] == right.shape[-1]:
            left, right = np.broadcast_arrays(left, right)
            return left, right
    except ValueError:
        pass
    raise InputError(
        f"The two series must share one grid, but their shapes are {left.shape} and {right.shape}."
    )


def require_at_least(least: float, **parameters: float) -> None:
    for name, value in parameters.items():
        if not value >= least:
            raise InputError(f"{name} must be {least} or more, not {value}.")


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> Floats:
    """The quotient, and NaN where the denominator is not positive."""
    return np.divide(numerator, np.where(np.greater(denominator, 0), denominator, np.nan))


def not_ready(returns: Floats) -> Floats:
    """NaN for each row: the answer when there are too few returns."""
    return np.full(returns.shape[:-1], np.nan)[()]


def sum_of_products(left: Floats, right: Floats) -> Floats:
    """Σ left·right along time. A row's result does not depend on the other rows or on the memory layout."""
    return np.add.reduce(np.multiply(left, right, order="C"), axis=-1)


def abs_moment(power: float) -> float:
    """μ_p = E|Z|^p for a standard normal Z."""
    return float(2 ** (power / 2) * math.gamma((power + 1) / 2) / math.sqrt(math.pi))


def multipower_variation(returns: ArrayLike, terms: int, power: float, skip: int = 0) -> Floats:
    """An estimate of ∫σ^power from products of `terms` absolute returns, `skip` returns apart.

    m^(power/2 − 1) · m/n · μ_p^(−terms) · Σ Π|r|^p, with p = power/terms and n products in the sum.
    Barndorff-Nielsen and Shephard (2004, 2006).
    """
    require_at_least(2, terms=terms)
    sizes = np.abs(as_returns(returns))
    each = power / terms
    return scaled_products(sizes if each == 1 else sizes**each, terms, power, skip)


def scaled_products(powers: Floats, terms: int, power: float, skip: int = 0) -> Floats:
    """`multipower_variation` of returns that are already |r|^(power/terms)."""
    require_at_least(0, skip=skip)
    m, step = powers.shape[-1], skip + 1
    n = m - (terms - 1) * step
    if n < 1:
        return not_ready(powers)
    product = powers[..., :n]
    for term in range(1, terms - 1):
        product = product * powers[..., term * step : term * step + n]
    scale = m ** (power / 2) / n / abs_moment(power / terms) ** terms
    return scale * sum_of_products(product, powers[..., m - n :])
