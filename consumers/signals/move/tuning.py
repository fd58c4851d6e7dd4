"""The thresholds that decide what is major. `make fit` writes their values to ../fitted.json."""

from typing import NamedTuple

from consumers.signals.fitted import fitted


class MoveTuning(NamedTuple):
    run_sigmas: float  # a jump or run of so many usual deviations is major
    day_sigmas: float  # and so is a move of so many from the last close
    swing_sigmas: float  # a small run is news if it has so many deviations of the last 90 minutes
    scope_share: float  # of those two: from there the market or a sector takes in the moves that it explains
    own_share: float  # of those two: a ticker whose own part is so large keeps its own move
    surge_evidence: float  # the CUSUM's threshold
    surge_reference: float  # times the baseline: the CUSUM grows above this
    surge_peaks: float  # the threshold is at least so many times an ordinary day's highest CUSUM
    surge_margin: float  # by which the baseline is raised at the open
    surge_ratio: float  # the least volatility of a surge, over the baseline


TUNING = MoveTuning(**fitted("move"))
