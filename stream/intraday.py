"""What the stages say about the day in progress, besides events."""

from dataclasses import dataclass

from stream.calendars.session import Session
from stream.support.arrays import Array, Bools, Floats, Ints, Strings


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
class Minutes:
    """Consecutive trading minutes by tickers, as the early test saw them. Later bars change nothing.

    The arrays are [minutes, tickers], the other way round from `Intervals`, and float32. A minute can come in
    several blocks, as an interval can: a cell is news where its price is not NaN.
    """

    session: Session
    first: int  # trading minutes from the open to the first row
    symbols: Strings
    price: Array
    ret: Array  # since the ticker's bar before
    band: Array  # the absolute return past which one minute alerts; NaN while the ticker warms up
    score: Array  # the return in local standard deviations; NaN where it does not count in co-jump tests
    awaited: Bools | None = None  # the minute was not complete without this ticker; None if not known


@dataclass(frozen=True, slots=True)
class Gaps:
    """The overnight returns of tickers whose first bar of the day has come."""

    session: Session
    symbols: Strings
    minute: Ints  # trading minutes from the open to that bar
    price: Floats
    ret: Floats  # NaN, as is the next, where there is no night to judge, and for a possible split
    z: Floats
    awaited: Bools  # the minute was not complete without it, so it counts in the market's gap


@dataclass(frozen=True, slots=True)
class Comovement:
    """The live co-jump statistic of one scope over consecutive intervals. NaN where it was not tested."""

    session: Session
    first: int
    scope: str  # "market" or a sector
    statistic: Floats
    threshold: Floats
    n_tested: Ints
    by_minute: bool = False  # the early statistic: `first` and the arrays count trading minutes


@dataclass(frozen=True, slots=True)
class Running:
    """Each ticker's measures so far, revisions included. NaN where there is too little data.

    Columns: `price`, `last_minute` (start of the latest bar), `n_observed`, `ret`, `rv`, `bpv`, `rs_pos`,
    `rs_neg`, `signed_jump`; the last five again over the trailing window, as `window_rv` and so on;
    `elapsed_share`, the share of today's variance that the ticker usually has behind it by now; and
    `open`, today's first price, with `overnight_ret` from the last close to it.
    """

    session: Session
    closed: int  # intervals closed so far
    symbols: Strings
    columns: dict[str, Floats]
