"""Closed days in, forecasts out, in one process. Live runs, replays and backtests drive this."""

from collections.abc import Collection, Sequence

import numpy as np

from model_store.daily.measures import Daily, is_half_day, is_measured
from model_store.forecasting.coordinator import Ahead, ClosedDay, Coordinator, ForecastStep
from model_store.forecasting.history import kept_values
from model_store.forecasting.preloading import learn_close_to_close
from model_store.forecasting.shards.jobs import Work, carry_out
from model_store.risk.agenda import Agenda
from model_store.risk.effects import grouped
from model_store.risk.value_at_risk import Tails
from stream.support.codec import State


class Forecaster(Coordinator):
    """A coordinator whose own shard has all the tickers."""

    def close_day(self, day: ClosedDay) -> ForecastStep:
        return carry_out(self.closing(day), self.shard.do)

    def preload(self, daily: Daily, ahead: Ahead, agenda: Agenda) -> ForecastStep:
        """Before the first close: take these days as history, fit, and forecast from the last of them."""
        return carry_out(self._preloading(daily, ahead, agenda), self.shard.do)

    def add_history(self, days: Sequence[ClosedDay]) -> None:
        """Between closes: take past days, in order, of tickers that have none. Others are passed over."""
        carry_out(self._adding(days), self.shard.do)

    def forget(self, symbols: Collection[str]) -> None:
        """Between closes: drop these tickers. One that sends bars again starts afresh."""
        carry_out(self._regroup({*self.roster.symbols.tolist()} - {*symbols}), self.shard.do)

    def state(self) -> State:
        state = super().state()
        return state | {"history": state["history"] | self.shard.history.state()}

    def restore(self, state: State) -> None:
        super().restore(state)
        self.shard.history.restore(state["history"])

    def _preloading(self, daily: Daily, ahead: Ahead, agenda: Agenda) -> Work[ForecastStep]:
        history, roster, today = self.shard.history, self.roster, daily.dates[-1].item()
        daily, tails = learn_close_to_close(daily, self._close_to_close, agenda, history.targets)
        yield from roster.regroup(daily.symbols)
        history.load(daily.symbols, *kept_values(daily, history, self._covariates))
        history.average_market(self.shard.market)
        yield from roster.count_again()
        for line in self._lines:
            if line.risk:
                line.risk.tails = Tails(tails.weights)
        events = grouped(agenda.around(today, self.days_ahead), roster.rows_of)
        outlook = self._close_to_close.outlook(ahead, events, agenda.round_the_clock(today))
        return (yield from self._forecast(today, ahead, outlook, refit=True))

    def _adding(self, days: Sequence[ClosedDay]) -> Work[None]:
        roster, share_before = self.roster, 1.0
        known = {*roster.symbols[roster.n_days > 0].tolist()}
        yield from self._regroup(
            {*roster.symbols.tolist(), *(s for day in days for s in day.symbols.tolist())}
        )
        for day in days:
            kept = day.usable & is_measured(day.columns["rv"]) & ~is_half_day(day.day_share, share_before)
            kept &= np.array([symbol not in known for symbol in day.symbols.tolist()], bool)
            rows, share_before = roster.rows_of(day.symbols), day.day_share
            events = grouped(day.agenda.around(day.date, 1), roster.rows_of)
            factors = self._close_to_close.effects.factors(events, 0, 1, np.ones((2, 1, 1)))[:, rows, 0]
            yield from self._append(day, rows, kept, kept, factors)
