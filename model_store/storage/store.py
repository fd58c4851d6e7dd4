"""A store's folder: its description, its one writer, and its checkpoint."""

import fcntl
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec

from model_store.storage.sealed import seal_in_pieces, unseal, write_atomically, write_failure
from stream.errors import StoreError
from stream.support.codec import State

FORMAT = 2
CHECKPOINT_FORMAT = 2

# A closure is announced after the store was made, and waits change no past result.
_MAY_CHANGE = {"closures", "grace_seconds", "settle_seconds"}
_FLAGS = {"extras": "extra", "models": "model", "horizons": "horizon"}


@dataclass(frozen=True)
class StoreInfo:
    """The settings that a store's results were made with."""

    analysis: dict[str, Any]
    forecast: dict[str, Any]
    sectors: dict[str, str] = field(default_factory=dict)
    format: int = FORMAT

    def continued_with(self, wanted: "StoreInfo", name: str) -> "StoreInfo":
        """The settings to go on with, or a refusal if `wanted` would mix two kinds of result."""
        kept, asked = self.analysis | self.forecast, wanted.analysis | wanted.forecast
        conflicts = [
            f"--{_FLAGS.get(key, key).replace('_', '-')} {_shown(kept[key])} (not {_shown(value)})"
            for key, value in asked.items()
            if key in kept and key not in _MAY_CHANGE and kept[key] != value
        ]
        if conflicts:
            raise StoreError(
                f"{name} was made with {', '.join(conflicts)}. Use the same settings, or start a new one."
            )
        closures = sorted({*self.analysis["closures"], *wanted.analysis["closures"]})
        analysis = wanted.analysis | {"closures": closures}
        return replace(wanted, analysis=analysis, sectors=wanted.sectors or self.sectors)


def _shown(value: object) -> str:
    return (", ".join(map(str, value)) or "none") if isinstance(value, list) else str(value)


def decode_info(data: bytes, name: object) -> StoreInfo:
    try:
        found = msgspec.json.decode(data, type=dict).get("format", 0)
        if isinstance(found, int) and found > FORMAT:
            raise StoreError(
                f"{name} has format {found}, from a newer jumpwatch; this one reads up to {FORMAT}. "
                "Upgrade jumpwatch. Nothing was changed."
            )
        return msgspec.json.decode(data, type=StoreInfo)
    except msgspec.DecodeError as error:
        raise StoreError(f"{name} is damaged ({error}). See 'Recovery' in docs/operations.md.") from error


def read_info(store: Path) -> StoreInfo:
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


class Store:
    """A store that is open for writing. The lock goes with the process, however that ends."""

    def __init__(self, path: Path, wanted: StoreInfo) -> None:
        self.path = path
        self._lock = _lock(path)
        try:
            self.info = self._describe(wanted)
        except BaseException:
            self.close()
            raise

    def _describe(self, wanted: StoreInfo) -> StoreInfo:
        from model_store.storage.tables import create_tables

        description = self.path / "store.json"
        if description.exists() or (self.path / "daily").exists():
            kept = read_info(self.path)
            info = kept.continued_with(wanted, f"The store {self.path}") if self._has_results() else wanted
        else:
            kept, info = None, wanted
        if info != kept:
            write_atomically(description, msgspec.json.format(msgspec.json.encode(info)) + b"\n")
        create_tables(self.path)
        return info

    def _has_results(self) -> bool:
        """A first try that failed binds nobody to its settings."""
        patterns = ("checkpoint*.bin", "journal/*.bin", "*/[1-9]*.parquet")
        return any(any(self.path.glob(pattern)) for pattern in patterns)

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
