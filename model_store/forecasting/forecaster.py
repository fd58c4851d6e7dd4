"""Closed days in, forecasts out. Live runs, replays and backtests all drive this; it does no I/O."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from model_store.daily.covariates import Covariates
from model_store.daily.measures import Daily, is_half_day, is_measured
from model_store.forecasting.history import History, covariates_of, kept_values, measures_of
from model_store.forecasting.learner import SOURCES, Forecasts, Learner
from model_store.forecasting.scores import Score, Scorer
from model_store.forecasting.versions import ModelVersion
from model_store.har.design import Task
from model_store.har.family import HAR_V_J, declared
from model_store.har.model import MONTH
from model_store.settings import ForecastSettings
from stream.errors import InputError, StoreError
from stream.events import Rows
from stream.support.arrays import Array, Bools, Floats, Ints, Strings
from stream.support.codec import State, pack, unpack

STATE_FORMAT = 1

_SERVED_CLOSES = 5  # after its last bar, a ticker gets forecasts for this many more closes
_KEPT_CLOSES = 66  # and its history is kept for this many
_THIN_RUN = 3  # from this many thin days in a row, they are all there is to forecast from
_EPOCH = dt.date(1970, 1, 1).toordinal()

Ahead = Sequence[tuple[dt.date, float]]


@dataclass(frozen=True)
class ClosedDay:
    date: dt.date
    ahead: Ahead  # the next `days_ahead` sessions, each with its day_share
    symbols: Strings  # sorted; the tickers that had bars today
    usable: Bools  # not thin
    day_share: float  # the share of a full day's variance that is expected of it: 1 but on a half day
    columns: Mapping[str, Floats]  # the numeric columns of the `daily` table


@dataclass(frozen=True)
class ForecastStep:
    rows: list[Rows]
    versions: list[ModelVersion]  # fitted today
    failed_fits: int  # new today
    scores: list[Score]


@dataclass
class _Line:
    """One model at one horizon."""

    learner: Learner
    scorer: Scorer
    latest: ModelVersion | None = None
    pinned: ModelVersion | None = None


class Forecaster:
    def __init__(
        self,
        settings: ForecastSettings,
        sectors: Mapping[str, str],
        days_per_year: float = 252,
        covariates: Covariates | None = None,
    ) -> None:
        if settings.panel == "sector" and not sectors:
            raise InputError("--panel sector needs each ticker's sector: give --sectors FILE.")
        if settings.covariate_terms and covariates is None:
            raise InputError("--covariate names a series of a file: give --covariates FILE too.")
        self.settings = settings
        self.days_ahead = max(settings.horizons)
        self.last_date: dt.date | None = None
        self._days_per_year = days_per_year
        self._covariates = covariates.select(settings.covariate_terms) if covariates else None
        self._outside = self._covariates.names if self._covariates else []
        self._closes, self._last_share = 0, 1.0
        learners = _learners(settings, sectors, self._outside, days_per_year)
        self._lines = [_Line(learner, Scorer(learner.task)) for learner in learners]
        # A column that is only optional enters as a ratio, for which half the memory serves.
        dtypes: dict[str, type] = {name: np.float32 for learner in learners for name in learner.columns}
        dtypes |= {name: np.float64 for learner in learners for name in ("rv", *learner.required)}
        self._history = History(dtypes, max(line.learner.reach for line in self._lines))

    def close_day(self, day: ClosedDay) -> ForecastStep:
        """Score what was forecast for this day, refit if that is due, and forecast the days ahead.

        A day that is not later than the last one closed changes nothing.
        """
        if not len(day.symbols) or (self.last_date is not None and day.date <= self.last_date):
            return ForecastStep([], [], 0, self._scores())
        if self.last_date is None:
            self._leave_preloaded(day.date)
        # Missing values run through the arithmetic as NaN, and are dealt with where they come out.
        with np.errstate(all="ignore"):
            actual = self._record(day)
            for line in self._lines:
                line.scorer.observe(_number(day.date), actual)
            self._closes += 1
            # As in the papers' rolling schemes, one fit falls on the day that the window is first full.
            due = (self._closes - MONTH - self.settings.window) % self.settings.refit_every == 0
            step = self._forecast(day.date, day.ahead, refit=due)
        self.last_date = day.date
        return step

    def preload(self, daily: Daily, ahead: Ahead) -> ForecastStep:
        """Before the first close: take these days as history, fit, and forecast from the last of them."""
        with np.errstate(all="ignore"):
            self._history.load(daily.symbols, *kept_values(daily, self._history.measures, self._covariates))
            return self._forecast(daily.dates[-1].item(), ahead, refit=True)

    def require_columns(self, daily: Daily) -> None:
        """Refuse measures that lack a column which a chosen model needs."""
        for line in self._lines:
            daily.require(line.learner.required, line.learner.task.model.name)

    def use_covariates(self, covariates: Covariates) -> None:
        """Go on with a later reading of the covariates' file."""
        covariates = covariates.select(self.settings.covariate_terms or self._outside)
        self._covariates = covariates if self._outside else None

    def pin(self, versions: Sequence[ModelVersion]) -> None:
        """Serve these versions from the next close, and the latest fit of every other model. Fits go on."""
        pinned = {(version.model, version.horizon, *version.terms): version for version in versions}
        for line in self._lines:
            task = line.learner.task
            line.pinned = pinned.get((task.model.name, task.horizon, *line.learner.terms))

    def state(self) -> State:
        """Shares its arrays with the forecaster: pack it before the next close."""
        return {
            "format": STATE_FORMAT,
            "closes": self._closes,
            "last_share": self._last_share,
            "last_date": self.last_date and self.last_date.isoformat(),
            "covariates": self._outside,
            "history": self._history.state(),
            "lines": [
                {"scorer": line.scorer.state(), "versions": _packed(line.latest, line.pinned)}
                for line in self._lines
            ],
        }

    def restore(self, state: State) -> None:
        if state["format"] > STATE_FORMAT:
            raise StoreError("The forecasts' state is from a newer jumpwatch. Upgrade jumpwatch.")
        if state["covariates"] != self._outside:
            had, has = (", ".join(names) or "none" for names in (state["covariates"], self._outside))
            raise StoreError(
                f"The store's models use the covariates: {had}. This run has: {has}. "
                "Give the same --covariates, or use a new store."
            )
        self._closes, self._last_share = state["closes"], state["last_share"]
        self.last_date = state["last_date"] and dt.date.fromisoformat(state["last_date"])
        self._history.restore(state["history"])
        for line, saved in zip(self._lines, state["lines"], strict=True):
            line.scorer.restore(saved["scorer"])
            line.latest, line.pinned = unpack(saved["versions"].tobytes(), list[ModelVersion | None])

    def _leave_preloaded(self, date: dt.date) -> None:
        """Bars replace the preloaded days that they overlap, so that no forecast has seen its future."""
        self._history.rewind(_number(date))
        for line in self._lines:
            if line.latest is not None and line.latest.date >= date:
                line.latest = None
                line.scorer.clear()

    def _forecast(self, today: dt.date, ahead: Ahead, *, refit: bool) -> ForecastStep:
        history, rows, versions, failed = self._history, [], [], 0
        extras: dict[str, Floats] = {}
        served = (history.idle <= _SERVED_CLOSES) & (history.n_days > 0)
        for line in self._lines if served.any() else ():
            task = line.learner.task
            date, share = _target(ahead, task)
            if refit or line.latest is None:
                result = line.learner.refit(
                    history, np.flatnonzero(served), today, _number(date), line.latest
                )
                failed += result.failed
                if result.version is not None:
                    line.latest = result.version
                    versions.append(result.version)
            version = line.pinned or line.latest
            assert version is not None  # a first fit always gives one, if only the prior
            forecasts = line.learner.forecast(version, history, _number(date), share)
            forecasts.values[~served] = np.nan
            if task.model.is_variance:
                line.scorer.calibrate(forecasts.values)
                line.scorer.expect(_number(date), forecasts.values)
            extras |= forecasts.extras
            if task.model.name in self.settings.models:
                rows.append(self._rows(task, version, date, forecasts, extras))
        return ForecastStep([part for part in rows if len(part)], versions, failed, self._scores())

    def _record(self, day: ClosedDay) -> Floats:
        """Add the day to the history, scaled to a full day. Returns each ticker's RV if that is sound."""
        history = self._history
        rows = self._admit(day.symbols)
        rv = np.asarray(day.columns["rv"], float)
        measured = is_measured(rv)
        sound = measured & day.usable
        history.idle += 1
        history.idle[rows] = 0
        run = history.thin_run[rows]
        if run.any():
            # Thin days stood in for a ticker that had nothing else. Its first sound day replaces them.
            first = rows[sound & (run > 0) & (history.n_days[rows] > 0) & (history.n_days[rows] <= run)]
            history.forget(first[~history.last(history.capacity, first)["sound"].any(axis=1)])
        history.thin_run[rows] = run = np.where(sound, 0, run + measured)
        kept = sound | (measured & (run >= _THIN_RUN - (history.n_days[rows] == 0)))
        if day.day_share < 1 and is_half_day(day.day_share, self._last_share):
            kept &= history.n_days[rows] == 0
        self._last_share = day.day_share

        if kept.any():
            values = measures_of(day.columns, history.measures, kept, day.day_share)
            values |= covariates_of(self._covariates, day.date, day.symbols[kept])
            history.append(rows[kept], {**values, "date": _number(day.date), "sound": sound[kept]})
        actual = np.full(len(history.symbols), np.nan)
        actual[rows[sound]] = rv[sound]
        return actual

    def _admit(self, symbols: Strings) -> Ints:
        """The rows of today's tickers, after making room for new ones and dropping those long gone."""
        history = self._history
        rows = history.rows_of(symbols)
        if rows.min() >= 0 and history.idle.max() <= _KEPT_CLOSES:
            return rows
        staying = history.symbols[history.idle < _KEPT_CLOSES]
        former = history.regroup(np.array(sorted({*staying.tolist(), *symbols.tolist()}), object))
        for line in self._lines:
            line.scorer.regroup(former)
        return history.rows_of(symbols)

    def _rows(
        self,
        task: Task,
        version: ModelVersion,
        date: dt.date,
        forecasts: Forecasts,
        extras: Mapping[str, Floats],
    ) -> Rows:
        rows = np.flatnonzero(np.isfinite(forecasts.values[:, 0]))
        n, (value, lower, upper) = len(rows), forecasts.values[rows].T
        variance = value if task.model.is_variance else np.full(n, np.nan)
        columns = {
            "symbol": self._history.symbols[rows],
            "date": np.full(n, _number(date)).view("datetime64[D]"),
            "horizon": np.full(n, task.horizon),
            "model": np.array([task.model.name], object).repeat(n),
            "model_version": np.array([version.id], object).repeat(n),
            "source": SOURCES[forecasts.sources[rows]],
            "variance": variance,
            "annualized_vol": np.sqrt(variance * self._days_per_year),
            "lower": lower,
            "upper": upper,
        }
        columns |= {name: v[rows] if task.horizon == 1 else np.full(n, np.nan) for name, v in extras.items()}
        return Rows("forecast", columns if task.model.is_variance else columns | {"correlation": value})

    def _scores(self) -> list[Score]:
        return [score for line in self._lines if (score := line.scorer.score())]


def _learners(
    settings: ForecastSettings, sectors: Mapping[str, str], covariates: list[str], days_per_year: float
) -> list[Learner]:
    """HAR-V-J comes first, because its probabilities go on the others' rows."""
    learners = [
        Learner(Task(declared(name, covariates), horizon, settings.target == "average"), settings, sectors)
        for horizon in settings.horizons
        for name in settings.models
        if name != HAR_V_J
    ]
    if settings.uses_volatility_jumps:
        from model_store.forecasting.jump_learner import JumpLearner

        learners.insert(0, JumpLearner(settings, covariates, days_per_year))
    return learners


def _target(ahead: Ahead, task: Task) -> tuple[dt.date, float]:
    """The day forecast, and the share of a full day's variance to expect of the target."""
    date, share = ahead[task.horizon - 1]
    if task.average:
        share = sum(share for _, share in ahead[: task.horizon]) / task.horizon
    return date, share


def _number(date: dt.date) -> int:
    return date.toordinal() - _EPOCH


def _packed(*versions: ModelVersion | None) -> Array:
    return np.frombuffer(pack(versions), np.uint8)
