"""Fits a scale-free model, drawing a pool toward the prior and each ticker toward the pool."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np

from model_store.har.design import Design
from model_store.har.fits import TAILS, Fits, linear, summarize
from model_store.har.model import Model
from stream.support.arrays import Floats

_DISPERSION = 0.5  # a coefficient's penalty is this over its prior variance
_TRUST_IN_POOL = 4.0  # a ticker's slopes lie half as far from a fitted pool's as from the prior's
_PRIOR_LOG_SD = 0.58
_FARTHEST = 3.5  # from the forecast, in logs
_ANY_SCALE = np.array([[0.0, np.nan, np.inf]])


def prior_fits(model: Model) -> Fits:
    """What is assumed before any data: the declared coefficients, and lognormal errors with mean 1."""
    errors = NormalDist(-(_PRIOR_LOG_SD**2) / 2, _PRIOR_LOG_SD)
    quantiles = np.exp([[errors.inv_cdf(tail) for tail in TAILS]])
    return replace(
        Fits.blank(1, 0), coefficients=_prior(model), target_range=_ANY_SCALE, error_quantiles=quantiles
    )


def fit_pool(model: Model, design: Design) -> Fits:
    """One set of coefficients for all the design's tickers."""
    valid = design.valid
    anchor = np.broadcast_to(design.anchor, valid.shape)
    y, anchor, actual, dates = (a[valid][None] for a in (design.y, anchor, design.actual, design.dates))
    x = design.x.transpose(1, 0, 2)[:, valid][None].astype(float)
    pool = Design(x, y, anchor, actual, np.ones(y.shape, bool), dates)
    n_days = len(np.unique(dates))
    per_day = y.size / n_days
    # Tickers move together, so a day of many is worth far less than as many days of one.
    common = np.array([True, *(term.common for term in model.terms)])
    penalty = _penalty(model) * np.where(common, per_day, np.sqrt(per_day))
    fits = summarize(model, pool, _shrunk_fit(pool, _prior(model), penalty[None]))
    return replace(fits, target_range=_ANY_SCALE, n_days=np.full(1, float(n_days)))


def fit_own(model: Model, design: Design, pool: Fits) -> Floats:
    """Each ticker's coefficients. Terms of unknown scale are standardized on its window."""
    own = np.flatnonzero([False, *(term.own_only for term in model.terms)])
    weight = (design.valid / np.maximum(design.valid.sum(axis=1, keepdims=True), 1))[:, None]
    raw = design.x[:, own].astype(float)
    means = np.vecdot(raw, weight)
    centred = (raw - means[:, :, None]) * design.valid[:, None]
    spread = np.vecdot(centred**2, weight)
    penalty = np.tile(_penalty(model), (len(raw), 1))
    penalty[:, 1:] *= _TRUST_IN_POOL if pool.n_days[0] else 1
    penalty[:, own] *= np.where(spread > 1e-20 * means**2, spread, 1)
    design.x[:, own] = centred
    centre = np.concatenate([pool.coefficients, _prior(model)[:, own]], axis=1)
    coefficients = _shrunk_fit(design, centre, penalty)
    design.x[:, own] = raw
    coefficients[:, 0] -= np.vecdot(coefficients[:, own], means)
    return coefficients


def _prior(model: Model) -> Floats:
    return np.array([[model.prior_const, *(term.prior for term in model.terms)]])


def _penalty(model: Model) -> Floats:
    return _DISPERSION / np.array([model.prior_const_sd, *(term.prior_sd for term in model.terms)]) ** 2


def _shrunk_fit(design: Design, centre: Floats, penalty: Floats) -> Floats:
    """Ridge regression in logs toward `centre`; then the constant that minimizes QLIKE given those slopes.

    That constant adds log mean exp(residual), Duan's smearing, with a few days of the prior mixed in.
    """
    x, gap = design.x, _PRIOR_LOG_SD**2 / 2
    gram = (x @ x.mT).astype(float)
    np.einsum("nkk->nk", gram)[...] += penalty
    # One broken day must not decide every slope.
    surprise = np.minimum(np.maximum(design.y + gap - linear(centre, x), -_FARTHEST), _FARTHEST)
    step = np.asarray(np.linalg.solve(gram, x @ surprise[:, :, None].astype(x.dtype))[:, :, 0], float)
    smeared = np.vecdot(np.exp(surprise - linear(step, x)), x[:, 0])
    weight = penalty[:, 0]
    step[:, 0] += np.log((smeared + weight * np.exp(gap)) / (x[:, 0].sum(axis=1) + weight)) - gap
    return centre + step
