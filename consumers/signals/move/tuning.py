"""The thresholds that decide what is major. `make fit` writes the fitted ones to ../fitted.json."""

from typing import NamedTuple

from consumers.signals.fitted import fitted

# Round values, which define the words.
RUN_SIGMAS = 6.0  # a jump or run of so many usual deviations is major
CLOSING_SIGMAS = 3.9  # and so is a close that lies about four from the last
SCOPE_SHARE = 0.7  # of those two: from there the market or a sector takes in the moves that it explains
OWN_SHARE = 0.8  # of those two: a ticker whose own part is so large keeps its own move


class MoveTuning(NamedTuple):
    day_sigmas: float  # a move from the last close of so many usual deviations is major before the close
    swing_sigmas: float  # a small run is news if it has so many deviations of the last 90 minutes
    surge_evidence: float  # the CUSUM's threshold
    surge_reference: float  # times the baseline: the CUSUM grows above this
    surge_peaks: float  # how fast the threshold rises with an ordinary day's highest CUSUM
    surge_margin: float  # by which the baseline is raised at the open
    surge_ratio: float  # the least volatility of a surge, over the baseline


TUNING = MoveTuning(**fitted("move"))
