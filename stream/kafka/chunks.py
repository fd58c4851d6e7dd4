"""Carries a message of any size in records that fit the broker's default limit."""

from collections.abc import Iterator

CHUNK_BYTES = 900_000

_FIRST, _LAST = 1, 2

Partial = dict[str, list[bytes]]  # by sender, the chunks that await their last


def cut(data: bytes) -> list[memoryview]:
    return [memoryview(data)[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES)]


def framed(message: bytes) -> Iterator[bytes]:
    """The message's chunks, each behind a byte that says whether it is the first, and the last."""
    chunks = cut(message)
    for i, chunk in enumerate(chunks):
        yield bytes([_FIRST * (i == 0) | _LAST * (i == len(chunks) - 1)]) + chunk


class Assembler:
    """Joins framed chunks. Senders interleave, so each has a key of its own."""

    def __init__(self) -> None:
        self.partial: Partial = {}

    def add(self, key: str, chunk: bytes) -> bytes | None:
        """The whole message, once this was its last chunk. One whose start was missed is dropped."""
        if chunk[0] & _FIRST:
            self.partial[key] = []
        if key not in self.partial:
            return None
        self.partial[key].append(chunk[1:])
        return b"".join(self.partial.pop(key)) if chunk[0] & _LAST else None
