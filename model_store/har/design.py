"""Turns tickers' days into the two sides of a regression."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from model_store.har.days import Days
from model_store.har.model import Model, to_form
from stream.support.arrays import Array, Bools, Floats

# Days of its own that a ticker needs before a scale-free model learns from it, or is trusted with it.
YOUNGEST = 5
NO_DATE = np.iinfo(np.int32).min


@dataclass(frozen=True)
class Task:
    """One thing to forecast."""

    model: Model
    horizon: int = 1
    average: bool = False  # of the days up to the horizon, not the day itself
    since: int | None = None  # a fit leaves out targets before this day, in days since 1970


@dataclass(frozen=True)
class Design:
    """Tickers by origins. Cells that are not `valid` hold harmless finite values."""

    x: Floats  # [tickers, 1 + terms, origins]
    y: Floats  # the target in the model's form, less the anchor
    anchor: Floats | float
    actual: Floats  # the target as measured
    valid: Bools
    dates: Array  # of the day forecast, as days since 1970
    n_unknown: int = 0  # sound days that are not valid, for want of a term or the target


def build_design(task: Task, columns: Mapping[str, Array], window: int) -> Design:
    """The last `window` origins whose target is known. `columns` needs more days than the horizon."""
    model, horizon = task.model, task.horizon
    length = min(window, columns["date"].shape[1] - horizon)
    dates = columns["date"][:, -length:]
    # Shrinkage keeps a fit well conditioned, so half the digits serve, and take half the time.
    dtype = np.float64 if model.anchor is None else np.float32
    past = Days({name: values[:, :-horizon] for name, values in columns.items()}, length, dates, dtype)
    actual = Days(columns, length, dates).mean(model.target, horizon if task.average else 1)
    x = model.regressors(past)
    anchor = 0.0 if model.anchor is None else model.anchor(past)
    y = to_form(model.form, actual) - anchor

    age = np.cumsum(columns["date"][:, :-horizon] != NO_DATE, axis=1)[:, -length:]
    checked = 0 if model.anchor is None else 1 + len(model.shared.terms)  # the others are never unknown
    sound = columns["sound"]
    wanted = sound[:, -length:] & sound[:, -length - horizon : -horizon]
    wanted &= age >= (model.depth if model.anchor is None else YOUNGEST)
    if task.since is not None:
        wanted &= dates >= task.since
    valid = wanted & np.isfinite(y) & np.isfinite(x[:, checked:].sum(axis=1))
    if model.is_variance and model.target != "rv":  # a day without a positive rv is never sound
        valid &= actual > 0
    if not valid.all():
        x.transpose(0, 2, 1)[~valid] = 0
        y, actual, anchor = np.where(valid, y, 0), np.where(valid, actual, 1), np.where(valid, anchor, 0)
    return Design(x, y, anchor, actual, valid, dates, int(np.count_nonzero(wanted != valid)))
