"""Converts a caller's values to their annotated types. A wrong type is an InputError that names it."""

import datetime as dt
import numbers
import os
import reprlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import numpy as np
from numpy.typing import ArrayLike

from stream.errors import InputError


class _Numbers:
    """Stands for ArrayLike, whose own members also admit text."""


_WORDS = {
    bool: "True or False", int: "a whole number", float: "a number", str: "text", Path: "a path",
    os.PathLike: "a path", NoneType: "None", dt.date: "a date", np.ndarray: "a NumPy array",
    _Numbers: "an array of numbers",
}  # fmt: skip


class WrongArgument(InputError, TypeError):
    """Also a TypeError, which is what Python itself would raise."""


def wrong(name: str, wanted: str, value: object) -> WrongArgument:
    shown = f" {reprlib.repr(value)}" if isinstance(value, str | numbers.Number | list | tuple) else ""
    return WrongArgument(f"{name} takes {wanted}, not the {type(value).__name__}{shown}.")


def converted(name: str, value: Any, hint: Any) -> Any:
    """A value as its flag would have given it."""
    if get_origin(hint) is tuple:
        single = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) != 1
        items, kind = value if isinstance(value, Iterable) and not single else [value], get_args(hint)[0]
        # Lists of text hold codes too, such as a trade's conditions.
        return tuple(str(i) if kind is str and type(i) is int else converted(name, i, kind) for i in items)
    kind = alternatives(hint)[0]
    if kind is str and isinstance(value, dt.date | np.datetime64):
        return str(value)[:10]
    if kind is str and isinstance(value, dt.tzinfo):
        return str(value)
    if not fits(value, kind):
        raise wrong(name, described(kind), value)
    return Path(value).expanduser() if kind is Path else kind(value) if kind in (bool, int, float) else value


def alternatives(hint: Any) -> tuple[Any, ...]:
    choices = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    if set(get_args(ArrayLike) or [ArrayLike]) <= set(choices):
        return (_Numbers, *[NoneType] * (NoneType in choices))
    return choices


def fits(value: Any, hint: Any) -> bool:
    return any(_is_a(value, kind) for kind in alternatives(hint))


def _is_a(value: Any, kind: Any) -> bool:
    origin, is_flag = get_origin(kind) or kind, isinstance(value, bool | np.bool_)
    if origin is Literal:
        return isinstance(value, str)
    if origin is bool:
        return is_flag or (isinstance(value, int) and value in (0, 1))
    if origin in (int, float):
        is_number = isinstance(value, numbers.Real) and not is_flag
        return is_number and (origin is float or float(value).is_integer())
    if origin in (Path, os.PathLike):
        return isinstance(value, str | os.PathLike)
    if origin is _Numbers:
        try:
            return np.asarray(value, float).ndim > 0
        except (TypeError, ValueError):
            return False
    if not isinstance(origin, type) or origin is Any:
        return True
    if isinstance(value, origin) and isinstance(value, list | tuple) and get_args(kind):
        return all(fits(item, get_args(kind)[0]) for item in value)
    return isinstance(value, origin) and (origin is str or not isinstance(value, str))


def described(hint: Any) -> str:
    def words(kind: Any) -> str:
        origin = get_origin(kind) or kind
        if origin is Literal:
            return " or ".join(map(repr, get_args(kind)))
        name = getattr(origin, "__name__", str(origin))
        return _WORDS.get(origin) or {"Sequence": "a list", "Iterable": "a list"}.get(name, f"a {name}")

    return " or ".join(dict.fromkeys(map(words, alternatives(hint))))
