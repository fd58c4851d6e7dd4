"""The detector of moves: it keeps the state, and lays out each run of minutes as a window."""

import math
from collections.abc import Iterator
from operator import itemgetter

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike

from consumers.signals.detector import Context, MarketDetector, Output
from consumers.signals.inputs import MarketClose, MarketMinutes
from consumers.signals.move.events import MOVE
from consumers.signals.move.layout import Layout
from consumers.signals.move.minutes import Minutes
from consumers.signals.move.story import Row, Story
from consumers.signals.move.tracks import FIELDS, begin_day
from consumers.signals.move.tuning import TUNING
from consumers.signals.state import Fields, State, Value
from stream.calendars.schedule import session_before
from stream.calendars.session import Session
from stream.events import Rows
from stream.events.columns import FLAG, REAL, TIME, WHOLE

_COLUMNS = [column for column in MOVE.table.columns if column.name not in ("id", "date", "scheduled")]
_DTYPES: dict[pa.DataType, DTypeLike] = {REAL: float, WHOLE: float, FLAG: bool, TIME: "datetime64[m]"}
_BLANK: Row = {
    column.name: []
    if pa.types.is_list(column.type)
    else math.nan
    if _DTYPES.get(column.type) is float
    else None
    for column in _COLUMNS
} | {"new_evidence": 0}
_values = itemgetter(*_BLANK)


class MoveDetector(MarketDetector):
    name = "move"
    emits = (MOVE,)
    fields: Fields = {**FIELDS, "story": Value(Story, Story)}
    tuning = TUNING

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self._layout = Layout(context.sectors, context.analysis.benchmark)

    def on_open(self, state: State, session: Session) -> None:
        begin_day(state)
        state.story = Story(session_before(self.context.calendar, session).close, state.story.tickers)

    def on_minute(self, state: State, minutes: MarketMinutes) -> Iterator[Output]:
        window = self._layout.window(state, minutes)
        rows = Minutes(state.story, window, self.tuning).rows(
            minutes.events(), minutes.halts, self.context.analysis.day_percent / 100
        )
        self._layout.keep(state, minutes.rows, window)
        yield from as_rows(minutes.session, rows)

    def on_close(self, state: State, day: MarketClose) -> Iterator[Output]:
        if not day.late:
            window = self._layout.empty_window(state, day)
            yield from as_rows(
                day.session, Minutes(state.story, window, self.tuning).closing_rows(day.events())
            )
            yield from self._layout.learn(state, day, self.tuning.day_sigmas)
            state.story = Story(tickers=len(day.symbols))
        learned = state.ticker_now[day.rows]
        yield {"beta": np.where(learned["beta_days"] > 0, learned["beta"], np.nan), "close": day.close}


def as_rows(session: Session, rows: list[Row]) -> list[Rows]:
    if not rows:
        return []
    columns = {"date": np.full(len(rows), session.date, "datetime64[D]")}
    values = zip(*(_values(_BLANK | row) for row in rows), strict=True)
    for column, cells in zip(_COLUMNS, values, strict=True):
        columns[column.name] = np.fromiter(cells, _DTYPES.get(column.type, object), len(rows))
    return [Rows(MOVE.table.kind, columns)]
