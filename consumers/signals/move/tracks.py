"""What is kept of each ticker, and in the same form of the market and of each sector."""

import numpy as np

from consumers.signals.state import Field, Per, State, Value
from consumers.statistics.time_of_day import hours_of
from stream.calendars.session import Session
from stream.support.arrays import Array, Ints, widened

KEPT_MINUTES = 90  # of returns. No jump or run is followed for longer
# However wild a ticker has been, a day of this log return is major, and runs are judged against no more.
WILDEST = 0.25
MEDIAN_DAYS = 20
CHANGE_DAYS = 60

# Each part with its value in a new row.
LEARNED = {
    "days": 0.0,  # whole days seen
    "recent": np.nan,  # their fading mean variance
    "variance": np.nan,  # expected of a whole day, from open to close
    "day_scale": np.nan,  # the usual deviation from close to close
    "weight": 0.25,  # in the market's and its sector's return
    "beta": 1.0, "beta_days": 0.0, "beta_noise": 0.0,  # the last is its variance over the market's
    "pattern_days": 0.0,
    "coverage": 0.0, "coverage_minutes": 0.0,  # the share of minutes with a bar, and of how many
    "level": 1.0,  # volatility of late, over the day's forecast
    "usual_peak": 4.0,  # of the surge test's CUSUM in a day
    "day_bar": WILDEST, "closing_bar": np.nan,  # the return since the last close that is major; at the close
}  # fmt: skip
TODAY = {
    "opened": -1.0,  # the trading minute of the first bar
    "gap": np.nan,
    "price": np.nan,
    "base": 0.0,  # the return from the open to the first of the kept minutes
    "market_anchor": np.nan, "sector_anchor": np.nan,  # see `fill_index`
    "highest": 0.0, "lowest": 0.0,  # of the return since the last close, once it is large
    "cusum": 0.0, "peak": 0.0, "baseline": 1.0,
    "surge_sum": 0.0, "surge_bars": 0.0, "surge_way": 1.0,
    "active": 0.0, "last_bar": -1.0, "silent": 0.0, "halted": 0.0,
}  # fmt: skip
TRACK = np.dtype([(name, np.float64) for name in LEARNED | TODAY])
OWNERS: tuple[Per, ...] = ("ticker", "scope")


def _fields(per: Per) -> dict[str, Field]:
    fields = {
        "now": Field(TRACK, 0, per=per, fills=LEARNED | TODAY),
        "returns": Field(np.float32, shape=(KEPT_MINUTES,), per=per, rows_last=True, today=True),
        "variances": Field(np.float32, shape=(MEDIAN_DAYS,), per=per),
        "changes": Field(np.float32, shape=(CHANGE_DAYS,), per=per),  # absolute, from close to close
        # By time of day, fading sums: of its absolute return over the usual, and of days without a bar.
        "sizes": Field(np.float32, 0, (0,), per, rows_last=True),
        "absences": Field(np.float32, 0, (0,), per, rows_last=True),
    }
    return {f"{per}_{name}": field for name, field in fields.items()}


FIELDS: dict[str, Field | Value] = {
    **_fields("ticker"),
    **_fields("scope"),
    # By time of day, for all tickers together: `sizes`, and the number of returns in it.
    "pattern": Value(np.ndarray, lambda: np.zeros((2, 0))),
    "volatility": Value(float, lambda: 0.015),  # the median ticker's, in a day
    "benchmark": Value(str | None),  # which had bars at the last close
}


def begin_day(state: State) -> None:
    for per in OWNERS:
        now = getattr(state, f"{per}_now")
        for name, value in TODAY.items():
            now[name] = value
        state.reset(f"{per}_returns")


def make_room(state: State, session: Session) -> None:
    """For each of the session's times of day."""
    slots = int(hours_of(session).slot.max()) + 1
    if slots > state.pattern.shape[1]:
        state.pattern = widened(state.pattern, slots, 0)
    for name in (f"{per}_{part}" for per in OWNERS for part in ("sizes", "absences")):
        if slots > len(getattr(state, name)):
            state.widen(name, slots)


def gather(state: State, name: str, rows: Ints, times: slice | Ints = slice(None)) -> Array:
    """A field of these tickers and then of all scopes. `times` cuts one that has its rows last."""
    tickers, scopes = (getattr(state, f"{per}_{name}") for per in OWNERS)
    if FIELDS[f"ticker_{name}"].rows_last:  # type: ignore[union-attr]
        return np.concatenate([tickers[times].take(rows, axis=1), scopes[times]], axis=1)
    return np.concatenate([tickers.take(rows, axis=0), scopes])


def scatter(state: State, name: str, rows: Ints, values: Array, times: slice = slice(None)) -> None:
    """The inverse of `gather`."""
    tickers, scopes = (getattr(state, f"{per}_{name}") for per in OWNERS)
    if FIELDS[f"ticker_{name}"].rows_last:  # type: ignore[union-attr]
        tickers[times, rows], scopes[times] = values[:, : len(rows)], values[:, len(rows) :]
    else:
        tickers[rows], scopes[:] = values[: len(rows)], values[len(rows) :]
