"""Lets the measures and tests take pandas objects with a time index: time goes last, and labels come back.

The functions work on arrays [tickers, time]. What comes back is labelled by its number of dimensions.
"""

import dataclasses
import functools
import inspect
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from jumpwatch.library.notices import warn
from stream.errors import InputError
from stream.support.arrays import Array, Bools

if TYPE_CHECKING:
    import pandas as pd

# Most functions take each ticker by itself. These take all together, or want a row for each day.
_ACROSS_TICKERS = {
    "realized_covariance", "realized_correlation", "mean_cross_product", "caporin_kolokolov_reno",
    "blt_test", "coexceedance_test", "gst_test",
}  # fmt: skip
_TAKES_GAPS = {"blt_test"}
_BY_DAY = {"wsd_pattern", "corradi_silvapulle_swanson"}
_OFF_THE_CLOCK = {"business_time_returns"}  # their results are numbered, not timed
_FEWEST_PRICES = 5

Arguments = dict[str, Any]


def labelled(function: Callable[..., Any]) -> Callable[..., Any]:
    signature = inspect.signature(function)
    first = next(iter(signature.parameters))
    takes_returns = first in ("returns", "x")

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        if takes_returns and _look_like_prices(args[0] if args else kwargs.get(first)):
            warn(
                f"{function.__name__} takes returns, and these look like prices. Give np.log(prices).diff(), "
                "or use daily_measures(prices), which also samples them and cuts them into days."
            )
        if not any(map(_has_time_index, (*args, *kwargs.values()))):
            return function(*args, **kwargs)
        arguments = signature.bind(*args, **kwargs).arguments
        name = function.__name__
        if name in _BY_DAY:
            return _by_day(function, arguments)
        panel = _Panel(arguments)
        if name in _OFF_THE_CLOCK:
            return panel.numbered(function)
        if name in _ACROSS_TICKERS and arguments.get("other") is None:
            return panel.together(function, takes_gaps=name in _TAKES_GAPS)
        return panel.one_by_one(function)

    return call


def _look_like_prices(given: Any) -> bool:
    """All positive, and either far too large for returns or moving by little of their own size."""
    try:
        values = np.atleast_2d(
            np.asarray(given, float).T if _has_time_index(given) else np.asarray(given, float)
        )
    except (TypeError, ValueError):
        return False  # the function says what is wrong
    if values.shape[-1] < _FEWEST_PRICES or (values <= 0).any():
        return False
    steps = np.abs(np.diff(values)) / values[..., 1:]
    if not len(steps := steps[np.isfinite(steps)]):
        return False
    return bool(np.nanmedian(values) > 5 or (steps.mean() < 0.02 and np.median(steps) > 0))


def _is_time(index: "pd.Index") -> bool:
    return index.inferred_type in ("datetime64", "datetime", "date", "time", "period", "timedelta64")


def _has_time_index(value: object) -> bool:
    """Where the columns are times, time is last already, as in an array."""
    pandas = sys.modules.get("pandas")
    if pandas is None or not isinstance(value, pandas.Series | pandas.DataFrame):
        return False
    return _is_time(value.index) and not (value.ndim == 2 and _is_time(value.columns))


class _Panel:
    """The arguments that run along time, as arrays [tickers, time] with the same labels."""

    def __init__(self, arguments: Arguments) -> None:
        import pandas as pd

        timed = {name: value for name, value in arguments.items() if _has_time_index(value)}
        first = next(iter(timed.values()))
        order = first.index.argsort(kind="stable")
        self.times = first.index[order]
        self.tickers = next((value.columns for value in timed.values() if value.ndim == 2), None)
        self._name = first.name if first.ndim == 1 else None
        self._shape = 1 if self.tickers is None else len(self.tickers), len(order)
        self._arrays, self._rest = {}, {}
        for name, value in arguments.items():
            if name in timed:
                self._arrays[name] = self._aligned(name, value, first.index)[:, order]
            elif isinstance(value, pd.Series) and self.tickers is not None and name == "bns":
                self._rest[name] = value.reindex(self.tickers, fill_value=False).to_numpy()
            elif np.ndim(value) == 1 and len(value) == len(order):
                self._arrays[name] = np.broadcast_to(np.asarray(value, float)[order], self._shape)
            else:
                self._rest[name] = value
        self._known: Bools = ~np.any([np.isnan(values) for values in self._arrays.values()], axis=0)

    def _aligned(self, name: str, value: Any, times: "pd.Index") -> Array:
        if not value.index.equals(times):
            by_clock = value.index.inferred_type == "time" and hasattr(times, "time")  # a daily pattern
            wanted = times.time if by_clock else times
            if not value.index.is_unique or not value.index.isin(wanted).any():
                raise InputError(f"The times of {name} do not match those of the first argument.")
            value = value.reindex(wanted)
        if value.ndim == 2 and self.tickers is not None and not value.columns.equals(self.tickers):
            if value.columns.is_unique and self.tickers.isin(value.columns).all():
                value = value[self.tickers]
            elif value.shape[1] > 1:
                raise InputError(f"{name} lacks some of the tickers of the first frame.")
        return np.broadcast_to(_numbers(name, value).T, self._shape)

    def one_by_one(self, function: Callable[..., Any]) -> Any:
        """Each ticker is measured on the values that it has. Those with the same gaps share a call."""
        self._tell_of_gaps(self._known)
        groups: dict[bytes, list[int]] = {}
        for row, known in enumerate(self._known):
            groups.setdefault(known.tobytes(), []).append(row)
        cells = [(np.array(rows), np.flatnonzero(self._known[rows[0]])) for rows in groups.values()]
        if not cells:
            raise InputError("The frame has no columns.")

        def label(field: str, parts: list[Any]) -> Any:
            if not np.ndim(parts[0]):
                return parts[0]
            whole = _blank(parts[0], self._shape[: np.ndim(parts[0])])
            for (rows, columns), part in zip(cells, parts, strict=True):
                whole[np.ix_(rows, columns) if whole.ndim == 2 else rows] = part
            return _by_ticker(whole, self.tickers, self.times, self._name)

        return _relabelled([self._call(function, *cell) for cell in cells], label)

    def numbered(self, function: Callable[..., Any]) -> Any:
        import pandas as pd

        rows = [self._call(function, np.array([i]), np.flatnonzero(k)) for i, k in enumerate(self._known)]
        values = np.concatenate(rows)
        return _by_ticker(values, self.tickers, pd.RangeIndex(values.shape[1]), self._name)

    def together(self, function: Callable[..., Any], *, takes_gaps: bool) -> Any:
        import pandas as pd

        if self.tickers is None:
            raise InputError(f"{function.__name__} needs a frame with a column for each ticker.")
        present = self._known.any(axis=1)
        used = np.asarray(self._known.any(axis=0) if takes_gaps else self._known[present].all(axis=0))
        if not takes_gaps and (left_out := np.count_nonzero(self._known.any(axis=0) & ~used)):
            warn(
                f"{function.__name__} left out {left_out:,} of {len(used):,} times, at which a ticker is NaN."
            )
        columns = np.flatnonzero(used)

        def label(field: str, parts: list[Any]) -> Any:
            [part] = parts
            if field == "interval":  # a position, which is a time here
                return self.times[columns[part]] if part >= 0 else pd.NaT
            if np.ndim(part) != 1:
                return pd.DataFrame(part, self.tickers, self.tickers) if np.ndim(part) else part
            whole = _blank(part, (len(used),))
            whole[columns] = part
            return pd.Series(whole, self.times)

        return _relabelled([self._call(function, np.arange(self._shape[0]), columns)], label)

    def _call(self, function: Callable[..., Any], rows: Array, columns: Array) -> Any:
        arrays = {name: values[np.ix_(rows, columns)] for name, values in self._arrays.items()}
        return function(**arrays, **self._rest)

    def _tell_of_gaps(self, known: Bools) -> None:
        """A NaN before a ticker's first value, after its last, or first in a day is what `diff` leaves."""
        inside = np.logical_or.accumulate(known, 1) & np.logical_or.accumulate(known[:, ::-1], 1)[:, ::-1]
        if hasattr(self.times, "normalize"):
            inside &= self.times.normalize().duplicated()
        if gaps := np.count_nonzero(inside & ~known):
            warn(
                f"Skipped {gaps:,} NaN values between others. To count their moves, ffill() the prices first."
            )


def _by_day(function: Callable[..., Any], arguments: Arguments) -> Any:
    """Times within days are laid out as [tickers, days, times of day]. A row for each day is so already."""
    import pandas as pd

    returns, rest = arguments["returns"], {k: v for k, v in arguments.items() if k != "returns"}
    times = returns.index
    if not isinstance(times, pd.DatetimeIndex) or (times == times.normalize()).all():
        result = function(_numbers("returns", returns), **rest)
        return pd.Series(result, returns.columns) if isinstance(result, np.ndarray) else result
    values = np.atleast_2d(_numbers("returns", returns).T)
    some = ~np.isnan(values).all(axis=0)
    (day, days), (slot, slots) = (pd.factorize(key[some], sort=True) for key in (times.date, times.time))
    cube = np.full((len(values), len(days), len(slots)), np.nan)
    cube[:, day, slot] = values[:, some]
    tickers, name = (returns.columns, None) if returns.ndim == 2 else (None, returns.name)
    return _relabelled(
        [function(cube, **rest)], lambda _, p: _by_ticker(p[0], tickers, pd.Index(slots), name)
    )


def _numbers(name: str, value: Any) -> Array:
    kinds = value.dtypes.items() if value.ndim == 2 else [(value.name, value.dtype)]
    try:
        if not any(kind.kind in "mM" for _, kind in kinds):
            return np.asarray(value.astype(float))
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} must hold only numbers: a column for each ticker, and the times as the index.")


def _blank(like: Array, shape: tuple[int, ...]) -> Array:
    return np.full(shape, np.nan if like.dtype.kind == "f" else 0, like.dtype)


def _by_ticker(values: Array, tickers: "pd.Index | None", times: "pd.Index", name: Any) -> Any:
    """[tickers] or [tickers, time]; of a Series, without the first."""
    import pandas as pd

    if tickers is None:
        return pd.Series(values[0], times, name=name) if values.ndim == 2 else values[0]
    return pd.DataFrame(values.T, times, tickers) if values.ndim == 2 else pd.Series(values, tickers)


def _relabelled(results: list[Any], label: Callable[[str, list[Any]], Any]) -> Any:
    """One result with the same fields, with `label` applied to each field's values."""
    kind = type(results[0])
    names = (
        [f.name for f in dataclasses.fields(kind)]
        if dataclasses.is_dataclass(kind)
        else getattr(kind, "_fields", ())
    )
    if not names:
        return label("", results)
    return kind(**{name: label(name, [getattr(r, name) for r in results]) for name in names})
