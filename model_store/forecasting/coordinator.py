"""The course of a day's forecasts, and all that is pooled over tickers. It does no I/O.

Each ticker's history, fit and forecast are left to the shards.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from model_store.daily.covariates import Covariates
from model_store.daily.measures import Daily, as_ordinary_day, is_half_day, is_measured
from model_store.forecasting.history import (
    FEWEST_FOR_MARKET,
    covariates_of,
    day_number,
    market_means,
    measures_of,
)
from model_store.forecasting.line import Line
from model_store.forecasting.scores import Score
from model_store.forecasting.shards.jobs import Work
from model_store.forecasting.shards.learner import Learner
from model_store.forecasting.shards.refit_process import ShardWithProcess
from model_store.forecasting.shards.roster import Roster
from model_store.forecasting.shards.shard import Shard
from model_store.forecasting.versions import ModelVersion
from model_store.har.design import Task
from model_store.har.family import HAR_V_J
from model_store.har.model import MONTH
from model_store.risk.agenda import Agenda
from model_store.risk.close_to_close import CloseToClose, Outlook, Returns
from model_store.risk.effects import Group, grouped
from model_store.settings import ForecastSettings
from stream.errors import InputError, StoreError
from stream.events import Rows
from stream.support.arrays import Bools, Floats, Ints, Strings
from stream.support.codec import State

STATE_FORMAT = 2

_SERVED_CLOSES = 5  # after its last bar, a ticker gets forecasts for this many more closes
_KEPT_CLOSES = 66  # and its history is kept for this many
_CLOSES_A_DAY = 5  # or, if that is fewer, for this many for each day in it
_WILD = 5.0  # times the usual variance: a thin day that moved this much feeds the forecasts, but no fit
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


class Coordinator:
    def __init__(
        self,
        settings: ForecastSettings,
        sectors: Mapping[str, str],
        days_per_year: float = 252,
        covariates: Covariates | None = None,
        *,
        benchmark: bool = False,
        live: bool = False,
    ) -> None:
        """As a `benchmark`, it replaces a forecast beyond the window's range by the window's mean.

        In a `live` run, long refits are done in another process.
        """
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
        make_learners = partial(_learners, settings, sectors, self._outside, days_per_year, benchmark)
        learners = make_learners()
        self._lines = [Line(learner, days_per_year) for learner in learners]
        # The shard stays empty on Kafka, where the shards are tasks of their own.
        self.shard = ShardWithProcess(make_learners) if live else Shard(learners)
        self.roster = Roster(self.shard.history.capacity)
        self._close_to_close = CloseToClose()

    def closing(self, day: ClosedDay) -> Work[ForecastStep]:
        """Score what was forecast for this day, refit if that is due, and forecast the days ahead.

        A day that is not later than the last one closed changes nothing.
        """
        if not len(day.symbols) or (self.last_date is not None and day.date <= self.last_date):
            return ForecastStep([], [], 0, self._scores())
        if self.last_date is None:
            yield from self._leave_preloaded(day.date)
        elif missed := day.agenda.last_session_between(self.last_date, day.date):
            self._close_to_close.skip(missed)
        rows = yield from self._admit(day.symbols)
        events = grouped(day.agenda.around(day.date, self.days_ahead), self.roster.rows_of)
        round_the_clock = day.agenda.round_the_clock(day.date)
        yield from self._record(day, rows, events, round_the_clock)
        self._closes += 1
        # As in the papers' rolling schemes, one fit falls on the day that the window is first full.
        due = (self._closes - MONTH - self.settings.window) % self.settings.refit_every == 0
        outlook = self._close_to_close.outlook(day.ahead, events, round_the_clock)
        step = yield from self._forecast(day.date, day.ahead, outlook, refit=due)
        self.last_date = day.date
        return step

    def require_columns(self, daily: Daily) -> None:
        """Refuse measures that lack a column which a chosen model needs."""
        for line in self._lines:
            daily.require(line.learner.required, line.learner.task.model.name)

    def use_covariates(self, covariates: Covariates) -> None:
        """Go on with a later reading of the covariates' file."""
        self._covariates = covariates.select(self.settings.covariate_terms or self._outside)

    def pin(self, versions: Sequence[ModelVersion]) -> None:
        """Serve these versions from the next close, and the latest fit of every other model. Fits go on."""
        for line in self._lines:
            line.pin(versions)

    @property
    def pinned(self) -> list[ModelVersion]:
        return [line.pinned for line in self._lines if line.pinned]

    def state(self) -> State:
        """Shares its arrays with the forecaster: pack it before the next close."""
        return {
            "format": STATE_FORMAT,
            "closes": self._closes,
            "last_share": self._last_share,
            "last_date": self.last_date and self.last_date.isoformat(),
            "covariates": self._outside,
            "history": self.roster.state(),
            "whole_day": self._close_to_close.state(),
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
        self.roster.restore(state["history"])
        tickers = len(self.roster)
        if "whole_day" in state:
            self._close_to_close.restore(state["whole_day"])
        else:  # format 1 knew no nights
            self._close_to_close.regroup(np.full(tickers, -1))
        for line, saved in zip(self._lines, state["lines"], strict=True):
            line.restore(saved, tickers)

    def _leave_preloaded(self, date: dt.date) -> Work[None]:
        """Bars replace the preloaded days that they overlap, so that no forecast has seen its future."""
        yield from self.roster.rewind(day_number(date))
        if any(line.latest is not None and line.latest.date >= date for line in self._lines):
            self._close_to_close = CloseToClose()
            self._close_to_close.regroup(np.full(len(self.roster.symbols), -1))
            for line in self._lines:
                line.start_again()

    def _forecast(self, today: dt.date, ahead: Ahead, outlook: Outlook, *, refit: bool) -> Work[ForecastStep]:
        roster, rows, versions, failed = self.roster, [], [], 0
        extras: dict[str, Floats] = {}
        served = (roster.idle <= _SERVED_CLOSES) & (roster.n_days > 0)
        for line in self._lines if served.any() else ():
            date = ahead[line.task.horizon - 1][0]
            if refit or line.latest is None:
                result = yield from line.refit(roster, served, today, date)
                failed += result.failed
                versions += [result.version] if result.version else []
            forecasts = yield from line.forecast(roster, served, date, outlook)
            extras |= forecasts.extras
            if line.task.model.name in self.settings.models:
                rows.append(line.rows(roster.symbols, today, date, forecasts, extras))
        return ForecastStep([part for part in rows if len(part)], versions, failed, self._scores())

    def _record(
        self, day: ClosedDay, rows: Ints, events: Sequence[Group], round_the_clock: bool
    ) -> Work[None]:
        """Score the day, and add it to the history as an ordinary full day would have been."""
        roster, rv = self.roster, np.asarray(day.columns["rv"], float)
        sound, kept = yield from self._sort_out(day, rows, rv)
        # A halt makes a day thin, and is most likely when the day is wild. It counts as no calmer than usual.
        usual = self._close_to_close.baseline.session(day.date.weekday())[rows] * day.day_share
        moved = rv + np.nan_to_num(day.columns.get("overnight_ret", 0.0)) ** 2
        if (wild := ~kept & ~day.usable & (moved > _WILD * usual)).any():
            rv, kept = np.where(wild, np.maximum(rv, usual), rv), kept | wild
            day = replace(day, columns={**day.columns, "rv": rv})
        today = Returns.of(day.columns, np.where(kept, rv, np.nan), rows, len(roster.symbols))
        for line in self._lines:
            actual = np.full(len(roster.symbols), np.nan)
            target = np.asarray(day.columns.get(line.task.model.target, np.nan), float)
            actual[rows] = np.where(sound & is_measured(target), target, np.nan)
            line.observe(day.date, actual, today.unselected)
        factors = self._close_to_close.observe(day.date, day.day_share, today, events, round_the_clock)
        yield from self._append(day, rows, sound, kept, factors[:, rows] if events else None)
        yield from self._average_market(rows[kept])

    def _average_market(self, rows: Ints) -> Work[None]:
        if self.shard.market and len(rows) >= FEWEST_FOR_MARKET:
            values = (yield self.roster.job("market_series", rows)).each["values"]
            known = np.isfinite(values)
            sums = np.where(known, values, 0).cumsum(axis=0, dtype=float)[-1]
            means = dict(zip(self.shard.market, market_means(sums, known.sum(axis=0)).tolist(), strict=True))
            yield self.roster.job("set_latest", rows, values=means)

    def _append(
        self, day: ClosedDay, rows: Ints, sound: Bools, kept: Bools, factors: Floats | None
    ) -> Work[None]:
        if kept.any():
            columns = (
                day.columns
                if factors is None
                else as_ordinary_day(day.columns, factors, self.shard.history.targets)
            )
            values = measures_of(columns, self.shard.history, kept, day.day_share)
            values |= covariates_of(self._covariates, day.date, day.symbols[kept])
            yield from self.roster.append(rows[kept], day_number(day.date), values | {"sound": sound[kept]})

    def _sort_out(self, day: ClosedDay, rows: Ints, rv: Floats) -> Work[tuple[Bools, Bools]]:
        """Which of today's tickers had a sound day, and which a day that their history keeps."""
        roster, measured = self.roster, is_measured(rv)
        sound = measured & day.usable
        roster.idle += 1
        roster.idle[rows] = 0
        run = roster.thin_run[rows]
        # Thin days stood in for a ticker that had nothing else. Its first sound day replaces them.
        if len(first := rows[sound & (roster.n_days[rows] > 0) & (roster.n_days[rows] <= run)]):
            found = yield roster.job("has_sound_day", first)
            yield from roster.forget(first[~found.each["has"]])
        roster.thin_run[rows] = run = np.where(sound, 0, run + measured)
        kept = sound | (measured & (run >= _THIN_RUN - (roster.n_days[rows] == 0)))
        if day.day_share < 1 and is_half_day(day.day_share, self._last_share):
            kept &= roster.n_days[rows] == 0
        self._last_share = day.day_share
        return sound, kept

    def _admit(self, symbols: Strings) -> Work[Ints]:
        """The rows of today's tickers, after making room for new ones and dropping those long gone."""
        roster = self.roster
        rows = roster.rows_of(symbols)
        kept = np.clip(_CLOSES_A_DAY * roster.n_days, _SERVED_CLOSES + 1, _KEPT_CLOSES)
        if rows.min() >= 0 and (roster.idle <= kept).all():
            return rows
        yield from self._regroup({*roster.symbols[roster.idle < kept].tolist(), *symbols.tolist()})
        return roster.rows_of(symbols)

    def _regroup(self, symbols: set[str]) -> Work[None]:
        former = yield from self.roster.regroup(np.array(sorted(symbols), object))
        self._close_to_close.regroup(former)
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
        from model_store.forecasting.shards.jump_learner import JumpLearner

        learners.insert(0, JumpLearner(settings, covariates, days_per_year))
    return learners
