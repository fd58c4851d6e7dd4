"""Holds back a live stream's trades and forming candles, and gives each minute's bar once it is finished.

Time is the stream's own, or a tick of the clock. What comes out depends on the order of rows and ticks, never
on how the rows were cut into batches.
"""

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from stream.bars import (
    FINAL,
    FORMING,
    MINUTE_NANOS,
    WHOLE,
    Amends,
    BarBatch,
    Reading,
    Rejected,
    column_of,
    concatenate,
    set_aside,
)
from stream.future import WRONG_TIME
from stream.limits import MAX_TICKERS, TOO_MANY_TICKERS
from stream.support.arrays import Bools, Ints
from stream.support.codec import State
from stream.trades.amendments import NO_SUCH_TRADE, amend_parts, standing
from stream.trades.building import minute_bars
from stream.trades.older import bar_keys, by_minute, emptied, rebuilt, still_kept, thinned
from stream.trades.repeats import Arrivals, Trades, joined
from stream.trades.strays import STRAY, WAIT_NANOS

LATE_MINUTES = 5  # a trade that comes this long after its minute still revises the bar
_FAR_MINUTES = 5 * 1440
_LEAP_NANOS = 60 * MINUTE_NANOS
_LONE_ROWS = 64  # that prove such a leap if they are all one ticker's, or if it is far
_SPARE_CODES = 1000
_NEVER = -(1 << 62)
_VALUES = ("close", "open", "high", "low", "volume", "contract")

Candle = tuple[Any, ...]  # code, minute, and then _VALUES


class FinishedMinutes:
    def __init__(self, grace_seconds: int) -> None:
        self._grace = grace_seconds * 10**9
        self._awake = False  # until the first trade or mark, bars pass without being looked at
        self._codes: dict[str, int] = {}
        self._names: tuple[str, ...] = ()
        self._room = _SPARE_CODES  # for names, until those that have gone are dropped
        self._known: tuple[Any, Ints] = (None, np.empty(0, np.int32))
        self._recent = np.full(_LONE_ROWS, _NEVER)  # the times of the last rows
        self._senders = np.zeros(_LONE_ROWS, np.int32)  # and their codes
        self._arrivals = Arrivals()
        self._now = _NEVER  # the stream's time, in nanoseconds since 1970
        self._fresh: list[Trades] = []  # trades that are in no bar yet
        self._used: list[Trades] = []  # trades kept as neighbours, and for revisions
        self._older: list[BarBatch] = []  # what is left of the day's other trades
        self._forming: dict[int, dict[int, Candle]] = {}  # by code and minute
        self._final: dict[int, int] = {}  # by code: the minute of the last candle marked final
        self._earliest = -_NEVER  # minute among the fresh trades and forming candles
        self._bars: list[BarBatch] = []
        self._rejected: list[Rejected] = []

    @property
    def heard_minute(self) -> int | None:
        """The last minute that the stream itself shows to be over; None if it has only plain bars.

        A clock should follow this. Following the bars, it would fall behind whenever it released one.
        """
        return self._now // MINUTE_NANOS - 1 if self._now > 0 else None

    def take(self, rows: BarBatch) -> Reading:
        """The bars that are finished now that these rows have come."""
        if not len(rows):
            return Reading(rows)
        if not self._awake and (rows.part is None or (rows.part == WHOLE).all()):
            return Reading(rows if rows.part is None else replace(rows, part=None))
        if len(self._names) > self._room:
            self._free_codes()
        known = len(self._names)
        rows = self._adopted(rows)
        if not self._awake:
            first = int(np.argmax(rows.part != WHOLE))
            self._bars.append(rows[:first])
            self._awake, rows = True, rows[first:]
        times, now = self._time_at(rows, known)
        trades_due, candles_due = (now - WAIT_NANOS) // MINUTE_NANOS, (now - self._grace) // MINUTE_NANOS
        turns = np.flatnonzero(np.diff(trades_due) | np.diff(candles_due)).tolist()
        for number, (start, stop) in enumerate(pairwise([0, *turns, len(rows)])):
            if number:
                self._now = int(now[start + 1])
                if times[start] - self._now < _FAR_MINUTES * MINUTE_NANOS // 2:
                    self._refuse_from(self._now // MINUTE_NANOS + _FAR_MINUTES)
                self._release(int(trades_due[start + 1]), int(candles_due[start + 1]))
            self._hold(rows[start:stop], now[start + 1 : stop + 1])
        self._now = int(now[-1])
        return self._output()

    def is_due(self, seconds: float) -> bool:
        """Whether a tick at this time would finish a minute."""
        return self._earliest < self._due_at(seconds)

    def tick(self, seconds: float) -> Reading:
        """The bars of minutes that ended at least the grace before this time."""
        self._release(self._due_at(seconds), self._due_at(seconds))
        return self._output()

    def finish(self) -> Reading:
        """The input has ended. Every trade counts, but the last minute's forming candles go on waiting."""
        self._release(-_NEVER, max(self._now, int(self._recent[-3:].max())) // MINUTE_NANOS)
        return self._output()

    def _due_at(self, seconds: float) -> int:
        return (int(seconds) * 10**9 - max(self._grace, WAIT_NANOS)) // MINUTE_NANOS

    def _adopted(self, rows: BarBatch) -> BarBatch:
        """The rows with a `part`, and with this object's codes for their tickers."""
        if rows.part is None:
            rows = replace(rows, part=np.full(len(rows), WHOLE))
        if self._known[0] is not rows.symbols or len(self._known[1]) != len(rows.symbols):
            self._known = rows.symbols, np.array([self._codes.get(s, -1) for s in rows.symbols], np.int32)
        table = self._known[1]
        if len(new := rows.code[table[rows.code] < 0]):
            for code in list(dict.fromkeys(new.tolist()))[: MAX_TICKERS - len(self._codes)]:
                table[code] = self._codes.setdefault(rows.symbols[code], len(self._codes))
            self._names = tuple(self._codes)
            surplus = table[rows.code] < 0
            self._rejected += set_aside(rows[surplus], TOO_MANY_TICKERS)
            rows = rows[~surplus]
        return replace(rows, symbols=self._names, code=table[rows.code])

    def _free_codes(self) -> None:
        """Keep only the tickers of which something recent is held, so that the limit is on living ones."""
        batches = [*self._older, *(trades.rows for trades in (*self._used, *self._fresh))]
        recent = self._now // MINUTE_NANOS - 2 * LATE_MINUTES
        candles = [code for code, held in self._forming.items() if held]
        finals = [code for code, minute in self._final.items() if minute >= recent]
        kept = np.unique(np.concatenate([self._senders, candles, finals, *(b.code for b in batches)])).astype(
            int
        )
        new = np.zeros(len(self._names), np.int32)
        new[kept] = np.arange(len(kept))
        self._names, self._room = tuple(self._names[code] for code in kept), len(kept) + _SPARE_CODES
        self._codes, self._known = {name: code for code, name in enumerate(self._names)}, (None, new)

        def renumbered(rows: BarBatch) -> BarBatch:
            return replace(rows, symbols=self._names, code=new[rows.code])

        self._older = [renumbered(rows) for rows in self._older]
        self._used, self._fresh = (
            [Trades(renumbered(t.rows), t.arrived) for t in held] for held in (self._used, self._fresh)
        )
        self._forming = {
            int(new[code]): {
                minute: (int(new[code]), *candle[1:]) for minute, candle in self._forming[code].items()
            }
            for code in candles
        }
        self._final = {int(new[code]): self._final[code] for code in finals}
        self._senders = new[self._senders]
        self._arrivals.keep(kept)

    def _time_at(self, rows: BarBatch, known: int) -> tuple[Ints, Ints]:
        """Each row's time; and the stream's, before the first row and then at each.

        A small step forward is believed at once, a longer one from two rows, and a leap from four. So a
        wrong timestamp does not end a minute early. There were `known` tickers before these rows.
        """
        assert rows.part is not None
        within = np.where(rows.part >= 0, rows.part, np.where(rows.part == FORMING, 0, MINUTE_NANOS))
        times = np.r_[self._recent, rows.minute * MINUTE_NANOS + within]
        senders = np.r_[self._senders, rows.code]
        self._recent, self._senders = times[-_LONE_ROWS:].copy(), senders[-_LONE_ROWS:].copy()
        doubted = _after_unproven_leap(times, senders, known)[_LONE_ROWS:]
        times = times[_LONE_ROWS - 3 :]
        own, last, older = times[3:], times[2:-1], np.minimum(times[1:-2], times[:-3]) + 5 * MINUTE_NANOS
        proven = np.where(own <= last + 3 * MINUTE_NANOS // 2, own, np.minimum(own, last))
        proven = np.where(proven <= older, proven, older - 5 * MINUTE_NANOS)
        return own, np.maximum.accumulate(np.r_[self._now, np.where(doubted, _NEVER, proven)])

    def _hold(self, rows: BarBatch, now: Ints) -> None:
        assert rows.part is not None
        if rows.amends is not None:
            for start, stop in pairwise(
                [0, *np.flatnonzero(rows.amends | np.roll(rows.amends, 1)), len(rows)]
            ):
                run = rows[start:stop]
                if len(run) and not (rows.amends[start] and self._amend(run)):
                    self._hold(replace(run, amends=None), now[start:stop])
            return
        is_trade = rows.part >= 0
        if is_trade.any():
            trades = self._arrivals.stamp(rows[is_trade], now[is_trade])
            late = trades.rows.minute < (self._now - WAIT_NANOS) // MINUTE_NANOS - LATE_MINUTES
            if late.any():
                self._rejected += set_aside(trades.rows[late], f"trade came over {LATE_MINUTES} minutes late")
                trades = trades.where(~late)
            self._fresh.append(trades)
            self._earliest = int(trades.rows.minute.min(initial=self._earliest))
        if not is_trade.all():
            self._sort_candles(rows[~is_trade])

    def _amend(self, row: BarBatch) -> bool:
        """Apply one cancellation or correction. False if it turns out to be a trade of its own."""
        old, used = len(self._older), len(self._used)
        parts = [*self._older, *(trades.rows for trades in (*self._used, *self._fresh))]
        parts, changed, (found,) = amend_parts(parts, row)
        self._older = parts[:old]
        held = [
            Trades(rows, t.arrived) for rows, t in zip(parts[old:], (*self._used, *self._fresh), strict=True)
        ]
        self._used, self._fresh = held[:used], held[used:]
        if older := [rows for rows in changed[:old] if len(rows)]:
            self._bars.append(rebuilt(self._older, concatenate(older)))
        for rows in (rows for rows in changed[old : old + used] if len(rows)):
            # The mark has the bar built again.
            marks = replace(rows, amends=np.full(len(rows), Amends.CORRECTION))
            self._fresh.append(Trades(marks, np.zeros(len(rows), np.int64)))
            self._earliest = min(self._earliest, int(rows.minute.min()))
        kind = column_of(row, "amends")[0]
        if kind == Amends.VOID and not found:  # a cancellation may still ask for it
            self._older.append(thinned(row))
        elif kind != Amends.CORRECTED and not found:
            self._rejected += set_aside(row, NO_SUCH_TRADE)
        return bool(found or kind != Amends.CORRECTED)

    def _sort_candles(self, rows: BarBatch) -> None:
        assert rows.part is not None
        columns = [column_of(rows, name) for name in _VALUES]
        candles = zip(rows.code.tolist(), rows.minute.tolist(), *(c.tolist() for c in columns), strict=True)
        finished: list[Candle] = []
        for candle, part in zip(candles, rows.part.tolist(), strict=True):
            code, minute = candle[:2]
            if part == FORMING:
                if not 0 <= self._final.get(code, _NEVER) - minute <= LATE_MINUTES:  # else a stale copy
                    self._forming.setdefault(code, {})[minute] = candle
                    self._earliest = min(self._earliest, minute)
                continue
            if held := self._forming.get(code):
                held.pop(minute, None)
                finished += [held.pop(m) for m in sorted(held) if minute - LATE_MINUTES <= m < minute]
            if part == FINAL:
                self._final[code] = minute
            finished.append(candle)
        self._bars.append(self._batch(finished, rows.source))

    def _release(self, trades_before: int, candles_before: int) -> None:
        if self._earliest >= max(trades_before, candles_before):
            return
        bars = concatenate([self._candles(_NEVER, candles_before), *self._built(trades_before)])
        self._bars.append(bars[np.argsort(bars.minute, kind="stable")])
        self._find_earliest()

    def _find_earliest(self) -> None:
        trades = [int(batch.minute.min()) for batch, _ in self._fresh if len(batch)]
        self._earliest = min([-_NEVER, *trades, *(min(held) for held in self._forming.values() if held)])

    def _candles(self, first: int, end: int) -> BarBatch:
        """Takes out the forming candles of these minutes."""
        taken = [
            held.pop(minute)
            for _, held in sorted(self._forming.items())
            for minute in list(held)
            if first <= minute < end
        ]
        return self._batch(taken, "")

    def _built(self, end: int) -> list[BarBatch]:
        """The bar of each ticker and minute before `end` that has a fresh trade."""
        fresh = joined(self._fresh)
        due, later = fresh.where(fresh.rows.minute < end), fresh.where(fresh.rows.minute >= end)
        self._fresh = [later] if len(later.rows) else []
        if not len(due.rows):
            return []
        near = [old.where(old.rows.minute >= due.rows.minute.min() - 1) for old in self._used]
        near = [old for old in near if len(old.rows)]
        trades = joined([*near, due, later.where(later.rows.minute <= end)])
        self._set_back(due)
        rows, is_due = trades.rows, np.zeros(len(trades.rows), bool)
        is_due[sum(len(old.rows) for old in near) :][: len(due.rows)] = True
        marked = due.rows[column_of(due.rows, "amends") == Amends.CORRECTION]
        if (gone := trades.repeats() | (column_of(rows, "amends") != Amends.NONE)).any():
            rows, is_due = rows[~gone], is_due[~gone]
        bars, strays = minute_bars(replace(rows, amends=None))
        self._rejected += set_aside(rows[strays[is_due[strays]]], STRAY)
        bars = bars[np.isin(bar_keys(bars), np.r_[bar_keys(rows)[is_due], bar_keys(marked)])]
        if not len(marked):
            return [bars]
        known = concatenate([*self._older, *(old.rows for old in self._used), rows])
        return [bars, emptied(marked, bars, standing(known))]

    def _set_back(self, due: Trades) -> None:
        """These trades are in bars now, and some before them are too old to be revised by a late one."""
        minute = self._now // MINUTE_NANOS
        oldest, used = minute - LATE_MINUTES - 2, [*self._used, due]
        self._used = [part for part in used if part.rows.minute.min() >= oldest]
        if aging := [part for part in used if part.rows.minute.min() < oldest]:
            old = joined(aging)
            young, old = old.where(old.rows.minute >= oldest), old.where(old.rows.minute < oldest)
            self._used = [young] * bool(len(young.rows)) + self._used
            kept = thinned(old.rows[~old.repeats()])
            self._older = still_kept([*self._older, *by_minute(kept)], minute)

    def _refuse_from(self, minute: int) -> None:
        """A row that the stream has left far ahead would wait for ever."""
        ahead = [
            rows[rows.minute >= minute] for rows, _ in self._fresh if rows.minute.max(initial=0) >= minute
        ]
        if ahead:
            self._fresh = [trades.where(trades.rows.minute < minute) for trades in self._fresh]
        for rows in (*ahead, self._candles(minute, -_NEVER)):
            if len(rows):
                self._rejected += set_aside(rows, WRONG_TIME + "far ahead of the other rows")

    def _batch(self, candles: list[Candle], source: str) -> BarBatch:
        table = np.array(candles, float).reshape(-1, 2 + len(_VALUES)).T.copy()
        values: dict[str, Any] = dict(zip(_VALUES, table[2:], strict=True))
        code, minute = table[0].astype(np.int32), table[1].astype(np.int64)
        return BarBatch(self._names, code, minute, source=source, part=np.full(len(code), WHOLE), **values)

    def _output(self) -> Reading:
        bars = [replace(batch, part=None) for batch in self._bars if len(batch)]
        reading = Reading(concatenate(bars) if bars else BarBatch.empty(), self._rejected)
        self._bars, self._rejected = [], []
        return reading

    def state(self) -> State | None:
        if not self._awake:
            return None
        return {
            "names": list(self._names),
            "recent": self._recent,
            "senders": self._senders,
            "arrivals": self._arrivals.state(),
            "now": self._now,
            "fresh": _saved(self._fresh),
            "used": _saved(self._used),
            "older": _saved([Trades(rows, np.empty(0, np.int64)) for rows in self._older]),
            "forming": [list(candle) for held in self._forming.values() for candle in held.values()],
            "final": [list(pair) for pair in self._final.items()],
        }

    def restore(self, state: State | None) -> None:
        """Call on a new object."""
        if state is None:
            return
        self._awake, self._recent, self._now = (
            True,
            np.r_[self._recent, state["recent"]][-_LONE_ROWS:],
            state["now"],
        )
        self._senders, self._arrivals = state.get("senders", self._senders), Arrivals(state.get("arrivals"))
        self._names = tuple(state["names"])
        self._codes = {name: code for code, name in enumerate(self._names)}
        self._fresh = [_restored(self._names, saved) for saved in state["fresh"]]
        self._used = [_restored(self._names, saved) for saved in state["used"]]
        self._older = [
            p for saved in state.get("older", ()) for p in by_minute(_restored(self._names, saved).rows)
        ]
        for candle in state["forming"]:
            self._forming.setdefault(candle[0], {})[candle[1]] = tuple(candle)
        self._final = dict(state["final"])
        self._find_earliest()


def _after_unproven_leap(times: Ints, senders: Ints, known: int) -> Bools:
    """The first rows after a long leap, for as long as they might all be one sender's mistake."""
    doubted = np.zeros(len(times), bool)
    for first in (1 + np.flatnonzero((np.diff(times) > _LEAP_NANOS) & (times[:-1] > _NEVER))).tolist():
        after = slice(first, first + _LONE_ROWS - 1)
        run = times[after] > times[first - 1] + _LEAP_NANOS
        if times[first] - times[first - 1] <= _FAR_MINUTES * MINUTE_NANOS:
            has_company = np.maximum.accumulate(senders[: after.stop])[after] > 0 if known < 2 else True
            run &= (senders[after] == senders[first]) & has_company
        doubted[after] |= np.logical_and.accumulate(run)
    return doubted


def _saved(parts: list[Trades]) -> list[State]:
    names = ("code", "minute", *_VALUES, "part", "trade_id", "amends", "position", "source")
    whole = [joined(parts)] if any(len(part.rows) for part in parts) else []
    return [{name: getattr(rows, name) for name in names} | {"arrived": arrived} for rows, arrived in whole]


def _restored(symbols: tuple[str, ...], saved: State) -> Trades:
    rows = BarBatch(symbols, **{name: value for name, value in saved.items() if name != "arrived"})
    return Trades(rows, saved.get("arrived", np.zeros(len(rows), np.int64)))
