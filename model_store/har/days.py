"""Daily measures as tickers by days, and the trailing means that HAR terms are made of."""

from collections.abc import Callable, Mapping

import numpy as np

from stream.support.arrays import Array, Floats
from stream.support.kernel import kernel

Series = Callable[["Days"], Floats]


class Days:
    """Each row holds one ticker's own days, newest last, with NaN before its first.

    Terms are wanted for the last `length` columns, the origins of forecasts; earlier columns only feed
    means. `target_dates` gives the day that each origin forecasts, as days since 1970.
    """

    def __init__(
        self, columns: Mapping[str, Array], length: int, target_dates: Array, dtype: type = np.float64
    ) -> None:
        self.length, self.dtype = length, dtype
        self.target_dates = target_dates
        self._columns = columns
        self._series: dict[str | Series, Floats] = {}
        self._means: dict[tuple[str | Series, int], Floats] = {}
        self._cached: dict[Callable[[Days], Array], Array] = {}
        self._views: dict[str, Days] = {}

    @property
    def dates(self) -> Array:
        """Of the origins."""
        return self._columns["date"][:, -self.length :]

    def cached(self, function: Callable[["Days"], Array]) -> Array:
        if function not in self._cached:
            self._cached[function] = function(self)
        return self._cached[function]

    def with_rv_from(self, column: str) -> "Days":
        """The same days, with that column's positive values in the place of `rv`."""
        if column not in self._views:
            values = self._columns[column]
            columns = {**self._columns, "rv": np.where(values > 0, values, np.nan)}
            self._views[column] = Days(columns, self.length, self.target_dates, self.dtype)
        return self._views[column]

    def whole(self, series: str | Series) -> Floats:
        """A column, or a function of columns, over all days."""
        if (values := self._series.get(series)) is None:
            values = (
                np.ascontiguousarray(self._columns[series], self.dtype)
                if isinstance(series, str)
                else series(self)
            )
            self._series[series] = values
        return values

    def mean(self, series: str | Series, span: int = 1) -> Floats:
        """At each origin, the mean of the known values among the last `span` days."""
        if (mean := self._means.get((series, span))) is None:
            mean = self._means[series, span] = _trailing_mean(self.whole(series), span, self.length)
        return mean

    def trailing(self, series: str | Series, span: int) -> Floats:
        """The same at every day."""
        values = self.whole(series)
        return _trailing_mean(values, span, values.shape[1])


def _trailing_mean(values: Floats, span: int, length: int) -> Floats:
    if span == 1:
        return values[:, -length:]
    means = np.empty((len(values), length), values.dtype)
    _slide(values, span, means)
    return means


@kernel
def _slide(values: Floats, span: int, means: Floats) -> None:
    width = values.shape[1]
    first = width - means.shape[1]
    start = max(first - span + 1, 0)
    for row in range(values.shape[0]):
        total, count, share = 0.0, 0, np.nan
        for day in range(start, width):
            new = np.float64(values[row, day])
            old = np.float64(values[row, day - span] if day - span >= start else np.nan)
            if not np.isnan(new - old):
                total += new - old
            else:
                if not np.isnan(old):
                    count -= 1
                    total = total - old if count else 0.0
                if not np.isnan(new):
                    count += 1
                    total += new
                share = 1 / count if count else np.nan
            if day >= first:
                means[row, day - first] = total * share
