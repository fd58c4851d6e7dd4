"""The declaration of the alert on a book's loss."""

from consumers.signals.book.wording import describe
from consumers.signals.signal import Signal
from model_store.book.tables import BOOK, CURRENCY, LEFT_OUT, NOTE, PROFIT, VALUE_AT_RISK, amount, held
from stream.events import Column, Table
from stream.events.columns import DAY, ID, MINUTE_END, REAL, SEVERITY

BOOK_LOSS = Signal(
    Table(
        "book_loss",
        "book_losses",
        "A book's loss has passed its value at risk, or has grown by half since the last such alert.",
        (
            ID,
            BOOK,
            DAY,
            MINUTE_END,
            Column("times", REAL, "The loss over the value at risk."),
            Column("previous_times", REAL, "The same at the day's last such alert."),
            SEVERITY,
            *PROFIT,
            VALUE_AT_RISK,
            *LEFT_OUT,
            held("drivers", "The positions that have lost most."),
            amount("amounts", "The value of each at the last close; a short's is negative.", each=True),
            amount("pnls", "The profit of each.", each=True),
            NOTE,
            CURRENCY,
        ),
        key=("minute_end", "book"),
        subject=("book",),
    ),
    describe,
    metric_labels=("severity",),
)
