"""Gives each kind of file to its reader."""

import re
from collections.abc import Iterator
from typing import IO

from stream.bars import Reading
from stream.errors import InputError
from stream.files.columns.convert import TOO_MANY_TICKERS
from stream.files.columns.header_row import is_data, is_header
from stream.files.context import Context, NotBars
from stream.files.formats.arrow_file import arrow_batches
from stream.files.formats.columnar import parquet_batches, read_batches
from stream.files.formats.containers import Member, members, reading
from stream.files.formats.delimited import read_delimited
from stream.files.formats.dialect import find_delimiter, split_line
from stream.files.formats.encodings import as_utf8
from stream.files.formats.json_lines import message_blocks
from stream.files.formats.lines import prepend, whole_lines
from stream.files.formats.workbook import sheets
from stream.files.options import InputOptions
from stream.limits import MAX_REJECTED_ROWS

_JSON_LINE = re.compile(r'[\s\[]*\{\s*("|$)|\s*\[\s*\]?\s*$|\s*\[\s*(\[|"[^"]*"\s*,|[\d.]+\s*,)')
_JSON_PART = re.compile(r'[{}]|"\s*:')

Table = tuple[str, Iterator[Reading]]


def tables_in(file: IO[bytes], name: str, context: Context) -> Iterator[Table]:
    """Each table in a file, archive or workbook, with its bars in the order given."""
    with reading(name):
        for member in members(file, name):
            if member.kind != "xlsx":
                yield member.name, _guarded(member.name, _read(member, context), context)
                continue
            found = sheets(member.file, context.options.sheet)
            for title, lines in found:
                source = member.name if len(found) == 1 else f"{member.name}/{title}"
                yield source, _guarded(source, read_delimited(lines, source, context, ","), context)


def sniff_json(chunks: Iterator[bytes], options: InputOptions) -> tuple[bool, Iterator[bytes]]:
    """Whether text is JSON rather than a table, and the text again. A stray line does not decide."""
    head, as_json, as_table = b"", 0, 0
    for chunk in chunks:
        head += chunk
        lines = head[:65536].decode(errors="replace").splitlines()[:20]
        as_json = sum(_JSON_LINE.match(line) is not None for line in lines)
        plain = [line for line in lines if not (_JSON_PART.search(line) or _JSON_LINE.match(line))]
        rows = [split_line(line, find_delimiter([line])) for line in plain]
        as_table = sum(is_header(row, options) or is_data(row, options) for row in rows)
        if as_json or as_table or len(lines) == 20 or len(head) > 65536:
            break
    return as_json > as_table, prepend(head, chunks)


def _read(member: Member, context: Context) -> Iterator[Reading]:
    if member.kind != "text":
        batches = parquet_batches if member.kind == "parquet" else arrow_batches
        yield from read_batches(batches(member.file), member.name, context)
        return
    head, guessed = next(member.chunks, b""), []

    def warn(note: str) -> None:
        guessed.append(note)
        context.warn(f"{member.name}: {note} Or add --encoding.")

    text = as_utf8(prepend(head, member.chunks), context.options.encoding, warn)
    is_json, text = sniff_json(text, context.options)
    if not is_json:
        try:
            yield from read_delimited(whole_lines(text), member.name, context)
        except NotBars as error:
            raise NotBars(f"{_encoding_hint(head)} {error}") if guessed else error from None
        return
    from stream.files.formats.message_parser import MessageParser  # slow to import

    parser = MessageParser.sharing(context, member.name)
    for messages, lines in message_blocks(text, context.live):
        if messages:
            yield parser.parse(messages, member.name, lines)


def _encoding_hint(head: bytes) -> str:
    for encoding in ("gbk", "big5"):  # those in which some header names are known
        for line in head[:8192].decode(encoding, "replace").splitlines()[:20]:
            if is_header(split_line(line, find_delimiter([line])), InputOptions()):
                return f"It is not UTF-8: add --encoding {encoding}."
    return "It is not UTF-8, so its names may have been misread: see --encoding."


def _guarded(source: str, readings: Iterator[Reading], context: Context) -> Iterator[Reading]:
    """Names the source in errors, and gives up on a file that yields nothing but faults."""
    good = bad = 0
    with reading(source):
        for found in readings:
            good, bad = good + len(found.bars), bad + len(found.rejected)
            if bad > MAX_REJECTED_ROWS and not good and not context.live:
                first = found.rejected[0]
                raise NotBars(
                    f"None of its first {bad:,} records is a bar. Line {first.position}: {first.reason}."
                )
            yield found
            if context.symbols.overfull and not context.live:
                raise InputError(TOO_MANY_TICKERS)
