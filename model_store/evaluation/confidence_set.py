"""The model confidence set of Hansen, Lunde and Nason (2011): the models that may be the best."""

import math

import numpy as np

from stream.support.arrays import Array, Floats

_RESAMPLES = 5000
_FEWEST_DAYS = 20


def confidence_set(losses: Floats, dates: Array, horizon: int = 1) -> Floats:
    """A p-value for each column of losses [forecasts, models]. The 90% set is those with 0.1 or more.

    The model that is most clearly beaten by another leaves, until one is left. Each step is judged by the
    largest t-statistic of any pair still in the set. Whole days are resampled, since tickers move together.
    """
    day, models = np.unique(dates, return_inverse=True)[1], losses.shape[1]
    if models < 2 or day.max() + 1 < _FEWEST_DAYS or not np.isfinite(losses).all():
        return np.full(models, np.nan)
    daily = np.column_stack([np.bincount(day, column) for column in losses.T])
    means = daily.mean(axis=0)
    noise = _resampled_means(daily - means, max(math.isqrt(len(daily)), horizon))
    errors = np.sqrt([np.mean((noise - noise[:, [k]]) ** 2, axis=0) for k in range(models)])
    errors = np.maximum(errors, 1e-9 * np.abs(means).max() + 1e-300)  # models that differ only by rounding
    worse_by = np.round((means[:, None] - means) / errors, 4)
    left, steps = list(range(models)), []
    while len(left) > 1:
        beaten = worse_by[np.ix_(left, left)].max(axis=1)
        steps.append((left.pop(int(beaten.argmax())), beaten.max(), left.copy()))
    # From the last step back, each set is the one before with one more model, and so with a few more pairs.
    p_values, largest = np.ones(models), np.zeros(_RESAMPLES)
    for model, statistic, others in reversed(steps):
        pairs = np.abs(noise[:, others] - noise[:, [model]]) / errors[model, others]
        largest = np.maximum(largest, pairs.max(axis=1))
        p_values[model] = np.mean(largest >= statistic)
    order = [model for model, *_ in steps]
    p_values[order] = np.maximum.accumulate(p_values[order])
    return p_values


def _resampled_means(daily: Floats, block: int) -> Floats:
    """[resamples, models] by the stationary bootstrap: runs of days of this mean length, which wrap."""
    days, rng = len(daily), np.random.default_rng(0)
    running = np.cumsum(np.vstack([np.zeros_like(daily[0]), daily, daily]), axis=0)
    sums, wanted = np.zeros((_RESAMPLES, daily.shape[1])), np.full(_RESAMPLES, days)
    while wanted.any():
        start = rng.integers(days, size=_RESAMPLES)
        length = np.minimum(rng.geometric(1 / block, _RESAMPLES), wanted)
        sums += running[start + length] - running[start]
        wanted -= length
    return sums / days
