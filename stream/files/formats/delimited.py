"""Reads bars from CSV and its relatives."""

from collections.abc import Iterator

from stream.bars import Reading
from stream.files.columns.convert import Converter
from stream.files.columns.header_row import find_heading, is_data, is_header, with_day_of_name
from stream.files.columns.samples import Row, cells_of
from stream.files.context import Context
from stream.files.formats.text_rows import Shape, Splitter, read_head


def read_delimited(
    blocks: Iterator[bytes], source: str, context: Context, delimiter: str | None = None
) -> Iterator[Reading]:
    """The bars in blocks of whole lines, in the order given."""

    def has_begun(rows: list[Row]) -> bool:
        return context.live and any(is_data(row, context.options) for row in rows)

    head = read_head(blocks, delimiter or context.options.delimiter_mark, has_begun)
    if head is None:
        return
    options = with_day_of_name(head.rows, source, context.options)
    heading = find_heading(head.rows, options)
    layout = heading.layout
    over_the_time = set(cells_of(head.rows[: heading.rows], layout.time))

    def is_other_header(row: Row) -> bool:
        other_tickers = layout.tickers and over_the_time.intersection(cells_of([row], layout.time))
        return bool(other_tickers) or is_header(row, context.options)

    shape = Shape(heading.rows, heading.width, layout.time, max(layout.needed()), is_other_header)
    splitter = Splitter(head, shape, source)
    converter = Converter(layout, source, context, heading.sample, head.delimiter, options)
    yield from converter.readings(
        splitter.split(data, layout.used(tuple(context.columns))) for data in head.body(heading.rows, blocks)
    )
