"""Everything that the engine runs and the outlets show. A new kind of alert is one line at the end."""

from consumers.signals.cojump.events import COJUMP
from consumers.signals.early_cojump.events import EARLY_COJUMP
from consumers.signals.early_jump.events import EARLY_JUMP, WITHDRAWAL
from consumers.signals.jump.events import JUMP
from consumers.signals.move.events import MOVE
from consumers.signals.overnight_jump.events import OVERNIGHT_JUMP
from consumers.signals.signal import Signal
from model_store.tables import DAILY, FORECASTS
from stream.events import TABLES, Kind, Table, declare

__all__ = ["SIGNALS", "TABLES", "register"]

SIGNALS: dict[Kind, Signal] = {}


def register(*items: Signal | Table) -> None:
    """A bare table is stored and served like any other, but its rows are no alerts."""
    for item in items:
        declare(item if isinstance(item, Table) else item.table)
        if isinstance(item, Signal):
            SIGNALS[item.table.kind] = item


register(DAILY, FORECASTS)
register(JUMP, COJUMP, EARLY_JUMP, EARLY_COJUMP, OVERNIGHT_JUMP, WITHDRAWAL)
register(MOVE)

TABLE_NAMES = {kind: table.name for kind, table in TABLES.items()}
SCHEMAS = {kind: table.schema for kind, table in TABLES.items()}
KEYS = {kind: table.key for kind, table in TABLES.items()}
CORE_KINDS = tuple(kind for kind, table in TABLES.items() if table.topic == "events")
