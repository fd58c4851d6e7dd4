"""Takes the minutes of a window in order, and gives the rows of its moves.

The kernels mark the few cells in which anything happens. Only the minutes that have one are visited.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter

import numpy as np

from consumers.signals.move import halts, surges
from consumers.signals.move.evidence import KINDS, Evidence
from consumers.signals.move.pacing import Pacing
from consumers.signals.move.prices import Prices
from consumers.signals.move.scans import BY_PERCENT, scan_days, scan_runs
from consumers.signals.move.story import Move, Row, Story, Writer
from consumers.signals.move.tracks import KEPT_MINUTES, WILDEST
from consumers.signals.move.tuning import RUN_SIGMAS, MoveTuning
from consumers.signals.move.window import LAST_CLOSE, SHORTEST_MINUTES, TICKER, Window
from stream.bars import HaltNotice
from stream.events import Event
from stream.support.arrays import Array

# The order of work within a minute. A scope comes before its tickers, which may join its move.
HALTS, GAPS, SCOPE_RUNS, SCOPE_EVENTS, TICKER_RUNS, TICKER_EVENTS, DAYS, SURGES = range(8)

Notices = Sequence[tuple[int, HaltNotice]]


class Minutes:
    def __init__(self, story: Story, window: Window, tuning: MoveTuning) -> None:
        self._window, self._tuning = window, tuning
        self._writer = writer = Writer(story, window)
        self._prices, self._halts = Prices(writer, tuning), halts.Halts(writer)
        self._surges, self._pacing = surges.Surges(writer), Pacing(writer)
        self._evidence = Evidence(writer, self._prices)
        self._work: dict[int, list[tuple[int, Callable[[], object]]]] = defaultdict(list)

    def rows(self, events: list[tuple[int, Event]], notices: Notices, day_step: float) -> list[Row]:
        events = [(minute + 1, event) for minute, event in events if event["type"] in KINDS]
        self._find_halts(notices)
        self._find_prices(events, day_step)
        self._find_surges()
        # The market's co-jumps first, and then the sectors'.
        events.sort(key=lambda item: item[1].get("scope") != self._window.scopes[0])
        for (time, event), job in zip(events, self._evidence.jobs(events), strict=True):
            self._work[time].append((SCOPE_EVENTS if "scope" in event else TICKER_EVENTS, job))
        if self._window.ended == self._window.session.n_minutes:
            self._work[self._window.ended].append((SURGES, self._end_surges))
        for time in sorted(self._work):
            self._send_before(time)
            self._window.time = time
            for _, job in sorted(self._work[time], key=itemgetter(0)):
                job()
            self._write(measure=True)
        self._send_before(self._window.ended + 1)
        return self._writer.rows

    def closing_rows(self, events: list[Event]) -> list[Row]:
        self._window.time = self._window.session.n_minutes
        for event in events:
            if event["type"] in KINDS:
                self._evidence.add_afterwards(event)
        self._end_surges()
        self._write(measure=False)
        return self._writer.rows

    def _send_before(self, time: int) -> None:
        while (due := self._pacing.next_due(time)) is not None:
            self._window.time = due
            self._pacing.send({})

    def _write(self, *, measure: bool) -> None:
        writer = self._writer
        for move in writer.changed.values() if measure else ():
            self._settle(move)
        writer.story.asides += [index for index, move in writer.changed.items() if move.aside]
        rows = {index: writer.write(move) for index, move in writer.changed.items()}
        writer.changed = {}
        self._pacing.send(rows)

    def _settle(self, move: Move) -> None:
        writer = self._writer
        if move.status == "withdrawn" or move.given:
            return
        if not self._window.has(move.scope, move.symbol):
            return
        if move.kind in ("jump", "run") and writer.time - move.start > KEPT_MINUTES:
            return
        figures = writer.measure(move)
        if move.kind in ("jump", "run"):
            sudden = move.end - move.start <= (
                max(SHORTEST_MINUTES, writer.window.session.interval) if move.evidence else 1
            )
            move.kind = "jump" if (sudden and (move.kind == "jump" or move.revision < 0)) else "run"
            move.status = "final" if move.kind == "run" and move.status == "early" else move.status
        if move.major and move.kind != "surge":
            writer.weigh(move, figures.ret)
        if move.news and figures.day_ret * move.sign > 0:
            self._prices.remember(move, figures.day_ret)

    def _find_prices(self, events: list[tuple[int, Event]], day_step: float) -> None:
        window, prices = self._window, self._prices
        now, market = window.now, window.market
        opened = np.flatnonzero((now["opened"] >= window.began) & (np.abs(now["gap"]) >= now["day_bar"]))
        cells = [
            (c, LAST_CLOSE, int(window.value("opened", c))) for c in _scopes_first(opened, market).tolist()
        ]
        for (c, _, time), scopes in zip(cells, prices.explaining(cells), strict=True):
            self._work[time + 1].append((GAPS, partial(prices.gap, c, scopes)))

        spans, variance = self._marks(), np.minimum(now["variance"], WILDEST**2).astype(np.float32)
        scan_runs(window.grid, variance, RUN_SIGMAS, self._scratch(1)[0], spans)
        doubted = {
            (time, window.column(TICKER, event["symbol"]))
            for time, event in events
            if event.get("suspect") and event["type"] != "overnight_jump"
        }
        marked = [cell for cell in self._cells(spans) if cell[:2] not in doubted]  # the next bar will show
        explained = prices.explaining([(c, time - abs(span), time) for time, c, span in marked])
        for (time, c, span), scopes in zip(marked, explained, strict=True):
            job = partial(prices.run, c, abs(span), 1 if span > 0 else -1, scopes)
            self._work[time].append((SCOPE_RUNS if c >= market else TICKER_RUNS, job))

        steps = self._marks()
        scan_days(window.grid, now, day_step, self._scratch(2), steps)
        marked = self._cells(steps)
        explained = prices.explaining([(c, LAST_CLOSE, time) for time, c, _ in marked])
        for (time, c, ladder), scopes in zip(marked, explained, strict=True):
            self._work[time].append((DAYS, partial(prices.day, c, day_step * (ladder == BY_PERCENT), scopes)))

    def _find_surges(self) -> None:
        marks = self._marks()
        found = np.empty(marks.shape, surges.FOUND)
        surges.scan_surges(
            self._window.grid,
            self._window.now,
            self._tuning,
            self._scratch(surges.SCRATCH_ROWS),
            marks,
            found,
        )
        for time, c, mark in self._cells(marks):
            bars, ratio, baseline = found[time - 1 - self._window.began, c].tolist()
            begin = partial(self._surges.begin, c, time - int(bars), ratio, baseline)
            self._work[time].append(
                (SURGES, begin if mark == surges.BEGINS else partial(self._surges.end, c, ratio))
            )

    def _end_surges(self) -> None:
        for move in self._writer.story.moves:
            if move.kind == "surge" and move.status == "ongoing":
                self._surges.finish(move)

    def _find_halts(self, notices: Notices) -> None:
        window, marks = self._window, self._marks()
        market = np.empty(len(marks), np.int8)
        known = [
            (minute, n.symbol)
            for minute, n in notices
            if window.has(TICKER, n.symbol) and not n.is_market_wide
        ]
        declared = np.array([(minute, window.column(TICKER, name)) for minute, name in known], int).reshape(
            -1, 2
        )
        halts.scan_halts(
            window.grid,
            window.now[: window.market],
            window.session.trading,
            declared,
            self._scratch(3),
            marks,
            market,
        )
        stopped = np.r_[self._writer.story.silent > 0, market == halts.STOPPED]
        for k in np.flatnonzero(stopped[1:] | stopped[:-1]).tolist():
            self._work[window.began + k + 1].append((HALTS, partial(self._halts.watch_market, market[k])))
        stops = defaultdict(list)
        for time, c, mark in self._cells(marks):
            if mark == halts.RESUMES:
                self._work[time].append((HALTS, partial(self._halts.resume, c)))
            else:
                stops[time].append((c, mark))
        for time, cells in stops.items():
            self._work[time].append(
                (HALTS, partial(self._halts.stop, cells, market[time - 1 - window.began]))
            )
        for minute, notice in notices:
            self._work[minute + 1].append((HALTS, partial(self._halts.declare, notice)))

    def _marks(self) -> Array:
        window = self._window
        return np.zeros((window.ended - window.began, len(window.now)), np.int8)

    def _scratch(self, rows: int) -> Array:
        return np.empty((rows, len(self._window.now)), np.float32)

    def _cells(self, marks: Array) -> list[tuple[int, int, int]]:
        """The time, subject and mark of each marked cell, with a minute's scopes before its tickers."""
        k, c = np.divmod(np.flatnonzero(marks != 0), marks.shape[1])
        order = np.argsort(c < self._window.market, kind="stable")
        k, c = k[order], c[order]
        return list(zip((k + self._window.began + 1).tolist(), c.tolist(), marks[k, c].tolist(), strict=True))


def _scopes_first(columns: Array, market: int) -> Array:
    return columns[np.argsort(columns < market, kind="stable")]
