"""Checks a caller's values against their annotations, so that a wrong type is an InputError that names it."""

import datetime as dt
import difflib
import functools
import inspect
import numbers
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, ForwardRef, Literal, Union, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import ArrayLike

from stream.errors import InputError, JumpwatchError
from stream.files.options import InputOptions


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


def split_settings(keywords: Mapping[str, Any], groups: Iterable[type]) -> dict[type, dict[str, Any]]:
    """Keywords by class of settings and by field, each of its field's type. None leaves one out."""
    known = _keywords(tuple(groups))
    given: dict[type, dict[str, Any]] = {group: {} for group in groups}
    for key, value in keywords.items():
        if key not in known:
            near = difflib.get_close_matches(key, known, n=1)
            raise WrongArgument(f"There is no setting {key!r}." + "".join(f" Try {n!r}." for n in near))
        group, name, hint = known[key]
        if value is not None:
            # How to read is checked by its own class, which also takes a mapping for ROLE=NAME.
            given[group][name] = (
                value if group is InputOptions else converted(key, as_pairs(name, value), hint)
            )
    return given


def as_pairs(name: str, value: Any) -> Any:
    """The settings whose flags take KEY=VALUE also take a dict."""
    if name in ("measures", "declarations") and isinstance(value, Mapping):
        return [f"{key}={text}" for key, text in value.items()]
    return value


def converted(name: str, value: Any, hint: Any) -> Any:
    """A setting as its flag would have given it."""
    if get_origin(hint) is tuple:
        single = isinstance(value, str | bytes | Mapping) or getattr(value, "ndim", 1) != 1
        items = value if isinstance(value, Iterable) and not single else [value]
        return tuple(converted(name, item, get_args(hint)[0]) for item in items)
    kind = _choices(hint)[0]
    if kind is str and isinstance(value, dt.date | np.datetime64):
        return str(value)[:10]
    if not _fits(value, kind):
        raise wrong(name, _described(kind), value)
    return Path(value).expanduser() if kind is Path else kind(value) if kind in (bool, int, float) else value


def explained(function: Callable[..., Any], groups: Callable[[], Iterable[type]]) -> Callable[..., Any]:
    """If a call fails and an argument is of the wrong type, the error says so. What works is left alone."""

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except JumpwatchError:
            raise
        except (TypeError, ValueError, AttributeError, LookupError) as error:
            if fault := _first_fault(function, args, kwargs, tuple(groups())):
                raise fault from error
            raise

    return call


def _first_fault(
    function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any], groups: tuple[type, ...]
) -> InputError | None:
    signature = inspect.signature(function)
    try:
        given = signature.bind(*args, **kwargs).arguments
    except TypeError as error:
        return WrongArgument(f"{function.__name__}(): {error}.")
    hints = _hints(function)
    for name, value in given.items():
        if signature.parameters[name].kind is inspect.Parameter.VAR_KEYWORD:
            try:
                split_settings(value, groups)
            except InputError as error:
                return error
        elif not _fits(value, hints.get(name, Any)):
            return wrong(f"{function.__name__}(): {name}", _described(hints[name]), value)
    return None


def _hints(function: Callable[..., Any]) -> dict[str, Any]:
    """Modules name pandas in annotations without importing it, also in aliases that are themselves text."""
    import pandas

    module = inspect.unwrap(function).__globals__
    aliases = {
        name: ForwardRef(text)
        for name, text in module.items()
        if name.istitle() and isinstance(text, str) and name[0] != "_"
    }
    try:
        return get_type_hints(function, localns=aliases | {"pd": pandas, "pandas": pandas, "Path": Path})
    except (NameError, TypeError):
        return {}


@functools.cache
def _keywords(groups: tuple[type, ...]) -> dict[str, tuple[type, str, Any]]:
    """A setting goes by its field's name and by its flag's."""
    return {
        key.replace("-", "_"): (group, f.name, hints[f.name])
        for group in groups
        for hints in [get_type_hints(group)]
        for f in fields(group)
        for key in (f.name, f.metadata.get("flag") or f.name)
    }


def _choices(hint: Any) -> tuple[Any, ...]:
    choices = get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)
    if set(get_args(ArrayLike) or [ArrayLike]) <= set(choices):
        return (_Numbers, *[NoneType] * (NoneType in choices))
    return choices


def _fits(value: Any, hint: Any) -> bool:
    return any(_is_a(value, kind) for kind in _choices(hint))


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
        return all(_fits(item, get_args(kind)[0]) for item in value)
    return isinstance(value, origin) and (origin is str or not isinstance(value, str))


def _described(hint: Any) -> str:
    def words(kind: Any) -> str:
        origin = get_origin(kind) or kind
        if origin is Literal:
            return " or ".join(map(repr, get_args(kind)))
        name = getattr(origin, "__name__", str(origin))
        return _WORDS.get(origin) or {"Sequence": "a list", "Iterable": "a list"}.get(name, f"a {name}")

    return " or ".join(dict.fromkeys(map(words, _choices(hint))))
