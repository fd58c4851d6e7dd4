"""Runs the registered detectors of one stage, and owns their state."""

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

from consumers.engine.update import Update
from consumers.signals.detector import Context, Detector, Handoff, Output
from consumers.signals.inputs import Columns, Openings
from consumers.signals.known_events import mark_scheduled
from consumers.signals.registry import DETECTORS
from consumers.signals.state import State
from model_store.storage.latest import Latest
from stream.calendars.session import Session
from stream.events import Rows
from stream.intraday import Comovement
from stream.support import codec
from stream.support.arrays import Ints, Strings

D = TypeVar("D", bound=Detector)


class Detectors(Generic[D]):
    def __init__(
        self, kind: type[D], context: Context, rows_of: Callable[[Strings], Ints] | None = None
    ) -> None:
        self._context, self._rows_of = context, rows_of
        self._all = [detector(context) for detector in DETECTORS if issubclass(detector, kind)]
        self.states = [State(detector.fields, detector.derive) for detector in self._all]

    def __iter__(self) -> Iterator[tuple[D, State]]:
        return zip(self._all, self.states, strict=True)

    def file(
        self,
        outputs: Iterable[Output],
        session: Session | None,
        update: Update,
        *,
        openings: list[Openings] | None = None,
        daily: Columns | None = None,
    ) -> list[Rows]:
        """Put what a hook gave where it belongs. Gives the events among it, annotated if in a `session`."""
        before = len(update.rows)
        for output in outputs:
            match output:
                case Rows():
                    update.rows += [self._annotated(output, session)] if len(output) else []
                case Comovement():
                    update.comovement.append(output)
                case Handoff():
                    update.handoffs.append(output)
                case Latest():
                    update.latest.append(output)
                case str():
                    update.warnings.append(output)
                case Openings() if openings is not None:
                    openings.append(output)
                case dict() if daily is not None:
                    daily |= output
                case _:
                    raise TypeError(f"This hook cannot give {type(output).__name__}.")
        return update.rows[before:]

    def _annotated(self, events: Rows, session: Session | None) -> Rows:
        if session is None or self._rows_of is None:
            return events
        symbols = events.columns.get("symbol")
        rows = None if symbols is None else self._rows_of(symbols)
        for detector, state in self:
            detector.annotate(state, session, events, rows)
        mark_scheduled(events, self._context.schedule.value, session, self._context.calendar)
        return events

    def saved(self) -> codec.State:
        return {detector.name: state.saved() for detector, state in self}

    def restore(self, saved: codec.State, tickers: int, scopes: int = 0) -> None:
        """A detector that the checkpoint does not know starts as it does for new tickers."""
        for detector, state in self:
            state.restore(saved.get(detector.name, {}), tickers, scopes)
