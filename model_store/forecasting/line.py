"""One model at one horizon: its fits, the version that serves, its scores and its rows."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from model_store.daily.alignment import find
from model_store.forecasting.history import day_number
from model_store.forecasting.refitting import Refit, refit
from model_store.forecasting.scores import SCORED_DAYS, Score, Scorer
from model_store.forecasting.shards.jobs import ByTicker, Work
from model_store.forecasting.shards.learner import SOURCES, Forecasts, Learner
from model_store.forecasting.shards.roster import Roster
from model_store.forecasting.versions import ModelVersion
from model_store.har.fits import Fits
from model_store.risk.close_to_close import Outlook
from model_store.risk.value_at_risk import Risk
from stream.events import Rows
from stream.support.arrays import Bools, Floats, Ints, Strings
from stream.support.codec import State, pack, unpack


class Line:
    def __init__(self, learner: Learner, days_per_year: float) -> None:
        self.learner, self.task, self._days_per_year = learner, learner.task, days_per_year
        self.latest: ModelVersion | None = None
        self.pinned: ModelVersion | None = None
        self._placed: tuple[ModelVersion, Strings, ByTicker] | None = None
        self._scorer = Scorer(self.task)
        self.risk = Risk(SCORED_DAYS) if self.task.horizon == 1 and self.task.model.target == "rv" else None

    @property
    def serving(self) -> ModelVersion:
        version = self.pinned or self.latest
        assert version is not None  # a first fit always gives one, if only the prior
        return version

    def pin(self, versions: Sequence[ModelVersion]) -> None:
        self.pinned = next(filter(None, map(self.learner.adopt, versions)), None)

    def observe(self, date: dt.date, actual: Floats, returns: Floats) -> None:
        self._scorer.observe(day_number(date), actual)
        if self.risk:
            self.risk.observe(day_number(date), returns)

    def refit(self, roster: Roster, served: Bools, today: dt.date, target: dt.date) -> Work[Refit]:
        rows = np.flatnonzero(served)
        result = yield from refit(self.learner, roster, rows, today, day_number(target), self.latest)
        self.latest = result.version or self.latest
        return result

    def forecast(self, roster: Roster, served: Bools, target: dt.date, outlook: Outlook) -> Work[Forecasts]:
        task, date, version = self.task, day_number(target), self.serving
        share = np.broadcast_to(outlook.share(task.horizon, task.average), len(served))
        each = self._place(version, roster.symbols) | {"share": share}
        shared = {"pooled": vars(version.pooled), "today": roster.latest, "target_date": date}
        forecasts = Forecasts(**(yield roster.job("forecast", None, each, self.learner.name, **shared)).each)
        forecasts.values[~served] = np.nan
        if task.model.is_variance:
            self._scorer.calibrate(forecasts.values)
            self._scorer.expect(date, forecasts.values)
        if self.risk:
            variance = forecasts.values[:, 0] / share * outlook.close_to_close
            forecasts.columns.update(self.risk.forecast(date, variance, self._days_per_year))
            forecasts.columns["short_history"] = outlook.short_history
        return forecasts

    def _place(self, version: ModelVersion, symbols: Strings) -> ByTicker:
        """The version's fits in the order of `symbols`, which seldom changes."""
        if self._placed is None or self._placed[0] is not version or self._placed[1] is not symbols:
            rows = find(symbols, version.symbols)
            own = Fits.join([version.own, Fits.blank(1, len(version.terms))]).take(rows)
            self._placed = version, symbols, {"own": vars(own), "has_own": rows >= 0}
        return self._placed[2]

    def rows(
        self,
        symbols: Strings,
        today: dt.date,
        date: dt.date,
        forecasts: Forecasts,
        extras: Mapping[str, Floats],
    ) -> Rows:
        task, rows = self.task, np.flatnonzero(np.isfinite(forecasts.values[:, 0]))
        n, (value, lower, upper) = len(rows), forecasts.values[rows].T
        variance = value if task.model.is_variance else np.full(n, np.nan)
        columns = {
            "symbol": symbols[rows],
            "date": np.full(n, day_number(date)).view("datetime64[D]"),
            "horizon": np.full(n, task.horizon),
            "model": np.array([task.model.name], object).repeat(n),
            "model_version": np.array([self.serving.id], object).repeat(n),
            "source": SOURCES[forecasts.sources[rows]],
            "variance": variance,
            "annualized_vol": np.sqrt(variance * self._days_per_year),
            "lower": lower,
            "upper": upper,
            "as_of": np.full(n, day_number(today)).view("datetime64[D]"),
        }
        if self.learner.measure != "rv":
            columns["measure"] = np.array([self.learner.measure], object).repeat(n)
        columns |= {name: values[rows] for name, values in forecasts.columns.items()}
        columns |= {name: v[rows] if task.horizon == 1 else np.full(n, np.nan) for name, v in extras.items()}
        return Rows("forecast", columns if task.model.is_variance else columns | {"correlation": value})

    def score(self) -> Score | None:
        score = self._scorer.score()
        if score is None or self.risk is None:
            return score
        breach_rate, bias, n = self.risk.score()
        return replace(score, breach_rate=breach_rate, close_to_close_bias=bias, n_returns=n)

    def start_again(self) -> None:
        """Forget what was fitted on days that turn out to lie ahead."""
        self.latest, self.risk = None, self.risk and Risk(SCORED_DAYS)
        self._scorer.clear()

    def regroup(self, former: Ints) -> None:
        self._scorer.regroup(former)
        if self.risk:
            self.risk.regroup(former)

    def state(self) -> State:
        versions = np.frombuffer(pack((self.latest, self.pinned)), np.uint8)
        return {"scorer": self._scorer.state(), "versions": versions, "risk": self.risk and self.risk.state()}

    def restore(self, state: State, tickers: int) -> None:
        self._scorer.restore(state["scorer"])
        saved = unpack(state["versions"].tobytes(), list[ModelVersion | None])
        self.latest, self.pinned = (version and self.learner.adopt(version) for version in saved)
        if self.risk and "risk" in state:
            self.risk.restore(state["risk"])
        elif self.risk:
            self.risk.regroup(np.full(tickers, -1))
