"""Input that cannot be read twice, kept on disk from one checkpoint to the next."""

import os
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from model_store.storage.sealed import seal, unseal, write_failure
from stream.bars import Reading

FORMAT = 2

Entry = Reading | float  # bars, or a tick of the clock

_LENGTH = struct.Struct("<Q")


class Journal:
    """Each checkpoint has a number, and what came after it is in the file of that number."""

    def __init__(self, store: Path, number: int) -> None:
        self._folder = store / "journal"
        self.number = self._saved = number
        self.size = self._synced = 0
        self._file: BinaryIO | None = None
        self._side_files = b""  # as this file last had them

    def entries(self, side_files: Callable[[bytes], None] = lambda saved: None) -> Iterator[Entry]:
        """What came after the checkpoint, or the last call. An entry cut short was never acted on.

        `side_files` is told what those said from that point on.
        """
        for number, path in self._files():
            if number < self.number:
                continue
            if number > self.number:
                self.number, self.size = number, 0
            with path.open("rb") as file:
                base, data = file.seek(self.size), file.read()
            while (start := self.size - base + _LENGTH.size) <= len(data):
                end = start + _LENGTH.unpack_from(data, self.size - base)[0]
                # After a power cut a file can end in zeros.
                if end > len(data) or end == start:
                    break
                entry: Entry | bytes = unseal(data[start:end], Entry | bytes, FORMAT, path)  # type: ignore[arg-type]
                if isinstance(entry, bytes):
                    side_files(entry)
                else:
                    yield entry
                self.size = base + end

    def append(self, entry: Entry, side_files: bytes) -> None:
        """Safe from a killed process at once, and from a power cut after `sync`."""
        if side_files != self._side_files:
            self._write(side_files)
            self._side_files = side_files
        self._write(entry)

    def _write(self, entry: Entry | bytes) -> None:
        data = seal(entry, FORMAT)
        path = self._folder / f"{self.number}.bin"
        try:
            if self._file is None:
                self._folder.mkdir(exist_ok=True)
                self._file = path.open("ab")
                self._file.truncate(self.size)
            self._file.write(_LENGTH.pack(len(data)) + data)
            self._file.flush()
        except OSError as error:
            raise write_failure(path, error) from error
        self.size += _LENGTH.size + len(data)

    def sync(self) -> None:
        if self._file is not None and self._synced != self.size:
            os.fsync(self._file.fileno())
            self._synced = self.size

    def roll(self) -> int:
        """Begin the file of the next checkpoint, which may be written later. Gives its number."""
        self.sync()  # or a power cut could leave a hole between two files
        self.close()
        self.number, self.size, self._synced, self._side_files = self.number + 1, 0, 0, b""
        return self.number

    def release(self, saved: int) -> None:
        """The checkpoint of this number was written. The previous one still needs its files."""
        for number, path in self._files():
            if number < self._saved:
                path.unlink()
        self._saved = saved

    def discard(self) -> None:
        self.close()
        for _, path in self._files():
            path.unlink()

    def close(self) -> None:
        file, self._file = self._file, None
        if file is not None:
            # Everything was flushed, unless the disk is full; closing must not raise that again.
            file.raw.close()  # type: ignore[attr-defined]

    def _files(self) -> list[tuple[int, Path]]:
        return sorted((int(path.stem), path) for path in self._folder.glob("*.bin") if path.stem.isdigit())
