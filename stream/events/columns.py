"""How a column is declared: its name, type, unit and meaning."""

from dataclasses import dataclass

import pyarrow as pa

TEXT, REAL, WHOLE, FLAG, DATE = pa.string(), pa.float64(), pa.int64(), pa.bool_(), pa.date32()
TIME, TEXTS = pa.timestamp("us", "UTC"), pa.list_(TEXT)

SEVERITIES = ("low", "medium", "high", "critical")


@dataclass(frozen=True)
class Column:
    name: str
    type: pa.DataType
    help: str
    unit: str = ""
    # The power of a session's variance with which the value grows: 1 for a variance, 0.5 for a return. A
    # half day's values are scaled by it before a model sees them.
    power: float = 0
    signed: bool = False  # of a power of 1: often not positive, so it cannot be forecast as a variance
    confidential: bool = False  # tells what a desk holds, so a receiver gets it only if it is to show amounts


def log_return(name: str, help: str) -> Column:
    return Column(name, REAL, help, "log return", power=0.5)


def variance(name: str, help: str, *, signed: bool = False) -> Column:
    return Column(name, REAL, help, "decimal variance", power=1, signed=signed)


# What several tables have.
ID = Column("id", TEXT, "The event's type and its key, joined by /.")
SYMBOL = Column("symbol", TEXT, "The ticker.")
DAY = Column("date", DATE, "The trading day.")
MINUTE_END = Column("minute_end", TIME, "The end of the minute in which it was found.")
INTERVAL_END = Column("interval_end", TIME, "The end of the interval that was tested.")
PRICE = Column("price", REAL, "The latest price.", "price")
Z = Column("z", REAL, "The return over its expected size.", "standard deviations")
SEVERITY = Column("severity", TEXT, f"One of {', '.join(SEVERITIES)}.")
SUSPECT = Column("suspect", FLAG, "Whether the price may be wrong.")
SCHEDULED = Column("scheduled", TEXT, "The known event that it fell on.")
EARLY_ID = Column("early_id", TEXT, "The first early alert of the same move.")
