"""The arithmetic of the term structure. `python -m tools.forecasts.term_structure` fits its constants."""

from collections.abc import Mapping
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from model_store.har.fits import TAILS
from model_store.priors import PRIORS
from stream.support.arrays import Bools, Floats

LONGEST = 66  # trading days
_YOUNG_DAYS = 120.0
Constants = Mapping[str, Any]

_FITTED: Constants = PRIORS["term_structure"]
_Z = NormalDist().inv_cdf(TAILS[1])


class Curve(NamedTuple):
    """[tickers, days ahead]: the variance that each day adds. NaN for a ticker without a forecast."""

    session: Floats
    night: Floats
    event: Floats  # what scheduled events add to an ordinary session and night
    gap: Floats  # the whole night, events included
    short_history: Bools
    age: Floats  # [tickers, 1]: the days of history

    @property
    def total(self) -> Floats:
        """Summed from the close."""
        return (self.session + self.night + self.event).cumsum(axis=1)


def ordinary_path(
    forecast: Floats, recent: Floats, long_run: Floats, days: int, constants: Constants = _FITTED
) -> Floats:
    """[tickers, days]: the RV to expect of an ordinary session k days ahead.

    It is a weighted geometric mean of tomorrow's forecast, the recent level and the long-run level. The
    first two weights fall as powers of k, because volatility has long memory. A drift allows for the
    surges that may begin meanwhile.

    >>> ordinary_path(*np.array([[4.0], [4.0], [1.0]]), 66)[0, [0, -1]].round()
    array([4., 2.])
    """
    k = np.arange(1.0, days + 1)
    near = ((k + 2) / 3) ** -constants["recent_decay"]
    first = near * k ** -constants["forecast_decay"]
    levels = forecast[:, None] ** first * recent[:, None] ** (near - first) * long_run[:, None] ** (1 - near)
    return levels * k ** constants["drift"]


def interval(
    total: Floats, gap: Floats, age: Floats, constants: Constants = _FITTED
) -> tuple[Floats, Floats]:
    """Bounds that hold 90% of outcomes: realized variance plus squared nights, summed like `total`.

    Three errors combine, in logs. That of the level of volatility has fitted quantiles for each horizon.
    The noise in squared returns is large where one night, such as that of earnings, makes much of the
    total. And with a short history the long-run level is itself in doubt.
    """
    x = np.log(np.arange(1.0, total.shape[1] + 1))
    lower, median, upper = (np.polyval(constants[name], x) for name in ("lower", "median", "upper"))
    noise = np.log1p(constants["night_noise"] * (gap**2).cumsum(axis=1) / total**2)
    centre = total * np.exp(median - noise / 2)
    young = constants["young_variance"] * x * _YOUNG_DAYS / (_YOUNG_DAYS + age)
    down, up = (np.sqrt((bound - median) ** 2 + _Z**2 * (noise + young)) for bound in (lower, upper))
    # What has accrued by one day is still there on the next.
    return np.maximum.accumulate(centre * np.exp(-down), 1), np.maximum.accumulate(centre * np.exp(up), 1)
