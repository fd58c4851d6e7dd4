"""Kafka's records as columns. An object for each record would cost more than all our work on its bar."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from stream.support.arrays import Array, Ints
from stream.support.kernel import helper, kernel

_OFFSET, _TIME, _KEY, _KEY_END, _VALUE, _VALUE_END = range(6)


@dataclass
class Messages:
    """Records of one partition, in order."""

    offsets: list[int] = field(default_factory=list)
    timestamps: list[int] = field(default_factory=list)
    keys: list[bytes | None] = field(default_factory=list)
    values: list[bytes | None] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.offsets)

    def singly(self) -> Iterator["Messages"]:
        for row in zip(self.offsets, self.timestamps, self.keys, self.values, strict=True):
            yield Messages([row[0]], [row[1]], [row[2]], [row[3]])

    def keyed(self) -> Iterator[tuple[str, bytes]]:
        """Each record's key and value, from a topic that only we write."""
        for key, value in zip(self.keys, self.values, strict=True):
            if key is not None and value is not None:
                yield key.decode(), value

    @classmethod
    def joined(cls, parts: Sequence["Messages"]) -> "Messages":
        whole = cls()
        for part in parts:
            whole.offsets += part.offsets
            whole.timestamps += part.timestamps
            whole.keys += part.keys
            whole.values += part.values
        return whole


class Batch(NamedTuple):
    """A batch of Kafka's message format 2, uncompressed."""

    body: bytes  # all that follows its header
    size: int
    base_offset: int
    base_timestamp: int
    stamped_by_broker: bool  # then all its records have that one time

    def messages(self, from_offset: int) -> Messages | None:
        """None if the records do not fill the body exactly."""
        body = self.body
        if self.size > len(body):
            return None
        fields = np.empty((6, self.size), np.int64)
        if _locate(np.frombuffer(body, np.uint8), fields) != len(body):
            return None
        fields = fields[:, fields[_OFFSET].searchsorted(from_offset - self.base_offset) :]
        keys, values = (
            [body[start:end] if end >= start else None for start, end in zip(*pair.tolist(), strict=True)]
            for pair in (fields[_KEY : _KEY_END + 1], fields[_VALUE:])
        )
        times = self.base_timestamp + fields[_TIME] * (not self.stamped_by_broker)
        return Messages((self.base_offset + fields[_OFFSET]).tolist(), times.tolist(), keys, values)


@kernel
def _locate(body: Array, fields: Ints) -> int:
    """Fills a column for each record. Gives where the last one ends, or −1. A null has the length −1."""
    end = 0
    for i in range(fields.shape[1]):
        length, at = _number(body, end)
        if not 0 < length <= len(body) - at:
            return -1
        end = at + length
        fields[_TIME, i], at = _number(body, at + 1)
        fields[_OFFSET, i], at = _number(body, at)
        for start in (_KEY, _VALUE):
            length, at = _number(body, at)
            if at > end or length > end - at:
                return -1
            fields[start, i], fields[start + 1, i] = at, at + length
            at += max(length, 0)
    return end


@helper
def _number(body: Array, at: int) -> tuple[int, int]:
    """A zigzag varint, and the place after it. That lies beyond the body if the number is cut off."""
    value = 0
    for shift in range(0, 63, 7):
        if at >= len(body):
            break
        byte, at = int(body[at]), at + 1
        value |= (byte & 127) << shift
        if byte < 128:
            return (value >> 1) ^ -(value & 1), at
    return 0, len(body) + 1
