"""Decides which news is sent at once, and gathers the rest into digests.

On a quiet day all news goes at once. The more has been sent, the longer small news waits for company. A day
also has a budget of messages. When most of it is gone, the rest is spread out, so that a storm is told to
its end.
"""

import math

import numpy as np

from consumers.signals.move.story import Move, Row, Writer

FEWEST_MESSAGES, MOST_MESSAGES = 20, 40  # a day: for a watch list, and for a wide market
_WATCH_LIST, _WIDE_MARKET = 30, 90  # tickers
BUSY_MESSAGES = 6  # from then on, news of these sizes is sent at most once in so many minutes:
_SPACING = ((2.0, 0.0), (1.0, 10.0), (0.0, 30.0))
_FREE_AT_OPEN, _FREE_BY_CLOSE = 0.3, 0.8  # the share of the budget that may be gone before it is spread out
_PATIENCE = (1.0, 1.0, 0.7, 0.4)  # by severity: the part of its even spacing for which news then waits
_SINGLY = 3  # more at once make a digest


class Pacing:
    def __init__(self, writer: Writer) -> None:
        self._writer, self._story = writer, writer.story
        self._minutes = writer.window.session.n_minutes
        sizes = (_WATCH_LIST, _WIDE_MARKET), (FEWEST_MESSAGES, MOST_MESSAGES)
        self._budget = int(np.interp(self._story.tickers, *sizes))

    def send(self, rows: dict[int, Row]) -> None:
        """`rows` are this minute's, by their moves."""
        story, time = self._story, self._writer.time
        story.waiting += [index for index, row in rows.items() if row["news"] and index not in story.waiting]
        if not self._is_due(time):
            return
        waiting = sorted((story.moves[index] for index in story.waiting), key=_precedence)
        urgent = [move for move in waiting if not self._spacing(move)] if time < self._minutes else []
        room = min(self._free(time) - story.messages, _SINGLY)
        singly = urgent if len(urgent) <= room else urgent[: max(room - 1, 0)]
        singly = singly or [move for move in urgent[:1] if move.cause == "circuit_breaker"]
        for move in singly:
            self._send([move], rows)
        if self._is_due(time):
            rest = [move for move in waiting if move not in singly]
            if len(rest) != 1 or time >= self._minutes:
                asides = (story.moves[index] for index in dict.fromkeys(story.asides))
                rest += sorted((move for move in asides if move not in rest), key=_precedence)
            self._send(rest, rows)

    def next_due(self, stop: int) -> int | None:
        """When what waits will be sent, if that is before `stop`."""
        times = range(self._writer.time + 1, stop) if self._story.waiting else ()
        return next(filter(self._is_due, times), None)

    def _is_due(self, time: int) -> bool:
        story = self._story
        waiting, quiet = [story.moves[index] for index in story.waiting], time - story.last_message
        left = self._budget - story.messages - 1  # one is kept for the close
        if time >= self._minutes:
            # A surge that came with news of its own ticker is not worth a message hours later.
            return bool(waiting) or any(story.moves[index].kind != "surge" for index in story.asides)
        if any(move.cause == "circuit_breaker" for move in waiting):
            return True  # whatever the budget
        if not waiting or left < 1:
            return False
        largest = max(waiting, key=lambda move: move.size)
        even = (self._minutes - story.last_message) / (left + 1) if story.messages >= self._free(time) else 0
        # The fewer messages are left, the less any news may run ahead of the even spacing.
        patience = max(_PATIENCE[largest.rank], 1 - left / self._budget)
        return time - story.last_flush >= self._spacing(largest) and quiet >= patience * even

    def _spacing(self, move: Move) -> float:
        busy = min(max(self._story.messages - 1, 0) / (BUSY_MESSAGES - 1), 1)
        return busy * next(minutes for size, minutes in _SPACING if move.size >= size)

    def _free(self, time: int) -> int:
        return int(self._budget * (_FREE_AT_OPEN + (_FREE_BY_CLOSE - _FREE_AT_OPEN) * time / self._minutes))

    def _send(self, moves: list[Move], rows: dict[int, Row]) -> None:
        story, time = self._story, self._writer.time
        if len(moves) > 1:
            self._digest(moves)
        else:
            (rows.get(moves[0].index) or self._writer.write(moves[0]))["notify"] = True
        for move in moves:
            move.sent, move.told_in_message = True, move.figures.ret
        sent = {move.index for move in moves}
        story.waiting, story.asides = (
            [i for i in part if i not in sent] for part in (story.waiting, story.asides)
        )
        story.messages, story.last_message = story.messages + 1, time
        story.last_flush = story.last_flush if story.waiting else time

    def _digest(self, moves: list[Move]) -> None:
        writer = self._writer
        digest = Move(
            -1, "digest", writer.window.scopes[0], None, 0, writer.time, size=moves[0].size, major=True
        )
        row = writer.new_row(digest)
        symbols = list(dict.fromkeys(symbol for move in moves for symbol in move.figures.symbols))
        row |= {"notify": True, "end": row["minute_end"], "start": min(move.since for move in moves)}
        row |= {"symbols": symbols, "symbol_rets": [None] * len(symbols)}
        row |= {
            "parts": [move.newest_id for move in moves],
            "part_subjects": [move.subject for move in moves],
            "part_kinds": [move.kind for move in moves],
            "part_statuses": [move.status for move in moves],
            "part_rets": [_figure(move) for move in moves],
            "part_starts": [move.since for move in moves],
            "part_ends": [move.figures.end for move in moves],
        }
        standing = ([None if math.isnan(x) else x for x in writer.standing(move)] for move in moves)
        row["part_prices"], row["part_day_rets"] = map(list, zip(*standing, strict=True))


def _precedence(move: Move) -> tuple[bool, bool, float]:
    """A circuit breaker, then what is critical for the market or a sector, and then by size."""
    return move.cause != "circuit_breaker", move.symbol is not None or move.rank < 3, -move.size


def _figure(move: Move) -> float:
    if move.kind == "surge":
        return move.volatility_ratio
    return move.lead_ret if move.kind == "halt" and move.status == "ongoing" else move.figures.ret
