"""Values of which a store keeps only the newest, such as the covariance forecast, in its folder `latest`."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

import numpy as np

from model_store.storage.sealed import seal, unseal, write_atomically
from stream.support.arrays import Array

T = TypeVar("T")

FORMAT = 1
FOLDER = "latest"


@dataclass(frozen=True)
class Latest:
    """A value on its way from a stage to the store."""

    name: str
    sealed: Array  # of bytes


@dataclass(frozen=True)
class Slot(Generic[T]):
    name: str
    kind: type[T]

    def holding(self, value: T) -> Latest:
        return Latest(self.name, np.frombuffer(seal(value, FORMAT), np.uint8))

    def read(self, store: Path) -> T | None:
        path = store / FOLDER / f"{self.name}.bin"
        try:
            return unseal(path.read_bytes(), self.kind, FORMAT, path)
        except FileNotFoundError:
            return None


def write_latest(store: Path, values: Iterable[Latest]) -> None:
    for value in values:
        write_atomically(store / FOLDER / f"{value.name}.bin", value.sealed.data)
