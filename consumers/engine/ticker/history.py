"""What the ticker stage itself carries from day to day, a row for each ticker."""

import numpy as np

from consumers.engine.ticker import retirement
from consumers.engine.ticker.late import LATENESS
from consumers.engine.ticker.screen import REFERENCE
from consumers.signals.state import Field, State
from stream.support.arrays import Floats, Ints


def new_history(window: int) -> State:
    return State(
        {
            **retirement.FIELDS,
            "trailing": Field(shape=(window,)),  # its last returns
            "references": Field(REFERENCE, 0),  # see screen.py
            "lateness": Field(LATENESS, 0),  # see late.py
            "idle_days": Field(np.int8, 0, (0,)),  # see usual_hours.py
        }
    )


def trailing_window(history: State, rows: Ints, today: Floats) -> Floats:
    """Its returns, reaching back into each ticker's day before."""
    width = history.trailing.shape[1]
    return np.concatenate([history.trailing[rows], today[:, -width:]], axis=1)[:, -width:]
