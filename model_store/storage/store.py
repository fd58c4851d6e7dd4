"""A store's folder: its description, its one writer, and its checkpoint."""

import fcntl
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec

from model_store.storage.sealed import read_json, seal_in_pieces, unseal, write_atomically, write_failure
from model_store.storage.swap import finish_swap, is_swapping, refuse_half_swapped
from stream.calendars.settings import special_days
from stream.errors import StoreError
from stream.support.codec import State
from stream.support.flags import ANY, Setting

FORMAT = 2
CHECKPOINT_FORMAT = 3
USUAL_COJUMP_ALPHA = 0.01

Declared = Mapping[str, Setting]


@dataclass(frozen=True)
class StoreInfo:
    """The settings that a store's results were made with."""

    analysis: dict[str, Any]
    forecast: dict[str, Any]
    sectors: dict[str, str] = field(default_factory=dict)
    format: int = FORMAT

    def continued_with(
        self, wanted: "StoreInfo", declared: Declared, name: str, cure: str = ""
    ) -> "StoreInfo":
        """The settings to go on with, or a refusal if `wanted` would mix two kinds of result."""
        conflicts = [
            f"{setting.flag} {_shown(kept)} (not {_shown(asked)})"
            for setting, kept, asked in self._changes(wanted, declared)
            if not setting.may_change
        ]
        if conflicts:
            raise StoreError(
                f"{name} was made with {', '.join(conflicts)}. "
                f"Use the same settings, or start a new one.{cure}"
            )
        return self.merged_with(wanted)

    def _changes(self, wanted: "StoreInfo", declared: Declared) -> Iterator[tuple[Setting, Any, Any]]:
        """Each setting that differs, with its value here and there."""
        mine = self.analysis | self.forecast
        for key, asked in (wanted.analysis | wanted.forecast).items():
            kept = mine.get(key, declared[key].formerly)
            kept = list(kept) if isinstance(kept, tuple) else kept
            if kept is not ANY and not self._agrees(key, kept, asked):
                yield declared[key], kept, asked

    def _agrees(self, key: str, kept: object, asked: object) -> bool:
        """Spelling out the usual --cojump-alpha matters only to the textbook preset, and not in format 1."""
        if key == "cojump_alpha" and (self.format == 1 or self.analysis["preset"] != "textbook"):
            return (kept or USUAL_COJUMP_ALPHA) == (asked or USUAL_COJUMP_ALPHA)
        return kept == asked

    def merged_with(self, wanted: "StoreInfo") -> "StoreInfo":
        """Sectors and special days need not be given again."""
        analysis = wanted.analysis | special_days(self.analysis, wanted.analysis)
        return replace(wanted, analysis=analysis, sectors=wanted.sectors or self.sectors)

    def moves_days(self, wanted: "StoreInfo", declared: Declared) -> bool:
        """Whether the same bars might make other trading days."""
        return any(setting.moves_days for setting, _, _ in self._changes(wanted, declared))


def _shown(value: object) -> str:
    if value is None:
        return "unset"
    if isinstance(value, bool):
        return "on" if value else "off"
    return (", ".join(map(str, value)) or "none") if isinstance(value, list) else str(value)


def decode_info(data: bytes, name: object) -> StoreInfo:
    info = read_json(data, StoreInfo, FORMAT, name)
    if info.format == 1 and info.analysis.get("cojump_alpha") == USUAL_COJUMP_ALPHA:  # written if not given
        info.analysis["cojump_alpha"] = None
    return info


def read_info(store: Path) -> StoreInfo:
    refuse_half_swapped(store)
    path = store / "store.json"
    try:
        return decode_info(path.read_bytes(), path)
    except OSError as error:
        raise StoreError(
            f"{store} is not a jumpwatch store: cannot read {path.name} ({error.strerror})."
        ) from error


def read_checkpoint(store: Path) -> State | None:
    path = store / "checkpoint.bin"
    try:
        return unseal(path.read_bytes(), dict, CHECKPOINT_FORMAT, path)
    except FileNotFoundError:
        return None
    except OSError as error:
        raise StoreError(f"Cannot read {path}: {error.strerror}.") from error


def has_results(store: Path) -> bool:
    """A first try that failed binds nobody to its settings."""
    patterns = ("checkpoint*.bin", "journal/*.bin", "*/[1-9]*.parquet")
    is_store = (store / "store.json").exists() or (store / "daily").exists()
    return is_store and any(any(store.glob(pattern)) for pattern in patterns)


def refuse_kafka_store(store: Path) -> None:
    if (store / "kafka-place.bin").exists():
        raise StoreError(
            f"{store} follows a Kafka deployment, which holds the engine's state. Use a new store."
        )


def finish_rebuild(store: Path) -> None:
    """If a crash cut one short. For those who mean to write."""
    if is_swapping(store):
        with locked(store):
            pass


@contextmanager
def locked(store: Path) -> Iterator[None]:
    """Keep other writers out."""
    lock = _lock(store)
    try:
        finish_swap(store)
        yield
    finally:
        os.close(lock)


class Store:
    """A store that is open for writing. The lock goes with the process, however that ends."""

    def __init__(self, path: Path, wanted: StoreInfo, declared: Declared) -> None:
        self.path = path
        self._lock = _lock(path)
        try:
            finish_swap(path)
            self.is_new = not has_results(path)
            self.info = self._describe(wanted, declared)
        except BaseException:
            self.close()
            raise

    def _describe(self, wanted: StoreInfo, declared: Declared) -> StoreInfo:
        from model_store.storage.tables import create_tables

        description = self.path / "store.json"
        if description.exists() or (self.path / "daily").exists():
            kept = read_info(self.path)
            cure = " `jumpwatch replay` with these settings and --rebuild makes this one again."
            info = (
                wanted
                if self.is_new
                else kept.continued_with(wanted, declared, f"The store {self.path}", cure)
            )
        else:
            kept, info = None, wanted
        if info != kept:
            write_atomically(description, msgspec.json.format(msgspec.json.encode(info)) + b"\n")
        create_tables(self.path)
        return info

    def write_checkpoint(self, state: State) -> None:
        """The checkpoint before stays as checkpoint.previous.bin, the way back from a damaged one."""
        path, previous = self.path / "checkpoint.bin", self.path / "checkpoint.previous.bin"
        if path.exists():
            previous.unlink(missing_ok=True)
            try:
                os.link(path, previous)
            except OSError:  # a file system without hard links
                write_atomically(previous, path.read_bytes())
        write_atomically(path, *seal_in_pieces(state, CHECKPOINT_FORMAT))

    def close(self) -> None:
        os.close(self._lock)


def _lock(store: Path) -> int:
    try:
        store.mkdir(parents=True, exist_ok=True)
        lock = os.open(store / ".lock", os.O_RDWR | os.O_CREAT, 0o644)
    except FileExistsError as error:
        raise StoreError(f"--store needs a folder, and {store} is a file.") from error
    except OSError as error:
        raise write_failure(store, error) from error
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        os.close(lock)
        raise StoreError(
            f"The store {store} is in use: another jumpwatch is writing to it. "
            "Stop that one, or use another --store."
        ) from error
    return lock
