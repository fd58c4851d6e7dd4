"""What a store was made from and what was pruned from it, so that it can be checked and rebuilt."""

import datetime as dt
import os
import shlex
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

import msgspec

from model_store.storage.sealed import read_json, write_atomically
from stream.files.options import InputOptions
from stream.support.flags import declared

FORMAT = 1
FILE_NAME = "sources.json"

_TIME_FLAGS = ("tz", "bar_label", "date_order", "time_format")


@dataclass(frozen=True)
class Source:
    """The input of one run."""

    files: dict[str, int]  # absolute paths, each with its size; 0 for a folder
    flags: dict[str, Any]  # the reading options that were not at their defaults
    on_file: bool = True  # false if some of it cannot be read again: a pipe, a feed or a frame

    @classmethod
    def of(cls, inputs: object, options: InputOptions) -> "Source":
        given = inputs if isinstance(inputs, list | tuple) else [inputs]
        paths = [Path(item) for item in given if isinstance(item, str | os.PathLike)]
        paths = [p for p in paths if str(p) != "-" and _is_text(str(p)) and (p.is_file() or p.is_dir())]
        files = {os.path.abspath(p): p.stat().st_size if p.is_file() else 0 for p in paths}
        flags = {f.name: value for f in fields(options) if (value := getattr(options, f.name)) != f.default}
        return cls(files, msgspec.json.decode(msgspec.json.encode(flags)), len(paths) == len(given))

    def same_files(self, other: "Source") -> list[str]:
        """The files that both read for the same bars. One workbook or wide table can hold several sets."""
        differs = {name for name in ("sheet", "symbol", "columns", "where") if self._differs(other, name)}
        if "sheet" in differs or differs > {"symbol"}:
            return []
        return [path for path in self.files if path in other.files]

    def reread(self, other: "Source") -> list[str]:
        """Those of them that have not changed in between."""
        return [path for path in self.same_files(other) if self.files[path] == other.files[path]]

    def other_times(self, other: "Source") -> str:
        """The flags by which this source's times were read otherwise, as words; empty if there are none."""
        changed = [name for name in _TIME_FLAGS if self._differs(other, name)]
        return " and ".join(
            shlex.join(_flag(name, self.flags[name])) if name in self.flags else f"no {_spelled(name)}"
            for name in changed
        )

    def command(self, store: Path, earlier: Iterable["Source"]) -> str:
        """The command that rebuilds the store with this input."""
        defaults = {f.name: f.default for f in fields(InputOptions)}
        undone = {name: defaults[name] for s in earlier if self.reread(s) for name in s.flags}
        flags = [word for name, value in (undone | self.flags).items() for word in _flag(name, value)]
        files = [*self.files, *([] if self.on_file else ["FILES"])]
        return shlex.join(["jumpwatch", "replay", *files, "--store", str(store), *flags, "--rebuild"])

    def _differs(self, other: "Source", name: str) -> bool:
        return self.flags.get(name) != other.flags.get(name)


@dataclass(frozen=True)
class Sources:
    runs: list[Source] = field(default_factory=list)  # oldest first
    side_files: dict[str, Any] = field(default_factory=dict)  # the settings that are paths, by name
    history: str | None = None
    pruned_before: dt.date = dt.date.min
    pruned_symbols: dict[str, dt.date] = field(default_factory=dict)  # each with the last day that went
    format: int = FORMAT

    def with_run(self, new: Source) -> "Sources":
        """A file that is read again takes the place of its earlier reading."""
        runs = []
        for run in self.runs:
            again = new.same_files(run)
            left = replace(run, files={path: size for path, size in run.files.items() if path not in again})
            if (left.files or not left.on_file) and left != new:
                runs.append(left)
        return replace(self, runs=[*runs, new])

    def was_pruned(self, symbol: str, date: dt.date) -> bool:
        return date < self.pruned_before or date <= self.pruned_symbols.get(symbol, dt.date.min)


UNKNOWN = Source({}, {}, on_file=False)


def read_sources(store: Path) -> Sources:
    try:
        return read_json((store / FILE_NAME).read_bytes(), Sources, FORMAT, store / FILE_NAME)
    except FileNotFoundError:  # the first release kept no record
        return Sources([UNKNOWN])


def write_sources(store: Path, sources: Sources) -> None:
    path, data = store / FILE_NAME, msgspec.json.format(msgspec.json.encode(sources)) + b"\n"
    if not path.exists() or path.read_bytes() != data:
        write_atomically(path, data)


def _is_text(name: str) -> bool:
    return name.encode(errors="replace").decode() == name


def _spelled(name: str) -> str:
    return declared(InputOptions)[name].flag


def _flag(name: str, value: Any) -> list[str]:
    if value is None or isinstance(value, bool):
        return [_spelled(name)] if value else []
    values = value if isinstance(value, list | tuple) else [value]
    return [word for item in values for word in (_spelled(name), str(item))]
