"""The declaration of its events."""

from consumers.signals.early.alerts import ESCALATIONS, MINUTES, is_first
from consumers.signals.early_jump.wording import describe, describe_withdrawal
from consumers.signals.signal import Signal
from stream.events import Column, Table
from stream.events.columns import (
    DAY,
    EARLY_ID,
    ID,
    MINUTE_END,
    PRICE,
    REAL,
    SCHEDULED,
    SEVERITY,
    SUSPECT,
    SYMBOL,
    TEXT,
    Z,
    log_return,
)

EARLY_JUMP = Signal(
    Table(
        "early_jump",
        "early_jumps",
        "Moves of single tickers over one to five minutes, found as each minute's bar arrives.",
        (
            ID,
            SYMBOL,
            DAY,
            MINUTE_END,
            MINUTES,
            log_return("ret", "The return over those minutes."),
            Z,
            Column(
                "p_value", REAL, "The chance that a liquid US stock has so extreme an alert on a given day."
            ),
            SEVERITY,
            PRICE,
            SUSPECT,
            EARLY_ID,
            SCHEDULED,
        ),
        key=("minute_end", "symbol"),
    ),
    describe,
    ("severity", "direction"),
    counted=is_first,
    metrics=(ESCALATIONS,),
    evidence=True,
    early_of="jump",
)

WITHDRAWAL = Signal(
    Table(
        "withdrawal",
        "withdrawals",
        "Early jumps that the next bar undid.",
        (
            ID,
            SYMBOL,
            DAY,
            MINUTE_END,
            Column("early_id", TEXT, "The alert that is withdrawn."),
            PRICE,
            Column("reason", TEXT, "Why."),
        ),
        key=("minute_end", "symbol"),
    ),
    describe_withdrawal,
    evidence=True,
    withdraws="early_jump",
)
