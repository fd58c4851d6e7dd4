"""Atomic writes, and a versioned, checksummed wrapping for stored state."""

import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO, TypeVar

import crc32c
import msgspec

from stream.errors import StoreError
from stream.support.codec import Pieces, pack_in_pieces, unpack

T = TypeVar("T")

_MAGIC = b"JUMPWATCH"
_HEADER = struct.Struct(f"<{len(_MAGIC)}sHI")


def write_atomically(path: Path, *pieces: bytes | memoryview) -> None:
    with replacing(path) as file:
        file.writelines(pieces)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """After a crash at any moment, `path` holds all that was written or what it held before."""
    # Parquet readers skip names that start with a dot, so a leftover never joins a table.
    scratch = path.with_name(f".{path.name}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(path)
        sync_folder(path.parent)
    except OSError as error:
        raise write_failure(path, error) from error
    finally:
        if scratch.is_file():
            scratch.unlink()


def sync_folder(path: Path) -> None:
    folder = os.open(path, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def remove(path: Path) -> None:
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        raise write_failure(path, error) from error


def write_failure(path: Path, error: OSError) -> StoreError:
    return StoreError(
        f"Cannot write {path}: {error.strerror}. What was stored is intact; "
        "remove the cause and run the same command again."
    )


def seal(value: object, version: int) -> bytes:
    """`value` packed, behind its format version and a checksum."""
    return b"".join(seal_in_pieces(value, version))


def seal_in_pieces(value: object, version: int) -> Pieces:
    pieces, checksum = pack_in_pieces(value), 0
    for piece in pieces:
        checksum = crc32c.crc32c(piece, checksum)
    return [_HEADER.pack(_MAGIC, version, checksum), *pieces]


def unseal(data: bytes, kind: type[T], version: int, name: object) -> T:
    """The inverse of `seal`, for formats up to `version`. `name` says in errors what was being read."""
    if len(data) >= _HEADER.size:
        magic, found, checksum = _HEADER.unpack_from(data)
        body = memoryview(data)[_HEADER.size :]
        if magic == _MAGIC and found > version:
            raise _too_new(name, found, version)
        if magic == _MAGIC and crc32c.crc32c(body) == checksum:
            return unpack(body, kind)
    raise StoreError(f"{name} is damaged. Nothing was changed; see 'Recovery' in docs/reference/store.md.")


def read_json(data: bytes, kind: type[T], version: int, name: object) -> T:
    """A document whose `format` is at most `version`."""
    try:
        found = msgspec.json.decode(data, type=dict).get("format", 0)
        if isinstance(found, int) and found > version:
            raise _too_new(name, found, version)
        return msgspec.json.decode(data, type=kind)
    except (msgspec.DecodeError, UnicodeError) as error:
        raise StoreError(
            f"{name} is damaged ({error}). See 'Recovery' in docs/reference/store.md."
        ) from error


def _too_new(name: object, found: int, version: int) -> StoreError:
    return StoreError(
        f"{name} has format {found}, from a newer jumpwatch; this one reads up to {version}. "
        "Upgrade jumpwatch. Nothing was changed."
    )
