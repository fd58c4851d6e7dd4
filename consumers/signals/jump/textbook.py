"""The textbook preset: LM with K = 270 and the Gumbel threshold, and skip-one BNS, on raw returns.

The papers know no gaps. Here a return after an empty interval or a lunch break is first shrunk to one
interval's worth, by the root of the time that it covers.
"""

import math
from typing import NamedTuple

import numpy as np

from consumers.signals.jump import day_shape
from consumers.signals.jump.preset import DayTests, DayVerdict
from consumers.signals.state import Field, Fields, State, Value
from consumers.statistics.jumps.bns import ragged_bns
from consumers.statistics.jumps.lee_mykland import WINDOW, gumbel_p_value, gumbel_threshold
from consumers.statistics.tails import normal_tail
from consumers.statistics.time_of_day import hours_of
from stream.calendars.session import Session
from stream.support.arrays import Array, Bools, Floats, Ints
from stream.support.kernel import inlined, kernel

_PRODUCTS = WINDOW - 2
# `seen` counts returns, `moving` the products in the window that are not zero.
_WINDOW = np.dtype([(name, np.float64) for name in ("seen", "previous", "total", "moving")])


class _Rule(NamedTuple):
    lunch: Floats
    interval: int
    threshold: float


class Textbook:
    def __init__(self, alpha: float) -> None:
        self._alpha = alpha
        self.fields: Fields = {
            "session": Value(Session | None),
            "windows": Field(_WINDOW, 0),
            "products": Field(fill=0, shape=(_PRODUCTS,)),  # a ring for each row
            "shares": day_shape.SHARES,  # only for the desk's pace: no test uses it
        }

    def derive(self, state: State, first: int) -> None:
        pass

    def start_day(self, state: State, session: Session) -> None:
        state.session = session

    def test(self, state: State, day: DayTests, start: Ints, stop: Ints) -> None:
        lunch = hours_of(state.session).lunch
        alerts = np.empty(int(np.maximum(stop - start, 0).sum()), np.int64)
        rule = _Rule(lunch, state.session.interval, gumbel_threshold(self._alpha, len(lunch)))
        count = _test(state.windows, state.products, rule, day, start, stop, alerts)
        if count:
            day.p_value.put(alerts[:count], gumbel_p_value(day.z.take(alerts[:count]), len(lunch)))

    def close_day(self, state: State, rows: Ints, ret: Floats, span: Floats, usable: Bools) -> DayVerdict:
        packed, adjusted = np.empty(ret.shape), np.full(ret.shape, np.nan)
        counts = np.zeros(len(ret), np.int64)
        _pack(ret, span, hours_of(state.session).lunch, state.session.interval, packed, counts, adjusted)
        z = ragged_bns(packed, counts * usable)
        day_shape.learn(state, rows[usable], ret[usable])
        return DayVerdict(z, normal_tail(z), adjusted)

    def elapsed_share(self, state: State, closed: int) -> Floats:
        return day_shape.elapsed_share(state, closed)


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
