"""The day's moves so far, and the rows that tell them."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Literal

import numpy as np

from consumers.signals.move.tracks import KEPT_MINUTES
from consumers.signals.move.window import LAST_CLOSE, SHORTEST_MINUTES, Window
from consumers.statistics.severity import move_size, size_rank
from stream.events import SEVERITIES, id_of

MoveKind = Literal["jump", "run", "day", "gap", "surge", "halt", "digest"]
Row = dict[str, Any]
NAMED_SIGMAS = 3.0  # a scope's row names its tickers that went so far with it, or half as far as it did
FEWEST_NAMED = 3


@dataclass(slots=True)
class Figures:
    """A move as last measured."""

    end: int  # minutes since 1970
    ret: float = math.nan
    sigmas: float = math.nan
    market_ret: float = math.nan
    day_ret: float = math.nan
    price: float = math.nan
    n_tickers: float = math.nan
    symbols: list[str] = field(default_factory=list)
    symbol_rets: list[float | None] = field(default_factory=list)


@dataclass(slots=True, eq=False)
class Move:
    """Times are trading minutes since the open."""

    index: int  # among the day's moves
    kind: MoveKind
    scope: str
    symbol: str | None
    start: int
    end: int  # when it last grew
    sign: int = 0
    since: int = 0  # its start in minutes since 1970
    id: str = ""
    newest_id: str = ""
    revision: int = -1
    written: int = 0  # when it last had a row
    figures: Figures = field(default_factory=lambda: Figures(0))
    origin: float = 0.0  # of a surge or halt: the return from the open to its start
    peak: float = 0.0  # the largest size of its return
    size: float = 0.0  # to a desk: it decides severity and what goes first
    major: bool = False
    news: bool = False  # of its next row
    aside: bool = False  # its next row is no news, but the next digest names it
    given: bool = False  # its figures came with an event, and are not measured
    sent: bool = False  # a message has named it
    told: float = math.nan  # its return when it was last news
    told_in_message: float = math.nan
    status: str = "final"
    suspect: bool = False
    note: str | None = None
    # The tickers of a scope's move, and whether each has moved far by itself or is still surging.
    members: dict[str, bool] = field(default_factory=dict)
    evidence: list[str] = field(default_factory=list)
    listed: int = 0  # how much of the evidence has been in a row
    volatility_ratio: float = math.nan
    cause: str | None = None
    lead_ret: float = math.nan
    count: float = math.nan

    @property
    def subject(self) -> str:
        return self.symbol or self.scope

    @property
    def rank(self) -> int:
        return size_rank(self.size) if self.major else 0


@dataclass(slots=True)
class Story:
    """All that is remembered of the day besides arrays. Moves are referred to by their index."""

    last_close: int = 0  # minutes since 1970
    tickers: int = 0  # at that close
    moves: list[Move] = field(default_factory=list)
    latest: dict[str, int] = field(default_factory=dict)  # by `key`
    early: dict[str, int] = field(default_factory=dict)  # by the id of an early alert
    told: dict[str, float] = field(default_factory=dict)  # the return since the last close that people know
    news_at: dict[str, int] = field(default_factory=dict)
    waiting: list[int] = field(default_factory=list)  # news that has not been sent
    asides: list[int] = field(default_factory=list)
    last_flush: int = 0  # when nothing was last left waiting
    messages: int = 0
    last_message: int = 0
    stamp: int = 0  # of the newest row
    number: int = 0
    silent: int = 0  # minutes for which the whole market has had no bar


def key(family: str, scope: str, symbol: str | None, sign: int = 0) -> str:
    """A ticker may be named like a sector."""
    return f"{family}/{sign}/{scope}/{symbol or ''}"


class Writer:
    """Collects the moves that change in a minute, and then writes their rows."""

    def __init__(self, story: Story, window: Window) -> None:
        self.story, self.window = story, window
        window.time = window.began
        self.rows: list[Row] = []
        self.changed: dict[int, Move] = {}
        session = window.session
        self._starts: list[int] = session.stamp(np.arange(session.n_minutes + 1)).tolist()
        self._ends: list[int] = session.minute_ends.tolist()

    @property
    def time(self) -> int:
        return self.window.time

    def latest(self, family: str, c: int, sign: int = 0) -> Move | None:
        index = self.story.latest.get(key(family, *self.window.subject(c), sign))
        return None if index is None else self.story.moves[index]

    def begin(self, kind: MoveKind, c: int, start: int, sign: int = 0, *, alone: bool = False) -> Move:
        """Nothing will join a move that stands `alone`."""
        story = self.story
        move = Move(len(story.moves), kind, *self.window.subject(c), start, self.time, sign)
        move.since = self.stamp_of(start, night=kind == "gap" or math.isfinite(self.window.value("gap", c)))
        story.moves.append(move)
        if not alone:
            story.latest[key("run" if kind == "jump" else kind, move.scope, move.symbol, sign)] = move.index
        return self.change(move)

    def change(self, move: Move) -> Move:
        self.changed[move.index] = move
        return move

    def column(self, move: Move) -> int:
        return self.window.column(move.scope, move.symbol)

    def measure(self, move: Move) -> Figures:
        """Bring a move's figures up to date."""
        window, time, c = self.window, self.time, self.column(move)
        if move.kind in ("jump", "run"):  # tickers and evidence may still join one that is over
            time = min(time, move.end + SHORTEST_MINUTES)
        figures = move.figures = Figures(self._ends[time - 1])
        figures.price, figures.day_ret = self.standing(move)
        if move.kind == "gap":
            return self._measure_gap(move, c)
        kept = move.start == LAST_CLOSE or self.time - move.start <= KEPT_MINUTES
        figures.ret = window.ret(c, move.start, time) if kept else window.level(c, time) - move.origin
        if kept:
            figures.sigmas = abs(figures.ret) / (window.deviation(c, move.start, time) or math.nan)
        if move.symbol is not None:
            figures.symbols, figures.symbol_rets = [move.symbol], [figures.ret]
            figures.market_ret = window.market_part(c, move.start, time) if kept else math.nan
            return figures
        columns, start = window.members(c, self.time), move.start if kept else time - KEPT_MINUTES
        rets = window.rets(columns, start, time)
        self.name(move, columns, rets, window.deviations(columns, start, time))
        if not kept:
            figures.symbol_rets = [None] * len(figures.symbols)
        return figures

    def standing(self, move: Move) -> tuple[float, float]:
        """Its subject's price and return since the last close, now. At the close, as they were last."""
        window = self.window
        if not (len(window.grid.path) and window.has(move.scope, move.symbol)):
            return move.figures.price, move.figures.day_ret
        c = self.column(move)
        known = window.is_open(c) and (
            window.session.round_the_clock or math.isfinite(window.value("gap", c))
        )
        return window.price(c, self.time), window.ret(c, LAST_CLOSE, self.time) if known else math.nan

    def _measure_gap(self, move: Move, c: int) -> Figures:
        window, figures, now = self.window, move.figures, self.window.now
        figures.ret = float(now["gap"][c])
        figures.sigmas = abs(figures.ret) / now["day_scale"][c]
        if move.symbol is None:
            columns = window.members(c, self.time)
            self.name(move, columns, np.nan_to_num(now["gap"][columns]), now["day_scale"][columns])
        else:
            figures.symbols, figures.symbol_rets = [move.symbol], [figures.ret]
            figures.market_ret = window.market_part(c, LAST_CLOSE, int(now["opened"][c]))
        return figures

    def name(self, move: Move, columns: np.ndarray, rets: np.ndarray, deviations: np.ndarray) -> None:
        """Choose which of a scope's tickers its row names."""
        window, along = self.window, rets * move.sign if move.sign else np.abs(rets)
        named = np.isin(columns, window.columns(move.members))
        named |= (along >= NAMED_SIGMAS * deviations) | (move.kind == "halt")
        if move.major and move.sign:
            named |= along >= abs(move.figures.ret) / 2
        order = np.argsort(-along, kind="stable")
        order = order[named[order]] if named.any() else order[:FEWEST_NAMED]
        figures = move.figures
        figures.symbols, figures.symbol_rets = window.symbols[columns[order]].tolist(), rets[order].tolist()
        figures.n_tickers = len(columns)

    def weigh(self, move: Move, ret: float) -> None:
        """A move is as severe as it has been at its largest."""
        scale = self.window.value("day_scale", self.column(move))
        size = move_size(ret, scale, whole_day=move.start == LAST_CLOSE, shared=move.symbol is None)
        move.size = max(move.size, size)

    def write(self, move: Move) -> Row:
        figures, story = move.figures, self.story
        row = self.new_row(move)
        row["start"] = move.since
        row.update(zip(Figures.__slots__, _figures(figures), strict=True))
        row["own_ret"], row["previous_ret"] = figures.ret - figures.market_ret, move.told_in_message
        row["evidence"], row["new_evidence"] = move.evidence[:], len(move.evidence) - move.listed
        move.listed, move.written, move.aside = len(move.evidence), self.time, False
        if move.news:
            move.news, move.told = False, figures.ret
            story.news_at[key("", move.scope, move.symbol)] = self.time
        return row

    def stamp_of(self, start: int, *, night: bool = True) -> int:
        """Without a known `night`, the last close is the open."""
        if start != LAST_CLOSE:
            return self._starts[start]
        return self.story.last_close if night and self.story.last_close else self.window.session.open

    def time_of(self, stamp: int) -> int:
        """Of a minute's end."""
        return bisect_left(self._starts, stamp - 1) + 1

    def new_row(self, move: Move) -> Row:
        story, stamp = self.story, self._ends[self.time - 1]
        story.stamp, story.number = stamp, story.number + 1 if story.stamp == stamp else 0
        move.newest_id, move.revision = id_of("move", stamp, story.number), move.revision + 1
        move.id = move.id or move.newest_id
        row = dict(zip(_COPIED, _copied(move), strict=True))
        row |= {"move_id": move.id, "minute_end": stamp, "number": story.number, "notify": False}
        row["severity"] = SEVERITIES[move.rank]
        self.rows.append(row)
        return row


_COPIED = (
    "revision", "kind", "scope", "symbol", "major", "news", "status", "suspect", "note", "volatility_ratio",
    "cause", "lead_ret", "count",
)  # fmt: skip
_copied, _figures = attrgetter(*_COPIED), attrgetter(*Figures.__slots__)
