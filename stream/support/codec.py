"""State and internal messages as bytes. Nothing is pickled.

The layout is the length of a MessagePack document, the document, and then the bytes of its arrays. They stand
outside it so that a large state can be written without being copied.
"""

import math
import struct
import sys
from collections import Counter
from contextlib import suppress
from functools import lru_cache
from typing import Any, TypeVar, get_origin

import msgspec
import numpy as np

T = TypeVar("T")

# Dicts and lists of None, bool, int, float, str and arrays (numbers, datetime64 or strings as objects).
State = dict[str, Any]
Pieces = list[bytes | memoryview]

_LENGTH = struct.Struct("<Q")
_NUMBERS, _OBJECTS = 1, 2


def pack(value: object) -> bytes:
    """Encode a State, or a dataclass whose fields are such values, dates or other dataclasses."""
    return b"".join(pack_in_pieces(value))


def pack_in_pieces(value: object) -> Pieces:
    """As `pack`, not yet joined. The pieces share their memory with the arrays."""
    arrays: Pieces = []
    size = 0

    def encode(item: object) -> object:
        nonlocal size
        if isinstance(item, np.generic):
            return item.item()
        if not isinstance(item, np.ndarray):
            raise NotImplementedError(f"cannot encode {type(item).__name__}")
        flat = np.ascontiguousarray(item).reshape(-1)
        if item.dtype == object:
            return msgspec.msgpack.Ext(_OBJECTS, msgspec.msgpack.encode((item.shape, flat.tolist())))
        arrays.append(flat.view(np.uint8).data)
        start, size = size, size + flat.nbytes
        return msgspec.msgpack.Ext(_NUMBERS, msgspec.msgpack.encode((item.shape, item.dtype.str, start)))

    document = msgspec.msgpack.encode(value, enc_hook=encode)
    return [_LENGTH.pack(len(document)), document, *arrays]


def unpack(data: bytes | memoryview, kind: type[T]) -> T:
    """Decode what `pack` wrote, as `dict` for a State or as the dataclass. Arrays come back writable."""
    end = _LENGTH.size + _LENGTH.unpack_from(data)[0]

    def decode(code: int, described: memoryview) -> np.ndarray:
        if code == _OBJECTS:
            with suppress(TypeError):
                return _texts(bytes(described)).copy()
            shape, items = msgspec.msgpack.decode(described)
            return np.fromiter(items, object, len(items)).reshape(shape)
        shape, dtype, start = msgspec.msgpack.decode(described)
        return np.frombuffer(data, dtype, math.prod(shape), end + start).reshape(shape).copy()

    return msgspec.msgpack.decode(
        memoryview(data)[_LENGTH.size : end], type=kind, ext_hook=decode, dec_hook=_convert
    )


@lru_cache(128)
def _texts(described: bytes) -> np.ndarray:
    """Every minute names the same tickers again. Raises TypeError unless all items are strings."""
    shape, items = msgspec.msgpack.decode(described)
    return np.fromiter(map(sys.intern, items), object, len(items)).reshape(shape)


def _convert(kind: type, value: object) -> object:
    if (get_origin(kind) or kind) is np.ndarray:
        return value
    if get_origin(kind) is Counter and isinstance(value, dict):
        return Counter(value)
    raise NotImplementedError(f"cannot decode {kind}")
