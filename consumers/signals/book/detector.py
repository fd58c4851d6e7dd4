"""The books' side in the market stage: values the positions, and follows each ticker from its last close."""

import datetime as dt
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from consumers.signals.book.news import BookNews, Close, Marks
from consumers.signals.book.on_moves import add_amounts
from consumers.signals.book.quantities import Quantities
from consumers.signals.book.risk import BookRisks
from consumers.signals.detector import Context, Handoff, MarketDetector, Output
from consumers.signals.inputs import MarketClose, MarketMinutes
from consumers.signals.overnight_jump.events import OVERNIGHT_JUMP
from consumers.signals.state import Field, State, Value
from model_store.book.holdings import Holdings, events_on
from model_store.covariance.sampling import observations
from model_store.daily.alignment import find, moved
from stream.calendars.schedule import session_before
from stream.calendars.session import Session
from stream.events import Rows
from stream.support.arrays import Floats, Ints, Strings
from stream.support.codec import pack

_TRIMMED = 0.2  # of the tickers, at each end, from the market's mean
_FEWEST_FOR_MARKET = 3
_DOLLAR_ZONES = ("America/New_York", "America/Chicago")
_DAY = dt.timedelta(days=1)


class Books(MarketDetector):
    """Without positions it only notes each close, so that they can be given at any time."""

    name = "book"
    fields = {
        "symbol": Field(object),
        "close": Field(),
        "closed_on": Field(np.int32, 1),  # as an ordinal
        "beta": Field(),
        "base": Field(),  # that close on today's footing; NaN until today's first price
        "split": Field(fill=1.0),  # today's new shares for each old one
        "price": Field(),  # today's latest
        "date": Value(dt.date | None),  # of the open day, or else of the next
        "notes": Value(dict[str, str], dict),  # today's, by ticker
        "quantities": Value(Quantities | None),
        "holdings": Value(Holdings | None),
        "handed": Value(bool, lambda: True),  # whether the forecast stage has those holdings
    }

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._valued: tuple[object, ...] = ()  # what the holdings were last worked out from

    def derive(self, state: State, first: int) -> None:
        self._valued = ()

    def on_open(self, state: State, session: Session) -> None:
        state.date = session.date

    def on_reload(self, state: State) -> Iterator[Output]:
        if self._holdings(state) is not None and not state.handed:
            yield _hand_off(state)

    def annotate(self, state: State, session: Session, events: Rows, rows: Ints | None) -> None:
        if events.kind == OVERNIGHT_JUMP.table.kind and rows is not None:
            _note_splits(state, events, rows)
        elif events.kind == "move" and (holdings := self._holdings(state)):
            add_amounts(events, holdings)

    def on_minute(self, state: State, minutes: MarketMinutes) -> Iterator[Output]:
        gaps, rows = minutes.gaps, minutes.rows
        if not self._is_on(state):
            return
        if len(gaps.symbols):
            self._rebase(state, rows[find(gaps.symbols, minutes.symbols)], gaps.symbols, gaps.price, gaps.ret)
        if (holdings := self._holdings(state)) is None:
            return
        prices = np.vstack([state.price[rows], minutes.price])
        for before, now in pairwise(prices):
            np.copyto(now, before, where=np.isnan(now))
        state.price[rows] = prices[-1]
        ends = minutes.session.minute_ends[minutes.first : minutes.stop]
        yield _hand_off(state, marks=self._marks(state, holdings, ends, rows, minutes.symbols, prices[1:]))

    def on_close(self, state: State, day: MarketClose) -> Iterator[Output]:
        rows, columns, session = day.rows, day.columns, day.session
        active, marks = self._is_on(state) and not day.late, None
        if active:
            night, first = columns["overnight_ret"], columns["close"] * np.exp(-columns["ret"])
            self._rebase(state, rows, day.symbols, first, night)
            # With no night though nothing is missing, the contract has rolled or the unit has changed.
            rolled = (
                np.isnan(night) & (state.split[rows] == 1) & (state.closed_on[rows] == self._before(session))
            )
            rolled &= [symbol not in state.notes for symbol in day.symbols.tolist()] if state.notes else True
            state.base[rows[rolled]] = first[rolled]
            if holdings := self._holdings(state):
                ends = np.array([session.close])
                marks = self._marks(state, holdings, ends, rows, day.symbols, columns["close"][None])
                yield from [] if state.handed else [_hand_off(state)]
                state.quantities = state.quantities.closed(session.date, _splits(state))
        state.symbol[rows], state.closed_on[rows] = day.symbols, session.date.toordinal()
        state.close[rows], state.beta[rows] = columns["close"], columns["beta"]
        if day.late:
            return
        state.base[:], state.price[:], state.split[:], state.notes = np.nan, np.nan, 1, {}
        state.date = next(self.context.calendar.sessions(session.date + _DAY)).date
        if active and (holdings := self._holdings(state)):
            today = observations(day.ret, night)
            state.handed = True
            close = Close(marks, day.symbols, today.values, today.timely, columns["ret"] + night, holdings)
            yield _hand_off(state, close=close)

    def _is_on(self, state: State) -> bool:
        return len(self.context.positions.value) > 0 or state.holdings is not None

    def _before(self, session: Session) -> int:
        return session_before(self.context.calendar, session).date.toordinal()

    def _holdings(self, state: State) -> Holdings | None:
        """Those in force, valued at the last close. None without positions, or before any close."""
        if not self._is_on(state) or state.date is None:
            return None
        positions, schedule, calendar = (
            self.context.positions.value,
            self.context.schedule.value,
            self.context.calendar,
        )
        splits = _splits(state)
        if self._valued == (inputs := (state.date, splits, positions, schedule)):
            return state.holdings
        if not len(priced := np.flatnonzero(np.isfinite(state.close))):
            return None
        self._valued, stated = inputs, positions.on(state.date)
        if state.quantities is None or state.quantities.stated != stated:
            state.quantities = Quantities.of(stated, state.quantities)
        holdings = Holdings.of(
            stated, state.date, state.symbol[priced], state.close[priced], state.beta[priced],
            self.context.sectors, state.quantities.at_last_close(state.date, splits),
        )  # fmt: skip
        currency = holdings.currency or ("USD" if calendar.zone.key in _DOLLAR_ZONES else None)
        holdings = replace(holdings, currency=currency, events=events_on(state.date, schedule, calendar))
        if state.holdings is None or pack(holdings) != pack(state.holdings):
            state.holdings, state.handed = holdings, False
        return state.holdings

    def _rebase(self, state: State, rows: Ints, symbols: Strings, first: Floats, night: Floats) -> None:
        """The overnight return is net of splits and dividends. Without one, the last close stands."""
        close = state.close[rows] / np.where(np.isnan(night), state.split[rows], 1)
        base = first * np.exp(-night)
        # Where a market never shuts, its night is 0 although the price has moved since the close.
        state.base[rows] = np.where(
            np.isnan(night) | ((night == 0) & (abs(base / close - 1) < 0.1)), close, base
        )
        since = dt.date.fromordinal(int(state.closed_on[rows].min()))
        listed: dict[int, float] = {}
        actions = [
            action for action in self.context.actions.value.after(since, state.date) if action.split != 1
        ]
        for action, place in zip(
            actions, find(np.array([a.symbol for a in actions], object), symbols), strict=True
        ):
            if place >= 0 and action.date.toordinal() > state.closed_on[rows[place]]:
                listed[place] = listed.get(place, 1.0) * action.split
        for place, ratio in listed.items():
            row = rows[place]
            # Bars that were adjusted beforehand do not show it.
            seen = math.log(state.close[row] / (first[place] if np.isnan(night[place]) else base[place]))
            if abs(seen - math.log(ratio)) < abs(seen):
                state.split[row] = ratio
                state.base[row] = state.close[row] / ratio if np.isnan(night[place]) else base[place]

    def _marks(
        self, state: State, holdings: Holdings, ends: Ints, rows: Ints, symbols: Strings, prices: Floats
    ) -> Marks:
        close = state.close[rows] / state.split[rows]
        returns = (prices - np.where(np.isnan(state.base[rows]), close, state.base[rows])) / close
        benchmark = self.context.analysis.benchmark
        if benchmark is None:
            market = _trimmed_mean(returns)
        else:
            market = moved(returns.T, find(np.array([benchmark], object), symbols), np.nan)[0]
        return Marks(ends, moved(returns.T, find(holdings.symbols, symbols), np.nan).T, market, state.notes)


def _hand_off(state: State, marks: Marks | None = None, close: Close | None = None) -> Handoff:
    holdings, state.handed = None if state.handed else state.holdings, True
    return Handoff.of(BookRisks.name, BookNews(holdings, marks, close))


def _splits(state: State) -> dict[str, float]:
    rows = np.flatnonzero((state.split != 1) & np.isfinite(state.close))
    return dict(zip(state.symbol[rows].tolist(), state.split[rows].tolist(), strict=True))


def _note_splits(state: State, gaps: Rows, rows: Ints) -> None:
    """A real gap that is taken for a split would hide a loss, so in doubt it counts as real."""
    columns = gaps.columns
    for i in np.flatnonzero(columns["suspect"]).tolist():
        symbol = columns["symbol"][i]
        if (ratio := columns["split"][i]) > 0:
            state.split[rows[i]] = ratio
            state.notes[symbol] = f"{symbol}'s gap is taken for a split; --actions can confirm it."
        else:
            state.notes[symbol] = f"{symbol}'s gap is taken as real; if it is a split, list it in --actions."


def _trimmed_mean(returns: Floats) -> Floats:
    """Of each row's known values. They are added in order, so unknown ones change no bit."""
    known = np.isfinite(returns).sum(axis=1)
    cut, moments = (known * _TRIMMED).astype(int), np.arange(len(returns))
    sums = np.pad(np.cumsum(np.sort(returns, axis=1), axis=1), ((0, 0), (1, 0)))
    count = np.where(known >= _FEWEST_FOR_MARKET, known - 2 * cut, np.nan)
    return (sums[moments, known - cut] - sums[moments, cut]) / count
