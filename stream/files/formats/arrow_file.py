"""Reads an Arrow file (Feather) or stream, unless it would unpack to far more than real data does."""

import os
import struct
from collections.abc import Iterator
from typing import IO, Any

import pyarrow as pa

from stream.errors import InputError
from stream.files.formats.containers import check_unpacked

_DICTIONARY, _BATCH = "dictionary", "record batch"


def arrow_batches(file: IO[bytes]) -> Iterator[pa.RecordBatch]:
    random_access = file.read(6) == b"ARROW1"
    size = file.seek(0, os.SEEK_END)
    try:
        messages = _listed(file, size) if random_access else _streamed(file)
        check_unpacked(sum(map(_unpacked_size, messages)), size)
    except (struct.error, OverflowError) as error:
        raise InputError("It is damaged or cut short.") from error
    file.seek(0)
    options = pa.ipc.IpcReadOptions(use_threads=False)
    if random_access:
        reader = pa.ipc.open_file(file, options=options)
        batches = map(reader.get_batch, range(reader.num_record_batches))
    else:
        batches = pa.ipc.open_stream(file, options=options)
    for batch in batches:
        batch.validate(full=True)  # Arrow trusts the offsets in a file
        yield batch


def _streamed(file: IO[bytes]) -> Iterator[Any]:
    file.seek(0)
    yield from pa.ipc.MessageReader.open_stream(file)


def _listed(file: IO[bytes], size: int) -> Iterator[Any]:
    """The messages that a file's footer lists as its dictionaries and batches."""
    file.seek(max(size - 10, 0))
    (length,) = struct.unpack("<I", file.read(4))
    file.seek(max(size - 10 - length, 0))
    footer = file.read()
    for slot in (2, 3):
        for offset, _, _ in _structs(footer, _follow(footer, 0), slot, "<qqq"):
            file.seek(min(max(offset, 0), size))
            yield pa.ipc.read_message(file)


def _unpacked_size(message: Any) -> int:
    """Arrow tells this only by unpacking. But each compressed buffer starts with its true length."""
    if message.type not in (_DICTIONARY, _BATCH):
        return 0
    data, body = message.metadata.to_pybytes(), message.body
    batch = _field(data, _follow(data, 0), 2)
    if message.type == _DICTIONARY:
        batch = batch and _field(data, batch, 1)
    if not batch:
        return 0
    rows = sum(max(length, 0) for length, _ in _structs(data, batch, 1, "<qq"))  # nulls need no buffer
    if not _field(data, batch, 3):
        return max(rows, len(body or b""))
    buffers = _structs(data, batch, 2, "<qq")
    return max(rows, sum(max(struct.unpack_from("<q", body or b"", at)[0], n) for at, n in buffers if n))


# Arrow describes its messages in FlatBuffers: tables whose fields are found through a list of offsets.
def _follow(data: bytes, at: int) -> int:
    return at + int(struct.unpack_from("<I", data, at)[0])


def _field(data: bytes, table: int, slot: int) -> int | None:
    """Where the table or vector in a field starts, if the field is there."""
    offsets = table - struct.unpack_from("<i", data, table)[0]
    if 4 + 2 * slot >= struct.unpack_from("<H", data, offsets)[0]:
        return None
    (offset,) = struct.unpack_from("<H", data, offsets + 4 + 2 * slot)
    return _follow(data, table + offset) if offset else None


def _structs(data: bytes, table: int, slot: int, layout: str) -> Iterator[tuple[int, ...]]:
    if (at := _field(data, table, slot)) is None:
        return iter(())
    (count,) = struct.unpack_from("<I", data, at)
    return struct.iter_unpack(layout, data[at + 4 : at + 4 + count * struct.calcsize(layout)])
