"""The move that earnings were expected to bring, beside the move that came."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from model_store.risk.agenda import LAGS
from model_store.risk.effects import FEW_RELEASES
from model_store.term_structure.walk import Walk


@dataclass(frozen=True)
class Release:
    symbol: str
    date: dt.date  # the first session that can react; once that is known, the one that did
    expected_move: float  # one standard deviation of that day's log return, from close to close
    releases_before: int  # of this ticker, which the figure rests on
    move: float | None = None  # the log return that came
    unsure: bool = False  # only the date is known, so the next session may be the one
    gap: float = 0.0  # the size of the overnight return

    @property
    def short_history(self) -> bool:
        return self.releases_before < FEW_RELEASES


def upcoming(walk: Walk, days: int) -> Iterator[Release]:
    """Those in the next sessions, as expected at the walk's last close."""
    events, effects = walk.events(days), walk.learned.effects
    due = [
        (group.kind, row, offset - 1, unsure)
        for group in events
        if group.kind.is_earnings and group.rows is not None
        for row, offset, unsure in zip(group.rows, group.offsets, group.unsure, strict=True)
        if 1 <= offset <= days
    ]
    if not due:
        return
    sessions = walk.sessions(days)
    with np.errstate(all="ignore"):
        ordinary, scale = walk.ordinary(sessions, events)
    for kind, row, day, unsure in due:
        pooled = effects.of(kind)[:, LAGS.index(0), None]
        effect = effects.sized(kind, pooled, np.array([row]), scale[:, [row], day])[:, 0]
        if np.isfinite(variance := float(ordinary[:, row, day] @ effect)):
            seen = int(effects.releases[row])
            yield Release(walk.symbols[row], sessions[day].date, variance**0.5, seen, unsure=bool(unsure))


class Record:
    """Follows a walk, and keeps each release with what was expected at the close before it."""

    def __init__(self) -> None:
        self.past: list[Release] = []
        self.waiting: list[Release] = []

    def follow(self, walk: Walk) -> None:
        """Call it after each close. Of two sessions that may have reacted, that with the larger gap did."""
        assert walk.date is not None
        waiting, self.waiting = self.waiting, []
        for release in waiting:
            row = int(walk.symbols.searchsorted(release.symbol))
            gap, move = abs(float(walk.today.overnight[row])), float(walk.today.close_to_close[row])
            if not np.isfinite(move):  # the day that may have reacted is unknown
                continue
            if release.move is None or gap > release.gap:
                seen = replace(release, date=walk.date, move=move, gap=gap)
            else:
                seen = release
            if release.unsure:
                self.waiting.append(replace(seen, unsure=False))
            else:
                self.past.append(seen)
        self.waiting += upcoming(walk, 1)
