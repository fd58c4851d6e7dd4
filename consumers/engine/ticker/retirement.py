"""When a ticker that sends no more bars is forgotten. If it comes back after that, it starts as a new one.

The rule rests on the ticker's own days alone, so partitions and batches do not matter. The more has been
learned of a ticker, the longer it is kept: a week for each day of its bars, up to two years.
"""

import numpy as np

from consumers.engine.ticker.timestamp_filter import LONG_WEEKEND_MINUTES, NEVER
from consumers.signals.state import Field, Fields, State
from stream.calendars.session import Session
from stream.limits import MAX_TICKERS
from stream.support.arrays import Bools, Ints

MOST_WEEKS = 104
FIELDS: Fields = {
    "last_seen": Field(np.int64, NEVER),  # close of the last settled session with a bar
    "days_seen": Field(np.int64, 0),
}
_WEEK_MINUTES = 7 * 1440


def note_day(state: State, rows: Ints, session: Session) -> None:
    state.last_seen[rows] = session.close
    state.days_seen[rows] += 1


def retired(state: State, session: Session) -> Bools:
    """As this session opens. Near the limit on tickers, all that have been silent for days make room."""
    patience = _WEEK_MINUTES * np.clip(state.days_seen, 1, MOST_WEEKS)
    seen = state.last_seen > NEVER
    if seen.sum() > 0.75 * MAX_TICKERS:
        patience = np.minimum(patience, LONG_WEEKEND_MINUTES)
    gone: Bools = seen & (session.open - state.last_seen > patience)
    return gone
