"""Learns how each ticker's variance is spread over the day, for a detector that keeps no such pattern."""

import numpy as np

from consumers.statistics.time_of_day import hours_of
from stream.calendars.session import Session
from stream.support.arrays import Array, Floats, Ints, grown

_PRIOR_DAYS = 2.0  # what the built-in shape is worth
_MEMORY = 60.0  # days


class DayShape:
    """A fading mean of each interval's share of the day's RV. Short sessions keep the built-in shape."""

    def __init__(self) -> None:
        self._shares = np.zeros((0, 0), np.float32)  # summed over days, so a row adds up to their number

    def grow(self, rows: int) -> None:
        self._shares = grown(self._shares, rows, 0)

    def copy_rows(self, source: "DayShape", theirs: Ints, mine: Ints) -> None:
        if not self._shares.shape[1]:
            self._start(source._shares.shape[1])
        self._shares[mine] = source._shares[theirs] if source._shares.shape[1] == self._shares.shape[1] else 0

    def learn(self, session: Session, rows: Ints, ret: Floats) -> None:
        """`ret` holds these rows' returns, NaN in a gap."""
        if session.n_minutes != session.full_minutes:
            return
        if self._shares.shape[1] != session.n_intervals:
            self._start(session.n_intervals)
        squares = np.where(np.isnan(ret), 0, ret**2)
        rv = squares.sum(axis=1)
        rows, shares = rows[rv > 0], squares[rv > 0] / rv[rv > 0, None]
        self._shares[rows] = self._shares[rows] * (1 - 1 / _MEMORY) + shares

    def elapsed_share(self, session: Session, closed: int) -> Floats:
        built_in = hours_of(session).elapsed[closed]
        if session.n_minutes != session.full_minutes or self._shares.shape[1] != session.n_intervals:
            return np.full(len(self._shares), built_in)
        so_far, whole = (
            shares.sum(axis=1, dtype=float) for shares in (self._shares[:, :closed], self._shares)
        )
        return (so_far + _PRIOR_DAYS * built_in) / (whole + _PRIOR_DAYS)

    def state(self) -> Array:
        return self._shares.copy()

    def restore(self, shares: Array | None, rows: int) -> None:
        """A store of format 1 has none."""
        self._shares = np.zeros((rows, 0), np.float32) if shares is None else shares.copy()

    def _start(self, intervals: int) -> None:
        self._shares = np.zeros((len(self._shares), intervals), np.float32)
