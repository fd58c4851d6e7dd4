"""Goes through a store's closed days, and learns what the term structure needs beyond their forecasts.

That is each ticker's levels and nights, and the effects of events. They are learned by the forecaster's own
code, from the tables, so the term structure works on any store and as of any past close.
"""

import datetime as dt
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from model_store.daily.alignment import find, moved
from model_store.daily.measures import is_half_day, is_measured
from model_store.risk.agenda import Agenda
from model_store.risk.close_to_close import CloseToClose, Returns
from model_store.risk.effects import Group, grouped
from model_store.term_structure.curve import Curve, ordinary_path
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule
from stream.calendars.session import Session
from stream.events import Kind
from stream.support.arrays import Array, Floats, Strings

Read = Callable[[Kind, dt.date, dt.date], pa.Table]  # a table's rows from the first to the last date

_DAY = dt.timedelta(days=1)


@dataclass(frozen=True)
class Market:
    """A store, as the term structure reads it."""

    read: Read
    calendar: Calendar
    day_share: Callable[[Session], float]
    schedule: Schedule
    forecasts_know_events: bool  # the stored ones were made with this schedule
    measure: str = "rv"  # the daily column that the models take for RV


class Walk:
    def __init__(self, market: Market) -> None:
        self.market = market
        self.date: dt.date | None = None  # the last close
        self.symbols: Strings = np.empty(0, object)
        self.today = Returns(*np.empty((3, 0)))  # with the RV of thin and half days too
        self.learned = CloseToClose()
        self._agenda = Agenda(market.schedule, market.calendar)
        self._forecast = np.empty((2, 0))  # stored for the next day: the session, and close to close
        self._share = 1.0

    @property
    def realized(self) -> Floats:
        """Today's RV plus the squared night. One unknown night, as after a split, spoils no quarter."""
        return self.today.rv + np.nan_to_num(self.today.overnight) ** 2

    def through(self, first: dt.date, last: dt.date) -> Iterator[dt.date]:
        """Take each closed day of this span that is new, and yield it. A month is in memory at a time."""
        first = first if self.date is None else self.date + _DAY
        while first <= last:
            end = min((first.replace(day=28) + 4 * _DAY).replace(day=1) - _DAY, last)
            daily = self.market.read("daily", first, end)
            if len(daily):
                forecasts = self._one_day(self.market.read("forecast", first, self._next(end)))
                stored = dict(_by_date(forecasts, ["variance", "close_to_close_variance"]))
                names = [self.market.measure, "ret", "overnight_ret", "day_share", "usable"]
                usable = pc.not_equal(daily["status"], "thin")
                for date, day in _by_date(daily.append_column("usable", usable), names):
                    with np.errstate(all="ignore"):
                        self._close(date, day, stored.get(self._next(date)))
                    yield date
            first = end + _DAY

    def sessions(self, days: int) -> list[Session]:
        assert self.date is not None
        return list(islice(self.market.calendar.sessions(self.date + _DAY), days))

    def events(self, days: int) -> list[Group]:
        assert self.date is not None
        return grouped(self._agenda.around(self.date, days), lambda symbols: find(symbols, self.symbols))

    def ordinary(self, sessions: Sequence[Session], events: Sequence[Group]) -> tuple[Floats, Floats]:
        """[2, tickers, days] twice: each session and night without events, and the scale of earnings."""
        assert self.date is not None
        learned, dates = self.learned, [session.date for session in sessions]
        levels, round_the_clock = learned.baseline.levels(), sessions[0].round_the_clock
        is_long = np.diff([date.toordinal() for date in (self.date, *dates)]) > 1
        nights = np.column_stack([learned.baseline.night(long, round_the_clock) for long in (False, True)])
        nights, shares = nights[:, is_long.astype(int)], np.array([*map(self.market.day_share, sessions)])
        weekdays = learned.baseline.weekday_factors()[[date.weekday() for date in dates]]
        known = events if self.market.forecasts_know_events else ()
        tomorrow = learned.outlook([(dates[0], shares[0])], known, round_the_clock).sessions[:, 0]
        forecast = self._forecast[0] / tomorrow / weekdays[0]
        # A ticker that has had only thin days has no levels.
        recent, long_run = (np.where(levels.days > 0, level, forecast) for level in levels[:2])
        path = ordinary_path(forecast, recent, long_run, len(dates))
        scale = np.concatenate([learned.scale(night) for night in nights.T], axis=2)
        return path * weekdays * np.array(np.broadcast_arrays(shares, nights)), scale * np.sqrt(
            path[:, :1] / path
        )

    def curve(self, sessions: Sequence[Session]) -> Curve:
        """For the first sessions after the last close. The first day adds up to the stored forecast."""
        events = self.events(len(sessions))
        with np.errstate(all="ignore"):
            ordinary, scale = self.ordinary(sessions, events)
            factors = self.learned.effects.factors(events, 1, len(sessions), scale)
            session, night = ordinary * np.minimum(factors, 1)
            extra = ordinary * np.maximum(factors - 1, 0)
            event, gap = extra.sum(axis=0), night + extra[1]
            # The stored forecast also allows for what RV misses of the session's return: the night takes it.
            whole = self._forecast[1] - event[:, 0] * self.market.forecasts_know_events
            whole = np.where(np.isnan(whole), session[:, 0] + night[:, 0], whole)
            event[:, 0] += np.minimum(whole, 0)
            whole = np.maximum(whole, 0)
            session[:, 0] = np.where(night[:, 0] > 0, np.minimum(session[:, 0], whole), whole)
            night[:, 0] = whole - session[:, 0]
        marked = self.learned.short_history(events, len(sessions))
        return Curve(session, night, event, gap, marked, self.learned.baseline.levels().days[:, None].copy())

    def _close(self, date: dt.date, day: dict[str, Array], stored: dict[str, Array] | None) -> None:
        rows = find(day["symbol"], self.symbols)
        if rows.min() < 0:
            symbols = np.array(sorted({*self.symbols, *day["symbol"]}), object)
            self.learned.regroup(find(symbols, self.symbols))
            self.symbols, rows = symbols, find(day["symbol"], symbols)
        rv, share = day[self.market.measure], float(day["day_share"][0])
        self.date, self.today = date, Returns.of(day, rv, rows, len(self.symbols))
        sound = is_measured(rv) & (day["usable"] > 0) & ~is_half_day(share, self._share)
        today = Returns.of(day, np.where(sound, rv, np.nan), rows, len(self.symbols))
        self.learned.observe(date, share, today, self.events(1), self._agenda.round_the_clock(date))
        self._share, self._forecast = share, np.full((2, len(self.symbols)), np.nan)
        if stored is not None:
            figures = np.column_stack([stored["variance"], stored["close_to_close_variance"]])
            self._forecast = moved(figures, find(self.symbols, stored["symbol"]), np.nan).T

    def _next(self, date: dt.date) -> dt.date:
        return next(self.market.calendar.sessions(date + _DAY)).date

    def _one_day(self, forecasts: pa.Table) -> pa.Table:
        """Those of the whole variance a day ahead, by `auto` or else by the model that has the most."""
        forecasts = forecasts.filter((pc.field("horizon") == 1) & (pc.field("variance") > 0))
        if "measure" in forecasts.column_names:
            measure = forecasts["measure"].fill_null("rv")
            forecasts = forecasts.filter(pc.equal(measure, self.market.measure))
        counts = {row["values"]: row["counts"] for row in forecasts["model"].value_counts().to_pylist()}
        best = "auto" if "auto" in counts else max(sorted(counts), key=counts.__getitem__, default="")
        return forecasts.filter(pc.field("model") == best)


def _by_date(table: pa.Table, names: Sequence[str]) -> Iterator[tuple[dt.date, dict[str, Array]]]:
    """Each date's tickers and these columns, as floats. An older store may lack one."""
    table = table.sort_by([("date", "ascending"), ("symbol", "ascending")])
    columns = {"symbol": table["symbol"].to_numpy()}
    for name in names:
        there = name in table.column_names
        columns[name] = table[name].cast(pa.float64()).to_numpy() if there else np.full(len(table), np.nan)
    dates, starts, sizes = np.unique(table["date"].to_numpy(), return_index=True, return_counts=True)
    for date, start, size in zip(dates.astype("datetime64[D]").tolist(), starts, sizes, strict=True):
        yield date, {name: values[start : start + size] for name, values in columns.items()}
