"""The declaration of its events."""

from consumers.signals.signal import Signal
from stream.events import Column, Table
from stream.events.columns import (
    DAY,
    EARLY_ID,
    ID,
    INTERVAL_END,
    PRICE,
    REAL,
    SCHEDULED,
    SEVERITY,
    SUSPECT,
    SYMBOL,
    Z,
    log_return,
)

JUMP = Signal(
    Table(
        "jump",
        "jumps",
        "Jumps of single tickers.",
        (
            ID,
            SYMBOL,
            INTERVAL_END,
            log_return("ret", "The interval's return."),
            Z,
            Column("p_value", REAL, "The chance of such a move in a day without jumps."),
            SEVERITY,
            DAY,
            PRICE,
            SUSPECT,
            EARLY_ID,
            SCHEDULED,
        ),
        key=("interval_end", "symbol"),
        topic="events",
    )
)
