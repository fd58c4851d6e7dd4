"""Turns what the partitions report, in whatever pieces, into each minute of the whole market, once.

A minute closes with its last awaited ticker. Another ticker's bar may come before or after that, as chance
has it, but always before the next minute closes. So it counts in that one, and so do its gap and its alerts.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from consumers.engine.market.merge import Roster, merge_minutes
from consumers.engine.ticker.timestamp_filter import LONG_WEEKEND_MINUTES, NEVER
from consumers.signals.inputs import LOOKBACK, MarketMinutes
from consumers.signals.state import Field, Fields, State, Value
from stream.bars import HaltNotice
from stream.calendars.session import Session
from stream.events import Event, Rows, to_events, to_table
from stream.intraday import Gaps, Minutes
from stream.support.arrays import Array, Bools, Ints, Strings
from stream.support.kernel import kernel

FIELDS: Fields = {
    "until": Value(int, lambda: NEVER),  # the end of the last minute that was handed on
    "heard": Field(bool, False),  # today
    "delivered": Field(np.int64, -1),  # today's latest minute whose bar was handed on
    # What waits for its minute.
    "blocks": Value(list[Minutes], list),
    "gaps": Value(list[Gaps], list),
    "events": Value(list[Rows], list),
    "halts": Value(list[HaltNotice], list),
    "recent": Value(list[Minutes], list),  # blocks that were handed on, for LOOKBACK minutes
}
_GAP_COLUMNS = ("symbols", "minute", "price", "ret", "z", "awaited")

Due = list[tuple[Ints, Rows]]  # events, with the minute in which each counts


def next_minutes(
    waiting: State, roster: Roster, session: Session, until: int, made: list[Rows]
) -> MarketMinutes | None:
    """The minutes that end by `until`. `made` may grow: the market's own events count in their own minute."""
    blocks = [block for block in waiting.blocks if block.session == session]
    reported = [block for block in waiting.recent if block.session == session] + blocks
    first, stop = np.searchsorted(session.minute_ends, (waiting.until, until), "right").tolist()
    stop = min(stop, max(map(_end, reported), default=0))
    if first >= stop:
        return None
    blocks = [block for block in blocks if block.first < stop]
    rows_of = [roster.rows_of(block.symbols) for block in blocks]
    for part in rows_of:
        waiting.heard[part] = True
    rows, column = roster.sorted(waiting.heard)
    price, ret, band, score = (np.full((stop - first, len(rows)), np.nan, np.float32) for _ in range(4))
    awaited = np.zeros(price.shape, bool)
    for block, part in zip(blocks, rows_of, strict=True):
        flags = np.ones(block.ret.shape, bool) if block.awaited is None else block.awaited
        _deliver(
            (block.price, block.ret, block.band, block.score), flags, block.first, part, column,
            waiting.delivered, first, (price, ret, band, score), awaited,
        )  # fmt: skip

    def counts_in(minute: Ints, symbols: Strings) -> Ints:
        place, inside = np.r_[column, -1][roster.rows_of(symbols)], (minute >= first) & (minute < stop)
        inside &= place >= 0
        is_awaited = np.zeros(len(minute), bool)
        is_awaited[inside] = awaited[minute[inside] - first, place[inside]]
        return np.maximum(minute + ~is_awaited, first)

    done = [block for block in blocks if _end(block) < stop]
    waiting.recent = [block for block in (*waiting.recent, *done) if _end(block) > stop - LOOKBACK]
    waiting.blocks = [block for block in waiting.blocks if block.session != session or _end(block) >= stop]
    waiting.until = int(session.minute_ends[stop - 1])
    due = _due_events(waiting, session, stop, counts_in)

    def events() -> list[tuple[int, Event]]:
        own = [(np.clip(_minutes_of(part, session), first, stop - 1), part) for part in made]
        pairs = (zip(minute.tolist(), as_events([part]), strict=True) for minute, part in (*due, *own))
        return sorted((pair for part in pairs for pair in part), key=lambda pair: (pair[0], pair[1]["id"]))

    return MarketMinutes(
        session, first, stop, rows, roster.symbols[rows], price, ret, band, score,
        _due_gaps(waiting, session, stop, counts_in), events, partial(merge_minutes, reported, roster=roster),
        _due_halts(waiting, session, first, stop),
    )  # fmt: skip


def end_session(waiting: State, session: Session) -> list[Rows]:
    """Gives the events that counted in no minute."""
    left = [rows for rows in waiting.events if rows.columns["date"][0].item() <= session.date]
    waiting.events = [rows for rows in waiting.events if rows.columns["date"][0].item() > session.date]
    for name in ("blocks", "gaps", "recent"):
        setattr(waiting, name, [part for part in getattr(waiting, name) if part.session != session])
    waiting.halts = [n for n in waiting.halts if 0 <= n.minute - session.close < LONG_WEEKEND_MINUTES]
    waiting.until = max(waiting.until, session.close)
    return left


def as_events(parts: Iterable[Rows]) -> list[Event]:
    return [event for rows in parts for event in to_events(rows.kind, to_table(rows.kind, [rows]))]


def _end(block: Minutes) -> int:
    return block.first + len(block.ret)


def _minutes_of(events: Rows, session: Session) -> Ints:
    """The trading minute with which each ended. One without a time lies beyond the last."""
    columns = events.columns
    if "minute_end" in columns:
        ends = session.stamp(np.arange(session.n_minutes)) + 1
        return np.searchsorted(ends, columns["minute_end"].astype(np.int64))
    if "interval_end" in columns:
        return session.edges[1:][np.searchsorted(session.ends, columns["interval_end"].astype(np.int64))] - 1
    return np.full(len(events), session.n_minutes)


def _due_events(
    waiting: State, session: Session, stop: int, counts_in: Callable[[Ints, Strings], Ints]
) -> Due:
    due: Due = []
    later = []
    for rows in waiting.events:
        if rows.columns["date"][0].item() != session.date:
            later.append(rows)
            continue
        minute = counts_in(_minutes_of(rows, session), rows.columns.get("symbol", np.full(len(rows), None)))
        if (now := minute < stop).all():
            due.append((minute, rows))
        else:
            due += [(minute[now], rows.take(now))] if now.any() else []
            later.append(rows.take(~now))
    waiting.events = later
    return due


def _due_halts(waiting: State, session: Session, first: int, stop: int) -> list[tuple[int, HaltNotice]]:
    """One from before the open is left out: nothing says whether it still holds."""
    due = sorted({n for n in waiting.halts if session.open <= n.minute < waiting.until})
    waiting.halts = [notice for notice in waiting.halts if notice.minute >= waiting.until]
    minutes = np.searchsorted(session.minute_ends, [notice.minute for notice in due], "right")
    return list(zip(np.clip(minutes, first, stop - 1).tolist(), due, strict=True))


def _due_gaps(
    waiting: State, session: Session, stop: int, counts_in: Callable[[Ints, Strings], Ints]
) -> Gaps:
    nothing, today = np.empty(0), [gaps for gaps in waiting.gaps if gaps.session == session]
    none = Gaps(
        session, np.empty(0, object), np.empty(0, np.int64), nothing, nothing, nothing, np.empty(0, bool)
    )
    if not today:
        return none
    gaps = Gaps(session, *(np.concatenate([getattr(part, name) for part in today]) for name in _GAP_COLUMNS))
    minute = counts_in(gaps.minute, gaps.symbols)
    now = np.flatnonzero(minute < stop)
    waiting.gaps = [part for part in waiting.gaps if part.session != session]
    waiting.gaps += [_take(gaps, minute >= stop)] if len(now) < len(minute) else []
    now = now[np.argsort(gaps.symbols[now], kind="stable")]
    return _take(replace(gaps, minute=minute), now[np.argsort(minute[now], kind="stable")])


def _take(gaps: Gaps, index: Array) -> Gaps:
    return Gaps(gaps.session, *(getattr(gaps, name)[index] for name in _GAP_COLUMNS))


@kernel
def _deliver(
    block: tuple[Array, ...], flags: Bools, start: int, rows: Ints, column: Ints, delivered: Ints, first: int,
    out: tuple[Array, ...], awaited: Bools,
) -> None:  # fmt: skip
    """Both tuples are price, return, band and score. Bars that count in one minute add their returns."""
    price, ret, band, score = block
    for j in range(min(len(price), first + len(awaited) - start)):
        m = start + j
        for i, row in enumerate(rows):
            c, k = column[row], max(m + (not flags[j, i]) - first, 0)
            if m >= first:
                awaited[m - first, c] = flags[j, i]
            if m <= delivered[row] or k >= len(awaited) or math.isnan(price[j, i]):
                continue
            delivered[row], before = m, out[1][k, c]
            out[0][k, c], out[1][k, c] = price[j, i], ret[j, i] if math.isnan(before) else before + ret[j, i]
            if k == m - first:
                out[2][k, c], out[3][k, c] = band[j, i], score[j, i]
