"""Sets aside bars that are dated later than this machine's clock, before they can move the market's time."""

import time
from dataclasses import replace

import numpy as np

from stream.bars import Reading, set_aside

AHEAD_MINUTES = 2  # clocks differ, and a vendor may stamp a bar at its end
HOLIDAY_MINUTES = 30 * 1440
WRONG_TIME = "timestamp is "  # begins every reason to reject a bar for its time
REASON = WRONG_TIME + "later than this machine's clock"


def latest_minute() -> int:
    """The last minute that a bar of a real market can have by now."""
    return int(time.time()) // 60 + AHEAD_MINUTES


def far_future() -> int:
    """No state of a real market lies beyond this minute, even if the clock is somewhat off."""
    return int(time.time()) // 60 + HOLIDAY_MINUTES


def up_to_now(seconds: float) -> float:
    """A market's time, less the little by which an early bar has put it past the time of day."""
    now = time.time()
    return now if 0 < seconds - now <= 60 * (AHEAD_MINUTES + 2) else seconds


def without_future(reading: Reading, reached: int, *, live: bool) -> Reading:
    """`reached` is the stream's latest minute, and negative before its first bar.

    A simulation may begin in the future or run on into it, so unless the stream is `live` only a leap there
    is refused.
    """
    bars, limit = reading.bars, latest_minute()
    if not len(bars) or bars.minute.max() <= limit:
        return reading
    if not live:
        minutes = np.unique(
            bars.minute if reached < 0 else np.r_[reached, bars.minute[bars.minute > reached]]
        )
        leaps = np.flatnonzero((np.diff(minutes) > HOLIDAY_MINUTES) & (minutes[1:] > limit))
        limit = max(limit, int(minutes[leaps[0] if len(leaps) else -1]))
    ahead = bars.minute > limit
    return replace(reading, bars=bars[~ahead], rejected=reading.rejected + set_aside(bars[ahead], REASON))
