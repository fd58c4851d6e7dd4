"""What some files say, read again when they change."""

import logging
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Generic, TypeVar

from stream.errors import JumpwatchError

log = logging.getLogger(__name__)

T = TypeVar("T")


class Watched(Generic[T]):
    def __init__(self, paths: Sequence[Path], read: Callable[[], T]) -> None:
        """Trouble with the files stops a run at its start. Later it is only logged."""
        self._paths, self._read = paths, read
        self._stamps = self._stamps_now()
        self.value = read()

    def refresh(self) -> bool:
        """Whether `value` is new."""
        stamps, before = self._stamps_now(), self._stamps
        if stamps == before:
            return False
        self._stamps = stamps
        try:
            self.value = self._read()
        except (JumpwatchError, OSError) as error:
            log.error("%s Going on with what was read before.", error)
            return False
        return True

    def _stamps_now(self) -> list[tuple[int, int] | None]:
        return [_stamp(Path(path)) for path in self._paths if isinstance(path, str | os.PathLike)]  # no frame


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        found = [item.stat() for item in (path, *(path.rglob("*") if path.is_dir() else ()))]
    except OSError:
        return None
    return max(item.st_mtime_ns for item in found), sum(item.st_size for item in found)
