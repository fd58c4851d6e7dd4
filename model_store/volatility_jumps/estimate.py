"""Maximum likelihood for HAR-V-J."""

from collections.abc import Sequence

import numpy as np

from model_store.volatility_jumps.mixture import score
from model_store.volatility_jumps.sample import SCALARS, Sample
from stream.support.arrays import Floats

# The likelihood has several peaks. A start is a mean intensity, a jump's mean and variance, λ₁ and ψ / λ₁.
_STARTS = ((0.15, 0.4, 0.25, 0.5, 0.2), (0.15, 0.4, 0.25, 0.97, 0.1), (0.03, 1.0, 0.5, 0.9, 0.2))


class _Search:
    """Coordinates in which the search is well scaled and every constraint is a bound.

    Regressors are standardized. The constants of Λ and Δ are the logarithms of their means, and Δ's slopes
    are shares of its mean. Then come −log(1 − λ₁), ψ / λ₁ (at most 1, so that Λ stays positive),
    log(ω / (1 − β)), α and −log(1 − β). A slope, λ₁, ψ, α or β is 0 where its coordinate is.
    """

    def __init__(self, sample: Sample) -> None:
        widths = [block.shape[1] for block in sample.blocks]
        self.size_at, self.push_at, self.spread_at, self.end = np.cumsum(widths).tolist()
        self.to_raw = np.zeros((self.end, self.end))
        for start, block in zip((0, self.size_at, self.push_at, self.spread_at), sample.blocks, strict=True):
            means, spreads = block[:-1, 1:].mean(axis=0), block[:-1, 1:].std(axis=0)
            inverse = np.divide(1, spreads, out=np.zeros_like(spreads), where=spreads > 1e-9 * np.abs(means))
            terms = np.arange(start + 1, start + block.shape[1])
            self.to_raw[start, start], self.to_raw[terms, terms] = 1, inverse
            self.to_raw[start, terms] = -means * inverse
        self.bounds = [(-np.inf, np.inf)] * self.size_at + [(-3.0, 3.0)] * (self.end - self.size_at)
        # Many small jumps would only be more noise: at most 0.6 a day, with a variance of 0.01 or more.
        self.bounds[self.push_at], self.bounds[self.spread_at] = (-7.0, -0.5), (-4.6, 2.0)
        self.bounds += [(0.0, 7.5), (0.0, 1.0), (-10.0, 3.0), (0.0, 0.4), (0.0, 6.0)]

    def parameters(self, point: Floats) -> Floats:
        """Works on complex points [..., coordinates] too, which is how `jacobian` differentiates it."""
        slow, share, floor, alpha, memory = np.moveaxis(point[..., self.end :], -1, 0)
        linear = point[..., : self.end].copy()
        linear[..., self.push_at] = np.exp(linear[..., self.push_at])
        linear[..., self.push_at : self.spread_at] *= np.exp(-slow)[..., None]
        linear[..., self.spread_at] = np.exp(linear[..., self.spread_at])
        linear[..., self.spread_at + 1 :] *= linear[..., self.spread_at, None]
        persistence = 1 - np.exp(-slow)
        garch = np.exp(floor - memory), alpha, 1 - np.exp(-memory)
        scalars = np.stack([persistence, share * persistence, *garch], axis=-1)
        return np.concatenate([linear @ self.to_raw.T, scalars], axis=-1)

    def jacobian(self, point: Floats) -> Floats:
        """[coordinates, parameters], exact by the complex step."""
        return self.parameters(point + 1e-30j * np.eye(len(point))).imag * 1e30

    def point(self, parameters: Floats) -> Floats:
        persistence, reaction, omega, alpha, beta = parameters[self.end :]
        linear = np.linalg.lstsq(self.to_raw, parameters[: self.end])[0]
        linear[self.push_at : self.spread_at] /= 1 - persistence
        linear[self.push_at] = np.log(max(linear[self.push_at], 1e-3))
        spread = max(linear[self.spread_at], 1e-3)
        linear[self.spread_at :] = np.log(spread), *(linear[self.spread_at + 1 :] / spread)
        intensity = -np.log(1 - persistence), reaction / max(persistence, 1e-9)
        point = np.array([*linear, *intensity, np.log(omega / (1 - beta)), alpha, -np.log(1 - beta)])
        return np.clip(point, *np.array(self.bounds).T)


def gaussian_har(sample: Sample) -> tuple[Floats, float]:
    """The same mean without jumps or GARCH, by least squares: its coefficients and error variance."""
    regressors = sample.mean[:-1]
    coefficients = np.asarray(np.linalg.lstsq(regressors, sample.x)[0], float)
    return coefficients, float(np.mean((sample.x - regressors @ coefficients) ** 2))


def estimate(
    sample: Sample, start: Floats | None = None, *, steady: bool = False, zero: Sequence[int] = ()
) -> Floats:
    """The parameters, in the order of `Form.names`; NaN if the measure does not move.

    With `start` the search goes on from an earlier fit. `steady` adds a weak prior on the jumps' intensity
    and size: on a short or nearly Gaussian sample they are not identified, and probabilities would swing.
    The parameters at the positions `zero` are held at 0.
    """
    from scipy.optimize import minimize

    search = _Search(sample)
    coefficients, variance = gaussian_har(sample)
    if not variance > 1e-8:
        return np.full(search.end + len(SCALARS), np.nan)
    starts = [_guess(search, coefficients, variance, *values) for values in _STARTS]
    centre, precision = search.point(starts[0]), np.zeros(len(starts[0]))
    if steady:
        precision[search.size_at : search.end] = 25  # of covariates, by the standard deviation
        precision[[search.size_at, search.push_at, search.spread_at]] = 4, 1, 1

    def loss(point: Floats) -> tuple[float, Floats]:
        value, slope = score(sample, search.parameters(point))
        pull = precision * (point - centre)
        value, slope = float(pull @ (point - centre)) / 2 - value, pull - search.jacobian(point) @ slope
        return (value, slope) if np.isfinite(value + slope.sum()) else (1e12, np.zeros_like(point))

    options = {"maxiter": 1000, "maxcor": 30, "ftol": 1e-8 if steady else 1e-12}
    bounds = [(0.0, 0.0) if k in zero else bound for k, bound in enumerate(search.bounds)]
    results = [
        minimize(loss, search.point(guess), jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        for guess in (starts if start is None else [start])
    ]
    return search.parameters(min(results, key=lambda result: result.fun).x)


def standard_errors(sample: Sample, parameters: Floats) -> Floats:
    """From the inverse Hessian. NaN for a parameter that is held by a bound, or that nothing informs."""
    search = _Search(sample)
    point = search.point(parameters)
    low, high = np.array(search.bounds).T
    moves = np.abs(search.jacobian(point)).sum(axis=1) > 0
    free = np.flatnonzero((point > low + 1e-4) & (point < high - 1e-4) & moves)

    def slope(at: Floats) -> Floats:
        return (search.jacobian(at) @ score(sample, search.parameters(at))[1])[free]

    steps = 1e-5 * np.eye(len(point))[free]
    hessian = np.array([slope(point - step) - slope(point + step) for step in steps]) / 2e-5
    jacobian = search.jacobian(point)[free]
    variances = np.diag(jacobian.T @ np.linalg.pinv((hessian + hessian.T) / 2) @ jacobian)
    known = (variances > 0) & np.isin(np.arange(len(point)), free)
    return np.sqrt(np.where(known, variances, np.nan))


def _guess(search: _Search, coefficients: Floats, variance: float, *jumps: float) -> Floats:
    intensity, size, spread, persistence, share = jumps
    guess = np.zeros(search.end + len(SCALARS))
    guess[: search.size_at] = coefficients
    guess[0] -= intensity * size
    guess[search.size_at], guess[search.push_at] = size, intensity * (1 - persistence)
    guess[search.spread_at] = spread
    guess[search.end :] = persistence, share * persistence, 0.1 * variance, 0.04, 0.8
    return guess
