"""What is asked of a preset: LM through the day, and BNS at the close."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from consumers.signals.state import Fields, State
from stream.calendars.session import Session
from stream.support.arrays import Bools, Floats, Ints


class DayTests(NamedTuple):
    """Today's arrays: C-contiguous float64 [tickers, intervals]."""

    ret: Floats  # in: log return, NaN for an interval with no bar
    span: Floats  # in: minutes that the return covers, gaps and lunch included
    price: Floats  # in: last close
    dispersion: Floats  # in: one minute's volatility, as the interval's own bars show it; NaN if unknown
    z: Floats  # out, like the next two: filled with NaN beforehand, and left so where not tested
    p_value: Floats  # per ticker-day, as alpha is; filled only where abs(ret) > band
    band: Floats  # the absolute return past which an alert fires

    @classmethod
    def of(cls, ret: Floats, span: Floats, price: Floats, dispersion: Floats | None = None) -> "DayTests":
        """These inputs, with nothing tested yet."""
        unknown, *out = np.full((4, *ret.shape), np.nan)
        return cls(ret, span, price, unknown if dispersion is None else dispersion, *out)


@dataclass(slots=True)
class DayVerdict:
    bns_z: Floats  # NaN, as is the next, where not tested
    bns_p: Floats
    adjusted: Floats  # [rows, intervals]: the returns for BLT; NaN in a gap and for the return that spans it


class Preset(Protocol):
    """A row's results depend on that row's returns alone, bit for bit, however the calls are split."""

    @property
    def fields(self) -> Fields: ...

    def derive(self, state: State, first: int) -> None:
        """As a detector's."""

    def start_day(self, state: State, session: Session) -> None:
        """Begin a session. It changes nothing for a ticker that has no bar in it."""

    def test(self, state: State, day: DayTests, start: Ints, stop: Ints) -> None:
        """For each row i, test the intervals start[i] to stop[i] − 1 in order."""

    def close_day(self, state: State, rows: Ints, ret: Floats, span: Floats, usable: Bools) -> DayVerdict:
        """Take the final returns of the rows that had bars: run BNS on the usable ones, then learn."""

    def elapsed_share(self, state: State, closed: int) -> Floats:
        """For each row, the share of today's variance expected in the first `closed` intervals."""
