"""The early test's constants. `make fit` writes their values to ../fitted.json."""

from typing import NamedTuple

from consumers.signals.fitted import fitted

DEFAULT_RATE = 0.1  # alerts a ticker-day, at which `threshold` was fitted
US_MINUTES = 390


class EarlyTuning(NamedTuple):
    # The time-of-day pattern.
    smoothing_minutes: float
    minute_prior_days: float  # a minute's own days count as much as its neighbours' after this many
    # Volatility. A gain is the weight of the newest bar in a moving average.
    fast_gain: float
    medium_gain: float
    slow_gain: float
    open_gain: float  # of the day's first bar, in the fast and medium averages
    fast_weight: float
    medium_weight: float
    calm_weight: float  # how much of a lull lowers the one-minute band: a lull is no safe time
    span_calm_weight: float  # the same for longer spans; without it, fewer large alerts are foreseen
    range_weight: float  # of a bar's range against its return, as a sign of volatility
    wick_weight: float  # of the tested bar's own range beyond its return
    gap_weight: float  # how much each standard deviation of the overnight return lifts the open
    gap_minutes: float  # a shorter run of missing bars is mostly idle time, and adds less variance
    tick_weight: float
    # The bounce of a ticker that seldom trades is bounded, and needs less room than news does.
    sparse_weight: float  # the band narrows by this times the share of bars that follow a gap
    least_square: float  # and with the root of its scores' mean square, below this
    # Thresholds.
    threshold: float  # the |z| of one minute
    span_ratio: float  # that of two to five minutes, over it
    interval_ratio: float  # and that of a five-minute interval so far, in deviations of the whole interval
    tail_index: float  # alerts get rarer as the threshold to this power

    def threshold_for(self, rate: float, minutes: int) -> float:
        """The |z| of one minute that gives `rate` alerts in a day of so many minutes."""
        if not rate:
            return float("inf")
        return float(self.threshold * (DEFAULT_RATE / rate * minutes / US_MINUTES) ** (1 / self.tail_index))


TUNING = EarlyTuning(**fitted("early"))
