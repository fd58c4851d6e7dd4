"""Cuts a stream of bytes into blocks of whole lines that end in a line feed."""

from collections.abc import Iterator

from stream.limits import MAX_MESSAGE_BYTES

_MAX_LINES = 200_000


def whole_lines(chunks: Iterator[bytes], limit: int = MAX_MESSAGE_BYTES) -> Iterator[bytes]:
    """Blocks of whole lines. A line past the limit is cut to just over the limit."""
    partial, after_return = b"", False
    for chunk in _few_lines_each(chunks):
        if after_return:
            chunk = chunk.removeprefix(b"\n")
        after_return = chunk.endswith(b"\r")
        if b"\r" in chunk:
            chunk = chunk.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        end = chunk.rfind(b"\n") + 1
        if end:
            yield partial + chunk[:end]
            partial = chunk[end:]
        elif len(partial) <= limit:
            partial = (partial + chunk)[: limit + 1]
    if partial := partial.rstrip(b"\x1a"):  # DOS ends a file with Ctrl-Z
        yield partial + b"\n"


def _few_lines_each(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Each line may become a rejected record, so a chunk of very short ones is taken in parts."""
    for chunk in chunks:
        step = _MAX_LINES if chunk.count(b"\n") > _MAX_LINES else len(chunk) + 1
        yield from (chunk[start : start + step] for start in range(0, len(chunk), step))


def prepend(head: bytes, chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Puts back the start of a stream, which was read to see what the stream holds."""
    if head:
        yield head
    yield from chunks
