"""What a brief says of the market."""

import datetime as dt
import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from consumers.outlets.alerts.events import MOVE
from consumers.signals.words import count, percent, scope_name, some
from consumers.statistics.splits import QUIET_NIGHT, SURE, weigh_split
from model_store.covariance.stored import VARIANCE, columns_of, next_day_forecasts
from model_store.storage.premarket import premarket_prices
from model_store.storage.tables import read_table
from model_store.tables import DAILY
from stream.calendars.actions import Action
from stream.calendars.calendar import Calendar
from stream.calendars.schedule import Schedule, session_before
from stream.calendars.session import Session

_USUAL_DAYS, _FEWEST_DAYS = dt.timedelta(days=90), 5
_RAISED = 1.5  # times its usual volatility
_NAMED = 3
_MOVES = {"gap": "{} at the open", "day": "{} on the day", "halt": "halted", "surge": "volatile"}


@dataclass(frozen=True)
class Day:
    headline: str | None
    lines: Sequence[str | None]


@dataclass(frozen=True)
class Outlook:
    """A day's forecast volatility from close to close."""

    symbols: set[str]
    level: float  # the median ticker's, a year
    ratios: dict[str, float]  # to each ticker's usual

    @property
    def headline(self) -> str | None:
        return f"volatility {np.median([*self.ratios.values()]):.1f} times its usual" if self.ratios else None

    def lines(self, when: str) -> list[str]:
        if not self.symbols:
            return [f"{when} has no forecast yet."]
        lines = [f"{when}: {self.headline or 'volatility'}, {self.level:.0%} a year for the median ticker."]
        raised = sorted(
            (s for s, ratio in self.ratios.items() if ratio >= _RAISED), key=lambda s: -self.ratios[s]
        )
        named = (f"{symbol} {self.ratios[symbol]:.1f}×" for symbol in raised[:_NAMED])
        return lines + [f"Most above their usual: {', '.join(named)}."] * bool(raised)


def day(store: Path, date: dt.date) -> Day:
    daily = columns_of(
        read_table(store, DAILY.kind, date, date, columns=["date", "symbol", "ret", "overnight_ret"])
    )
    ret, since = daily["ret"] + daily["overnight_ret"], "On the day"
    if np.isnan(ret).all():
        ret, since = daily["ret"], "Since the open"
    known = np.isfinite(ret)
    changes = dict(zip(daily["symbol"][known].tolist(), ret[known].tolist(), strict=True))
    if len(changes) < _NAMED:
        return Day(
            ", ".join(f"{symbol} {percent(r)}" for symbol, r in changes.items()), [_moves_line(store, date)]
        )
    rose = f"{int((ret > 0).sum()):,} of {len(changes):,} rose."
    headline = f"median ticker {percent(float(np.median(ret[known])))}"
    return Day(headline, [f"{movers_line(since, changes) or ''} {rose}".strip(), _moves_line(store, date)])


def movers_line(when: str, changes: Mapping[str, float]) -> str | None:
    largest = sorted((s for s in changes if changes[s]), key=lambda s: -abs(changes[s]))[: _NAMED + 2]
    named = (f"{symbol} {percent(changes[symbol])}" for symbol in sorted(largest, key=lambda s: -changes[s]))
    return f"{when}: {', '.join(named)}." if largest else None


def premarket(store: Path, date: dt.date, before: dt.date, actions: Sequence[Action]) -> dict[str, float]:
    """Log returns since the last close. What looks like a split that is not listed is left out."""
    if not (prices := premarket_prices(store, date)):
        return {}
    daily = columns_of(read_table(store, DAILY.kind, before, before, columns=["date", "symbol", "close"]))
    closes = dict(zip(daily["symbol"].tolist(), daily.get("close", ()), strict=False))
    for action in (action for action in actions if action.symbol in closes and action.symbol in prices):
        close, price = closes[action.symbol], prices[action.symbol]
        # The bars may have been adjusted already.
        if action.split == 1 or abs(math.log(price * action.split / close)) < abs(math.log(price / close)):
            closes[action.symbol] = action.adjusted(close)
    changes = {s: math.log(price / closes[s]) for s, price in prices.items() if closes.get(s, 0) > 0}
    return {symbol: ret for symbol, ret in changes.items() if weigh_split(ret, QUIET_NIGHT).chance < SURE}


def outlook(store: Path, date: dt.date, calendar: Calendar) -> Outlook:
    """A ticker's usual volatility is the median of its forecasts in the three months before."""
    frame = next_day_forecasts(store, date - _USUAL_DAYS, date).to_pandas().set_index("symbol")
    if (today := frame[VARIANCE][frame["date"] == date]).empty:
        return Outlook(set(), math.nan, {})
    past = frame[VARIANCE][frame["date"] < date].groupby("symbol")
    ratios = ((today / past.median()[past.size() >= _FEWEST_DAYS]) ** 0.5).dropna()
    return Outlook(set(today.index), math.sqrt(today.median() * calendar.days_per_year), ratios.to_dict())


def scheduled_line(
    when: str,
    session: Session,
    calendar: Calendar,
    schedule: Schedule,
    watched: Collection[str],
    held: Collection[str],
) -> str | None:
    """The events since the close before, of the market and of watched tickers. Held ones are named first."""
    before, groups = session_before(calendar, session), defaultdict[str, list[str]](list)
    for event in schedule.between(before.date, session.date):
        due = event.date > before.date if event.minute is None else event.minute >= before.close
        if due and (event.symbol is None or event.symbol in watched):
            at = (
                ""
                if event.minute is None
                else f"{dt.datetime.fromtimestamp(60 * event.minute, calendar.zone):%H:%M} "
            )
            at = f"{event.date:%a} {at}" if event.date != session.date else at
            groups[at + event.name] += [event.symbol] if event.symbol else []
    parts = []
    for name, symbols in list(groups.items())[:_NAMED]:
        named = [f"{s} (held)" for s in symbols if s in held] + [s for s in symbols if s not in held]
        parts.append(f"{name} of {some(named, 4)}" if named else name)
    more = f"; and {len(groups) - _NAMED:,} more" * (len(groups) > _NAMED)
    return f"{when}: {'; '.join(parts)}{more}." if parts else None


def _moves_line(store: Path, date: dt.date) -> str | None:
    rows = read_table(store, MOVE, date, date)
    if not len(rows) and len(read_table(store, "jump", date, date)):
        return None  # stored by a release that had no moves
    rows = rows.filter(pc.field("major") & (pc.field("kind") != "digest"))
    rows = rows.select(["move_id", "kind", "status", "scope", "symbol", "ret"])
    latest = {row["move_id"]: row for row in rows.to_pylist()}
    if not (moves := [move for move in latest.values() if move["status"] != "withdrawn"]):
        return "No major move."
    largest: dict[str, str] = {}
    for move in sorted(moves, key=lambda move: -abs(move["ret"] or 0)):
        what = _MOVES.get(move["kind"], "{}").format(percent(move["ret"]))
        largest.setdefault(move["symbol"] or scope_name(move["scope"]), what)
    named = ", ".join(f"{name} {what}" for name, what in list(largest.items())[:_NAMED])
    return f"{count(len(moves), 'major move')}{', led by' if len(moves) > _NAMED else ':'} {named}."
