"""The declaration of its events."""

import datetime as dt

from consumers.signals.jump.wording import describe
from consumers.signals.signal import Metric, Signal
from stream.events import Column, Event, Table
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


def _lead_seconds(jump: Event) -> float:
    early = jump["early_id"].split("/")[1]  # an id holds its event's time
    return (
        dt.datetime.fromisoformat(jump["interval_end"]) - dt.datetime.fromisoformat(early)
    ).total_seconds()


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
    ),
    describe,
    ("severity", "direction"),
    metrics=(
        Metric("suspect_prints", "Jump alerts that are suspected bad prints.", when=lambda e: e["suspect"]),
        Metric(
            "early_lead_seconds",
            "Market time by which an early alert came before the jump alert that confirms it.",
            when=lambda jump: bool(jump["early_id"]),
            type="summary",
            value=_lead_seconds,
        ),
    ),
    evidence=True,
)
