"""Each ticker's recent days, as far back as a fit reaches."""

import datetime as dt
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np

from model_store.daily.alignment import find, moved
from model_store.daily.covariates import Covariates
from model_store.daily.measures import Daily, as_full_day
from model_store.har.days import Days, Series
from model_store.har.design import NO_DATE, YOUNGEST
from model_store.har.model import LOG, MARKET, MONTH, OUTSIDE
from stream.support.arrays import Array, Bools, Floats, Ints, Strings
from stream.support.codec import State

_BLANKS: dict[str, Any] = {"date": NO_DATE, "sound": False}
# Any return serves `auto`. The engine's jump variation is zero unless its test found a jump.
_STAND_INS = {"ret": "ret_cc", "jump_day": "jump_variation"}
_GROWTH_DAYS = 32
FEWEST_FOR_MARKET = 3
_CHUNK_CELLS = 250_000
_EPOCH = dt.date(1970, 1, 1).toordinal()


def day_number(date: dt.date) -> int:
    return date.toordinal() - _EPOCH


class History:
    """A row per ticker and a column per day of its own, newest last. A day that it missed leaves no hole.

    Besides measures it keeps `date`, and `sound`, which is false on a day that fits must leave out.
    """

    def __init__(self, dtypes: Mapping[str, type], capacity: int, targets: Collection[str] = ()) -> None:
        self.capacity, self.targets = capacity, targets
        self.measures = [name for name in dtypes if not name.startswith((OUTSIDE, MARKET))]
        self.symbols: Strings = np.empty(0, object)  # sorted
        self.n_days: Ints = np.zeros(0, np.int64)
        self._longest: int | None = None
        kinds = {**dtypes, "date": np.int32, "sound": np.bool_}
        self._columns: dict[str, Array] = {name: np.empty((0, 0), kind) for name, kind in kinds.items()}

    @property
    def dates(self) -> Array:
        return self._columns["date"]

    def align(self, longest: int) -> None:
        """From now on `last` gives as many days as this, the most of any ticker here or elsewhere.

        Sums differ in their last bits with the length of a row, even if the extra days are blank.
        """
        self._longest = longest
        self._widen(longest)

    def regroup(self, symbols: Strings) -> None:
        """Hold exactly these tickers."""
        former = find(symbols, self.symbols)
        self.symbols, self.n_days = symbols, moved(self.n_days, former, 0)
        for name, values in self._columns.items():
            self._columns[name] = moved(values, former, _BLANKS.get(name, np.nan))

    def append(self, rows: Ints, values: Mapping[str, Array | int]) -> None:
        """Add a day to these rows, which are in order."""
        self.n_days[rows] = np.minimum(self.n_days[rows] + 1, self.capacity)
        self._widen(self.n_days.max(initial=0))
        others = np.delete(np.arange(len(self.symbols)), rows) if len(rows) < len(self.symbols) else rows[:0]
        for name, column in self._columns.items():
            if len(rows) < len(others):
                column[rows, :-1] = column[rows, 1:]
            else:  # one move of the whole block is much quicker than one for each row
                unmoved, flat = column[others], column.reshape(-1, copy=False)
                flat[:-1] = flat[1:]
                column[others] = unmoved
            column[rows, -1] = values.get(name, np.nan)

    def set_latest(self, rows: Ints, values: Mapping[str, float]) -> None:
        for name, value in values.items():
            self._columns[name][rows, -1] = value

    def load(self, symbols: Strings, codes: Ints, values: Mapping[str, Array]) -> None:
        """Replace everything by these days, which are in order of date, however many there are."""
        self.symbols = symbols
        self.n_days = np.bincount(codes, minlength=len(symbols))
        width, order = self.n_days.max(initial=1), np.argsort(codes, kind="stable")
        filled = np.arange(width) >= width - self.n_days[:, None]
        for name, column in self._columns.items():
            self._columns[name] = np.full(filled.shape, _BLANKS.get(name, np.nan), column.dtype)
            if name in values:
                self._columns[name][filled] = values[name][order]

    def average_market(self, means: Mapping[str, Series]) -> None:
        """Fill each of these columns with every day's mean over tickers of its series."""
        if not means or len(self.symbols) < FEWEST_FOR_MARKET:
            return
        self.align(self.dates.shape[1])
        dates = np.unique(self.dates)
        sums, counts = np.zeros((2, len(means), len(dates)))
        chunks = []
        for chunk, found in self.market_series(means, np.arange(len(self.symbols)), self.dates.shape[1]):
            chunks.append(chunk)
            day = dates.searchsorted(self.dates[chunk])
            for index, values in enumerate(found):
                known = np.isfinite(values)
                sums[index] += np.bincount(day[known], values[known], len(dates))
                counts[index] += np.bincount(day[known], minlength=len(dates))
        for chunk in chunks:
            day = dates.searchsorted(self.dates[chunk])
            for name, mean in zip(means, market_means(sums, counts), strict=True):
                self._columns[name][chunk] = mean[day]

    def market_series(
        self, means: Mapping[str, Series], rows: Ints, length: int
    ) -> Iterator[tuple[Ints, Floats]]:
        """Some rows at a time, and [series, rows, the last `length` days]. NaN is not to be averaged."""
        for chunk in np.array_split(rows, -(-len(rows) * (length + 2 * MONTH) // _CHUNK_CELLS)):
            columns = self.last(length + 2 * MONTH, chunk)
            days = Days(columns, length, columns["date"][:, -length:])
            age = np.cumsum(columns["date"] != NO_DATE, axis=1)[:, -length:]
            trusted = columns["sound"][:, -length:] & (age >= YOUNGEST)
            yield chunk, np.array([np.where(trusted, series(days), np.nan) for series in means.values()])

    def rewind(self, date: int) -> None:
        """Keep only days before `date`, and no more of them than the capacity."""
        dates = self._columns["date"]
        kept = (dates != NO_DATE) & (dates < date)
        if (dates >= date).any():
            values = {name: column[kept] for name, column in self._columns.items()}
            self.load(self.symbols, np.nonzero(kept)[0], values)
        self.n_days = np.minimum(self.n_days, self.capacity)
        self._columns = {name: values[:, -self.capacity :].copy() for name, values in self._columns.items()}

    def forget(self, rows: Ints) -> None:
        self.n_days[rows] = 0
        for name, column in self._columns.items():
            column[rows] = _BLANKS.get(name, np.nan)

    def last(self, days: int, rows: Ints | slice = slice(None)) -> dict[str, Array]:
        """The last `days` columns, or as many as the oldest of these tickers has."""
        longest = self.n_days[rows].max(initial=0) if self._longest is None else self._longest
        return {name: column[rows, -max(min(days, longest), 1) :] for name, column in self._columns.items()}

    def state(self) -> State:
        return {"symbols": self.symbols, "columns": self.last(self.dates.shape[1]), "n_days": self.n_days}

    def restore(self, state: State) -> None:
        self.symbols, self.n_days, self._longest = state["symbols"], state["n_days"].copy(), None
        saved = state["columns"]
        for name, column in self._columns.items():
            values = saved.get(name, saved.get(_STAND_INS.get(name)))  # format 1 kept fewer columns
            shape = saved["date"].shape
            self._columns[name] = np.full(shape, np.nan, column.dtype) if values is None else values.copy()

    def _widen(self, days: int) -> None:
        if days <= (width := self.dates.shape[1]):
            return
        extra = max(min(_GROWTH_DAYS, self.capacity - width), days - width)
        for name, column in self._columns.items():
            blank = np.full((len(column), extra), _BLANKS.get(name, np.nan), column.dtype)
            self._columns[name] = np.concatenate([blank, column], axis=1)


def market_means(sums: Floats, counts: Floats) -> Floats:
    return np.where(counts >= FEWEST_FOR_MARKET, sums / counts, np.nan)


def measures_of(
    columns: Mapping[str, Floats], history: History, rows: Bools, day_share: Floats | float
) -> dict[str, Array]:
    """These rows as the history keeps them: at the size of a full day. Absent measures are left out."""
    found: dict[str, Array] = {}
    scaled = isinstance(day_share, np.ndarray) or day_share != 1
    for name in history.measures:
        source = name.removeprefix(LOG)
        source = source if source in columns else _STAND_INS.get(source, source)
        if source in columns:
            values = (
                as_full_day(source, columns[source][rows], day_share, history.targets)
                if scaled
                else columns[source][rows]
            )
            values = np.log(values) if name.startswith(LOG) else values
            found[name] = np.where(np.isinf(values), np.nan, values)
    return found


def covariates_of(
    covariates: Covariates | None, dates: Array | dt.date, symbols: Strings
) -> dict[str, Array]:
    known = covariates.known_at(dates, symbols) if covariates else {}
    return {OUTSIDE + name: values for name, values in known.items()}


def kept_values(
    daily: Daily, history: History, covariates: Covariates | None
) -> tuple[Ints, dict[str, Array]]:
    """The sound days, as `History.load` takes them."""
    sound = daily.sound
    dates, codes = daily.dates[sound], daily.codes[sound]
    values = measures_of(
        daily.columns, history, sound, 1.0 if daily.day_share is None else daily.day_share[sound]
    )
    values |= covariates_of(covariates, dates, daily.symbols[codes])
    return codes, values | {"date": dates.astype(np.int32), "sound": sound[sound]}
