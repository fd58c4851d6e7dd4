"""What the ticker stage carries from day to day besides its detectors, a row for each ticker."""

import numpy as np

from consumers.engine.ticker.screen import REFERENCE
from consumers.engine.ticker.timestamp_filter import NEVER
from stream.support.arrays import Floats, Ints, grown, widened
from stream.support.codec import State


class Past:
    def __init__(self, window: int) -> None:
        self.last_seen = np.empty(0, np.int64)  # close of the last settled session with a bar
        self.trailing = np.empty((0, window))  # its last returns
        self.references = np.zeros(0, REFERENCE)  # see screen.py
        self.idle_days = np.zeros((0, 0), np.int8)  # see usual_hours.py

    def grow(self, rows: int) -> None:
        self.last_seen, self.trailing = grown(self.last_seen, rows, NEVER), grown(self.trailing, rows, np.nan)
        self.references, self.idle_days = grown(self.references, rows, 0), grown(self.idle_days, rows, 0)

    def make_room(self, intervals: int) -> None:
        if intervals > self.idle_days.shape[1]:
            self.idle_days = widened(self.idle_days, intervals, 0)

    def copy_rows(self, source: "Past", theirs: Ints, mine: Ints) -> None:
        self.make_room(width := source.idle_days.shape[1])
        self.last_seen[mine], self.trailing[mine] = source.last_seen[theirs], source.trailing[theirs]
        self.references[mine], self.idle_days[mine, :width] = (
            source.references[theirs],
            source.idle_days[theirs],
        )

    def window(self, rows: Ints, today: Floats) -> Floats:
        """The trailing window's returns, reaching back into each ticker's day before."""
        width = self.trailing.shape[1]
        return np.concatenate([self.trailing[rows], today[:, -width:]], axis=1)[:, -width:]

    def state(self) -> State:
        return {
            "last_seen": self.last_seen,
            "trailing": self.trailing,
            "references": self.references.view(np.float64),
            "idle_days": self.idle_days,
        }

    def restore(self, state: State) -> None:
        self.grow(len(state["last_seen"]))
        self.last_seen, self.trailing = state["last_seen"], state["trailing"]
        if "references" in state:  # format 1 had neither
            self.references, self.idle_days = state["references"].view(REFERENCE), state["idle_days"]
