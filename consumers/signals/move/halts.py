"""Halts: a liquid ticker stops while the others trade, or the whole market stops."""

import math

import numpy as np

from consumers.signals.move.story import Figures, Move, Writer, key
from consumers.signals.move.window import LAST_CLOSE, TICKER, Grid
from stream.bars import HaltNotice
from stream.support.arrays import Array, Bools, Ints
from stream.support.kernel import helper, kernel

LIMIT, SILENCE, RESUMES, DECLARED = 1, 2, 3, 4  # marks of a ticker
TRADING, ALONE, STOPPED = (
    0,
    1,
    2,
)  # states of the market; a ticker that is ALONE has no other to vouch for the feed

_STEADY, _SILENT = (
    1,
    2,
)  # a ticker had a bar in the last minute, or earlier; 0 before its first, and in a halt
EMPTY_MINUTES = 3  # a limit pause lasts five, which leaves four without a bar
SHARP = 0.02  # the least move before a limit pause
LEAD_MINUTES = 10  # within which it is looked for
LIQUID = 0.9  # share of minutes with a bar
SILENT_MINUTES, VERY_LIQUID = 15, 0.985  # for a halt with no move before it
_COVERAGE_MINUTES, _FEWEST_MINUTES = 600.0, 30.0
_LIVE = 0.25  # of the liquid tickers have a bar in a minute in which the feed lives
CIRCUIT_BREAKER = math.log(1 - 0.06)  # at 7% in an index, which the tickers at hand follow only roughly
_MANY = 3  # tickers: if so many fall silent at once, the fault is the feed's
_NOTABLE = 0.05  # a move across a pause
_HALT_SIZE = 2.0  # to a desk, at least


@kernel
def scan_halts(
    grid: Grid, now: Array, trading: Bools, declared: Ints, scratch: Array, marks: Array, market: Array
) -> None:
    """`now` holds the tickers only, and `declared` the minute and ticker of each halt that the feed reports.

    A minute in which the market is silent counts against no ticker.
    """
    coverage, counted, active = scratch[0], scratch[1], scratch[2]  # of all at once, so as to use SIMD
    for c in range(len(now)):
        coverage[c], counted[c], active[c] = now[c].coverage, now[c].coverage_minutes, now[c].active
    for k in range(grid.first, len(grid.returns)):
        minute, returns, expected = grid.offset + k, grid.returns[k], grid.expected[grid.interval[k]]
        liquid = bars = 0
        for c in range(len(now)):
            counts = expected[c] & (active[c] > 0) & (coverage[c] >= LIQUID) & (counted[c] >= _FEWEST_MINUTES)
            liquid, bars = liquid + counts, bars + (counts & (returns[c] == returns[c]))
        stopped = liquid > 1 and bars < _LIVE * liquid
        market[k - grid.first] = STOPPED if stopped and trading[minute] else ALONE if liquid == 1 else TRADING
        for c in range(len(now)):
            if returns[c] == returns[c] and active[c] == _STEADY:
                continue
            t = now[c]
            if returns[c] == returns[c]:
                marks[k - grid.first, c], active[c], t.halted = RESUMES * (t.halted > 0), _STEADY, 0
                continue
            if active[c] == _STEADY:
                active[c], t.last_bar, t.silent = _SILENT, minute - 1, 0
            if not (active[c] and expected[c] and trading[minute]):
                continue
            if stopped:  # after a market's halt, tickers reopen one by one
                t.silent = -math.inf if minute - t.last_bar >= EMPTY_MINUTES else t.silent
                continue
            t.silent += 1
            if t.silent == EMPTY_MINUTES and coverage[c] >= LIQUID and counted[c] >= _FEWEST_MINUTES:
                t.halted = LIMIT * (abs(lead_move(grid, c, int(t.last_bar), t.gap)) >= SHARP)
            elif t.silent == SILENT_MINUTES and counted[c] >= _COVERAGE_MINUTES:
                t.halted = SILENCE * (coverage[c] >= VERY_LIQUID - SILENT_MINUTES / _COVERAGE_MINUTES)
            if t.halted:  # which says nothing of how liquid it is
                marks[k - grid.first, c], active[c] = t.halted, 0
                coverage[c] = min(coverage[c] + (t.silent - 1) / counted[c], 1.0)
            else:
                counted[c] = min(counted[c] + 1, _COVERAGE_MINUTES)
                coverage[c] -= coverage[c] / counted[c]
        for i in range(len(declared)):
            if declared[i, 0] == minute and active[declared[i, 1]] > 0:
                now[declared[i, 1]].halted, active[declared[i, 1]] = DECLARED, 0
        for c in range(len(now)):
            bar = np.float32(returns[c] == returns[c])
            counted[c] = min(counted[c] + bar, np.float32(_COVERAGE_MINUTES))
            coverage[c] += bar * (np.float32(1) - coverage[c]) / max(counted[c], np.float32(1))
    for c in range(len(now)):
        now[c].coverage, now[c].coverage_minutes, now[c].active = coverage[c], counted[c], active[c]


@helper
def lead_move(grid: Grid, c: int, last_bar: int, gap: float) -> float:
    """The largest move into the last bar within LEAD_MINUTES. Just after the open, the gap counts too."""
    k, lead = last_bar + 1 - grid.offset, 0.0
    if k < 0:
        return lead
    for j in range(max(k - LEAD_MINUTES, 0), k):
        move = grid.path[k, c] - grid.path[j, c]
        lead = move if abs(move) > abs(lead) else lead
    if abs(lead) < SHARP and last_bar < LEAD_MINUTES and abs(gap + grid.path[k, c]) >= 2 * SHARP:
        return gap + grid.path[k, c]
    return lead


class Halts:
    def __init__(self, writer: Writer) -> None:
        self._writer, self._window = writer, writer.window

    def stop(self, cells: list[tuple[int, int]], market: int) -> None:
        """These tickers have been without a bar for long enough."""
        many = any(mark == SILENCE for _, mark in cells) and self._fallen_silent() >= _MANY
        for c, mark in cells:
            if mark == SILENCE and market == ALONE:
                continue  # that is a silent feed, of which the monitor's health tells
            unknown = market == ALONE or (many and mark == SILENCE)
            cause = "unknown" if unknown else "limit" if mark == LIMIT else "silence"
            self._begin(c, self._last_bar(c) + 1, cause, major=mark == LIMIT or not unknown)

    def declare(self, notice: HaltNotice) -> None:
        """The feed says that trading has stopped. The next bar will say that it has resumed."""
        writer, window = self._writer, self._window
        symbol = None if notice.is_market_wide else notice.symbol
        scope = window.scopes[0] if notice.is_market_wide else TICKER
        c = window.column(scope, symbol) if window.has(scope, symbol) else None
        if c is None or not (window.is_open(c) if symbol else len(window.members(c, writer.time))):
            self._declare_unopened(notice)
            return
        move = self._ongoing(c) or self._begin(c, writer.time, "feed", major=True)
        if move.note is None:
            move.cause, move.note = "feed" if symbol else "circuit_breaker", notice.reason or None
            move.news, move.major = move.news or not move.major, True
            writer.change(move)

    def _declare_unopened(self, notice: HaltNotice) -> None:
        """Without a price there is nothing to measure. Its first bar will be a gap."""
        writer, name = self._writer, key("unopened", TICKER, notice.symbol)
        if name not in writer.story.latest:
            index, since = len(writer.story.moves), writer.stamp_of(writer.time - 1)
            move = Move(index, "halt", TICKER, notice.symbol, writer.time - 1, writer.time, 0, since)
            move.figures = Figures(since + 1, 0.0, symbols=[notice.symbol], symbol_rets=[0.0])
            move.status, move.cause, move.note, move.count = "ongoing", "feed", notice.reason or None, 1
            move.major, move.news, move.size, move.given = True, True, _HALT_SIZE, True
            writer.story.latest[name] = index
            writer.story.moves.append(writer.change(move))

    def _ongoing(self, c: int) -> Move | None:
        move = self._writer.latest("halt", c)
        return move if move and move.status == "ongoing" else None

    def resume(self, c: int) -> None:
        writer = self._writer
        if move := self._ongoing(c):
            # Once a ticker keeps being paused, people know that it trades again five minutes later.
            routine = move.cause != "silence" and move.count > 1 and writer.time - move.start <= LEAD_MINUTES
            routine &= abs(self._window.level(c, writer.time) - move.origin) < _NOTABLE
            move.status, move.news = "ended", move.major and not routine
            writer.change(move)

    def watch_market(self, state: int) -> None:
        """Call for each minute in which the market is STOPPED, and for the one after."""
        story, window, time = self._writer.story, self._window, self._writer.time
        story.silent = story.silent + 1 if state == STOPPED else 0
        if state != STOPPED:
            self.resume(window.market)
        elif story.silent == EMPTY_MINUTES and not self._ongoing(window.market):
            start = time - EMPTY_MINUTES
            fallen = window.ret(window.market, LAST_CLOSE, start) <= CIRCUIT_BREAKER
            breaker = fallen and not window.session.round_the_clock
            runs = (self._writer.latest("run", window.market, sign) for sign in (-1, 1))
            moved = any(run and run.major and start - run.end <= LEAD_MINUTES for run in runs)
            move = self._begin(
                window.market, start, "circuit_breaker" if breaker else "unknown", major=fallen or moved
            )
            if fallen:
                move.lead_ret = window.ret(window.market, LAST_CLOSE, start)
                self._writer.weigh(move, move.lead_ret)

    def _begin(self, c: int, start: int, cause: str, *, major: bool) -> Move:
        writer, window = self._writer, self._window
        before, move = writer.latest("halt", c), writer.begin("halt", c, start)
        move.status, move.cause, move.origin = "ongoing", cause, window.level(c, writer.time)
        move.count = before.count + 1 if before else 1
        move.lead_ret = float(lead_move(window.grid, c, start - 1, window.value("gap", c)))
        move.major = move.news = major
        move.size = _HALT_SIZE
        writer.weigh(move, move.lead_ret)
        return move

    def _fallen_silent(self) -> int:
        """How many tickers had a bar in each of ten minutes not long ago, and none in the last ten."""
        grid, k = self._window.grid, self._writer.time - self._window.grid.offset
        seen = np.isfinite(grid.returns[max(k - 2 * SILENT_MINUTES, 0) : k, : self._window.market])
        return int((seen[:10].all(axis=0) & ~seen[-10:].any(axis=0)).sum())

    def _last_bar(self, c: int) -> int:
        grid, time = self._window.grid, self._writer.time
        first = max(time - 60 - grid.offset, 0)
        bars = np.flatnonzero(np.isfinite(grid.returns[first : time - grid.offset, c]))
        return grid.offset + first + int(bars[-1] if len(bars) else 0)
