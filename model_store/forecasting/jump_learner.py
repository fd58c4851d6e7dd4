"""HAR-V-J in the forecaster: its refits, its forecasts and its probabilities."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_store.daily.alignment import find
from model_store.forecasting.history import History
from model_store.forecasting.learner import Forecasts, Learner
from model_store.forecasting.versions import ModelVersion
from model_store.har.design import Design, Task
from model_store.har.family import HAR_V_J
from model_store.har.fits import Fits, summarize
from model_store.har.model import MONTH, Model
from model_store.settings import ForecastSettings
from model_store.volatility_jumps.estimate import estimate
from model_store.volatility_jumps.mixture import filtered
from model_store.volatility_jumps.sample import Form, Sample, build_sample
from stream.support.arrays import Bools, Floats, Ints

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

    def _fit_own(
        self,
        history: History,
        rows: Ints,
        pooled: Fits,
        last: ModelVersion | None,
        date: dt.date,
        target_date: int,
    ) -> tuple[Fits, Bools]:
        starts: Mapping[str, Floats] = {}
        if last is not None and last.date.toordinal() // _AFRESH_DAYS == date.toordinal() // _AFRESH_DAYS:
            starts = dict(zip(last.symbols, last.own.coefficients[:, :-1], strict=True))
        parts, good = [], []
        for row, sample in self._samples(history, rows, target_date):
            if sample is None or len(sample) < self._needed:
                parts.append(Fits.blank(1, len(self.terms)))
                good.append(False)
                continue
            parameters = estimate(sample, starts.get(history.symbols[row]), steady=True)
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
        fits = summarize(self._shared.model, design, np.zeros((1, 1)))
        return replace(fits, coefficients=coefficients[None])

    def _forecast_own(
        self, version: ModelVersion, history: History, target_date: int, share: Floats
    ) -> Forecasts:
        values, chances = np.full((2, len(history.symbols), 3), np.nan)
        levels = np.full(len(history.symbols), np.nan)
        places = find(history.symbols, version.symbols)
        for row, sample in self._samples(history, np.flatnonzero(places >= 0), target_date):
            if sample is None:
                continue
            fit = version.own.take(places[row : row + 1])
            mixture, ratio = filtered(sample, fit.coefficients[0, :-1]), fit.coefficients[0, -1]
            forecast = ratio * mixture.expected_measure[-1]
            if not (np.isfinite(forecast) and self._plausible(np.array([forecast]), sample.rv[None])[0]):
                continue
            level = _USUAL_EXCESS**2 * sample.rv[-MONTH:].mean()
            if self._settings.exceed_vol is not None:
                level = self._settings.exceed_vol**2 / self._days_per_year
            above = mixture.chance_above(np.log(level / (ratio * share[row])), slice(-1, None))[0]
            values[row] = forecast, *(forecast * fit.error_quantiles[0])
            after = mixture.jump_probability_after[-2] if sample.dates[-2] == history.today else np.nan
            chances[row] = mixture.jump_probability[-1], after, above
            levels[row] = np.sqrt(level * self._days_per_year)
        names = "jump_probability", "jump_probability_after", "exceed_probability"
        extras = dict(zip(names, chances.T, strict=True)) | {"exceed_vol": levels}
        return Forecasts(values, np.full(len(values), 2), extras)

    def _samples(self, history: History, rows: Ints, target_date: int) -> Iterator[tuple[int, Sample | None]]:
        columns = history.last(self.reach)
        for row in rows.tolist():
            own = {name: values[row] for name, values in columns.items()}
            yield row, build_sample(self._form, own, target_date, self._settings.window)
