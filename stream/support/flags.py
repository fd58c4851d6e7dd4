"""Declares a setting once, for its flag, its JUMPWATCH_* variable and its key in the TOML file."""

from dataclasses import field
from typing import TypeVar

T = TypeVar("T")


def setting(default: T, help: str, *, flag: str | None = None) -> T:
    """A field of a frozen settings dataclass. The flag is the field's name unless `flag` gives another.

    Supported types: bool, int, float, str, Path, a Literal of strings, any of them `| None`, and
    tuples of them (a flag that may be repeated).
    """
    return field(default=default, metadata={"help": help, "flag": flag})
