"""A detector's state: it names its fields, and the stage grows, copies, retires and saves them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import DTypeLike

from stream.errors import StoreError
from stream.support import codec
from stream.support.arrays import Array, Ints

Per = Literal["ticker", "scope"]  # scope 0 is the market, and the sectors follow


@dataclass(frozen=True)
class Field:
    """An array with a row for each ticker or scope. A structured one is saved by the names of its parts."""

    dtype: DTypeLike = np.float64
    fill: float = np.nan  # of a new row
    shape: tuple[int, ...] = ()  # of a row. Give 0 for a length that `State.reset` or `widen` will set
    per: Per = "ticker"
    fills: Mapping[str, float] = field(default_factory=dict)  # of single parts, in place of `fill`
    rows_last: bool = False  # [minutes, rows]
    today: bool = False  # it does not go with a ticker to another stage, and its blank end is not saved
    derived: bool = False  # neither saved nor copied: the detector's `derive` fills it

    def blank(self, rows: int, shape: tuple[int, ...] | None = None) -> Array:
        shape = self.shape if shape is None else shape
        array = np.full((*shape, rows) if self.rows_last else (rows, *shape), self.fill, self.dtype)
        for name, fill in self.fills.items():
            array[name] = fill
        return array

    def by_row(self, held: Array, rows: int) -> Array:
        """The array that the detector works on, with its rows first. It may be a copy."""
        return np.moveaxis(held, -1, 0) if self.rows_last else held

    def held(self, by_row: Array) -> Array:
        """The inverse of `by_row`."""
        return np.ascontiguousarray(np.moveaxis(by_row, 0, -1) if self.rows_last else by_row)

    def padded(self, by_row: Array, rows: int, shape: tuple[int, ...] = ()) -> Array:
        """A copy that has this many rows, each of at least this shape."""
        shape = tuple(map(max, by_row.shape[1:], shape or by_row.shape[1:]))
        larger = Field.by_row(self, self.blank(rows, shape), rows)
        larger[tuple(map(slice, by_row.shape))] = by_row
        return larger


@dataclass(frozen=True)
class Records:
    """A structured array of any length, whose part `row` says whose each record is."""

    dtype: np.dtype[Any]
    per: Per = "ticker"


@dataclass(frozen=True)
class Value:
    """Anything else: numbers, text, arrays, and lists, dicts and dataclasses of those. It has no rows."""

    type: Any
    default: Callable[[], Any] = lambda: None


Fields = Mapping[str, Field | Records | Value]


class State:
    """Each field is an attribute. A field that a checkpoint lacks starts blank, so fields may be added."""

    def __init__(self, fields: Fields, derive: Callable[["State", int], None] | None = None) -> None:
        """`derive` is called with the first row that has changed, whenever rows have."""
        if taken := fields.keys() & dir(State):
            raise ValueError(f"A field cannot be named {min(taken)}.")
        vars(self).update(_fields=fields, _derive=derive, _rows={"ticker": 0, "scope": 0})
        for name in fields:
            self.reset(name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in self._fields:
            raise AttributeError(f"{name} is not a declared field, and would not be saved.")
        vars(self)[name] = value

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

    # For detectors.

    def count(self, per: Per) -> int:
        return int(self._rows[per])

    def reset(self, name: str, *shape: int) -> None:
        """Make a field blank. Its rows get this shape, or else the one that was declared."""
        match kind := self._fields[name]:
            case Field():
                blank = kind.blank(self._rows[kind.per], shape or None)
                value = kind.held(Field.by_row(kind, blank, 0))
            case Records():
                value = np.zeros(0, kind.dtype)
            case _:
                value = kind.default()
        setattr(self, name, value)

    def widen(self, name: str, *shape: int) -> None:
        """Pad a field's rows to at least this shape."""
        kind, array = self._fields[name], self._by_row(name)
        if any(map(int.__gt__, shape, array.shape[1:])):
            setattr(self, name, kind.held(kind.padded(array, len(array), shape)))

    # For stages.

    def grow(self, per: Per, rows: int) -> "State":
        if rows > (known := self._rows[per]):
            for name, kind in self._arrays(per):
                setattr(self, name, kind.held(kind.padded(self._by_row(name), rows)))
            self._changed(per, rows, known)
        return self

    def select(self, per: Per, rows: Ints) -> None:
        """Keep these rows, in this order. −1 is a new row."""
        known = self._rows[per]
        for name, kind in self._arrays(per):
            setattr(self, name, kind.held(kind.padded(self._by_row(name), known + 1)[rows]))
        place = np.full(known + 1, -1)
        place[rows] = np.arange(len(rows))
        for name, records in self._fields.items():
            if isinstance(records, Records) and records.per == per:
                found = getattr(self, name).copy()
                found["row"] = place[found["row"]]
                setattr(self, name, found[found["row"] >= 0])
        self._changed(per, len(rows), 0)

    def adopt(self, source: "State", theirs: Ints) -> None:
        """Add these tickers of `source`, which is between days."""
        known, rows = self._rows["ticker"], self._rows["ticker"] + len(theirs)
        for name, kind in self._arrays("ticker"):
            if kind.today or kind.derived:
                array = kind.padded(self._by_row(name), rows)
            else:
                learned = source._by_row(name)[theirs]
                array = kind.padded(self._by_row(name), rows, learned.shape[1:])
                array[known:] = kind.padded(learned, len(learned), array.shape[1:])
            setattr(self, name, kind.held(array))
        self._changed("ticker", rows, known)

    def saved(self) -> codec.State:
        """Shares its arrays with the state: pack it before the next change."""
        saved: codec.State = {}
        for name, kind in self._fields.items():
            if isinstance(kind, Value):
                saved[name] = codec.pack(getattr(self, name))
            elif isinstance(kind, Records):
                saved[name] = _by_name(getattr(self, name))
            elif not kind.derived:
                saved[name] = _saved(kind, self._by_row(name))
        return saved

    def restore(self, saved: codec.State, tickers: int, scopes: int = 0) -> None:
        self._rows.update(ticker=tickers, scope=scopes)
        for name, kind in self._fields.items():
            if name not in saved:
                self.reset(name)
            elif isinstance(kind, Value):
                setattr(self, name, codec.unpack(saved[name], kind.type))
            elif isinstance(kind, Records):
                setattr(self, name, _filled(np.zeros(len(saved[name]["row"]), kind.dtype), saved[name], name))
            else:
                setattr(self, name, kind.held(_restored(kind, saved[name], self._rows[kind.per], name)))
        self._changed("ticker", tickers, 0)

    def _arrays(self, per: Per) -> list[tuple[str, Field]]:
        return [(n, kind) for n, kind in self._fields.items() if isinstance(kind, Field) and kind.per == per]

    def _by_row(self, name: str) -> Array:
        kind: Field = self._fields[name]
        return kind.by_row(getattr(self, name), self._rows[kind.per])

    def _changed(self, per: Per, rows: int, first: int) -> None:
        self._rows[per] = rows
        if self._derive:
            self._derive(self, first)


def _by_name(array: Array) -> codec.State:
    return {name: array[name] for name in array.dtype.names or ()}


def _saved(kind: Field, by_row: Array) -> codec.State:
    """Plain values are saved as the detector holds them, which spares a copy."""
    shape = by_row.shape[1:]
    if by_row.dtype.names:
        return {"shape": shape, "parts": _by_name(by_row)}
    if kind.today and len(shape) == 1 and np.isnan(kind.fill):
        by_row = by_row[:, : np.flatnonzero(~np.isnan(by_row).all(axis=0)).max(initial=-1) + 1]
    return {"shape": shape, "values": np.moveaxis(by_row, 0, -1) if kind.rows_last else by_row}


def _restored(kind: Field, saved: codec.State, rows: int, name: str) -> Array:
    shape = tuple(saved["shape"])
    if "parts" in saved:
        return _filled(Field.by_row(kind, kind.blank(rows, shape), rows), saved["parts"], name)
    by_row = Field.by_row(kind, saved["values"], rows)
    if len(by_row) != rows or len(shape) != len(kind.shape):
        raise _misfit(name, by_row.shape, (rows, *kind.shape))
    return kind.padded(by_row, rows, shape)


def _filled(array: Array, parts: codec.State, name: str) -> Array:
    for part in parts.keys() & set(array.dtype.names or ()):
        if parts[part].shape != array[part].shape:
            raise _misfit(f"{name}.{part}", parts[part].shape, array[part].shape)
        array[part] = parts[part]
    return array


def _misfit(name: str, found: tuple[int, ...], wanted: tuple[int, ...]) -> StoreError:
    return StoreError(
        f"The saved state has {name} in the shape {found}, and this jumpwatch needs {wanted}. "
        "Nothing was changed; see 'Recovery' in docs/reference/store.md."
    )
