"""Fits one model at one horizon for all tickers, checks each fit, and forecasts from a version."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from model_store.daily.alignment import find
from model_store.forecasting.history import History
from model_store.forecasting.versions import ModelVersion
from model_store.har.auto import STARTER
from model_store.har.days import Days
from model_store.har.design import YOUNGEST, Design, Task, build_design
from model_store.har.fits import Fits, allow_for_overlap, linear, summarize, to_forecast
from model_store.har.least_squares import least_squares, with_rows
from model_store.har.model import MONTH, Model
from model_store.har.shrinkage import fit_own, fit_pool, prior_fits
from model_store.settings import ForecastSettings
from stream.support.arrays import Array, Bools, Floats, Ints, Strings

SOURCES = np.array(["prior", "pooled", "own"], object)

OWN_DAYS = 100  # in a ticker's window before it gets a fit of its own
_PANEL_DAYS = 20  # the same where only its fixed effect is its own
_POOL_DAYS = 5  # in the pool's window before it replaces the prior
_POOL_CELLS = 50_000  # ticker-days are sampled down to this, beyond which the pool learns nothing more
_CHUNK_CELLS = 32_000  # ticker-days fitted at once: few enough to stay in the processor's cache
_WEEK = 5
_PLAUSIBLE = 50.0  # a new fit must forecast within this factor of the last month's range


@dataclass(frozen=True)
class Forecasts:
    values: Floats  # [tickers, 3]: forecast, lower, upper. NaN where there is none
    sources: Ints  # positions in SOURCES
    extras: dict[str, Floats]  # further columns for the rows of every model at this horizon
    columns: dict[str, Array] = field(default_factory=dict)  # and for this model's alone


@dataclass(frozen=True)
class Refit:
    version: ModelVersion | None  # None when there is nothing new
    failed: int


class Learner:
    def __init__(self, task: Task, settings: ForecastSettings, sectors: Mapping[str, str]) -> None:
        self.task = task = replace(task, model=task.model.at_horizon(task.horizon, task.average))
        self._settings, self._sectors = settings, sectors
        model = task.model
        self.terms, self.columns, self.required = model.term_names, model.columns, model.required
        self.measure = settings.replacements.get(model.target, model.target)  # the column that is forecast
        starter = STARTER.of(model.target).at_horizon(task.horizon, task.average)
        self._shared = replace(task, model=starter if model.anchor is None else model.shared)
        self._prior = prior_fits(self._shared.model)
        self._panel = settings.panel != "none" and model.anchor is None
        self._needed = min(_PANEL_DAYS if self._panel else OWN_DAYS, settings.window * 4 // 5)
        depth = max(model.depth, self._shared.model.depth)
        self.reach = settings.window + depth + task.horizon - 1  # days that a fit reads
        self._placed: tuple[ModelVersion, Strings, Ints, Fits] | None = None

    def adopt(self, version: ModelVersion) -> ModelVersion | None:
        """The version as this learner can serve it, if it can. Terms that it predates get no weight."""
        shared = self._shared.model.term_names
        if (version.model, version.horizon) != (self.task.model.name, self.task.horizon):
            return None
        if version.terms == self.terms:
            return version
        if {*version.terms} - {*version.pooled_terms} != {*self.terms} - {*shared}:
            return None  # other covariates
        return version.with_terms(self.terms, shared) if {*version.terms} < {*self.terms} else None

    def refit(
        self, history: History, rows: Ints, date: dt.date, target_date: int, last: ModelVersion | None
    ) -> Refit:
        """Fit the tickers in `rows`. One whose fit fails the check keeps what it had in `last`."""
        model = self.task.model
        warm_up = (MONTH if model.anchor is None else YOUNGEST) + self.task.horizon - 1
        old = rows[history.n_days[rows] - warm_up >= self._needed]
        pooled, failed_pool = self._prior, False
        if model.is_variance and (len(old) < len(rows) or (model.anchor is not None and len(rows) > 1)):
            pooled = self._fit_pool(history, rows)
            if failed_pool := not np.isfinite(pooled.coefficients.sum() + pooled.error_quantiles.sum()):
                pooled = self._prior if last is None else last.pooled
        own, symbols, failed = Fits.blank(0, len(self.terms)), history.symbols[old], []
        if len(old):
            own, plausible = self._fit_own(history, old, pooled, last, date, target_date)
            enough = own.n_days >= self._needed
            good = enough & plausible & _is_sound(own)
            failed = symbols[enough & ~good].tolist()
            if last is not None and failed and not good.any() and len(old) == len(rows):
                return Refit(None, len(failed))
            if not good.all():
                symbols, own = _with_last_good(symbols, own, good, last)
        if last is not None and last.source == "prior" and not len(own) and not pooled.n_days[0]:
            return Refit(None, len(failed) + failed_pool)
        version = ModelVersion(
            "", model.name, self.task.horizon, date, self._settings.window, self.terms, symbols, own,
            self._shared.model.term_names, pooled, failed,
        )  # fmt: skip
        return Refit(version.named(), len(failed) + failed_pool)

    def forecast(self, version: ModelVersion, history: History, target_date: int, share: Floats) -> Forecasts:
        """For every ticker, from its own fit if that gives a number, else from the pool or the prior.

        `share` is each ticker's target over an ordinary full day.
        """
        forecasts = self._forecast_own(version, history, target_date, share)
        if not self.task.model.is_variance:
            return forecasts
        values, missing = forecasts.values, np.isnan(forecasts.values[:, 0])
        if missing.any():
            model = self._shared.model
            x, anchor = _inputs(model, history.last(model.depth), target_date)
            pooled = missing & (history.n_days >= YOUNGEST) & (version.pooled.n_days[0] > 0)
            for source, (chosen, fits) in enumerate(
                [(missing & ~pooled, self._prior), (pooled, version.pooled)]
            ):
                if chosen.any():
                    values[chosen] = _predict(model, fits, x, anchor)[chosen]
                    forecasts.sources[chosen] = source
        values *= share[:, None]
        return forecasts

    def _forecast_own(
        self, version: ModelVersion, history: History, target_date: int, share: Floats
    ) -> Forecasts:
        model, n = self.task.model, len(history.symbols)
        values, clipped = np.full((n, 3), np.nan), np.zeros(n, bool)
        if len(version.own):
            rows, own = self._place(version, history.symbols)
            values, clipped = within_range(model, own, history.last(model.depth), target_date)
            values[rows < 0], clipped[rows < 0] = np.nan, False
        return Forecasts(values, np.full(n, 2), {}, {"clipped": clipped} if model.is_clipped else {})

    def _place(self, version: ModelVersion, symbols: Strings) -> tuple[Ints, Fits]:
        """The version's fits in the order of `symbols`, which seldom changes."""
        if self._placed is None or self._placed[0] is not version or self._placed[1] is not symbols:
            rows = find(symbols, version.symbols)
            self._placed = version, symbols, rows, version.own.take(rows)
        return self._placed[2:]

    def _design(self, task: Task, history: History, rows: Ints) -> Design:
        return build_design(task, history.last(self.reach, rows), self._settings.window)

    def _fit_pool(self, history: History, rows: Ints) -> Fits:
        lengths = history.n_days[rows] - (YOUNGEST + self.task.horizon - 1)
        if lengths.max(initial=0) < _POOL_DAYS:
            return self._prior
        rows = rows[lengths > 0]
        step = -(-len(rows) * history.n_days[rows].max() // _POOL_CELLS)
        design = self._design(self._shared, history, rows[::step])
        if design.valid.sum(axis=1).max() < _POOL_DAYS:
            return self._prior
        return allow_for_overlap(self._shared, fit_pool(self._shared.model, design))

    def _fit_own(
        self,
        history: History,
        rows: Ints,
        pooled: Fits,
        last: ModelVersion | None,
        date: dt.date,
        target_date: int,
    ) -> tuple[Fits, Bools]:
        """The new fits, and whether each one's first forecast is plausible."""
        model, fits = self.task.model, allow_for_overlap(self.task, self._regress(history, rows, pooled))
        if not model.is_variance:
            return fits, np.ones(len(rows), bool)
        recent = history.last(model.depth, rows)
        first = predict_from(model, fits, recent, target_date)[:, 0]
        return fits, self._plausible(first, recent[model.target])

    def _regress(self, history: History, rows: Ints, pooled: Fits) -> Fits:
        model, weighting = self.task.model, self._settings.weighting
        size = max(_CHUNK_CELLS // int(history.n_days[rows].max()), 1)

        def designs() -> Iterator[Design]:
            for start in range(0, len(rows), size):
                yield self._design(self.task, history, rows[start : start + size])

        def alone(design: Design) -> Floats:
            if model.anchor is not None:
                return fit_own(model, design, pooled)
            return least_squares(model, lambda: [design], None, weighting).coefficients

        if not self._panel:
            return Fits.join([summarize(model, design, alone(design)) for design in designs()])
        groups = panel_groups(history.symbols[rows], self._settings, self._sectors)[1]
        coefficients = least_squares(model, designs, groups, weighting).coefficients
        return Fits.join([summarize(model, design, coefficients[at]) for design, at in with_rows(designs)])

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


def _is_sound(fits: Fits) -> Bools:
    """Finite, and fitted to a target that moves."""
    smallest, _, largest = fits.target_range.T
    finite = np.isfinite(fits.coefficients.sum(axis=1) + fits.error_quantiles.sum(axis=1))
    return finite & (largest - smallest > 1e-9 * np.abs(largest))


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


def _with_last_good(
    symbols: Strings, fits: Fits, good: Bools, last: ModelVersion | None
) -> tuple[Strings, Fits]:
    rows = np.where(good, np.arange(len(symbols)), -1)
    if last is not None and len(last.own):
        former = find(symbols, last.symbols)
        rows = np.where(~good & (former >= 0), len(fits) + former, rows)
        fits = Fits.join([fits, last.own])
    return symbols[rows >= 0], fits.take(rows[rows >= 0])
