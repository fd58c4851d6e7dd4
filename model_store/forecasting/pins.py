"""Chooses by hand which version serves. A running monitor sees the choice at its next close."""

import datetime as dt
import fcntl
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from model_store.forecasting.versions import VersionSummary, list_versions, read_pins, write_pins
from model_store.storage.sealed import write_failure
from model_store.storage.tables import stored_dates
from stream.errors import InputError

Line = tuple[str, int]  # a model and a horizon


def find_version(versions: Sequence[VersionSummary], name: str) -> VersionSummary:
    """By its id, or by any part of the id that no other has."""
    found = [v for v in versions if v.id == name] or [v for v in versions if name in v.id]
    if len(found) != 1:
        fault = f"{len(found)} versions match" if found else "No version matches"
        raise InputError(f"{fault} {name!r}. `jumpwatch models STORE --all` lists the ids.")
    return found[0]


def serving(store: Path, versions: Sequence[VersionSummary]) -> dict[Line, VersionSummary]:
    """Among these versions, the one that serves each model and horizon: the pinned one, else the latest."""
    pinned = {version.id for version in read_pins(store)}
    # A warm start fits at the end of its file, and bars that begin earlier put that fit aside.
    today = max(stored_dates(store), default=dt.date.max)
    return {_line(v): v for v in sorted(versions, key=lambda v: (v.id in pinned, v.date <= today))}


def pin_version(store: Path | str, version: str) -> VersionSummary:
    """Serve this version in place of the later fits of its model and horizon, until it is unpinned."""
    with _editing(Path(store)) as pins:
        found = find_version(list_versions(Path(store)), version)
        pins[_line(found)] = found.id
    return found


def unpin_versions(store: Path | str, model: str | None = None, horizon: int | None = None) -> list[str]:
    """Go back to the latest fits. Returns the ids that were pinned."""
    with _editing(Path(store)) as pins:
        return [
            pins.pop(line) for line in list(pins) if model in (None, line[0]) and horizon in (None, line[1])
        ]


def roll_back(
    store: Path | str, model: str | None = None, horizon: int | None = None
) -> list[VersionSummary]:
    """For each model and horizon, pin the version before the one that serves."""
    store, earlier = Path(store), []
    with _editing(store) as pins:
        versions = matching(list_versions(store), model, horizon)
        for line, current in serving(store, versions).items():
            if before := [v for v in versions if _line(v) == line and v.date < current.date]:
                earlier.append(before[-1])
                pins[line] = before[-1].id
        if not earlier:
            raise InputError(f"{store} has no earlier version to roll back to.")
    return earlier


def matching(
    versions: Sequence[VersionSummary], model: str | None, horizon: int | None
) -> list[VersionSummary]:
    return [v for v in versions if model in (None, v.model) and horizon in (None, v.horizon)]


def _line(version: VersionSummary) -> Line:
    return version.model, version.horizon


@contextmanager
def _editing(store: Path) -> Iterator[dict[Line, str]]:
    """Two people who pin at once take turns. This is not the writer's lock, which a monitor holds."""
    try:
        folder = os.open(store / "models", os.O_RDONLY)
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(f"{store} has no model versions yet.") from error
    except OSError as error:
        raise write_failure(store / "models", error) from error
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        pins = {(version.model, version.horizon): version.id for version in read_pins(store)}
        yield pins
        write_pins(store, list(pins.values()))
    finally:
        os.close(folder)
