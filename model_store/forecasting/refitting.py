"""Makes a new version of one model. Shards fit their own tickers; what is pooled is solved here."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from model_store.daily.alignment import find
from model_store.forecasting.shards.jobs import ByTicker, Work
from model_store.forecasting.shards.learner import Learner
from model_store.forecasting.shards.roster import Roster
from model_store.forecasting.versions import ModelVersion
from model_store.har.design import YOUNGEST, build_design
from model_store.har.fits import Fits, allow_for_overlap
from model_store.har.least_squares import Moments, solve
from model_store.har.model import MONTH
from model_store.har.shrinkage import fit_pool
from stream.support.arrays import Bools, Floats, Ints, Strings

_POOL_DAYS = 5  # in the pool's window before it replaces the prior
_POOL_CELLS = 50_000  # ticker-days are sampled down to this, beyond which the pool learns nothing more


@dataclass(frozen=True)
class Refit:
    version: ModelVersion | None  # None when there is nothing new
    failed: int


def refit(
    learner: Learner, roster: Roster, rows: Ints, date: dt.date, target_date: int, last: ModelVersion | None
) -> Work[Refit]:
    """Fit the tickers in `rows`. One whose fit fails the check keeps what it had in `last`."""
    model, horizon = learner.task.model, learner.task.horizon
    warm_up = (MONTH if model.anchor is None else YOUNGEST) + horizon - 1
    old = rows[roster.n_days[rows] - warm_up >= learner.needed]
    pooled, failed_pool = learner.prior, False
    if model.is_variance and (len(old) < len(rows) or (model.anchor is not None and len(rows) > 1)):
        pooled = yield from _fit_pool(learner, roster, rows)
        if failed_pool := not np.isfinite(pooled.coefficients.sum() + pooled.error_quantiles.sum()):
            pooled = learner.prior if last is None else last.pooled
    own, symbols, failed = Fits.blank(0, len(learner.terms)), roster.symbols[old], []
    if len(old):
        given = learner.starts(last, symbols, date)
        if learner.is_panel:
            given = yield from _fit_panels(learner, roster, old)
        each = {} if given is None else {"given": given}
        found = yield roster.job("fit", old, each, learner.name, pooled=vars(pooled), target_date=target_date)
        own = Fits(**found.each["fits"])
        enough = own.n_days >= learner.needed
        good = enough & found.each["plausible"] & _is_sound(own)
        failed = symbols[enough & ~good].tolist()
        if last is not None and failed and not good.any() and len(old) == len(rows):
            return Refit(None, len(failed))
        if not good.all():
            symbols, own = _with_last_good(symbols, own, good, last)
    if last is not None and last.source == "prior" and not len(own) and not pooled.n_days[0]:
        return Refit(None, len(failed) + failed_pool)
    version = ModelVersion(
        "", model.name, horizon, date, learner.settings.window, learner.terms, symbols, own,
        learner.shared.model.term_names, pooled, failed,
    )  # fmt: skip
    return Refit(version.named(), len(failed) + failed_pool)


def _fit_pool(learner: Learner, roster: Roster, rows: Ints) -> Work[Fits]:
    task = learner.shared
    lengths = roster.n_days[rows] - (YOUNGEST + task.horizon - 1)
    if lengths.max(initial=0) < _POOL_DAYS:
        return learner.prior
    rows = rows[lengths > 0]
    step = -(-len(rows) * roster.n_days[rows].max() // _POOL_CELLS)
    sample = yield roster.job("sample", rows[::step], learner=learner.name)
    design = build_design(task, sample.each, learner.settings.window)
    if design.valid.sum(axis=1).max() < _POOL_DAYS:
        return learner.prior
    return allow_for_overlap(task, fit_pool(task.model, design))


def _fit_panels(learner: Learner, roster: Roster, rows: Ints) -> Work[Floats]:
    """The steps of `least_squares`, with each pass over the data made by the shards."""
    groups, weighting = learner.panels_of(roster.symbols[rows]), learner.settings.weighting

    def solved(each: ByTicker, **shared: Ints) -> Work[Floats]:
        found = yield roster.job("moments", rows, each, learner.name, **shared)
        return solve(Moments(**found.each), groups)

    if weighting == "equal-days":
        counted = yield roster.job("count_days", rows, {"groups": groups}, learner.name)
        return (yield from solved({"groups": groups}, **counted.loose))
    coefficients = yield from solved({})
    return (yield from solved({"first": coefficients})) if weighting == "wls" else coefficients


def _is_sound(fits: Fits) -> Bools:
    """Finite, and fitted to a target that moves."""
    smallest, _, largest = fits.target_range.T
    finite = np.isfinite(fits.coefficients.sum(axis=1) + fits.error_quantiles.sum(axis=1))
    return finite & (largest - smallest > 1e-9 * np.abs(largest))


def _with_last_good(
    symbols: Strings, fits: Fits, good: Bools, last: ModelVersion | None
) -> tuple[Strings, Fits]:
    rows = np.where(good, np.arange(len(symbols)), -1)
    if last is not None and len(last.own):
        former = find(symbols, last.symbols)
        rows = np.where(~good & (former >= 0), len(fits) + former, rows)
        fits = Fits.join([fits, last.own])
    return symbols[rows >= 0], fits.take(rows[rows >= 0])
