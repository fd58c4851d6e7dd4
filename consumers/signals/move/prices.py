"""The moves of prices: jumps, runs, gaps and days. Whose move each one is, and when it is news."""

import math

from consumers.signals.move.ownership import Scopes, explaining
from consumers.signals.move.scans import LONGEST_MINUTES, best_span
from consumers.signals.move.story import Move, MoveKind, Writer, key
from consumers.signals.move.tracks import KEPT_MINUTES, WILDEST
from consumers.signals.move.tuning import CLOSING_SIGMAS, OWN_SHARE, RUN_SIGMAS, SCOPE_SHARE, MoveTuning
from consumers.signals.move.window import LAST_CLOSE, SHORTEST_MINUTES

QUIET_MINUTES = 30  # a major move that has not grown for so long is over
RUN_GROWTH, DAY_GROWTH = 2.0, 1.5  # a move is news again when it has grown by this factor
OPENING_MINUTES = 30  # a ticker that opens later does not join the market's gap
_NEVER_A_SWING = 11.0  # usual deviations
_RETRACED = 0.5
_GROWN, _GROWN_SIGMAS = 0.15, 4.0  # the least growth that gets a row: a share, or five-minute deviations
_CLOSING_CHANGE = 1.25  # a day that closes so much above or below what was told is mentioned again


class Prices:
    def __init__(self, writer: Writer, tuning: MoveTuning) -> None:
        self._writer, self._window, self._tuning = writer, writer.window, tuning
        # Thousands of tickers may move with the market at once, and all go where the first of them went.
        self._taken: dict[tuple[Scopes, int, int, int], Move] = {}

    def run(self, c: int, span: int, sign: int, scopes: Scopes) -> None:
        """A subject has gone far in the last `span` minutes."""
        writer, window, time = self._writer, self._window, self._writer.time
        before = writer.latest("run", c, sign)
        if before and before.major and not self.goes_on(before, time - span) and time - span < before.end:
            # What an earlier move has told does not count again.
            bar = RUN_SIGMAS**2 * min(window.value("variance", c), WILDEST**2)
            span = sign * best_span(window.grid, c, time, min(time - before.end, LONGEST_MINUTES), bar)
            if span <= 0:
                return
            [scopes] = self.explaining([(c, time - span, time)])
        self.large_run(c, time - span, sign, scopes)

    def large_run(self, c: int, start: int, sign: int, scopes: Scopes) -> Move:
        time = self._writer.time
        alike = scopes, start, time, sign
        if (move := self._taken.get(alike)) and move.index in self._writer.changed:
            self._join(move, c)
            return move
        home = self._home("run", c, start, time, sign, scopes)
        before = self._writer.latest("run", home, sign)
        if home != c and before and before.major and start < before.end and not self.goes_on(before, start):
            # The scope's earlier move has told part of it, so only the rest counts.
            start, window = before.end, self._window
            [scopes] = self.explaining([(c, start, time)]) if start < time else [()]
            if not window.ret(c, start, time) * sign >= SCOPE_SHARE * RUN_SIGMAS * window.deviation(
                c, start, time
            ):
                return before
            home = self._home("run", c, start, time, sign, scopes)
        move = self.current(home, start, sign) or self._writer.begin("run", home, start, sign)
        if home != c:
            self._taken[alike] = move
        if not move.major and start < move.start:
            move.start, move.since = start, self._writer.stamp_of(start)
        ret = self._window.ret(home, move.start, time) * sign
        joined = self._join(move, c)
        if not move.major or self._has_grown(move, home, start, ret):
            move.end, move.peak, move.major, move.suspect = time, max(move.peak, ret), True, False
            self._writer.change(move)
        elif joined:
            self._writer.change(move)
        if move.end == time and not ret < RUN_GROWTH * abs(move.told):
            halt = self._writer.latest("halt", home)
            if halt and halt.news and halt.status == "ended" and move.start >= halt.start - 1:
                move.told = move.told_in_message = ret * sign  # the resumption tells it
                move.aside = not move.sent
            else:
                move.news = move.news or not self._is_swing(move, home, ret)
                move.aside = not (move.news or move.sent)
        return move

    def _has_grown(self, move: Move, c: int, start: int, ret: float) -> bool:
        """A price that only drifts past its extreme does not prolong a move."""
        time = self._writer.time
        deviation = self._window.deviation(c, max(time - SHORTEST_MINUTES, 0), time)
        return start >= move.end or ret - move.peak >= min(_GROWN * move.peak, _GROWN_SIGMAS * deviation)

    def _is_swing(self, move: Move, c: int, ret: float) -> bool:
        """Whether it is small, and ordinary for a subject that was already restless when it began."""
        window, time = self._window, self._writer.time
        restless = window.volatility_ratio(c, max(time - KEPT_MINUTES, 0), move.start)
        for subject in (c, *window.scopes_of(c)):
            surge = self._writer.latest("surge", subject)
            if surge and surge.status == "ongoing" and not restless >= surge.volatility_ratio:
                restless = surge.volatility_ratio
        self._writer.weigh(move, ret)
        sigmas = min(self._tuning.swing_sigmas * restless, _NEVER_A_SWING)
        return move.rank < 2 and ret < sigmas * window.deviation(c, move.start, time)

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
        if time - move.end > QUIET_MINUTES and start >= move.end:
            return False
        # A move that had been half undone is over, and what follows is another.
        then = time if start <= move.end else start
        return self._window.ret(c, move.start, then) * move.sign >= _RETRACED * move.peak

    def gap(self, c: int, scopes: Scopes, *, tested: bool = False) -> Move | None:
        """A subject has opened. The overnight test's alert makes a smaller gap major."""
        writer, window, sigmas = self._writer, self._window, CLOSING_SIGMAS
        ret, time = window.value("gap", c), writer.time
        lower = sigmas * SCOPE_SHARE * window.value("day_scale", c) if tested else math.nan
        bar = min(window.value("day_bar", c), lower)  # never NaN
        if not abs(ret) >= bar:
            return None
        sign = 1 if ret > 0 else -1
        home = self._home("gap", c, LAST_CLOSE, time - 1, sign, scopes) if time <= OPENING_MINUTES else c
        if window.value("gap", home) * sign <= 0:
            home = c
        move = writer.latest("gap", home, sign) or writer.begin("gap", home, LAST_CLOSE, sign)
        if self._join(move, c) or not move.major:
            writer.change(move)
        move.news, move.major = move.news or not move.major, True
        self.remember(move, window.value("gap", home))
        return move

    def day(self, c: int, step: float, scopes: Scopes) -> None:
        """A subject has gone further from its last close. `step` is the user's, if it has passed one."""
        writer, window, time = self._writer, self._window, self._writer.time
        ret = window.ret(c, LAST_CLOSE, time)
        sign = 1 if ret > 0 else -1
        home = c if step else self._home("day", c, LAST_CLOSE, time, sign, scopes)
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

    def _home(self, kind: MoveKind, c: int, start: int, time: int, sign: int, scopes: Scopes) -> int:
        """The subject whose move this is: one of the `scopes` that explain it and has moved far, or `c`."""
        window = self._window
        sigmas = RUN_SIGMAS if kind == "run" else CLOSING_SIGMAS
        for scope in scopes:
            move = (
                self.current(scope, start, sign) if kind == "run" else self._writer.latest(kind, scope, sign)
            )
            ret = window.ret(scope, start, time) * sign
            far = ret >= sigmas * SCOPE_SHARE * window.deviation(scope, start, time)
            if far or (move and move.major and ret > 0):
                wider = self.explaining([(scope, start, time)])[0] if scope > window.market else ()
                return self._home(kind, scope, start, time, sign, wider)
        return c

    def explaining(self, cells: list[tuple[int, int, int]]) -> list[Scopes]:
        """The cells, each a subject, a start and a time, are all runs or all from the last close."""
        sigmas = CLOSING_SIGMAS if cells and cells[0][1] == LAST_CLOSE else RUN_SIGMAS
        return explaining(self._window, cells, sigmas * OWN_SHARE)

    def _join(self, move: Move, c: int) -> bool:
        """Whether a ticker is new to a scope's move."""
        if move.symbol is not None or c >= self._window.market:
            return False
        symbol = self._window.symbols[c]
        new = not move.members.get(symbol)
        move.members[symbol] = True
        return new
