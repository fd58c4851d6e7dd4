"""The moves of prices: jumps, runs, gaps and days. Whose move each one is, and when it is news."""

import math

import numpy as np

from consumers.signals.move.history import CLOSING_SIGMAS
from consumers.signals.move.scans import DAY_STEP, LONGEST_MINUTES, best_span
from consumers.signals.move.story import Move, MoveKind, Writer, key
from consumers.signals.move.tracks import KEPT_MINUTES, WILDEST
from consumers.signals.move.tuning import MoveTuning
from consumers.signals.move.window import LAST_CLOSE, SHORTEST_MINUTES

QUIET_MINUTES = 30  # a major move that has not grown for so long is over
RUN_GROWTH, DAY_GROWTH = 2.0, 1.5  # a move is news again when it has grown by this factor
OPENING_MINUTES = 30  # a ticker that opens later does not join the market's gap
EXPLAINED = 0.35  # the least share of a move that the market or a sector must explain to take it in
OWN = 1 / 3  # and the least that must be a ticker's own for that part to count as large
_FOLLOWS = 0.2  # the least beta of a ticker that follows the market at all
_RETRACED = 0.5
_CLOSING_CHANGE = 1.25  # a day that closes so much above or below what was told is mentioned again


class Prices:
    def __init__(self, writer: Writer, tuning: MoveTuning) -> None:
        self._writer, self._window, self._tuning = writer, writer.window, tuning

    def run(self, c: int, span: int) -> None:
        """A subject has gone far in the last `span` minutes."""
        writer, window, time = self._writer, self._window, self._writer.time
        sign = 1 if window.ret(c, time - span, time) > 0 else -1
        before = writer.latest("run", c, sign)
        if before and before.major and not self.goes_on(before, time - span) and time - span < before.end:
            # What an earlier move has told does not count again.
            bar = self._tuning.run_sigmas**2 * min(window.now["variance"][c], WILDEST**2)
            span = best_span(window.grid, c, time, min(time - before.end, LONGEST_MINUTES), bar)
            if not span or window.ret(c, time - span, time) * sign <= 0:
                return
        self.large_run(c, time - span, sign)

    def large_run(self, c: int, start: int, sign: int) -> Move:
        time = self._writer.time
        home = self._home("run", c, start, time, sign, self._tuning.run_sigmas)
        before = self._writer.latest("run", home, sign)
        if home != c and before and before.major and start < before.end and not self.goes_on(before, start):
            goes_further = self._window.ret(home, before.end, time) * sign > 0
            home, start = (home, before.end) if goes_further else (c, start)
        move = self.current(home, start, sign) or self._writer.begin("run", home, start, sign)
        if not move.major and start < move.start:
            move.start, move.since = start, self._writer.stamp_of(start)
        ret = self._window.ret(home, move.start, time) * sign
        joined = self._join(move, c)
        # A row every few minutes, or at each tenth of growth, keeps the move's figure current.
        stale = time - move.written >= SHORTEST_MINUTES - 1 or not ret < DAY_STEP * abs(move.figures.ret)
        if joined or stale or not move.major:
            self._writer.change(move)
        move.end, move.peak, move.major, move.suspect = time, max(move.peak, ret), True, False
        if move.index in self._writer.changed and not ret < RUN_GROWTH * abs(move.told):
            halt = self._writer.latest("halt", home)
            if halt and halt.news and halt.status == "ended" and move.start >= halt.start - 1:
                move.told = move.told_in_message = ret * sign  # the resumption tells it
                move.aside = not move.sent
            else:
                move.news = move.news or not self._is_swing(move, home, ret)
                move.aside = not (move.news or move.sent)
        return move

    def _is_swing(self, move: Move, c: int, ret: float) -> bool:
        """Whether it is of an ordinary size for a subject that was already restless when it began."""
        window, time = self._window, self._writer.time
        restless = window.volatility_ratio(c, max(time - KEPT_MINUTES, 0), move.start)
        for subject in (c, *window.scopes_of(c)):
            surge = self._writer.latest("surge", subject)
            if surge and surge.status == "ongoing" and not restless >= surge.volatility_ratio:
                restless = surge.volatility_ratio
        self._writer.weigh(move, ret)
        bar = self._tuning.swing_sigmas * restless * window.deviation(c, move.start, time)
        return move.rank < 3 and ret < bar / move.rank

    def current(self, c: int, start: int, sign: int) -> Move | None:
        """The subject's jump or run of which a move from `start` until now is a part."""
        move = self._writer.latest("run", c, sign)
        return move if move and self.goes_on(move, start) else None

    def goes_on(self, move: Move, start: int) -> bool:
        time, c = self._writer.time, self._writer.column(move)
        if move.status == "withdrawn" or time - move.start > KEPT_MINUTES:
            return False
        if not move.major:
            return start <= move.end and time - move.end <= QUIET_MINUTES
        if time - move.end > QUIET_MINUTES:
            return False
        # A move that had been half undone is over, and what follows is another.
        then = time if start <= move.end else start
        return self._window.ret(c, move.start, then) * move.sign >= _RETRACED * move.peak

    def gap(self, c: int, *, tested: bool = False) -> Move | None:
        """A subject has opened. The overnight test's alert makes a smaller gap major."""
        writer, window, sigmas = self._writer, self._window, CLOSING_SIGMAS
        ret, time = float(window.now["gap"][c]), writer.time
        lower = sigmas * self._tuning.scope_share * window.now["day_scale"][c] if tested else math.nan
        bar = np.fmin(window.now["day_bar"][c], lower)
        if not abs(ret) >= bar:
            return None
        sign = 1 if ret > 0 else -1
        home = self._home("gap", c, LAST_CLOSE, time - 1, sign, sigmas) if time <= OPENING_MINUTES else c
        if window.now["gap"][home] * sign <= 0:
            home = c
        move = writer.latest("gap", home, sign) or writer.begin("gap", home, LAST_CLOSE, sign)
        if self._join(move, c) or not move.major:
            writer.change(move)
        move.news, move.major = move.news or not move.major, True
        self.remember(move, float(window.now["gap"][home]))
        return move

    def day(self, c: int, step: float) -> None:
        """A subject has gone further from its last close. `step` is the user's, if it has passed one."""
        writer, window, time = self._writer, self._window, self._writer.time
        ret = window.ret(c, LAST_CLOSE, time)
        sign = 1 if ret > 0 else -1
        home = c if step else self._home("day", c, LAST_CLOSE, time, sign, CLOSING_SIGMAS)
        ret = window.ret(home, LAST_CLOSE, time)
        told = writer.story.told.get(key("", *window.subject(home), sign), 0.0)
        if step:
            news = abs(math.expm1(ret)) // step > abs(math.expm1(sign * told)) // step
        else:
            news = abs(ret) >= DAY_GROWTH * told
        move = writer.latest("day", home, sign)
        if not (move or news or home != c):
            return  # a gap or a run has told it
        move = move or writer.begin("day", home, LAST_CLOSE, sign)
        joined = self._join(move, c)
        if joined or home == c or news:
            writer.change(move)
        move.major, move.news, move.end = True, move.news or news, time
        changed = not 1 / _CLOSING_CHANGE < ret / move.told_in_message < _CLOSING_CHANGE
        closing = time == window.session.n_minutes and home == c and changed
        move.aside = not move.news and (move.aside or joined or closing or not move.sent)
        if news:
            self.remember(move, ret)

    def remember(self, move: Move, day_ret: float) -> None:
        """People now know that its subject has come this far since the last close."""
        told, name = self._writer.story.told, key("", move.scope, move.symbol, 1 if day_ret > 0 else -1)
        told[name] = max(told.get(name, 0.0), abs(day_ret))

    def explaining(self, c: int, start: int, time: int, sigmas: float) -> list[int]:
        """The scopes that explain a subject's move, best first, unless its own part has so many `sigmas`."""
        window = self._window
        if c == window.market or not (ret := window.ret(c, start, time)):
            return []
        market, sector = window.market_part(c, start, time) / ret, window.sector_part(c, start, time) / ret
        if start == LAST_CLOSE and (beta := window.now["beta"][c]) > _FOLLOWS:
            market = max(market, market / beta)  # in a crash, betas go to 1
        own = 1 - market - sector
        if not own <= 1 - EXPLAINED or (
            own >= OWN and own * abs(ret) >= sigmas * window.deviation(c, start, time)
        ):
            return []
        parts = [(market, window.market)]
        if sector:
            parts.append((sector, window.market + int(window.sector[c])))
        return [scope for part, scope in sorted(parts, reverse=True) if part >= EXPLAINED / len(parts)]

    def _home(self, kind: MoveKind, c: int, start: int, time: int, sign: int, sigmas: float) -> int:
        """The subject whose move this is: a scope that explains it and has itself moved far, or `c`."""
        window = self._window
        for scope in self.explaining(c, start, time, sigmas * self._tuning.own_share):
            move = (
                self.current(scope, start, sign) if kind == "run" else self._writer.latest(kind, scope, sign)
            )
            ret = window.ret(scope, start, time) * sign
            far = ret >= sigmas * self._tuning.scope_share * window.deviation(scope, start, time)
            if far or (move and move.major and ret > 0):
                return self._home(kind, scope, start, time, sign, sigmas)
        return c

    def _join(self, move: Move, c: int) -> bool:
        """Whether a ticker is new to a scope's move."""
        if move.symbol is not None or c >= self._window.market:
            return False
        symbol = self._window.symbols[c]
        new = not move.members.get(symbol)
        move.members[symbol] = True
        return new
