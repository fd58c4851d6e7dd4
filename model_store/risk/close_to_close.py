"""Tells ordinary days from those with known events, and turns a session's variance into a whole day's."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from model_store.risk.baseline_variance import BaselineVariance
from model_store.risk.effects import FEW_RELEASES, Effects, Group, earnings_scale
from stream.support.arrays import Bools, Floats, Ints
from stream.support.codec import State


class Outlook(NamedTuple):
    """The coming days over an ordinary full session. Rows are tickers."""

    sessions: Floats  # [tickers or 1, days ahead]
    close_to_close: Floats  # to the next close
    short_history: Bools  # that holds earnings, of a ticker that has shown few

    def share(self, horizon: int, average: bool) -> Floats:
        return self.sessions[:, :horizon].mean(axis=1) if average else self.sessions[:, horizon - 1]


class Returns(NamedTuple):
    """One day of every ticker, NaN where unknown."""

    rv: Floats  # as measured, but only of days that feed forecasts
    overnight: Floats
    close_to_close: Floats
    # After missing days or on a thin one, only the tickers that moved most are known. Under this many say
    # nothing of the rest.
    fewest: int = 0

    @property
    def unselected(self) -> Floats:
        """`close_to_close`, for what is learned or scored across tickers."""
        enough = np.isfinite(self.close_to_close).sum() >= self.fewest
        return self.close_to_close if enough else np.full(len(self.rv), np.nan)

    @staticmethod
    def of(columns: Mapping[str, Floats], rv: Floats, rows: Ints, tickers: int) -> "Returns":
        found = np.full((3, tickers), np.nan)
        overnight = columns.get("overnight_ret", np.nan)
        whole = columns["ret_cc"] if "ret_cc" in columns else columns.get("ret", np.nan) + overnight
        found[0, rows], found[1, rows], found[2, rows] = rv, overnight, whole
        found[np.isinf(found)] = np.nan
        return Returns(found[0], found[1], found[2], -(-len(rows) // 4))


class CloseToClose:
    def __init__(self) -> None:
        self.effects, self.baseline = Effects(), BaselineVariance()
        self._last = 0  # the last day observed, as an ordinal

    def skip(self, date: dt.date) -> None:
        """A session passed without a bar, which makes the break after it no weekend."""
        self._last = date.toordinal()

    def observe(
        self, date: dt.date, share: float, today: Returns, events: Sequence[Group], round_the_clock: bool
    ) -> Floats:
        """Learn from a closed day. Returns [2, tickers]: what events did to the session and the night."""
        baseline, long = self.baseline, date.toordinal() - self._last > 1
        self._last = date.toordinal()
        night, rv, gap = baseline.night(long, round_the_clock), today.rv / share, today.overnight**2
        factors = np.ones((2, len(rv)))
        if events:
            # A market that does not shut has no night to compare with.
            usual = np.array([np.ones(len(rv)), np.where(night > 0, night, np.nan)])
            ratios = np.array([rv, gap]) / (usual * baseline.session(date.weekday()))
            factors = self.effects.observe(events, ratios, self.scale(night))
        rv = rv / factors[0]
        rest = today.close_to_close**2 - np.where(np.isnan(gap), night * factors[1] * rv, gap)
        # An event's night says little about ordinary ones.
        weights = np.tile(np.minimum(1 / factors[1], 1), (2, 1))
        baseline.observe_returns(
            rv, gap / factors[1], rest / (share * factors[0]), weights, long, round_the_clock, today.fewest
        )
        baseline.observe_session(rv, date.weekday(), today.fewest)
        return factors

    def outlook(
        self, ahead: Sequence[tuple[dt.date, float]], events: Sequence[Group], round_the_clock: bool
    ) -> Outlook:
        sessions = np.array([[share for _, share in ahead]])
        night = self.baseline.night(ahead[0][0].toordinal() - self._last > 1, round_the_clock)
        if events:
            factors = self.effects.factors(events, 1, len(ahead), self.scale(night))
            sessions, night = sessions * factors[0], night * factors[1, :, 0]
        whole = sessions[:, 0] * self.baseline.rest() + night
        return Outlook(sessions, whole, self.short_history(events, 1)[:, 0])

    def scale(self, night: Floats) -> Floats:
        """[2, tickers, 1], for `Effects`. `night` is each ticker's ordinary night over its session."""
        return earnings_scale(self.baseline.levels(), night)[:, :, None]

    def short_history(self, events: Sequence[Group], days: int) -> Bools:
        """[tickers, days ahead]: whether earnings may fall on that day, and few have been seen before."""
        due = np.zeros((len(self.effects.releases), days), bool)
        for group in events:
            if group.kind.is_earnings and group.rows is not None:
                for day in (group.offsets - 1, group.offsets - 1 + group.unsure):
                    inside = (day >= 0) & (day < days)
                    due[group.rows[inside], day[inside]] = True
        return due & (self.effects.releases < FEW_RELEASES)[:, None]

    def rough_variance(self, date: dt.date, outlook: Outlook) -> Floats:
        """From close to close, without a model."""
        return self.baseline.session(date.weekday()) * outlook.close_to_close

    def regroup(self, former: Ints) -> None:
        self.effects.regroup(former)
        self.baseline.regroup(former)

    def state(self) -> State:
        return {"effects": self.effects.state(), "yardstick": self.baseline.state(), "last": self._last}

    def restore(self, state: State) -> None:
        self.effects.restore(state["effects"])
        self.baseline.restore(state["yardstick"])
        self._last = state["last"]
