"""Cuts JSON text into messages: one a line, pretty-printed, or the elements of one long array."""

import re
from collections.abc import Iterator

from stream.files.formats.lines import whole_lines
from stream.limits import MAX_MESSAGE_BYTES

_STRING = re.compile(rb'"(?:[^"\\]|\\.)*"?')
_BETWEEN = re.compile(rb"\}\s*,\s*\{")


def message_blocks(chunks: Iterator[bytes], live: bool) -> Iterator[tuple[list[bytes], list[int] | range]]:
    """Messages, with the line on which each starts."""
    joiner, line = _Joiner(), 1
    for block in whole_lines(chunks if live else _one_element_a_line(chunks)):
        lines = block.split(b"\n")[:-1]
        numbers = range(line, line + len(lines))
        line += len(lines)
        if (
            not joiner.parts
            and block.startswith(b"{")
            and block.count(b"}\n{") == len(lines) - 1
            and block.endswith(b"}\n")
        ):
            yield lines, numbers
            continue
        for number, text in zip(numbers, lines, strict=True):
            joiner.add(text, number)
        yield joiner.take()
    joiner.finish()
    yield joiner.take()


class _Joiner:
    """Joins the lines of pretty-printed objects, and never lets a cut-off line swallow the next."""

    def __init__(self) -> None:
        self.parts: list[bytes] = []
        self._start = self._depth = self._size = self._indent = 0
        self._messages: list[bytes] = []
        self._numbers: list[int] = []

    def add(self, line: bytes, number: int) -> None:
        text = line.strip().removeprefix(b"\xef\xbb\xbf")
        indent = len(line) - len(line.lstrip())
        if self.parts and text.startswith((b"{", b"[")) and indent <= self._indent:
            self.finish()
        if self.parts:
            self._continue(text)
        elif text in (b"{", b"[{"):
            self.parts, self._start, self._depth, self._size, self._indent = [b"{"], number, 1, 1, indent
        elif text.strip(b"[], "):  # the brackets of an array over many lines say nothing
            self._emit(_bare(text), number)

    def finish(self) -> None:
        if self.parts:
            self._emit(_bare(b" ".join(self.parts)), self._start)
            self.parts = []

    def take(self) -> tuple[list[bytes], list[int]]:
        taken = self._messages, self._numbers
        self._messages, self._numbers = [], []
        return taken

    def _continue(self, text: bytes) -> None:
        if self._depth == 1 and _BETWEEN.fullmatch(text):
            self.parts.append(b"}")
            self.finish()
            self.parts, self._start, self._size = [b"{"], self._start + 1, 1
            return
        if self._size <= MAX_MESSAGE_BYTES:
            self.parts.append(text)
            self._size += len(text) + 1
        marks = _STRING.sub(b"", text)
        self._depth += marks.count(b"{") - marks.count(b"}")
        if self._depth <= 0:
            self.finish()

    def _emit(self, message: bytes, number: int) -> None:
        self._messages.append(message)
        self._numbers.append(number)


def _bare(text: bytes) -> bytes:
    """An object without the comma or bracket that it has as an element of an array over many lines."""
    if text.startswith(b"[{") and text.endswith(b"},"):
        return text[1:-1]
    return text[:-1] if text.startswith(b"{") and text.endswith((b"},", b"}]")) else text


def _one_element_a_line(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Breaks up a file that is one long array on one line, as pandas writes it."""
    head = next(chunks, b"")
    while len(head) <= MAX_MESSAGE_BYTES and b"\n" not in head and (chunk := next(chunks, b"")):
        head += chunk
    if not head.startswith(b"[") or b"\n" in head[:MAX_MESSAGE_BYTES] or len(head) <= MAX_MESSAGE_BYTES:
        yield head
        yield from chunks
        return
    for chunk in chunks:
        head = _BETWEEN.sub(b"},\n{", head)
        yield head[:-64]
        head = head[-64:] + chunk
    yield _BETWEEN.sub(b"},\n{", head)
