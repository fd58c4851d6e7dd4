"""Learns how each ticker's variance is spread over the day, for a preset that keeps no such pattern."""

import numpy as np

from consumers.signals.state import Field, State
from consumers.statistics.time_of_day import hours_of
from stream.support.arrays import Floats, Ints

_PRIOR_DAYS = 2.0  # what the built-in shape is worth
_MEMORY = 60.0  # days

# Each interval's share of the day's RV, in a fading sum over days, so a row adds up to their number.
SHARES = Field(np.float32, 0, (0,))


def learn(state: State, rows: Ints, ret: Floats) -> None:
    """`ret` holds these rows' returns, NaN in a gap. A short session teaches nothing."""
    session = state.session
    if session.n_minutes != session.full_minutes:
        return
    if state.shares.shape[1] != session.n_intervals:
        state.reset("shares", session.n_intervals)
    squares = np.where(np.isnan(ret), 0, ret**2)
    rv = squares.sum(axis=1)
    rows, shares = rows[rv > 0], squares[rv > 0] / rv[rv > 0, None]
    state.shares[rows] = state.shares[rows] * (1 - 1 / _MEMORY) + shares


def elapsed_share(state: State, closed: int) -> Floats:
    session, shares = state.session, state.shares
    built_in = hours_of(session).elapsed[closed]
    if session.n_minutes != session.full_minutes or shares.shape[1] != session.n_intervals:
        return np.full(len(shares), built_in)
    so_far, whole = (part.sum(axis=1, dtype=float) for part in (shares[:, :closed], shares))
    return np.asarray((so_far + _PRIOR_DAYS * built_in) / (whole + _PRIOR_DAYS))
