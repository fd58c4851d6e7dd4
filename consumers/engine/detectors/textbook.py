"""The textbook preset: LM with K = 270 and the Gumbel threshold, and skip-one BNS, on raw returns.

The papers know no gaps. Here a return after an empty interval or a lunch break is first shrunk to one
interval's worth, by the root of the time that it covers.
"""

import math
from typing import NamedTuple

import numpy as np

from consumers.engine.detectors.day_shape import DayShape
from consumers.engine.detectors.interface import DayTests, DayVerdict
from consumers.engine.detectors.saving import check_format, load_session, save_session
from consumers.statistics.jumps.bns import ragged_bns
from consumers.statistics.jumps.lee_mykland import WINDOW, gumbel_p_value, gumbel_threshold
from consumers.statistics.tails import normal_tail
from consumers.statistics.time_of_day import hours_of
from stream.calendars.session import Session
from stream.support.arrays import Array, Bools, Floats, Ints, grown
from stream.support.codec import State
from stream.support.kernel import inlined, kernel

_FORMAT = 1
_PRODUCTS = WINDOW - 2
# `seen` counts returns, `moving` the products in the window that are not zero.
_WINDOW = np.dtype([(name, np.float64) for name in ("seen", "previous", "total", "moving")])


class _Rule(NamedTuple):
    lunch: Floats
    interval: int
    threshold: float


class TextbookDetector:
    def __init__(self, alpha: float) -> None:
        self._alpha = alpha
        self._session: Session | None = None
        self._windows = np.zeros(0, _WINDOW)
        self._products = np.zeros((0, _PRODUCTS))  # a ring for each row
        self._shape = DayShape()  # only for the desk's pace: no test uses it

    def grow(self, rows: int) -> None:
        self._windows, self._products = grown(self._windows, rows, 0), grown(self._products, rows, 0)
        self._shape.grow(rows)

    def copy_rows(self, source: "TextbookDetector", theirs: Ints, mine: Ints) -> None:
        self._windows[mine], self._products[mine] = source._windows[theirs], source._products[theirs]
        self._shape.copy_rows(source._shape, theirs, mine)

    def start_day(self, session: Session) -> None:
        self._session, self._hours = session, hours_of(session)
        self._interval = session.interval

    def test(self, day: DayTests, start: Ints, stop: Ints) -> None:
        tests = len(self._hours.lunch)
        alerts = np.empty(int(np.maximum(stop - start, 0).sum()), np.int64)
        rule = _Rule(self._hours.lunch, self._interval, gumbel_threshold(self._alpha, tests))
        count = _test(self._windows, self._products, rule, day, start, stop, alerts)
        if count:
            day.p_value.put(alerts[:count], gumbel_p_value(day.z.take(alerts[:count]), tests))

    def close_day(self, rows: Ints, ret: Floats, span: Floats, price: Floats, usable: Bools) -> DayVerdict:
        packed, adjusted = np.empty(ret.shape), np.full(ret.shape, np.nan)
        counts = np.zeros(len(ret), np.int64)
        _pack(ret, span, self._hours.lunch, self._interval, packed, counts, adjusted)
        z = ragged_bns(packed, counts * usable)
        assert self._session is not None
        self._shape.learn(self._session, rows[usable], ret[usable])
        return DayVerdict(z, normal_tail(z), adjusted)

    def elapsed_share(self, closed: int) -> Floats:
        assert self._session is not None
        return self._shape.elapsed_share(self._session, closed)

    def state(self) -> State:
        return {
            "format": _FORMAT,
            "session": save_session(self._session),
            "windows": self._windows.view(np.float64).copy(),
            "products": self._products.copy(),
            "shape": self._shape.state(),
        }

    def restore(self, state: State) -> None:
        check_format(state, _FORMAT)
        self._windows, self._products = state["windows"].copy().view(_WINDOW), state["products"].copy()
        self._shape.restore(state.get("shape"), len(self._windows))
        if session := load_session(state["session"]):
            self.start_day(session)


@inlined
def _follows_gap(k: int, previous: float, lunch: float) -> bool:
    return k > 0 and (lunch > 0 or math.isnan(previous))


@kernel
def _test(
    windows: Array, products: Floats, rule: _Rule, day: DayTests, start: Ints, stop: Ints, alerts: Ints
) -> int:
    """Fill z and band, list the alerts by flat index, and count them."""
    lunch, interval, threshold = rule
    ret, span, z, band = day.ret, day.span, day.z, day.band
    count = 0
    for i in range(len(start)):
        window = windows[i]
        for k in range(start[i], stop[i]):
            if math.isnan(ret[i, k]):
                continue
            stretch = (
                math.sqrt(max(span[i, k] / interval, 1.0))
                if _follows_gap(k, ret[i, k - 1], lunch[k])
                else 1.0
            )
            if window.seen > _PRODUCTS and window.moving > 0 and window.total > 0:
                sd = stretch * math.sqrt(math.pi / 2 * window.total / _PRODUCTS)
                z[i, k], band[i, k] = ret[i, k] / sd, threshold * sd
                if abs(ret[i, k]) > band[i, k]:
                    alerts[count] = i * ret.shape[1] + k
                    count += 1

            size, place = abs(ret[i, k]) / stretch, int(window.seen) % _PRODUCTS
            product, oldest = size * window.previous, products[i, place]
            products[i, place] = product
            window.total += product - oldest
            window.moving += int(product > 0) - int(oldest > 0)
            window.previous = size
            window.seen += 1
            if place == 0:  # add up afresh, so that rounding errors do not pile up over the years
                window.total = 0.0
                for j in range(_PRODUCTS):
                    window.total += products[i, j]
    return count


@kernel
def _pack(
    ret: Floats, span: Floats, lunch: Floats, interval: int, packed: Floats, counts: Ints, adjusted: Floats
) -> None:
    """Move each row's returns to its front, and copy those with no gap behind them to `adjusted`."""
    for i in range(ret.shape[0]):
        for k in range(ret.shape[1]):
            if math.isnan(ret[i, k]):
                continue
            if _follows_gap(k, ret[i, k - 1], lunch[k]):
                packed[i, counts[i]] = ret[i, k] / math.sqrt(max(span[i, k] / interval, 1.0))
            else:
                packed[i, counts[i]] = adjusted[i, k] = ret[i, k]
            counts[i] += 1
