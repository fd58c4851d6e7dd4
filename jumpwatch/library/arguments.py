"""Sorts a caller's keywords into settings, and explains a call that failed on a wrong type."""

import difflib
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, ForwardRef, get_type_hints

from stream.errors import InputError, JumpwatchError
from stream.support.conversion import WrongArgument, described, fits, wrong
from stream.support.flags import declared


def split_settings(keywords: Mapping[str, Any], groups: Iterable[type]) -> dict[type, dict[str, Any]]:
    """Keywords by class of settings and by field. Each goes by its field's name or its flag's.

    None leaves one out.
    """
    given: dict[type, dict[str, Any]] = {group: {} for group in groups}
    known = {key: (g, s.name) for g in given for s in declared(g).values() for key in (s.name, s.key)}
    for key, value in keywords.items():
        if key not in known:
            near = difflib.get_close_matches(key, known, n=1)
            raise WrongArgument(f"There is no setting {key!r}." + "".join(f" Try {n!r}." for n in near))
        group, name = known[key]
        if value is not None:
            given[group][name] = value
    return given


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
        elif not fits(value, hints.get(name, Any)):
            return wrong(f"{function.__name__}(): {name}", described(hints[name]), value)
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
