"""Closed days in, forecasts out. Live runs, replays and backtests all drive this; it does no I/O."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from model_store.daily.covariates import Covariates
from model_store.daily.measures import Daily, as_ordinary_day, is_half_day, is_measured
from model_store.forecasting.history import History, covariates_of, day_number, kept_values, measures_of
from model_store.forecasting.learner import Learner
from model_store.forecasting.line import Line
from model_store.forecasting.preloading import learn_whole_days
from model_store.forecasting.scores import Score
from model_store.forecasting.versions import ModelVersion
from model_store.har.design import Task
from model_store.har.family import HAR_V_J
from model_store.har.model import LOG, MARKET, MONTH
from model_store.settings import ForecastSettings
from model_store.whole_day.agenda import Agenda
from model_store.whole_day.effects import Group, grouped
from model_store.whole_day.risk import Tails
from model_store.whole_day.whole_day import Outlook, Returns, WholeDay
from stream.errors import InputError, StoreError
from stream.events import Rows
from stream.support.arrays import Bools, Floats, Ints, Strings
from stream.support.codec import State

STATE_FORMAT = 2

_SERVED_CLOSES = 5  # after its last bar, a ticker gets forecasts for this many more closes
_KEPT_CLOSES = 66  # and its history is kept for this many
_THIN_RUN = 3  # from this many thin days in a row, they are all there is to forecast from

Ahead = Sequence[tuple[dt.date, float]]


@dataclass(frozen=True)
class ClosedDay:
    date: dt.date
    ahead: Ahead  # the next `days_ahead` sessions, each with its day_share
    symbols: Strings  # sorted; the tickers that had bars today
    usable: Bools  # not thin
    day_share: float  # the share of a full day's variance that is expected of it: 1 but on a half day
    columns: Mapping[str, Floats]  # the numeric columns of the `daily` table
    agenda: Agenda = field(default_factory=Agenda)


@dataclass(frozen=True)
class ForecastStep:
    rows: list[Rows]
    versions: list[ModelVersion]  # fitted today
    failed_fits: int  # new today
    scores: list[Score]


class Forecaster:
    def __init__(
        self,
        settings: ForecastSettings,
        sectors: Mapping[str, str],
        days_per_year: float = 252,
        covariates: Covariates | None = None,
        *,
        benchmark: bool = False,
    ) -> None:
        """As a `benchmark`, it replaces a forecast beyond the window's range by the window's mean."""
        if settings.panel == "sector" and not sectors:
            raise InputError("--panel sector needs each ticker's sector: give --sectors FILE.")
        if settings.covariate_terms and covariates is None:
            raise InputError("--covariate names a series of a file: give --covariates FILE too.")
        self.settings = settings
        self.days_ahead = max(settings.horizons)
        self.last_date: dt.date | None = None
        self._covariates = covariates.select(settings.covariate_terms) if covariates else None
        self._outside = self._covariates.names if self._covariates else []
        self._closes, self._last_share = 0, 1.0
        learners = _learners(settings, sectors, self._outside, days_per_year, benchmark)
        self._lines = [Line(learner, days_per_year) for learner in learners]
        self._history = History(_dtypes(learners), max(learner.reach for learner in learners))
        self._market = {k: v for learner in learners for k, v in learner.task.model.market_means.items()}
        self._whole_day = WholeDay()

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
            rows = self._admit(day.symbols)
            events = grouped(day.agenda.around(day.date, self.days_ahead), self._history.rows_of)
            round_the_clock = day.agenda.round_the_clock(day.date)
            self._record(day, rows, events, round_the_clock)
            self._closes += 1
            # As in the papers' rolling schemes, one fit falls on the day that the window is first full.
            due = (self._closes - MONTH - self.settings.window) % self.settings.refit_every == 0
            outlook = self._whole_day.outlook(day.ahead, events, round_the_clock)
            step = self._forecast(day.date, day.ahead, outlook, refit=due)
        self.last_date = day.date
        return step

    def preload(self, daily: Daily, ahead: Ahead, agenda: Agenda) -> ForecastStep:
        """Before the first close: take these days as history, fit, and forecast from the last of them."""
        history, today = self._history, daily.dates[-1].item()
        with np.errstate(all="ignore"):
            daily, tails = learn_whole_days(daily, self._whole_day, agenda)
            history.load(daily.symbols, *kept_values(daily, history.measures, self._covariates))
            history.average_market(self._market)
            for line in self._lines:
                if line.risk:
                    line.risk.tails = Tails(tails.weights)
            events = grouped(agenda.around(today, self.days_ahead), history.rows_of)
            outlook = self._whole_day.outlook(ahead, events, agenda.round_the_clock(today))
            return self._forecast(today, ahead, outlook, refit=True)

    def add_history(self, days: Sequence[ClosedDay]) -> None:
        """Between closes: take past days, in order, of tickers that have none. Others are passed over."""
        history, share_before = self._history, 1.0
        known = {*history.symbols[history.n_days > 0].tolist()}
        self._regroup(
            {*history.symbols.tolist(), *(symbol for day in days for symbol in day.symbols.tolist())}
        )
        for day in days:
            kept = day.usable & is_measured(day.columns["rv"]) & ~is_half_day(day.day_share, share_before)
            kept &= np.array([symbol not in known for symbol in day.symbols.tolist()], bool)
            rows, share_before = history.rows_of(day.symbols), day.day_share
            with np.errstate(all="ignore"):
                events = grouped(day.agenda.around(day.date, 1), history.rows_of)
                self._append(day, rows, kept, kept, self._whole_day.effects.factors(events, 0, 1)[:, rows, 0])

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
        for line in self._lines:
            line.pin(versions)

    def forget(self, symbols: Collection[str]) -> None:
        """Between closes: drop these tickers. One that sends bars again starts afresh."""
        self._regroup({*self._history.symbols.tolist()} - {*symbols})

    def state(self) -> State:
        """Shares its arrays with the forecaster: pack it before the next close."""
        return {
            "format": STATE_FORMAT,
            "closes": self._closes,
            "last_share": self._last_share,
            "last_date": self.last_date and self.last_date.isoformat(),
            "covariates": self._outside,
            "history": self._history.state(),
            "whole_day": self._whole_day.state(),
            "lines": [line.state() for line in self._lines],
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
        tickers = len(self._history.symbols)
        if "whole_day" in state:
            self._whole_day.restore(state["whole_day"])
        else:  # format 1 knew no nights
            self._whole_day.regroup(np.full(tickers, -1))
        for line, saved in zip(self._lines, state["lines"], strict=True):
            line.restore(saved, tickers)

    def _leave_preloaded(self, date: dt.date) -> None:
        """Bars replace the preloaded days that they overlap, so that no forecast has seen its future."""
        self._history.rewind(day_number(date))
        if any(line.latest is not None and line.latest.date >= date for line in self._lines):
            self._whole_day = WholeDay()
            self._whole_day.regroup(np.full(len(self._history.symbols), -1))
            for line in self._lines:
                line.start_again()

    def _forecast(self, today: dt.date, ahead: Ahead, outlook: Outlook, *, refit: bool) -> ForecastStep:
        history, rows, versions, failed = self._history, [], [], 0
        extras: dict[str, Floats] = {}
        served = (history.idle <= _SERVED_CLOSES) & (history.n_days > 0)
        for line in self._lines if served.any() else ():
            date = ahead[line.task.horizon - 1][0]
            if refit or line.latest is None:
                result = line.refit(history, served, today, date)
                failed += result.failed
                versions += [result.version] if result.version else []
            forecasts = line.forecast(history, served, date, outlook)
            extras |= forecasts.extras
            if line.task.model.name in self.settings.models:
                rows.append(line.rows(history.symbols, date, forecasts, extras))
        return ForecastStep([part for part in rows if len(part)], versions, failed, self._scores())

    def _record(self, day: ClosedDay, rows: Ints, events: Sequence[Group], round_the_clock: bool) -> None:
        """Score the day, and add it to the history as an ordinary full day would have been."""
        history, rv = self._history, np.asarray(day.columns["rv"], float)
        sound, kept = self._sort_out(day, rows, rv)
        today = Returns.of(day.columns, np.where(kept, rv, np.nan), rows, len(history.symbols))
        for line in self._lines:
            actual = np.full(len(history.symbols), np.nan)
            target = np.asarray(day.columns.get(line.task.model.target, np.nan), float)
            actual[rows] = np.where(sound & is_measured(target), target, np.nan)
            line.observe(day.date, actual, today.close_to_close)
        factors = self._whole_day.observe(day.date, day.day_share, today, events, round_the_clock)
        self._append(day, rows, sound, kept, factors[:, rows] if events else None)
        history.average_market(self._market, rows[kept])

    def _append(self, day: ClosedDay, rows: Ints, sound: Bools, kept: Bools, factors: Floats | None) -> None:
        if kept.any():
            columns = day.columns if factors is None else as_ordinary_day(day.columns, factors)
            values = measures_of(columns, self._history.measures, kept, day.day_share)
            values |= covariates_of(self._covariates, day.date, day.symbols[kept])
            self._history.append(rows[kept], {**values, "date": day_number(day.date), "sound": sound[kept]})

    def _sort_out(self, day: ClosedDay, rows: Ints, rv: Floats) -> tuple[Bools, Bools]:
        """Which of today's tickers had a sound day, and which a day that their history keeps."""
        history, measured = self._history, is_measured(rv)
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
        return sound, kept

    def _admit(self, symbols: Strings) -> Ints:
        """The rows of today's tickers, after making room for new ones and dropping those long gone."""
        history = self._history
        rows = history.rows_of(symbols)
        if rows.min() >= 0 and history.idle.max() <= _KEPT_CLOSES:
            return rows
        self._regroup({*history.symbols[history.idle < _KEPT_CLOSES].tolist(), *symbols.tolist()})
        return history.rows_of(symbols)

    def _regroup(self, symbols: set[str]) -> None:
        former = self._history.regroup(np.array(sorted(symbols), object))
        self._whole_day.regroup(former)
        for line in self._lines:
            line.regroup(former)

    def _scores(self) -> list[Score]:
        return [score for line in self._lines if (score := line.score())]


def _learners(
    settings: ForecastSettings,
    sectors: Mapping[str, str],
    covariates: list[str],
    days_per_year: float,
    benchmark: bool,
) -> list[Learner]:
    """HAR-V-J comes first, because its probabilities go on the others' rows."""
    average = settings.target == "average"
    learners = [
        Learner(
            Task(settings.model(name, covariates, benchmark=benchmark), horizon, average), settings, sectors
        )
        for horizon in settings.horizons
        for name in settings.models
        if name != HAR_V_J
    ]
    if settings.uses_volatility_jumps:
        from model_store.forecasting.jump_learner import JumpLearner

        learners.insert(0, JumpLearner(settings, covariates, days_per_year))
    return learners


def _dtypes(learners: Sequence[Learner]) -> dict[str, type]:
    """A column that is only optional enters as a ratio, for which fewer digits and less memory serve."""
    dtypes: dict[str, type] = {
        name: np.float16 if name.startswith((LOG, MARKET)) or name == "overnight_ret" else np.float32
        for learner in learners
        for name in learner.columns
    }
    return dtypes | {name: np.float64 for learner in learners for name in ("rv", *learner.required)}
