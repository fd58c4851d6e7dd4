"""What the market stage's side of the books hands to the forecast stage's, in order."""

from dataclasses import dataclass

from model_store.book.holdings import Holdings
from model_store.covariance.matrix import Covariance
from stream.support.arrays import Floats, Ints, Strings


@dataclass(frozen=True)
class Marks:
    """Simple returns since the last close, at consecutive moments."""

    minute_ends: Ints
    returns: Floats  # by moment and held ticker; NaN until it has a price
    market: Floats
    notes: dict[str, str]  # by ticker


@dataclass(frozen=True)
class Close:
    marks: Marks | None  # at the closing prices
    symbols: Strings  # all that had bars
    observations: Floats
    timely: Floats
    returns: Floats  # log, from close to close
    next_day: Holdings


@dataclass(frozen=True)
class BookNews:
    holdings: Holdings | None = None  # in force from now on
    marks: Marks | None = None
    close: Close | None = None
    learned: tuple[dict, Covariance] | None = None  # from the days of a store that had no positions
