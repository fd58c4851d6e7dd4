"""The adaptive preset's fitted constants. `make fit` writes their values to ../fitted.json."""

from typing import NamedTuple

from consumers.signals.fitted import fitted


class Tuning(NamedTuple):
    # The volatility filter.
    fast_minutes: float  # in which the fast part of volatility decays by a factor e
    square_share: float  # squares say more about a normal return, absolute values withstand ticks
    daily_persistence: float
    daily_share: float  # of the variance of the overnight change, as is the next
    slow_share: float
    tick_variance: float  # in ticks squared; rounding adds 1/6, but the implied tick runs high
    # A surge in volatility, as the one-minute bars show it.
    surge_margin: float  # standard errors that count as chance
    surge_kept: float  # of the evidence, from one interval to the next
    # The threshold. The filter's error is log-normal and not χ², so large errors need less than t asks for.
    error_in_tail: float  # how much of the pattern's error counts beside the filter's
    tail_per_error: float
    tail_bend: float
    tail_scale: float  # under 1, because a surge only ever raises the standard deviation
    # BNS.
    zero_as_ticks: float  # a zero return counted as this much of a tick leaves RV/BPV of a rounded walk at 1
    bias_per_error: float  # the part of the pattern's error that differs between neighbours, and lowers BPV
    bias_per_variance: float  # and so does volatility that moves within the day
    skew: float  # with m returns, z spreads wider than a normal to the right by about this over √m
    # Co-jumps.
    index_error_left: float  # of the index's own error, once it is combined with its tickers' volatility
    bands_to_normal: float  # a band is a quantile of t, so a normal score grows more slowly than the return
    volatility_error: float  # what adjusting the returns for BLT leaves of the moves in log volatility


TUNING = Tuning(**fitted("adaptive"))
