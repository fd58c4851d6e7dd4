"""The books' side in the forecast stage: covariance, risk, profit and loss, and the alert on a loss.

A loss is judged here because only here is the day's value at risk sure to be known, however late the
forecasts were made.
"""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import takewhile
from typing import Any

import numpy as np

from consumers.signals.book.events import BOOK_LOSS
from consumers.signals.book.news import BookNews, Close, Marks
from consumers.signals.book.wording import left_out
from consumers.signals.detector import ForecastDetector, Output
from consumers.signals.state import State, Value
from model_store.book.day import BOOK_DAY, HOLDINGS, BookDay
from model_store.book.holdings import Holdings
from model_store.book.risk import book_risks
from model_store.book.tables import BOOK_PNL, BOOK_RISK, as_rows
from model_store.covariance.correlations import Correlations
from model_store.covariance.matrix import Covariance
from model_store.covariance.sampling import Observations
from model_store.covariance.stored import COVARIANCE, VARIANCE, risk_model
from stream.events import Rows
from stream.support.arrays import Array, Floats, Strings
from stream.support.codec import unpack

DEEPER = 1.5  # times the loss at the last alert
_CRITICAL = 2.0  # times the value at risk
_DRIVERS = 3


class BookRisks(ForecastDetector):
    name = "book_risk"
    emits = (BOOK_RISK, BOOK_PNL, BOOK_LOSS)
    fields = {
        "correlations": Value(dict | None),
        "covariance": Value(Covariance | None),
        "holdings": Value(Holdings | None),
        "limits": Value(dict[str, float], dict),  # each book's value at risk
        "told": Value(dict[str, float], dict),  # today's loss at its last alert, over that
        "day": Value(BookDay | None),
        "published": Value(dt.date | None),  # the last day that got its rows of `book_risk`
        "close": Value(Close | None),  # waits for the forecasts
        "warned": Value(dict[str, list[str]], dict),  # of what a book's risk leaves out
    }

    def on_handoff(self, state: State, data: Array) -> Iterator[Output]:
        news = unpack(data.data, BookNews)
        if news.learned is not None:
            state.correlations, state.covariance = news.learned
            yield COVARIANCE.holding(state.covariance)
        if news.holdings is not None:
            yield from self._bridge(state, news.holdings.date)
            yield from _hold(state, news.holdings)
        if news.marks is not None:
            yield from _mark(state, news.marks, confirm=True)
        if news.close is not None:
            state.close = news.close
            if news.close.marks is not None:
                yield from _mark(state, news.close.marks, confirm=False)
                yield from as_rows(BOOK_PNL, state.holdings.date, _judged(state, news.close.marks, -1))

    def on_forecast(self, state: State, forecasts: list[Rows]) -> Iterator[Output]:
        close, state.close = state.close, None
        if close is None:
            return
        # What was learned from a store may have this day in it already.
        if state.covariance is None or state.covariance.date < close.next_day.date:
            model = Correlations(self.context.sectors)
            if state.correlations is not None:
                model.restore(state.correlations)
            model.observe(close.symbols, Observations(close.observations, close.timely), close.returns)
            state.covariance = model.forecast(close.next_day.date, *self._variances(forecasts))
            state.correlations = model.state()
            yield COVARIANCE.holding(state.covariance)
        yield from _hold(state, close.next_day)

    def _bridge(self, state: State, date: dt.date) -> Iterator[Output]:
        """After days without bars, the profit runs from the last close, and so must the risk."""
        if (last := state.covariance) is not None and last.date < date:
            days = sum(
                1 for _ in takewhile(lambda s: s.date <= date, self.context.calendar.sessions(last.date))
            )
            state.covariance = replace(last, date=date, sd=last.sd * days**0.5)
            yield COVARIANCE.holding(state.covariance)

    def _variances(self, forecasts: list[Rows]) -> tuple[Strings, Floats]:
        found = {rows.columns["model"][0]: rows.columns for rows in forecasts if VARIANCE in rows.columns}
        if (model := risk_model(self.context.forecast.models, found)) is None:
            return np.empty(0, object), np.empty(0)
        return found[model]["symbol"], found[model][VARIANCE]


def _hold(state: State, holdings: Holdings) -> Iterator[Output]:
    """After an edit, losses are judged by the new positions' risk. The day's published rows stand."""
    if state.holdings is None or state.holdings.date != holdings.date:
        state.told = {}
    has_forecast = state.covariance is not None and state.covariance.date == holdings.date
    risks = list(book_risks(holdings, state.covariance)) if has_forecast else []
    state.holdings, state.limits = holdings, {risk["book"]: risk["value_at_risk_99"] for risk in risks}
    yield HOLDINGS.holding(holdings)
    if risks and state.published != holdings.date:
        state.published = holdings.date
        yield from as_rows(BOOK_RISK, holdings.date, risks)
    for risk in [r for r in risks if set(r["left_out"]) - set(state.warned.get(r["book"], ()))][:3]:
        yield f"Book {risk['book']} holds tickers without bars or a forecast. {left_out(risk)}"
    state.warned |= {risk["book"]: risk["left_out"] for risk in risks}


def _mark(state: State, marks: Marks, *, confirm: bool) -> Iterator[Output]:
    """With `confirm`, a loss must stand for two minutes, so that one bad print raises no alarm."""
    holdings: Holdings = state.holdings
    if not len(holdings.books):
        return
    profit = holdings.profit(marks.returns, marks.market)
    latest = BookDay.of(holdings, marks.minute_ends, profit, marks.returns[-1], float(marks.market[-1]))
    state.day = day = latest.after(state.day)
    yield BOOK_DAY.holding(day)
    limits = np.array([state.limits.get(book, math.nan) for book in holdings.books.tolist()])
    now = -profit.pnl / limits
    if confirm:
        path = np.vstack([np.full(len(limits), np.nan), day.pnl])
        now = np.minimum(now, -path[-len(now) - 1 : -1] / limits)
    alerts = [
        alert
        for number in np.flatnonzero((now > 1).any(axis=0)).tolist()
        for alert in _alerts(state, marks, number, now[:, number], -profit.pnl[:, number] / limits[number])
    ]
    alerts.sort(key=lambda alert: alert["minute_end"])
    yield from as_rows(BOOK_LOSS.table, holdings.date, alerts)


def _alerts(
    state: State, marks: Marks, number: int, confirmed: Floats, times: Floats
) -> Iterator[dict[str, Any]]:
    book = state.holdings.books[number]
    for moment in np.flatnonzero(confirmed > 1).tolist():
        before = state.told.get(book, math.nan)
        if confirmed[moment] <= DEEPER * before:
            continue
        state.told[book] = float(times[moment])
        row = next(_judged(state, marks, moment, number))
        worst = [i for i in np.argsort(row["pnls"], kind="stable")[:_DRIVERS].tolist() if row["pnls"][i] < 0]
        yield {name: value for name, value in row.items() if name in BOOK_LOSS.table.declared} | {
            "minute_end": np.datetime64(int(marks.minute_ends[moment]), "m"),
            "times": times[moment],
            "previous_times": before,
            "severity": "critical" if times[moment] >= _CRITICAL else "high",
            "drivers": [row["symbols"][i] for i in worst],
            "amounts": row["amounts"][worst],
            "pnls": row["pnls"][worst],
        }


def _judged(state: State, marks: Marks, moment: int, only: int | None = None) -> Iterator[dict[str, Any]]:
    """Rows of `book_pnl`."""
    for row in state.holdings.each_profit(marks.returns[moment], marks.market[moment], only):
        limit = state.limits.get(row["book"], math.nan)
        notes = (
            [marks.notes[symbol] for symbol in row["symbols"] if symbol in marks.notes] if marks.notes else []
        )
        breach = None if math.isnan(limit + row["pnl"]) else bool(-row["pnl"] > limit)
        yield row | {"value_at_risk_99": limit, "breach": breach, "note": " ".join(notes) or None}
