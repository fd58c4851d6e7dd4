"""One model at one horizon, as a shard works it: each ticker's own fit, and its forecast."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from model_store.forecasting.history import History
from model_store.forecasting.shards.jobs import ByTicker, Job, Result
from model_store.forecasting.versions import ModelVersion
from model_store.har.auto import STARTER
from model_store.har.days import Days
from model_store.har.design import YOUNGEST, Design, Task, build_design
from model_store.har.fits import Fits, allow_for_overlap, linear, summarize, to_forecast
from model_store.har.least_squares import (
    Designs,
    by_fitted,
    count_days,
    equal_days,
    evenly,
    least_squares,
    moments,
    with_rows,
)
from model_store.har.model import MONTH, Model
from model_store.har.shrinkage import fit_own, prior_fits
from model_store.settings import ForecastSettings
from stream.support.arrays import Array, Bools, Floats, Ints, Strings

SOURCES = np.array(["prior", "pooled", "own"], object)

OWN_DAYS = 100  # in a ticker's window before it gets a fit of its own
_PANEL_DAYS = 20  # the same where only its fixed effect is its own
_CHUNK_CELLS = 32_000  # ticker-days fitted at once: few enough to stay in the processor's cache
_LONG_FIT_CELLS = 250_000  # ticker-days that take about a twentieth of a second to fit
_WEEK = 5
_PLAUSIBLE = 50.0  # a new fit must forecast within this factor of the last month's range


@dataclass(frozen=True)
class Forecasts:
    values: Floats  # [tickers, 3]: forecast, lower, upper. NaN where there is none
    sources: Ints  # positions in SOURCES
    extras: dict[str, Floats]  # further columns for the rows of every model at this horizon
    columns: dict[str, Array] = field(default_factory=dict)  # and for this model's alone


class Learner:
    """The methods named `do_` are the jobs that a shard takes for it."""

    def __init__(self, task: Task, settings: ForecastSettings, sectors: Mapping[str, str]) -> None:
        self.task = task = replace(task, model=task.model.at_horizon(task.horizon, task.average))
        self.settings, self._sectors = settings, sectors
        model = task.model
        self.name = f"{model.name}-h{task.horizon}"
        self.terms, self.columns, self.required = model.term_names, model.columns, model.required
        self.measure = settings.replacements.get(model.target, model.target)  # the column that is forecast
        starter = STARTER.of(model.target).at_horizon(task.horizon, task.average)
        self.shared = replace(task, model=starter if model.anchor is None else model.shared)
        self.prior = prior_fits(self.shared.model)
        self.is_panel = settings.panel != "none" and model.anchor is None
        self.needed = min(_PANEL_DAYS if self.is_panel else OWN_DAYS, settings.window * 4 // 5)
        depth = max(model.depth, self.shared.model.depth)
        self.reach = settings.window + depth + task.horizon - 1  # days that a fit reads

    def adopt(self, version: ModelVersion) -> ModelVersion | None:
        """The version as this learner can serve it, if it can. Terms that it predates get no weight."""
        shared = self.shared.model.term_names
        if (version.model, version.horizon) != (self.task.model.name, self.task.horizon):
            return None
        if version.terms == self.terms:
            return version
        if {*version.terms} - {*version.pooled_terms} != {*self.terms} - {*shared}:
            return None  # other covariates
        return version.with_terms(self.terms, shared) if {*version.terms} < {*self.terms} else None

    def starts(self, last: ModelVersion | None, symbols: Strings, date: dt.date) -> Floats | None:
        """Where each ticker's search begins, for a model that is fitted by one."""
        return None

    def panels_of(self, symbols: Strings) -> Ints:
        return panel_groups(symbols, self.settings, self._sectors)[1]

    def tickers_at_a_time(self, job: Job) -> int:
        """In a live run a long job goes to another process, in parts of this size. 0 for a short job."""
        is_long = job.name == "fit" and len(job.rows) * job.longest >= _LONG_FIT_CELLS
        return max(_LONG_FIT_CELLS // job.longest, 1) if is_long else 0

    def do_sample(self, history: History, rows: Ints) -> Result:
        return Result(history.last(self.reach, rows))

    def do_count_days(self, history: History, rows: Ints, groups: Ints) -> Result:
        cells, counts = count_days(self._designs(history, rows), groups)
        return Result(loose={"cells": cells, "counts": counts})

    def do_moments(self, history: History, rows: Ints, first: Floats | None = None, **days: Ints) -> Result:
        """Weighted by the `first` fit, or by the tickers of a day, or else evenly."""
        weigh = equal_days(**days) if days else evenly if first is None else by_fitted(self.task.model, first)
        return Result(moments(self._designs(history, rows), weigh)._asdict())

    def do_fit(
        self, history: History, rows: Ints, pooled: ByTicker, target_date: int, given: Floats | None = None
    ) -> Result:
        """`given` holds a panel's coefficients, or the `starts`."""
        fits, plausible = self._fit_own(history, rows, Fits(**pooled), given, target_date)
        return Result({"fits": vars(fits), "plausible": plausible})

    def do_forecast(
        self, history: History, rows: Ints, *, own: ByTicker, has_own: Bools, share: Floats, pooled: ByTicker,
        today: int, target_date: int,
    ) -> Result:  # fmt: skip
        """For every ticker, from its own fit if that gives a number, else from the pool or the prior.

        `share` is each ticker's target over an ordinary full day.
        """
        forecasts = self._forecast_own(history, Fits(**own), has_own, share, today, target_date)
        if not self.task.model.is_variance:
            return Result(vars(forecasts))
        values, missing, pool = forecasts.values, np.isnan(forecasts.values[:, 0]), Fits(**pooled)
        if missing.any():
            model = self.shared.model
            x, anchor = _inputs(model, history.last(model.depth), target_date)
            by_pool = missing & (history.n_days >= YOUNGEST) & (pool.n_days[0] > 0)
            for source, (chosen, fits) in enumerate([(missing & ~by_pool, self.prior), (by_pool, pool)]):
                if chosen.any():
                    values[chosen] = _predict(model, fits, x, anchor)[chosen]
                    forecasts.sources[chosen] = source
        values *= share[:, None]
        return Result(vars(forecasts))

    def _forecast_own(
        self, history: History, own: Fits, has_own: Bools, share: Floats, today: int, target_date: int
    ) -> Forecasts:
        model, n = self.task.model, len(history.symbols)
        values, clipped = np.full((n, 3), np.nan), np.zeros(n, bool)
        if has_own.any():
            values, clipped = within_range(model, own, history.last(model.depth), target_date)
            values[~has_own], clipped[~has_own] = np.nan, False
        return Forecasts(values, np.full(n, 2), {}, {"clipped": clipped} if model.is_clipped else {})

    def _designs(self, history: History, rows: Ints) -> Designs:
        size = max(_CHUNK_CELLS // history.last(self.reach, rows[:1])["date"].shape[1], 1)

        def designs() -> Iterator[Design]:
            for start in range(0, len(rows), size):
                columns = history.last(self.reach, rows[start : start + size])
                yield build_design(self.task, columns, self.settings.window)

        return designs

    def _fit_own(
        self, history: History, rows: Ints, pooled: Fits, given: Floats | None, target_date: int
    ) -> tuple[Fits, Bools]:
        """The new fits, and whether each one's first forecast is plausible."""
        model, designs = self.task.model, with_rows(self._designs(history, rows))
        parts = [
            summarize(model, design, self._alone(design, pooled) if given is None else given[at])
            for design, at in designs
        ]
        fits = allow_for_overlap(self.task, Fits.join(parts))
        if not model.is_variance:
            return fits, np.ones(len(rows), bool)
        recent = history.last(model.depth, rows)
        first = predict_from(model, fits, recent, target_date)[:, 0]
        return fits, self._plausible(first, recent[model.target])

    def _alone(self, design: Design, pooled: Fits) -> Floats:
        model = self.task.model
        if model.anchor is not None:
            return fit_own(model, design, pooled)
        return least_squares(model, lambda: [design], None, self.settings.weighting).coefficients

    @staticmethod
    def _plausible(forecast: Floats, rv: Floats) -> Bools:
        """Whether each ticker's forecast, if it has one, is anywhere near its last month."""
        month = rv[:, -MONTH:]
        low, high = np.fmin.reduce(month, axis=1) / _PLAUSIBLE, np.fmax.reduce(month, axis=1) * _PLAUSIBLE
        return ~((forecast < low) | (forecast > high))


def panel_groups(
    symbols: Strings, settings: ForecastSettings, sectors: Mapping[str, str]
) -> tuple[list[str], Ints]:
    """The panels' names, and each ticker's panel. Tickers without a sector share one."""
    if settings.panel == "none":
        return symbols.tolist(), np.arange(len(symbols))
    if settings.panel == "market":
        return ["market"], np.zeros(len(symbols), np.int64)
    names, groups = np.unique([sectors.get(symbol, "no sector") for symbol in symbols], return_inverse=True)
    return names.tolist(), groups


def predict_from(model: Model, fits: Fits, columns: Mapping[str, Array], target_date: int) -> Floats:
    """[tickers, 3]: the forecast from each ticker's last day, and its bounds."""
    return within_range(model, fits, columns, target_date)[0]


def within_range(
    model: Model, fits: Fits, columns: Mapping[str, Array], target_date: int
) -> tuple[Floats, Bools]:
    """Those, and whether each forecast lay beyond its window's range."""
    values = _predict(model, fits, *_inputs(model, columns, target_date))
    smallest, _, largest = fits.target_range.T
    too_low, too_high = values[:, 0] == smallest, values[:, 0] == largest
    if model.is_clipped and model.is_variance and too_low.any():
        # A term with a negative slope can sink a forecast on the wildest day, so last week is the floor.
        week = np.nanmean(columns[model.target][too_low, -_WEEK:], axis=1)
        values[too_low] *= (np.clip(week, smallest[too_low], largest[too_low]) / smallest[too_low])[:, None]
    return values, too_low | too_high


def _inputs(model: Model, columns: Mapping[str, Array], target_date: int) -> tuple[Floats, Floats]:
    """From each ticker's last day; a few hundred tickers at a time, which bounds the memory taken."""
    tickers, width = columns["date"].shape
    x, anchor = np.empty((tickers, 1 + len(model.terms), 1)), np.zeros((tickers, 1))
    for start in range(0, tickers, size := max(_CHUNK_CELLS // width, 1)):
        rows = slice(start, start + size)
        days = Days({name: values[rows] for name, values in columns.items()}, 1, np.array([[target_date]]))
        x[rows] = model.regressors(days)
        if model.anchor is not None:
            anchor[rows] = model.anchor(days)
    return x, anchor


def _predict(model: Model, fits: Fits, x: Floats, anchor: Floats | float) -> Floats:
    fitted = linear(fits.coefficients, x) + anchor
    forecast = to_forecast(model, fitted, fits.residual_variance, fits.target_range)
    if model.is_variance:
        bounds = forecast * fits.error_quantiles
    else:
        bounds = np.clip(forecast + fits.error_quantiles, -1, 1)
    return np.concatenate([forecast, bounds], axis=1)
