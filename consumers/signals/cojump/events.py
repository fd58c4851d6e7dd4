"""The declaration of its events."""

from consumers.signals.cojump.wording import LIVE_METHODS, describe, found_at_close
from consumers.signals.signal import Metric, Signal
from stream.events import Column, Table
from stream.events.columns import (
    DAY,
    EARLY_ID,
    ID,
    INTERVAL_END,
    REAL,
    SCHEDULED,
    SEVERITY,
    TEXT,
    TEXTS,
    WHOLE,
    log_return,
)

COLUMNS = (
    Column("method", TEXT, "The test that found it."),
    Column("scope", TEXT, "market, or a sector."),
    Column("direction", WHOLE, "1 for up, −1 for down."),
    Column("statistic", REAL, "The test's statistic."),
    Column("p_value", REAL, "How rare it is; the meaning depends on the method."),
    Column("symbols", TEXTS, "The tickers that drove it, largest move first."),
    DAY,
    log_return("ret", "Their mean return."),
    SEVERITY,
    Column("n_tested", WHOLE, "The tickers that the test saw."),
    Column("coverage", REAL, "Their share of the market."),
    EARLY_ID,
    SCHEDULED,
)

COJUMP = Signal(
    Table(
        "cojump",
        "cojumps",
        "Co-jumps of the market and of sectors.",
        (ID, INTERVAL_END, *COLUMNS),
        key=("interval_end", "method", "direction", "scope"),
        subject=("scope",),
        topic="events",
    ),
    describe,
    ("method", "scope", "direction"),
    metrics=(
        Metric(
            "last_cojump_timestamp_seconds",
            "End of the latest interval with a co-jump.",
            ("scope", "direction"),
            type="time",
        ),
    ),
    label_values={"method": (*LIVE_METHODS, "blt")},
    evidence=True,
    found_at_close=found_at_close,
)
