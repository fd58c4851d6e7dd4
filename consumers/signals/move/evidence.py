"""Gives each of the tests' events to one move. One that belongs to no move begins a minor one."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from consumers.signals.move.ownership import Scopes
from consumers.signals.move.prices import OPENING_MINUTES, Prices
from consumers.signals.move.story import Figures, Move, MoveKind, Writer
from consumers.signals.move.tracks import KEPT_MINUTES
from consumers.signals.move.tuning import RUN_SIGMAS
from consumers.signals.move.window import LAST_CLOSE, SHORTEST_MINUTES, TICKER
from stream.events import SEVERITIES, Event

EARLY = ("early_jump", "early_cojump")
KINDS = (*EARLY, "jump", "cojump", "overnight_jump", "withdrawal")
_FIRST_DAY_SMALLEST = 0.015  # the tests do not yet know the day's pattern either
_AFTERMATH_MINUTES = 2  # tickers go on crossing their bands just after the market has moved


class Evidence:
    def __init__(self, writer: Writer, prices: Prices) -> None:
        self._writer, self._window, self._prices = writer, writer.window, prices
        self._wider: dict[tuple[Scopes, int, int, int], Move | None] = {}
        self._spans: dict[tuple[str, str, int], tuple[int, int]] = {}

    def jobs(self, events: list[tuple[int, Event]]) -> list[Callable[[], object]]:
        """For each event and the time at which it counts, what adds it to its move."""
        window, cells = self._window, []
        for time, event in events:
            c, start = window.column(event.get("scope", TICKER), event.get("symbol")), self._span(event)[0]
            cells.append(
                (c, start, time - 1) if start == LAST_CLOSE else (c, max(start, time - KEPT_MINUTES), time)
            )
        scopes: dict[tuple[int, int, int], Scopes] = {}
        for overnight in (False, True):
            alike = [cell for cell in cells if (cell[1] == LAST_CLOSE) == overnight]
            scopes |= dict(zip(alike, self._prices.explaining(alike), strict=True))
        return [
            partial(self._add, event, *cell[:2], scopes[cell])
            for (_, event), cell in zip(events, cells, strict=True)
        ]

    def _add(self, event: Event, c: int, start: int, scopes: Scopes) -> None:
        if event["type"] == "withdrawal":
            self._withdraw(event, c)
        elif start == LAST_CLOSE:
            self._list(self._of_gap(event, c, scopes), event)
        else:
            self._list(self._of_jump(event, c, start, scopes), event)

    def add_afterwards(self, event: Event) -> None:
        """At the close, an event about an earlier time. It leaves a move's figures as they were."""
        writer, (start, end), sign = self._writer, self._span(event), _sign(event)
        subject = event.get("scope", TICKER), event.get("symbol")
        kinds: tuple[MoveKind, ...] = ("gap",) if event["type"] == "overnight_jump" else ("jump", "run")
        index = writer.story.early.get(event.get("early_id") or "")
        found = (
            move
            for move in reversed(writer.story.moves)
            if (move.scope, move.symbol, move.sign) == (*subject, sign)
            and move.kind in kinds
            and move.start < end
            and start < move.end
        )
        move = next(found, None) if index is None else writer.story.moves[index]
        if move is None:
            move = Move(len(writer.story.moves), kinds[0], *subject, start, end, sign, writer.stamp_of(start))
            move.figures = _figures_of(event)
            writer.story.moves.append(move)
        self._list(move, event)

    def _list(self, move: Move, event: Event) -> None:
        if event["type"] in EARLY:
            self._writer.story.early[event["id"]] = move.index
            move.status = move.status if move.evidence else "early"
        elif move.status == "early":
            move.status = "confirmed"
        move.suspect = bool(event.get("suspect")) and (move.suspect or not (move.evidence or move.major))
        if move.symbol is None:
            for symbol in event.get("symbols") or [event["symbol"]]:
                move.members.setdefault(symbol, False)
        move.evidence.append(event["id"])
        self._writer.change(move)

    def _of_jump(self, event: Event, c: int, start: int, scopes: Scopes) -> Move:
        writer, window, prices, time = self._writer, self._window, self._prices, self._writer.time
        sign, doubted = _sign(event), bool(event.get("suspect"))
        if math.isnan(window.value("variance", c)) and not doubted:
            # On a first day there is only the test's own scale.
            z = event["z"] if "z" in event else event["statistic"] * (event["method"] == "live")
            minutes = min(time - start, SHORTEST_MINUTES)
            large = abs(z) * math.sqrt(minutes / SHORTEST_MINUTES) >= RUN_SIGMAS
            if large and window.ret(c, start, time) * sign >= _FIRST_DAY_SMALLEST:
                return prices.large_run(c, start, sign, scopes)
        own, first = prices.current(c, start, sign), writer.story.early.get(event.get("early_id") or "")
        move = own or self._begun_by(first, c)
        if not (move or doubted):
            alike = scopes, start, time, sign
            if not (move := self._wider.get(alike)):
                wider = (prices.current(scope, start - _AFTERMATH_MINUTES, sign) for scope in scopes)
                move = self._wider[alike] = next(filter(None, wider), None)
            move = move or self._naming(c, sign)
        move = move or writer.begin("jump", c, start, sign)
        if not move.major:
            move.end = time
        return move

    def _begun_by(self, index: int | None, c: int) -> Move | None:
        """The move of the early alert that an event names, if that can still be measured."""
        move = None if index is None else self._writer.story.moves[index]
        if move is None or move.status == "withdrawn" or self._writer.time - move.start > KEPT_MINUTES:
            return None
        # A sector's co-jump names the market's early alert even where the market explains little of it.
        return (
            move if c < self._window.market or (move.scope, move.symbol) == self._window.subject(c) else None
        )

    def _naming(self, c: int, sign: int) -> Move | None:
        """A scope's move of this minute that names the ticker."""
        window, writer = self._window, self._writer
        for scope in dict.fromkeys((int(window.sector[c]), 0)) if c < window.market else ():
            move = writer.latest("run", window.market + scope, sign)
            if move and move.index in writer.changed and window.symbols[c] in move.members:
                return move
        return None

    def _of_gap(self, event: Event, c: int, scopes: Scopes) -> Move:
        writer, window, sign = self._writer, self._window, _sign(event)
        move: Move | None
        if event["suspect"] or math.isnan(window.value("gap", c)):
            move = writer.begin("gap", c, LAST_CLOSE, sign, alone=True)
            move.figures, move.note, move.suspect = _figures_of(event), event["note"], event["suspect"]
            move.given = True
            # What is surely a split has the lowest severity. Any other doubt is for people to settle.
            move.major = move.news = event["severity"] != SEVERITIES[0]
            return move
        move = self._prices.gap(c, scopes, tested=True) or writer.latest("gap", c, sign)
        if move is None:
            market = window.market
            shared = (
                event["market_gap"]
                and writer.time <= OPENING_MINUTES
                and window.value("gap", market) * sign > 0
            )
            home = market if shared else c
            move = writer.latest("gap", home, sign) or writer.begin("gap", home, LAST_CLOSE, sign)
        move.note = event["note"] if move.symbol else None
        return move

    def _withdraw(self, event: Event, c: int) -> None:
        writer, window, time = self._writer, self._window, self._writer.time
        index = writer.story.early.get(event["early_id"])
        move = writer.begin("jump", c, time - 1, alone=True) if index is None else writer.story.moves[index]
        move.evidence.append(event["id"])
        writer.change(move)
        if move.symbol is None or time - move.start > KEPT_MINUTES:
            return
        left = window.ret(c, move.start, time) * move.sign
        if not left >= abs(move.figures.ret) / 3:
            move.status, move.news = "withdrawn", move.sent
        elif left < abs(move.told) / 1.5:  # what was told last is wrong, though the move stands
            move.news, move.peak = move.sent, left

    def _span(self, event: Event) -> tuple[int, int]:
        """The times at which it began and ended."""
        alike = kind, _, minutes = event["type"], _time(event), event.get("minutes", 1)
        if alike not in self._spans:
            session, stamp = self._window.session, _stamp(event)
            if "interval_end" in event:
                k = int(np.searchsorted(session.ends, stamp))
                start, end = session.edges[k : k + 2].tolist()
            else:
                end = self._writer.time_of(stamp)
                start = LAST_CLOSE if kind == "overnight_jump" else max(end - minutes, 0)
            self._spans[alike] = start, end
        return self._spans[alike]


def _time(event: Event) -> str:
    return str(event.get("minute_end") or event["interval_end"])


def _stamp(event: Event) -> int:
    return int(np.datetime64(_time(event)[:-1], "m").astype(np.int64))


def _sign(event: Event) -> int:
    return int(event.get("direction") or (1 if (event.get("ret") or 0) > 0 else -1))


def _figures_of(event: Event) -> Figures:
    ret, symbols = event.get("ret") or 0.0, event.get("symbols") or [event["symbol"]]
    rets: list[float | None] = [ret if "symbol" in event else None] * len(symbols)
    return Figures(
        _stamp(event), ret, price=event.get("price") or math.nan, symbols=symbols, symbol_rets=rets
    )
