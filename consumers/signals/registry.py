"""Everything that the engine runs and the outlets show. A new kind of alert is one line at the end."""

from consumers.signals.book.detector import Books
from consumers.signals.book.risk import BookRisks
from consumers.signals.cojump.detector import Cojumps
from consumers.signals.detector import Detector
from consumers.signals.early_cojump.detector import EarlyCojumps
from consumers.signals.early_jump.detector import EarlyJumps
from consumers.signals.extras import Extras
from consumers.signals.jump.detector import Jumps
from consumers.signals.move.detector import MoveDetector
from consumers.signals.overnight_jump.detector import OvernightJumps
from consumers.signals.overnight_jump.market import MarketGaps
from consumers.signals.signal import Signal
from consumers.signals.unmatched import UnmatchedTickers
from model_store.tables import DAILY, FORECASTS
from stream.events import TABLES, Kind, Table, declare

__all__ = ["DETECTORS", "SIGNALS", "TABLES", "register"]

DETECTORS: list[type[Detector]] = []  # in the order in which they run
SIGNALS: dict[Kind, Signal] = {}


def register(*items: type[Detector] | Signal | Table) -> None:
    """A detector brings what it emits. A bare table is stored and served, but its rows are no alerts."""
    for item in items:
        if isinstance(item, Table):
            declare(item)
        elif isinstance(item, Signal):
            SIGNALS[declare(item.table).kind] = item
        elif any(known.name == item.name for known in DETECTORS):
            raise ValueError(f"Two detectors are named {item.name}.")
        else:
            register(*item.emits)
            DETECTORS.append(item)


register(DAILY, FORECASTS)
register(OvernightJumps, Jumps, EarlyJumps, Extras)
register(MarketGaps, EarlyCojumps, Cojumps, UnmatchedTickers)
register(MoveDetector)
register(Books, BookRisks)
