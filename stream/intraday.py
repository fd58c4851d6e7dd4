"""What the stages say about the day in progress, besides events."""

from dataclasses import dataclass

from stream.calendars.session import Session
from stream.support.arrays import Bools, Floats, Ints, Strings


@dataclass(frozen=True, slots=True)
class Intervals:
    """Tickers by consecutive intervals, as they stood when each interval closed. Later bars change nothing.

    Only cells marked `fresh` are news. A ticker that nobody waited for is reported after the others, so
    an interval can come in two blocks, and each partition sends blocks of its own.
    """

    session: Session
    first: int  # index in the session of the first column
    symbols: Strings
    fresh: Bools
    price: Floats  # NaN, as are the next three, in an interval with no bar
    ret: Floats
    z: Floats  # the return in local standard deviations; NaN while the ticker warms up
    band: Floats  # the absolute return past which an alert fires
    jump: Bools
    joint: Bools  # counts in live co-jump tests: tested, awaited, no gap behind it and not suspect


@dataclass(frozen=True, slots=True)
class Comovement:
    """The live co-jump statistic of one scope over consecutive intervals. NaN where it was not tested."""

    session: Session
    first: int
    scope: str  # "market" or a sector
    statistic: Floats
    threshold: Floats
    n_tested: Ints


@dataclass(frozen=True, slots=True)
class Running:
    """Each ticker's measures so far, revisions included. NaN where there is too little data.

    Columns: `price`, `last_minute` (start of the latest bar), `n_observed`, `ret`, `rv`, `bpv`, `rs_pos`,
    `rs_neg`, `signed_jump`; the last five again over the trailing window, as `window_rv` and so on; and
    `elapsed_share`, the share of today's variance that the ticker usually has behind it by now.
    """

    session: Session
    closed: int  # intervals closed so far
    symbols: Strings
    columns: dict[str, Floats]
