"""HAR-V-J in the forecaster: its refits, its forecasts and its probabilities."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from model_store.daily.alignment import find, moved
from model_store.forecasting.history import History
from model_store.forecasting.shards.jobs import Job
from model_store.forecasting.shards.learner import Forecasts, Learner
from model_store.forecasting.versions import ModelVersion
from model_store.har.design import Design, Task
from model_store.har.family import HAR_V_J
from model_store.har.fits import Fits, summarize
from model_store.har.model import MONTH, Model
from model_store.settings import ForecastSettings
from model_store.volatility_jumps.estimate import estimate
from model_store.volatility_jumps.mixture import filtered
from model_store.volatility_jumps.sample import Form, Sample, build_sample
from stream.support.arrays import Bools, Floats, Ints, Strings

# Kept after the model's parameters. It turns a forecast of the measure into one of RV.
_RATIO = "rv_over_measure"
_USUAL_EXCESS = 1.5
_AFRESH_DAYS = (
    64  # a search that goes on from the last fit starts afresh this often, lest it keep to a poor peak
)


class JumpLearner(Learner):
    """Tickers are fitted one by one, and young ones are served like those of any other model."""

    def __init__(self, settings: ForecastSettings, covariates: Sequence[str], days_per_year: float) -> None:
        super().__init__(Task(Model(HAR_V_J, "log", ())), replace(settings, panel="none"), {})
        self._form, self._days_per_year = Form.of(settings, covariates), days_per_year
        self.terms = [*self._form.names, _RATIO]
        self.columns = self._form.columns
        self.required = ["rv", self._form.measures[-1]]

    def starts(self, last: ModelVersion | None, symbols: Strings, date: dt.date) -> Floats | None:
        if last is None or last.date.toordinal() // _AFRESH_DAYS != date.toordinal() // _AFRESH_DAYS:
            return None
        return moved(last.own.coefficients[:, :-1], find(symbols, last.symbols), np.nan)

    def tickers_at_a_time(self, job: Job) -> int:
        """Both of these are loops in Python, so they take long for any number of tickers."""
        return {"fit": 16, "forecast": 256}.get(job.name, 0) if job.longest >= self.needed else 0

    def _fit_own(
        self, history: History, rows: Ints, pooled: Fits, given: Floats | None, target_date: int
    ) -> tuple[Fits, Bools]:
        parts, good = [], []
        for place, (_, sample) in enumerate(self._samples(history, rows, target_date)):
            if sample is None or len(sample) < self.needed:
                parts.append(Fits.blank(1, len(self.terms)))
                good.append(False)
                continue
            start = None if given is None or np.isnan(given[place]).all() else given[place]
            parameters = estimate(sample, start, steady=True)
            ratio = float(np.mean(np.minimum(sample.rv / np.exp(sample.x), 10)))
            forecast = ratio * filtered(sample, parameters).expected_measure
            parts.append(self._summary(sample, np.append(parameters, ratio), forecast[:-1]))
            good.append(bool(self._plausible(forecast[-1:], sample.rv[None])[0]))
        return Fits.join(parts), np.array(good)

    def _summary(self, sample: Sample, coefficients: Floats, forecast: Floats) -> Fits:
        """The usual diagnostics, by seeing the forecasts as the anchor of a regression on nothing."""
        anchor, actual = np.log(forecast)[None], sample.rv[None]
        valid = np.ones(actual.shape, bool)
        design = Design(
            valid[:, None] * 1.0, np.log(actual) - anchor, anchor, actual, valid, sample.dates[None, :-1]
        )
        fits = summarize(self.shared.model, design, np.zeros((1, 1)))
        return replace(fits, coefficients=coefficients[None])

    def _forecast_own(
        self, history: History, own: Fits, has_own: Bools, share: Floats, today: int, target_date: int
    ) -> Forecasts:
        values, chances = np.full((2, len(history.symbols), 3), np.nan)
        levels = np.full(len(history.symbols), np.nan)
        for row, sample in self._samples(history, np.flatnonzero(has_own), target_date):
            if sample is None:
                continue
            fit = own.take(np.array([row]))
            mixture, ratio = filtered(sample, fit.coefficients[0, :-1]), fit.coefficients[0, -1]
            forecast = ratio * mixture.expected_measure[-1]
            if not (np.isfinite(forecast) and self._plausible(np.array([forecast]), sample.rv[None])[0]):
                continue
            level = _USUAL_EXCESS**2 * sample.rv[-MONTH:].mean()
            if self.settings.exceed_vol is not None:
                level = self.settings.exceed_vol**2 / self._days_per_year
            above = mixture.chance_above(np.log(level / (ratio * share[row])), slice(-1, None))[0]
            values[row] = forecast, *(forecast * fit.error_quantiles[0])
            after = mixture.jump_probability_after[-2] if sample.dates[-2] == today else np.nan
            chances[row] = mixture.jump_probability[-1], after, above
            levels[row] = np.sqrt(level * self._days_per_year)
        names = "jump_probability", "jump_probability_after", "exceed_probability"
        extras = dict(zip(names, chances.T, strict=True)) | {"exceed_vol": levels}
        return Forecasts(values, np.full(len(values), 2), extras)

    def _samples(self, history: History, rows: Ints, target_date: int) -> Iterator[tuple[int, Sample | None]]:
        columns = history.last(self.reach)
        for row in rows.tolist():
            own = {name: values[row] for name, values in columns.items()}
            yield row, build_sample(self._form, own, target_date, self.settings.window)
