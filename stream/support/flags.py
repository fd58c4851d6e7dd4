"""Declares a setting once: its flag, variable, TOML key and Python keyword, and what a store does with it."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, ClassVar, Literal, TypeVar, get_args, get_origin, get_type_hints

from stream.errors import InputError
from stream.support.conversion import alternatives, converted

T = TypeVar("T")

ANY: Any = object()  # for `formerly`: no value of the setting conflicts with an older store's results
_DEFAULT: Any = object()


def setting(
    default: T,
    help: str,
    *,
    flag: str | None = None,
    common: bool | tuple[str, ...] = False,
    within: tuple[float, float] | None = None,
    pairs: bool = False,
    frames: bool = False,
    may_change: bool = False,
    formerly: Any = _DEFAULT,
    moves_days: bool = False,
    essential: bool = False,
) -> T:
    """A field of a `Settings` class.

    Its type is bool, int, float, str, Path or a Literal of strings; one of them `| None`; or a tuple of one,
    for a flag that may be repeated.

    flag: where it is not the field's name.
    common: `--help` shows it, for every command or for those named. The rest is under `--help-all`.
    within: the least and the greatest value allowed.
    pairs: its items are KEY=VALUE, so Python may give a dict.
    frames: Python may give a frame or a dict in place of its file. A store does not remember that.

    For the settings that a store remembers, those of `Analysis` and `ForecastSettings`:

    may_change: a store goes on with another value, since no past result depends on it. A path always may.
    formerly: what a store from before this setting is taken to have had, if not the default; or `ANY`.
    moves_days: another value can make other trading days of the same bars.
    essential: a run does not go on without this file once it has gone.
    """
    declared = {
        "help": help, "flag": flag, "common": common, "within": within, "pairs": pairs, "frames": frames,
        "may_change": may_change, "formerly": default if formerly is _DEFAULT else formerly,
        "moves_days": moves_days, "essential": essential,
    }  # fmt: skip
    return dataclasses.field(default=default, metadata=declared)


@dataclasses.dataclass(frozen=True)
class Setting:
    """A declaration, with what its place in a class adds."""

    name: str
    kind: Any
    default: Any
    section: str
    help: str
    flag: str  # with its dashes
    common: bool | tuple[str, ...]
    within: tuple[float, float] | None
    pairs: bool
    frames: bool
    may_change: bool
    formerly: Any
    moves_days: bool
    essential: bool

    @property
    def key(self) -> str:
        """In the TOML file, and after JUMPWATCH_."""
        return self.flag.removeprefix("--").replace("-", "_")

    @property
    def is_repeated(self) -> bool:
        return get_origin(self.kind) is tuple

    @property
    def is_path(self) -> bool:
        return Path in (self.kind, *get_args(self.kind))

    def checked(self, value: Any) -> Any:
        """A value from any source, as its declared type. None is the default."""
        if value is None or value is self.default:
            return self.default
        if self.frames and _is_table(value):
            return (value,) if self.is_repeated else value
        if self.frames and self.is_repeated and isinstance(value, list | tuple):
            return tuple(item if _is_table(item) else converted(self.key, item, Path) for item in value)
        value = converted(self.key, _as_pairs(value) if self.pairs else value, self.kind)
        for item in value if self.is_repeated else [value]:
            self._check(item)
        return value

    def _check(self, item: Any) -> None:
        kind = get_args(self.kind)[0] if self.is_repeated else alternatives(self.kind)[0]
        if get_origin(kind) is Literal and item not in get_args(kind):
            *others, last = get_args(kind)
            raise InputError(f"{self.flag} must be {', '.join(others)} or {last}, not {item!r}.")
        low, high = self.within or (None, None)
        if self.within and not low <= item <= high:
            allowed = f"{low} or more" if high == math.inf else f"{low} to {high}"
            raise InputError(f"{self.flag} must be {allowed}, not {item}.")


class Settings:
    """The base of a frozen dataclass of `setting` fields. Making one converts and checks every value.

    Rules that span several settings go in its `__post_init__`, after the call of this one.
    """

    section: ClassVar[str] = "Options"  # its heading under --help-all

    def __post_init__(self) -> None:
        for name, declaration in declared(type(self)).items():
            object.__setattr__(self, name, declaration.checked(getattr(self, name)))


def declared(*groups: type) -> Mapping[str, Setting]:
    """The settings of these classes, by name."""
    return _declared(groups)


@cache
def _declared(groups: tuple[type, ...]) -> Mapping[str, Setting]:
    found = {}
    for group in groups:
        kinds = get_type_hints(group)
        for field in dataclasses.fields(group):
            owner = next(c for c in group.__mro__ if field.name in vars(c).get("__annotations__", ()))
            flag = "--" + (field.metadata["flag"] or field.name).replace("_", "-")
            place = field.name, kinds[field.name], field.default, getattr(owner, "section", Settings.section)
            found[field.name] = Setting(*place, **{**field.metadata, "flag": flag})
    return found


def as_stored(group: type, kept: Mapping[str, Any]) -> dict[str, Any]:
    """A class's values among those that a store has kept, or else what it is taken to have had."""
    values = {name: kept.get(name, s.formerly) for name, s in declared(group).items() if not s.is_path}
    return {name: value for name, value in values.items() if value is not ANY}


def _is_table(value: Any) -> bool:
    return isinstance(value, Mapping) or any(hasattr(value, name) for name in ("iloc", "columns"))


def _as_pairs(value: Any) -> Any:
    items: list[Any] = []
    for item in value if isinstance(value, Sequence | set) and not isinstance(value, str) else [value]:
        if isinstance(item, Mapping):
            items += [f"{key}={'' if text is None else text}" for key, text in item.items()]
        else:
            items.append(item)
    return items if isinstance(value, Mapping | Sequence | set) else value
