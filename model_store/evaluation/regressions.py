"""Fits a HAR model as the papers do: on the whole sample, with t-statistics."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from model_store.daily.covariates import Covariates
from model_store.daily.measures import Daily
from model_store.evaluation.diagnostics import diagnose, never_varies
from model_store.evaluation.full_sample import as_date, whole_history
from model_store.evaluation.newey_west import regress, usual_lags
from model_store.evaluation.results import HarEstimate, coefficient_table
from model_store.forecasting.shards.learner import panel_groups, within_range
from model_store.har.design import Design, Task, build_design
from model_store.har.fits import linear, summarize
from model_store.har.least_squares import centre, least_squares
from model_store.har.shrinkage import fit_own, prior_fits
from model_store.settings import ForecastSettings
from stream.errors import InputError
from stream.support.arrays import Array, Floats, Strings

_FEWEST_DATES = 8  # for standard errors, to which a day counts once however many tickers it has
_SPARE_DAYS = 5  # beyond one for each coefficient


def fit_regressions(
    daily: Daily,
    task: Task,
    settings: ForecastSettings,
    sectors: Mapping[str, str],
    covariates: Covariates | None,
    target_date: int,
    lags: int | None = None,
) -> list[HarEstimate]:
    """One estimate for each ticker or panel that has enough days."""
    model, horizon, panel = task.model, task.horizon, settings.panel != "none"
    if panel and model.anchor is not None:
        raise InputError(
            "auto pools tickers in its own way. For a panel choose another, such as --model log-har."
        )
    history = whole_history(
        daily, model.columns, covariates, model.market_means, [model.target] * model.is_variance
    )
    names, groups = panel_groups(history.symbols, settings, sectors)
    estimates = []
    for group, label in enumerate(names):
        rows = np.flatnonzero((groups == group) & (history.n_days > horizon))
        if not len(rows):
            continue
        days = build_design(task, history.last(history.capacity, rows), settings.window).valid.sum(axis=1)
        rows, days = rows[days > 1], days[days > 1]
        if days.sum() - len(rows) >= len(model.terms) + _SPARE_DAYS:
            columns = history.last(history.capacity, rows)
            estimates.append(
                _estimate(task, label, history.symbols[rows], columns, settings, target_date, lags)
            )
    return estimates


def _estimate(
    task: Task,
    label: str,
    symbols: Strings,
    columns: Mapping[str, Array],
    settings: ForecastSettings,
    target_date: int,
    lags: int | None,
) -> HarEstimate:
    model, panel = task.model, settings.panel != "none"
    design = build_design(task, columns, settings.window)
    valid, weights = design.valid, design.valid.astype(float)
    if model.anchor is None:
        groups = np.zeros(len(symbols), np.int64) if panel else None
        solution = least_squares(model, lambda: [design], groups, settings.weighting)
        coefficients, weights = solution.coefficients, solution.weigh(design, slice(None))
    else:
        coefficients = fit_own(model, design, prior_fits(model.shared))
    fits = summarize(model, design, coefficients)
    residuals = (design.y - linear(coefficients, design.x))[valid]
    dates = design.dates[valid]
    n_dates = len(np.unique(dates))
    lags = usual_lags(n_dates, task.horizon) if lags is None else lags
    errors = _errors(design, weights, residuals, lags)
    if model.anchor is not None or n_dates < _FEWEST_DATES:
        errors[:] = np.nan  # a t-statistic does not describe shrunk coefficients either
    outcome = design.y + design.anchor
    within = (outcome - np.average(outcome, axis=1, weights=valid, keepdims=True))[valid]
    shown = slice(1, None) if panel else slice(None)
    tickers = pd.Index(symbols, name="symbol")
    forecasts, clipped = within_range(model, fits, columns, target_date)
    return HarEstimate(
        model.name,
        label,
        task.horizon,
        coefficient_table(model.term_names[shown], coefficients[0, shown], errors[shown]),
        len(dates),
        as_date(dates.min()),
        as_date(dates.max()),
        float(1 - residuals @ residuals / (within @ within)),
        pd.Series(forecasts[:, 0], tickers),
        lags,
        pd.Series(coefficients[:, 0], tickers) if panel else None,
        clipped=tuple(symbols[clipped]) if model.is_clipped else (),
        doubts=tuple(diagnose(model, design)) if model.anchor is None else (),
    )


def _errors(design: Design, weights: Floats, residuals: Floats, lags: int) -> Floats:
    """Of the first ticker's constant, and of the slopes. NaN for a term that never varies."""
    means, centred = centre(design, weights)
    x = np.concatenate([design.x[:, :1], centred], axis=1).transpose(0, 2, 1)[design.valid]
    constant = np.r_[False, never_varies(design)]
    x[:, constant] = 0
    uncentre = np.eye(x.shape[1])
    uncentre[0, 1:] = -means[0]
    # The slopes are already known, and the residuals' regression on the terms has the same errors.
    centred_fit = regress(residuals, x, design.dates[design.valid], lags, weights[design.valid])
    matrix = uncentre @ centred_fit.covariance @ uncentre.T
    return np.where(constant, np.nan, np.sqrt(np.diag(matrix)))
