"""Each ticker's recent days, as far back as a fit reaches."""

import datetime as dt
from collections.abc import Mapping, Sequence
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
_FEWEST_FOR_MARKET = 3
_CHUNK_CELLS = 250_000
_EPOCH = dt.date(1970, 1, 1).toordinal()


def day_number(date: dt.date) -> int:
    return date.toordinal() - _EPOCH


class History:
    """A row per ticker and a column per day of its own, newest last. A day that it missed leaves no hole.

    Besides measures it keeps `date`, and `sound`, which is false on a day that fits must leave out.
    """

    def __init__(self, dtypes: Mapping[str, type], capacity: int) -> None:
        self.capacity = capacity
        self.measures = [name for name in dtypes if not name.startswith((OUTSIDE, MARKET))]
        self.symbols: Strings = np.empty(0, object)  # sorted
        self.n_days: Ints = np.zeros(0, np.int64)
        self.idle: Ints = np.zeros(0, np.int64)  # closes since the ticker last had a bar
        self.thin_run: Ints = np.zeros(0, np.int64)  # thin days since its last sound one
        kinds = {**dtypes, "date": np.int32, "sound": np.bool_}
        self._columns: dict[str, Array] = {name: np.empty((0, 0), kind) for name, kind in kinds.items()}

    @property
    def today(self) -> int:
        """The latest day of any ticker."""
        return int(self._columns["date"][:, -1].max())

    def rows_of(self, symbols: Strings) -> Ints:
        """Each symbol's row, or −1."""
        return find(symbols, self.symbols)

    def regroup(self, symbols: Strings) -> Ints:
        """Hold exactly these tickers. Returns each one's former row, or −1."""
        former = self.rows_of(symbols)
        self.symbols = symbols
        self.n_days, self.idle, self.thin_run = (
            moved(values, former, 0) for values in (self.n_days, self.idle, self.thin_run)
        )
        for name, values in self._columns.items():
            self._columns[name] = moved(values, former, _BLANKS.get(name, np.nan))
        return former

    def append(self, rows: Ints, values: Mapping[str, Array | int]) -> None:
        """Add a day to these rows, which are in order."""
        self.n_days[rows] = np.minimum(self.n_days[rows] + 1, self.capacity)
        if self.n_days.max(initial=0) > self._columns["date"].shape[1]:
            self._widen()
        others = np.delete(np.arange(len(self.symbols)), rows) if len(rows) < len(self.symbols) else rows[:0]
        for name, column in self._columns.items():
            if len(rows) < len(others):
                column[rows, :-1] = column[rows, 1:]
            else:  # one move of the whole block is much quicker than one for each row
                unmoved, flat = column[others], column.reshape(-1, copy=False)
                flat[:-1] = flat[1:]
                column[others] = unmoved
            column[rows, -1] = values.get(name, np.nan)

    def load(self, symbols: Strings, codes: Ints, values: Mapping[str, Array]) -> None:
        """Replace everything by these days, which are in order of date, however many there are."""
        self.symbols = symbols
        self.n_days = np.bincount(codes, minlength=len(symbols))
        self.thin_run = np.zeros(len(symbols), np.int64)
        width, order = self.n_days.max(initial=1), np.argsort(codes, kind="stable")
        filled = np.arange(width) >= width - self.n_days[:, None]
        for name, column in self._columns.items():
            self._columns[name] = np.full(filled.shape, _BLANKS.get(name, np.nan), column.dtype)
            if name in values:
                self._columns[name][filled] = values[name][order]
        dates = self._columns["date"]
        known = np.unique(values["date"])
        self.idle = len(known) - np.searchsorted(known, dates[:, -1], "right")

    def average_market(self, means: Mapping[str, Series], today: Ints | None = None) -> None:
        """Fill each of these columns with the day's mean over tickers of its series.

        That is done for the last day of the rows `today`, or else for every day.
        """
        rows = np.arange(len(self.symbols)) if today is None else today
        if not means or len(rows) < _FEWEST_FOR_MARKET:
            return
        length = self._columns["date"].shape[1] if today is None else 1
        dates = np.unique(self._columns["date"][rows, -length:])
        sums, counts = np.zeros((2, len(means), len(dates)))
        chunks = np.array_split(rows, -(-len(rows) * (length + 2 * MONTH) // _CHUNK_CELLS))
        for chunk in chunks:
            columns = {name: values[chunk, -length - 2 * MONTH :] for name, values in self._columns.items()}
            days = Days(columns, length, columns["date"][:, -length:])
            age = np.cumsum(columns["date"] != NO_DATE, axis=1)[:, -length:]
            trusted, day = columns["sound"][:, -length:] & (age >= YOUNGEST), dates.searchsorted(days.dates)
            for index, series in enumerate(means.values()):
                known = trusted & np.isfinite(values := series(days))
                sums[index] += np.bincount(day[known], values[known], len(dates))
                counts[index] += np.bincount(day[known], minlength=len(dates))
        found = np.where(counts >= _FEWEST_FOR_MARKET, sums / counts, np.nan)
        for chunk in chunks:
            day = dates.searchsorted(self._columns["date"][chunk, -length:])
            for name, mean in zip(means, found, strict=True):
                self._columns[name][chunk, -length:] = mean[day]

    def rewind(self, date: int) -> None:
        """Keep only days before `date`, and no more of them than the capacity."""
        dates = self._columns["date"]
        kept = (dates != NO_DATE) & (dates < date)
        if (dates >= date).any():
            values = {name: column[kept] for name, column in self._columns.items()}
            self.load(self.symbols, np.nonzero(kept)[0], values)
        self.n_days = np.minimum(self.n_days, self.capacity)
        self._columns = {
            name: np.ascontiguousarray(values) for name, values in self.last(self.capacity).items()
        }

    def forget(self, rows: Ints | Bools) -> None:
        self.n_days[rows] = 0
        for name, column in self._columns.items():
            column[rows] = _BLANKS.get(name, np.nan)

    def last(self, days: int, rows: Ints | slice = slice(None)) -> dict[str, Array]:
        """The last `days` columns, or as many as the oldest of these tickers has."""
        width = max(min(days, self.n_days[rows].max(initial=0)), 1)
        return {name: column[rows, -width:] for name, column in self._columns.items()}

    def state(self) -> State:
        counts = {"n_days": self.n_days, "idle": self.idle, "thin_run": self.thin_run}
        return {"symbols": self.symbols, "columns": self.last(self._columns["date"].shape[1]), **counts}

    def restore(self, state: State) -> None:
        self.symbols = state["symbols"]
        self.n_days, self.idle, self.thin_run = (state[key].copy() for key in ("n_days", "idle", "thin_run"))
        saved = state["columns"]
        for name, column in self._columns.items():
            values = saved.get(name, saved.get(_STAND_INS.get(name)))  # format 1 kept fewer columns
            shape = saved["date"].shape
            self._columns[name] = np.full(shape, np.nan, column.dtype) if values is None else values.copy()

    def _widen(self) -> None:
        for name, column in self._columns.items():
            extra = min(_GROWTH_DAYS, self.capacity - column.shape[1])
            blank = np.full((len(column), extra), _BLANKS.get(name, np.nan), column.dtype)
            self._columns[name] = np.concatenate([blank, column], axis=1)


def measures_of(
    columns: Mapping[str, Floats], names: Sequence[str], rows: Bools, day_share: Floats | float
) -> dict[str, Array]:
    """These rows as the history keeps them: at the size of a full day. Absent measures are left out."""
    found: dict[str, Array] = {}
    scaled = isinstance(day_share, np.ndarray) or day_share != 1
    for name in names:
        source = name.removeprefix(LOG)
        source = source if source in columns else _STAND_INS.get(source, source)
        if source in columns:
            values = (
                as_full_day(source, columns[source][rows], day_share) if scaled else columns[source][rows]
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
    daily: Daily, names: Sequence[str], covariates: Covariates | None
) -> tuple[Ints, dict[str, Array]]:
    """The sound days, as `History.load` takes them."""
    sound = daily.sound
    dates, codes = daily.dates[sound], daily.codes[sound]
    values = measures_of(
        daily.columns, names, sound, 1.0 if daily.day_share is None else daily.day_share[sound]
    )
    values |= covariates_of(covariates, dates, daily.symbols[codes])
    return codes, values | {"date": dates.astype(np.int32), "sound": sound[sound]}
