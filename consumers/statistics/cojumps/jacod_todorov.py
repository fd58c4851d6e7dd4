"""The tests of Jacod and Todorov (2009): when two prices both jump in a day, do they jump together?"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from consumers.statistics.cojumps.pairs import WINDOW, Pair
from consumers.statistics.measures.covariance import realized_correlation
from consumers.statistics.measures.noise import sparse_returns
from consumers.statistics.measures.power import not_ready, ratio, require_at_least
from consumers.statistics.measures.variance import realized_variance
from consumers.statistics.result import Result
from consumers.statistics.tails import normal_tail
from stream.support.arrays import Bools, Floats


@dataclass(frozen=True, repr=False)
class CommonJumps(Result):
    """All are NaN unless each series has a jump: both nulls suppose it."""

    phi_disjoint: Floats  # tends to 0 when no jump is common
    p_disjoint: Floats  # small: there was a co-jump
    phi_common: Floats  # tends to 1 when some jump is common
    p_common: Floats  # small: the jumps came at different times


def jacod_todorov(x: ArrayLike, y: ArrayLike, step: int = 2, deviations: float = 4) -> CommonJumps:
    """With V = Σ x²y²: Φ_disjoint = V/√(Σ x⁴ Σ y⁴), and Φ_common = V on a grid `step` times coarser, over V.

    A jump is a return beyond `deviations` local standard deviations.
    """
    require_at_least(2, step=step)
    pair = Pair.of(x, y)
    jumped = pair.size > deviations
    tested = jumped.any(axis=-1).all(axis=0)
    if not tested.any():
        return CommonJumps(*(not_ready(pair.returns[0]) for _ in range(4)))
    correlation = np.nan_to_num(realized_correlation(*(pair.returns * ~jumped.any(axis=0))))[..., None]
    joint = np.where(tested, realized_variance(pair.returns.prod(axis=0)), np.nan)
    phi_disjoint = ratio(joint, np.sqrt(realized_variance(pair.returns**2).prod(axis=0)))
    phi_common = ratio(realized_variance(sparse_returns(pair.returns, step).prod(axis=0)), joint)
    error = np.sqrt(step - 1) * _relative_error(pair, jumped, correlation, deviations)
    p_common = 2 * normal_tail(ratio(np.abs(np.sqrt(phi_common) - 1), error))
    return CommonJumps(phi_disjoint, _p_disjoint(pair, jumped, correlation, joint), phi_common, p_common)


def _p_disjoint(pair: Pair, jumped: Bools, correlation: Floats, joint: Floats) -> Floats:
    """V is a sum of (jump × the other's diffusive return)², and of diffusive products: match its moments."""
    from scipy.special import fdtrc  # slow to import

    variance = np.nan_to_num(pair.variance)
    # Were both beyond the threshold, the null says that only the larger is a jump.
    first_leads = pair.size[0] >= pair.size[1]
    with_jump = np.where(first_leads, pair.returns[0] ** 2 * variance[1], pair.returns[1] ** 2 * variance[0])
    any_jump, rho2, product = jumped.any(axis=0), correlation**2, variance.prod(axis=0)
    mean = np.where(any_jump, with_jump, product * (1 + 2 * rho2)).sum(axis=-1)
    spread = np.where(any_jump, 2 * with_jump**2, product**2 * (8 + 68 * rho2 + 20 * rho2**2)).sum(axis=-1)
    # F in place of χ², because the local variances are estimates. The degrees of freedom are capped: the far
    # tail belongs to the jumps' terms and the largest few others, not to the sum of many small ones.
    dof = np.minimum(ratio(2 * mean**2, spread), any_jump.sum(axis=-1) + 2)
    return fdtrc(dof, WINDOW, ratio(joint, mean))


def _relative_error(pair: Pair, jumped: Bools, correlation: Floats, deviations: float) -> Floats:
    """The standard deviation of √Φ_common at step 2, where a co-jump (x, y) gains diffusive returns (u, v).

    That moves x·y by the share u/x + v/y. Under the null both x and y are beyond the threshold; saying so
    bounds the error, as the paper's truncated variance does. Without a bound the test has no power.
    """
    a, b = np.sign(pair.returns) / np.fmax(pair.size, deviations)
    weights = pair.returns.prod(axis=0) ** 2 * jumped.any(axis=0)
    shares = a * a + b * b + 2 * a * b * correlation
    return np.sqrt(ratio((weights * shares).sum(axis=-1), weights.sum(axis=-1)))
