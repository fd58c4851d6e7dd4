"""The declaration of its events."""

from consumers.signals.cojump.events import COLUMNS
from consumers.signals.early_jump.events import MINUTES
from consumers.signals.signal import Signal
from stream.events import Table
from stream.events.columns import (
    ID,
    MINUTE_END,
)

EARLY_COJUMP = Signal(
    Table(
        "early_cojump",
        "early_cojumps",
        "Moves of the market and of sectors, found as each minute ends.",
        (ID, MINUTE_END, MINUTES, *COLUMNS),
        key=("minute_end", "method", "direction", "scope"),
        subject=("scope",),
    )
)
