"""Further columns of `daily`, from the minute bars, that help to forecast the next day."""

from typing import NamedTuple

from stream.calendars.session import Session
from stream.support.arrays import Array, Floats, Ints


class MinuteBars(NamedTuple):
    """[all rows, trading minutes], NaN where there was no bar or the bar lacked the value."""

    close: Floats  # bad prints are NaN too
    range: Array  # (high − low) / close, float32
    volume: Array  # float32


def predictors(session: Session, bars: MinuteBars, rows: Ints) -> dict[str, Floats]:
    """A row's values must not depend on the other rows."""
    return {}
