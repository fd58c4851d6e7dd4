"""The declaration of its events."""

from consumers.signals.overnight_jump.wording import describe
from consumers.signals.signal import Metric, Signal
from stream.events import Column, Table
from stream.events.columns import (
    DAY,
    FLAG,
    ID,
    MINUTE_END,
    REAL,
    SCHEDULED,
    SEVERITY,
    SUSPECT,
    SYMBOL,
    TEXT,
    Z,
    log_return,
)

OVERNIGHT_JUMP = Signal(
    Table(
        "overnight_jump",
        "overnight_jumps",
        "Unusual gaps from the last close to the day's first price.",
        (
            ID,
            SYMBOL,
            DAY,
            log_return("ret", "The gap."),
            Z,
            Column("p_value", REAL, "The chance of such a gap on a night without news."),
            SEVERITY,
            SUSPECT,
            MINUTE_END,
            Column("price", REAL, "The day's first price.", "price"),
            Column("note", TEXT, "A possible split, or the days without bars that the gap spans."),
            log_return("market_ret", "The market's median gap."),
            Column("market_gap", FLAG, "Whether the ticker gapped with the market."),
            SCHEDULED,
            Column("split", REAL, "New shares for each old one, if the gap is surely a split."),
        ),
        key=("date", "symbol"),
    ),
    describe,
    ("severity", "direction"),
    counted=lambda gap: not gap["suspect"],
    metrics=(
        Metric(
            "suspect_gaps", "Overnight jumps that may be a split or a bad print.", when=lambda e: e["suspect"]
        ),
        Metric(
            "last_market_gap_timestamp_seconds",
            "End of the first minute of the latest day on which the market gapped.",
            ("scope", "direction"),
            when=lambda gap: gap["market_gap"] and not gap["suspect"],
            type="daily time",
        ),
    ),
    evidence=True,
)
