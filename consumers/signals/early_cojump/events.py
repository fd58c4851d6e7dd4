"""The declaration of its events."""

from consumers.signals.cojump.events import COLUMNS
from consumers.signals.early.alerts import ESCALATIONS, MINUTES, is_first
from consumers.signals.early_cojump.wording import describe
from consumers.signals.signal import Metric, Signal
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
    ),
    describe,
    ("scope", "direction"),
    counted=is_first,
    metrics=(
        ESCALATIONS,
        Metric(
            "last_early_cojump_timestamp_seconds",
            "End of the latest minute with an early co-jump.",
            ("scope", "direction"),
            type="time",
        ),
    ),
    evidence=True,
    early_of="cojump",
)
