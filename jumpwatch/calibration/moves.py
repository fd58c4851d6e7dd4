"""How many of the large moves in a file of bars reached people, and in how many messages.

It shares nothing with the detector: it reads the bars itself, and judges them with hindsight.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from stream.bars import BarBatch
from stream.calendars.session import Session
from stream.events import Event
from stream.support.arrays import Array, Floats

SPANS = (5, 15, 60)  # minutes
LARGE_SIGMAS = 8.0
LARGE_DAY, SPLIT = 0.08, 0.4  # log returns from close to close
WAITS = (1, 15)  # minutes
_AROUND_DAYS, _APART_MINUTES, _PATTERN_MINUTES = 21, 60, 15

Told = dict[tuple[str, int], list[int]]  # by ticker and direction: when, in minutes since 1970


@dataclass(frozen=True, slots=True)
class MovesTold:
    moves: int
    major: float  # the share with a major row by a minute after they became large
    sent: tuple[float, ...]  # and with a message, by each of WAITS
    days: int
    days_sent: float
    messages: float  # a ticker-day
    most: int  # in a day


def moves_told(bars: BarBatch, sessions: Sequence[Session], rows: list[Event], warm_up: int) -> MovesTold:
    """A message counts for a move if it names the ticker in that direction, from an hour before on."""
    paths = [_path(bars, session) for session in sessions]
    major, sent = _told(rows)
    found = [move for move in _large_moves(bars.symbols, sessions, paths) if move[0] >= warm_up]

    def share(told: Told, spans: list[tuple[tuple[str, int], int, int]]) -> float:
        return (
            float(np.mean([any(a < t <= b for t in told[key]) for key, a, b in spans])) if spans else np.nan
        )

    def within(told: Told, wait: int) -> float:
        return share(told, [(key, time - _APART_MINUTES, time + wait) for _, key, time in found])

    changes = np.diff([path[-1] for path in paths], axis=0, prepend=np.nan)
    days = [
        ((bars.symbols[i], int(np.sign(changes[d, i]))), sessions[d].open, sessions[d].close)
        for d, i in np.argwhere((np.abs(changes) >= LARGE_DAY) & (np.abs(changes) < SPLIT)).tolist()
        if d >= warm_up
    ]
    first = sessions[warm_up].date.isoformat()
    daily = Counter(row["date"] for row in rows if row["notify"] and row["date"] >= first)
    ticker_days = sum(int(np.isfinite(path[-1]).sum()) for path in paths[warm_up:])
    waits = tuple(within(sent, wait) for wait in WAITS)
    return MovesTold(
        len(found), within(major, 1), waits, len(days), share(sent, days),
        daily.total() / ticker_days, max(daily.values(), default=0),
    )  # fmt: skip


def surges_told(surges: pd.DataFrame, rows: list[Event], minutes: int) -> float:
    """The share of the simulator's surges that a `surge` row names within so many minutes."""
    told = defaultdict(list)
    for row in (row for row in rows if row["kind"] == "surge" and row["status"] == "ongoing"):
        for symbol in row["symbols"]:
            told[symbol].append(_minute(row["minute_end"]))
    starts = surges.start.to_numpy("datetime64[m]").astype(np.int64).tolist()
    pairs = zip(surges.symbol, starts, strict=True)
    return float(np.mean([any(0 < time - start <= minutes for time in told[name]) for name, start in pairs]))


def _path(bars: BarBatch, session: Session) -> Floats:
    """The latest log close, [minutes, tickers]."""
    stamps = session.stamp(np.arange(session.n_minutes))
    today = slice(*np.searchsorted(bars.minute, (stamps[0], stamps[-1] + 1)))
    place = np.searchsorted(stamps, bars.minute[today])
    inside = stamps[place] == bars.minute[today]
    closes = np.full((len(stamps), len(bars.symbols)), np.nan)
    closes[place[inside], bars.code[today][inside]] = np.log(bars.close[today][inside])
    return np.asarray(pd.DataFrame(closes).ffill())


def _large_moves(
    symbols: Sequence[str], sessions: Sequence[Session], paths: list[Floats]
) -> list[tuple[int, tuple[str, int], int]]:
    """The day, the ticker and direction, and the time at which each became large."""
    squares = [np.nan_to_num(path[5:] - path[:-5]) ** 2 / 5 for path in paths]
    daily = pd.DataFrame([square.mean(axis=0) for square in squares]).replace(0, np.nan)
    usual = np.fmax(
        daily.rolling(_AROUND_DAYS, min_periods=1, center=True).median(), daily.shift()
    ).to_numpy()
    pattern, found = _pattern(squares), []
    for day, (session, path) in enumerate(zip(sessions, paths, strict=True)):
        elapsed, large = np.r_[0, pattern[: len(path) - 1].cumsum()], np.zeros(path.shape, int)
        for span in SPANS:
            move, variance = (
                path[span:] - path[:-span],
                np.outer(elapsed[span:] - elapsed[:-span], usual[day]),
            )
            large[span:] = np.where(move**2 >= LARGE_SIGMAS**2 * variance, np.sign(move), large[span:])
        last: dict[tuple[str, int], int] = {}
        for minute, i in np.argwhere(large).tolist():
            key = symbols[i], int(large[minute, i])
            if minute - last.get(key, -_APART_MINUTES) >= _APART_MINUTES:
                found.append((day, key, int(session.minute_ends[minute])))
            last[key] = minute
    return found


def _pattern(squares: list[Floats]) -> Array:
    """Each minute's variance over the day's mean: the whole file's, smoothed over a quarter of an hour."""
    shapes = pd.DataFrame([(part / np.maximum(part.mean(axis=0), 1e-20)).mean(axis=1) for part in squares])
    shape = shapes.median().rolling(_PATTERN_MINUTES, min_periods=1, center=True).mean().to_numpy()
    return np.pad(shape / shape.mean(), 2, "edge")


def _told(rows: list[Event]) -> tuple[Told, Told]:
    """When major rows named each ticker, and when messages did. A digest does so through its parts."""
    by_id = {row["id"]: row for row in rows}
    major: Told = defaultdict(list)
    sent: Told = defaultdict(list)
    for row in (row for row in rows if row["major"]):
        time = _minute(row["minute_end"])
        for part in [by_id[id] for id in row["parts"]] or [row]:
            ret = part["ret"] or part["lead_ret"]
            for symbol in part["symbols"] if ret and part["kind"] != "surge" else ():
                for told in (major, sent) if row["notify"] else (major,):
                    told[symbol, 1 if ret > 0 else -1].append(time)
    return major, sent


def _minute(time: str) -> int:
    return int(np.datetime64(time[:-1], "m").astype(np.int64))
