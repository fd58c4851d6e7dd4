"""Reads the TOML file of settings."""

import datetime as dt
import difflib
import logging
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from stream.errors import InputError
from stream.files.formats.encodings import as_utf8
from stream.limits import MAX_SETTINGS_BYTES

log = logging.getLogger(__name__)

# What word processors and web pages do to text that is pasted from them.
_TYPOGRAPHY = str.maketrans(
    {"\xa0": " ", "\u3000": " ", "\u200b": None, "“": '"', "”": '"', "‘": "'", "’": "'"}
)
_TRUTHS = {
    "true": True,
    "yes": True,
    "on": True,
    "1": True,
    "false": False,
    "no": False,
    "off": False,
    "0": False,
}


def read_config(path: Path, known: Mapping[str, Any]) -> dict[str, Any]:
    """The file's settings by key. `known` gives each valid key's type."""
    values: dict[str, Any] = {}
    for section, name, value in _entries(_parsed(path)):
        key = _key(section, name, known)
        if key not in known:
            nearest = difflib.get_close_matches(key, known, n=1, cutoff=0)[0]
            raise InputError(f"{path}: unknown setting {name!r}. The nearest valid one is {nearest!r}.")
        if key in values:
            raise InputError(f"{path}: the setting {key!r} is given twice. Keep one.")
        try:
            if get_origin(known[key]) is tuple:
                items = value if isinstance(value, list) else [value]
                values[key] = [_value(item, get_args(known[key])[0]) for item in items]
            else:
                values[key] = _value(value, known[key])
        except ValueError as error:
            # The value is not shown, since it may be a secret.
            raise InputError(f"{path}: the setting {name!r} must be {error}.") from None
    return values


def _parsed(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_SETTINGS_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read the settings in {path}: {error.strerror}.") from error
    if len(data) > MAX_SETTINGS_BYTES:
        raise InputError(f"{path} is larger than the {MAX_SETTINGS_BYTES >> 20} MiB that settings may take.")
    chunks = as_utf8(iter([data]), None, lambda note: log.warning("%s: %s", path, note))
    text = re.sub(r"\r+\n?", "\n", b"".join(chunks).decode(errors="replace"))
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads(text.translate(_TYPOGRAPHY))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML: {error}. Write a setting as name = "value", '
            "and a path with backslashes in 'single quotes'."
        ) from error


def _entries(table: dict[str, Any]) -> Iterator[tuple[str, str, Any]]:
    """Sections only group the settings for the eye."""
    for name, value in table.items():
        if name.lower() == "declare" and isinstance(value, dict):  # but this one holds formulas by name
            yield "", name, [f"{model} = {formula}" for model, formula in value.items()]
        elif isinstance(value, dict):
            yield from ((name, *entry) for entry in value.items())
        else:
            yield "", name, value


def _key(section: str, name: str, known: Mapping[str, Any]) -> str:
    """`password` under [kafka] is kafka_password, where there is such a setting."""
    long, short = (re.sub(r"[-\s]", "_", text.strip(" -").lower()) for text in (f"{section}_{name}", name))
    return long if long in known else short


def _value(value: Any, kind: Any) -> Any:
    """People write numbers and truths in quotes too, so every value is read from its text."""
    if get_origin(kind) is not Literal and type(None) in get_args(kind):
        kind = get_args(kind)[0]
    if isinstance(value, list | dict):
        raise ValueError("a single value")
    text = value.isoformat() if isinstance(value, dt.date | dt.time) else str(value)
    if "\0" in text or "\N{REPLACEMENT CHARACTER}" in text:
        raise ValueError("valid text: save the file as UTF-8")
    if get_origin(kind) is Literal:
        choices = {str(choice).lower(): str(choice) for choice in get_args(kind)}
        if text.strip().lower() not in choices:
            raise ValueError(" or ".join(choices.values()))
        return choices[text.strip().lower()]
    if kind is bool:
        if text.strip().lower() not in _TRUTHS:
            raise ValueError("true or false")
        return _TRUTHS[text.strip().lower()]
    if kind in (int, float):
        try:
            return kind(text.removesuffix(".0"))
        except ValueError:
            raise ValueError("a whole number" if kind is int else "a number, such as 0.01") from None
    if isinstance(value, bool):
        raise ValueError("text in quotes")
    if kind is Path and not text.isprintable():  # "C:\temp" holds a tab
        raise ValueError("written in 'single quotes' if it has backslashes")
    return str(Path(text).expanduser()) if kind is Path and text.startswith("~/") else text
