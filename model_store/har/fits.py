"""Fitted coefficients with what is needed to forecast from them, a row per ticker."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from model_store.har.design import NO_DATE, Design, Task
from model_store.har.losses import qlike
from model_store.har.model import Model, from_form
from stream.support.arrays import Array, Floats

COVERAGE = 0.9
TAILS = np.array([(1 - COVERAGE) / 2, (1 + COVERAGE) / 2])
# How far a forecast in logs may lie outside the range of its window.
_REACH = 10.0
# Separate errors that a fit uses up, by least squares and with shrinkage. See docs/reference/forecasts.md.
_LEARNED_FREELY, _LEARNED_SHRUNK = 6.0, 3.0


@dataclass(frozen=True)
class Fits:
    coefficients: Floats  # [rows, 1 + terms]
    residual_variance: Floats  # in the model's form
    target_range: Floats  # [rows, 3]: the window's smallest, mean and largest target
    error_quantiles: Floats  # [rows, 2]: of actual / forecast; for a correlation, of actual − forecast
    n_days: Floats
    r_squared: Floats
    qlike: Floats  # in sample
    window: Array  # [rows, 2]: first and last day forecast, as days since 1970

    def __len__(self) -> int:
        return len(self.coefficients)

    def take(self, rows: Array) -> "Fits":
        return Fits(*(getattr(self, name)[rows] for name in _FIELDS))

    @staticmethod
    def blank(rows: int, width: int) -> "Fits":
        """Fits on no days."""
        none, wide = np.full(rows, np.nan), np.full((rows, max(width, 3)), np.nan)
        window = np.full((rows, 2), NO_DATE, np.int32)
        return Fits(wide[:, :width], none, wide[:, :3], wide[:, :2], np.zeros(rows), none, none, window)

    @staticmethod
    def join(parts: Sequence["Fits"]) -> "Fits":
        if len(parts) == 1:
            return parts[0]
        return Fits(*(np.concatenate([getattr(part, name) for part in parts]) for name in _FIELDS))


_FIELDS = [field.name for field in fields(Fits)]


def linear(coefficients: Floats, x: Floats) -> Floats:
    """[rows, terms] and [rows, terms, origins] to [rows, origins]."""
    return (coefficients[:, None].astype(x.dtype) @ x)[:, 0].astype(float)


def to_forecast(model: Model, fitted: Floats, residual_variance: Floats, target_range: Floats) -> Floats:
    """Fitted values [rows, origins], anchor included, as forecasts of the target itself.

    In levels and roots, one outside the window's range is clipped to it. The papers' benchmark takes the
    window's mean instead, which after a crash forecasts calm.
    """
    smallest, mean, largest = target_range[:, 0:1], target_range[:, 1:2], target_range[:, 2:3]
    # A scale-free model has its correction in its constant.
    forecast = from_form(model.form, fitted, residual_variance[:, None] if model.anchor is None else 0.0)
    if model.form == "log":
        return np.minimum(np.maximum(forecast, smallest / _REACH), largest * _REACH)
    if model.is_clipped:
        return np.minimum(np.maximum(forecast, smallest), largest)
    return np.where((forecast < smallest) | (forecast > largest), mean, forecast)


def summarize(model: Model, design: Design, coefficients: Floats) -> Fits:
    """The fits that these coefficients make on their window."""
    valid, actual = design.valid, design.actual
    n_days = valid.sum(axis=1, dtype=float)

    def mean(values: Floats) -> Floats:
        return np.vecdot(values, weight)

    weight = valid / n_days[:, None]
    fitted = linear(coefficients, design.x)
    residual, outcome = design.y - fitted, design.y + design.anchor
    squared_error = mean(residual**2)
    r_squared = 1 - squared_error / mean((outcome - mean(outcome)[:, None]) ** 2)
    residual_variance = squared_error * n_days / np.maximum(n_days - coefficients.shape[1], 1)
    target_range = np.empty((len(valid), 3))
    target_range[:, 0] = actual.min(axis=1, where=valid, initial=np.inf)
    target_range[:, 1] = mean(actual)
    target_range[:, 2] = actual.max(axis=1, where=valid, initial=-np.inf)
    forecast = to_forecast(model, fitted + design.anchor, residual_variance, target_range)
    errors = actual / forecast if model.is_variance else actual - forecast
    loss = mean(qlike(actual, forecast)) if model.is_variance else np.full(len(valid), np.nan)
    window = np.empty((len(valid), 2), np.int32)
    window[:, 0] = design.dates.min(axis=1, where=valid, initial=-1 - NO_DATE)
    window[:, 1] = design.dates.max(axis=1, where=valid, initial=NO_DATE)
    quantiles = _tail_quantiles(np.where(valid, errors, np.inf), n_days)
    return Fits(coefficients, residual_variance, target_range, quantiles, n_days, r_squared, loss, window)


def allow_for_overlap(task: Task, fits: Fits) -> Fits:
    """Widen the bounds of a forecast beyond tomorrow.

    The errors of near days overlap, so n days hold only about n / horizon separate ones. With so few, a
    fit has partly learned its own errors, and those to come are larger by a share that falls as 1 / n.
    """
    if task.horizon == 1:
        return fits
    overlap = (task.horizon - 1) * (1 if task.average else 0.5) / np.maximum(fits.n_days, 1)
    learned = _LEARNED_FREELY if task.model.anchor is None else _LEARNED_SHRUNK
    wider, quantiles = 1 + np.minimum(learned * overlap, 1)[:, None], fits.error_quantiles
    return replace(fits, error_quantiles=quantiles**wider if task.model.is_variance else quantiles * wider)


def _tail_quantiles(errors: Floats, counts: Floats) -> Floats:
    """Order statistics at (n + 1)p, between which a new error falls with the stated chance."""
    errors.sort(axis=1)
    last = np.maximum(counts[:, None] - 1, 0)
    position = np.minimum(np.maximum((last + 2) * TAILS - 1, 0), last)
    rows, below = np.arange(len(errors))[:, None], position.astype(int)
    low, high = errors[rows, below], errors[rows, np.ceil(position).astype(int)]
    return low + (position - below) * (high - low)
