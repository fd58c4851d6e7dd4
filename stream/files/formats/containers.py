"""Opens files, folders, pipes and archives, and tells what is inside by its first bytes."""

import io
import lzma
import os
import select
import shutil
import stat
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Literal

import pyarrow as pa

from stream.errors import InputError
from stream.files.formats.lines import prepend
from stream.limits import FREE_UNPACKED_BYTES, MAX_ARCHIVE_DEPTH, MAX_UNPACK_RATIO, MAX_WORKBOOK_BYTES

CHUNK_BYTES = 4 << 20
_MAGIC = {
    b"PAR1": "parquet", b"ARROW1": "arrow", b"\xff\xff\xff\xff": "arrow", b"PK\x03\x04": "zip",
    b"PK\x05\x06": "zip",
    b"\x1f\x8b": "gzip", b"\x28\xb5\x2f\xfd": "zstd", b"\xfd7zXZ": "xz",
    **{b"BZh%d1AY" % level: "bzip2" for level in range(1, 10)},
}  # fmt: skip
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook", b"%PDF": "a PDF", b"DBN\x01": "DBN",
    b"DBN\x02": "DBN", b"DBN\x03": "DBN", b"7z\xbc\xaf": "a 7z archive", b"Rar!": "a RAR archive",
    b"\x89HDF": "HDF5", b"SQLite f": "an SQLite database", b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
}  # fmt: skip
_NOT_DATA = frozenset([".md", ".pdf", ".html", ".py", ".ipynb", ".toml", ".log", ".png", ".crc", ".checksum"])


@dataclass(frozen=True)
class Member:
    """One unpacked file. Text comes as chunks, read once; the other kinds as a file that can seek."""

    name: str
    kind: Literal["text", "parquet", "arrow", "xlsx"]
    file: IO[bytes]
    chunks: Iterator[bytes]


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Puts the name of what is being read in front of any error, and makes the error plain."""
    try:
        yield
    except InputError as error:
        raise error if str(error).startswith(name) else type(error)(f"{name}: {error}") from None
    except OSError as error:
        cause = error.strerror if error.errno else f"it is damaged or cut short ({_first_line(error)})"
        raise InputError(f"{name} cannot be read: {cause}.") from error
    except (EOFError, UnicodeDecodeError, zlib.error, lzma.LZMAError, pa.ArrowException) as error:
        raise InputError(
            f"{name} cannot be read: it is damaged or cut short ({_first_line(error)})."
        ) from error


def files_in(path: Path) -> list[Path]:
    """The file itself, or the data files in a folder and below it, by name."""
    with reading(str(path)):
        if not stat.S_ISDIR(path.stat().st_mode):
            return [path]
        found = list(_walk(path, set()))
    if not found:
        raise InputError(f"{path}: the folder holds no data files.")
    return found


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    if folder.resolve() not in seen:  # links may lead in a circle
        seen.add(folder.resolve())
        for path in sorted(folder.iterdir()):
            if _is_data(Path(path.name)):
                yield from _walk(path, seen) if path.is_dir() else [path] * path.is_file()


def members(file: IO[bytes], name: str) -> Iterator[Member]:
    """The files inside `file`, which may be just itself. Each must be used before the next is asked for."""
    seekable = file.seekable() and file.tell() == 0
    return _members(_arrivals(file), file if seekable else None, name, _Budget(), 0)


def check_unpacked(unpacked_bytes: int, packed_bytes: int) -> None:
    """Refuses a file that unpacks to far more than real data does."""
    if unpacked_bytes > FREE_UNPACKED_BYTES + MAX_UNPACK_RATIO * packed_bytes:
        raise InputError(
            f"It unpacks to over {MAX_UNPACK_RATIO} times its size, which is past the limit. "
            "If it really holds data, unpack it first."
        )


class _Budget:
    """Counts an archive's bytes, and those of all that comes out of it."""

    def __init__(self) -> None:
        self.packed = self.unpacked = 0

    def take(self, size: int) -> None:
        self.unpacked += size
        check_unpacked(self.unpacked, self.packed)


class _Stream(io.RawIOBase):
    """Chunks as a file, for a decompressor to read."""

    def __init__(self, chunks: Iterator[bytes], count: Callable[[int], None]) -> None:
        self._chunks, self._count, self._left = chunks, count, memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._left = self._left or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._left))
        buffer[:size], self._left = self._left[:size], self._left[size:]
        self._count(size)
        return size


def _members(
    chunks: Iterator[bytes], file: IO[bytes] | None, name: str, budget: _Budget, depth: int
) -> Iterator[Member]:
    head = b""
    while len(head) < 8 and b"\n" not in head and (chunk := next(chunks, b"")):
        head += chunk
    chunks = prepend(head, chunks)
    for magic, what in _FOREIGN.items():
        if head.startswith(magic):
            raise InputError(f"This is {what}. Save it as CSV, xlsx or Parquet.")
    kind = next((kind for magic, kind in _MAGIC.items() if head.startswith(magic)), "text")
    if kind == "text":
        yield Member(name, "text", io.BytesIO(), chunks)
        return
    if depth > MAX_ARCHIVE_DEPTH:
        raise InputError(f"Archives are nested more than {MAX_ARCHIVE_DEPTH} deep. Unpack it first.")
    if kind not in ("parquet", "arrow", "zip"):
        yield from _members(_unpacked(chunks, kind, budget, depth == 0), None, name, budget, depth + 1)
        return
    with ExitStack() as stack:
        if file is None:
            file = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(_Stream(chunks, lambda size: None), file)
        size = file.seek(0, os.SEEK_END)
        budget.packed += size if depth == 0 else 0
        file.seek(0)
        if kind == "zip":
            yield from _zip_members(file, name, budget, depth)
        else:
            yield Member(name, "parquet" if kind == "parquet" else "arrow", file, iter(()))


def _zip_members(file: IO[bytes], name: str, budget: _Budget, depth: int) -> Iterator[Member]:
    import zipfile

    def chunks(entry: zipfile.ZipInfo) -> Iterator[bytes]:
        with _damage(zipfile.BadZipFile, RuntimeError, ValueError), archive.open(entry) as inner:
            yield from iter(lambda: inner.read(CHUNK_BYTES), b"")

    with _damage(zipfile.BadZipFile, RuntimeError, ValueError):
        archive = zipfile.ZipFile(file)
    size = sum(entry.file_size for entry in archive.infolist())
    budget.take(size)  # zipfile never gives more than an entry declares
    if "xl/workbook.xml" in archive.namelist():
        if size > MAX_WORKBOOK_BYTES:
            raise InputError(f"The workbook unpacks to over {MAX_WORKBOOK_BYTES >> 20} MiB. Save it as CSV.")
        yield Member(name, "xlsx", file, iter(()))
        return
    if "content.xml" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
        raise InputError("This kind of workbook is not read. Save it as CSV or xlsx.")
    for entry in sorted(archive.infolist(), key=lambda entry: entry.filename):
        if entry.filename and not entry.is_dir() and _is_data(Path(entry.filename)):
            shown = "".join(c if c.isprintable() else "?" for c in entry.filename)
            yield from _members(chunks(entry), None, f"{name}/{shown}", budget, depth + 1)


def _unpacked(chunks: Iterator[bytes], kind: str, budget: _Budget, outermost: bool) -> Iterator[bytes]:
    def count(size: int) -> None:
        budget.packed += size if outermost else 0

    packed: Any = _Stream(chunks, count)
    opened: Any
    if kind == "gzip":
        import gzip

        opened = gzip.GzipFile(fileobj=io.BufferedReader(packed))
    elif kind == "bzip2":
        import bz2

        opened = bz2.BZ2File(packed)
    elif kind == "xz":
        opened = lzma.LZMAFile(packed)  # noqa: SIM115
    else:
        opened = pa.CompressedInputStream(pa.PythonFile(packed, mode="r"), "zstd")
    with opened:
        while chunk := opened.read(CHUNK_BYTES):
            budget.take(len(chunk))
            yield chunk


def _arrivals(file: IO[bytes]) -> Iterator[bytes]:
    """Whatever has arrived, as soon as it has, and up to a chunk at a time."""
    # A thread that blocks inside a buffered reader holds its lock, and the interpreter aborts at exit.
    raw: Any = file.raw if isinstance(file, io.BufferedReader) and not file.seekable() else file
    read = getattr(raw, "read1", raw.read)
    drain = isinstance(raw, io.FileIO) and os.name == "posix"
    while chunk := read(CHUNK_BYTES):
        parts, size = [chunk], len(chunk)
        # A pipe holds 64 KiB; a moment's patience lets a fast writer fill it again.
        while drain and len(chunk) >= 4096 and size < CHUNK_BYTES and select.select([raw], [], [], 0.002)[0]:
            parts.append(chunk := read(1 << 16))
            size += len(chunk)
        yield b"".join(parts)


def _is_data(path: Path) -> bool:
    hidden = any(part.startswith((".", "_", "~$")) and part != ".." for part in path.parts)
    return (
        not hidden and path.suffix.lower() not in _NOT_DATA and path.stem.upper() not in ("README", "LICENSE")
    )


@contextmanager
def _damage(*errors: type[Exception]) -> Iterator[None]:
    try:
        yield
    except errors as error:
        raise InputError(f"The archive is damaged, cut short or encrypted ({_first_line(error)}).") from error


def _first_line(error: Exception) -> str:
    return "".join(filter(str.isprintable, str(error).partition("\n")[0]))[:160].rstrip(".")
