"""Finds the header of a table of bars among titles, second header rows and data."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

from stream.errors import InputError
from stream.files.columns import time_cell
from stream.files.columns.headerless import headerless_layout
from stream.files.columns.layout import NO_DATE, Layout, named_layout
from stream.files.columns.numbers import is_number
from stream.files.columns.samples import Row, commonest_kind, holds_clocks, time_kind
from stream.files.context import NotBars
from stream.files.options import InputOptions
from stream.files.symbols import day_in_name
from stream.messages.field_names import PRICES, candidates, key_of, role_of


@dataclass(frozen=True)
class Heading:
    layout: Layout
    rows: int  # how many rows come before the data
    width: int  # cells in a row of data
    sample: list[Row]


def is_data(row: Row, options: InputOptions) -> bool:
    """Whether a row has a time among its first cells, and a number beside it."""
    cells = [cell for cell in row if cell.strip()][:24]
    # Five digits may be a spreadsheet's date, but they are as likely a Hong Kong ticker.
    times = [i for i, c in enumerate(cells) if not (len(c) == 5 and c.isdecimal()) and time_kind(c, options)]
    return bool(times) and any(is_number(cell) for i, cell in enumerate(cells) if i != times[0])


def is_header(row: Row, options: InputOptions) -> bool:
    """Whether a row names a close and one more role, or the columns that the user named."""
    wanted = {key_of(name) for name in options.named_columns().values() if name and not name.isdecimal()}
    if wanted:
        return wanted <= set(map(key_of, row))
    found = candidates(row)
    return "close" in found and sum(map(len, found.values())) > 1


def with_day_of_name(rows: list[Row], source: str, options: InputOptions) -> InputOptions:
    """The options for a table whose rows have only a time of day, and whose name has the date."""
    body = [row for row in rows if len(row) > 1 and any(map(is_number, row))]
    if options.time_format or not body:
        return options
    timed = [row for row in body if any(time_cell.millis_of_day(cell) for cell in row[:2])]
    # Some times in milliseconds spell a date, and a volume may be a spreadsheet's.
    dated = [row for row in body if any(time_kind(c, options) for c in row if not _may_be_amount(c))]
    spelled = all(time_kind(row[0], options) or time_kind(row[1], options) for row in body)
    if len(timed) * 2 <= len(body) or dated or (spelled and not all(r[0].endswith("000") for r in body)):
        return options
    if day := day_in_name(source):
        return replace(options, time_format=f"{time_cell.ON_DAY}{day}")
    header = next((row for row in rows if is_header(row, options)), None)
    if not options.columns and (header is None or candidates(header).get("timestamp") in ([0], [1])):
        raise NotBars(NO_DATE)
    return options


def _may_be_amount(cell: str) -> bool:
    return is_number(cell) and len(cell.strip().partition(".")[0]) < 10


def find_heading(rows: list[Row], options: InputOptions) -> Heading:
    """The heading of a table that starts with `rows`."""
    filled = [i for i, row in enumerate(rows) if any(cell.strip() for cell in row)]
    first = next((i for i in filled if is_data(rows[i], options) and _like_the_next(rows, i)), len(rows))
    above = [i for i in filled if i < first]
    header = next((i for i in reversed(above) if is_header(rows[i], options)), None)
    if header is None:  # a title such as "Exported,2024-01-02,5" may have passed for data
        header = next((i for i in filled[:20] if is_header(rows[i], options) and i < filled[-1]), None)
        if header is not None and sum(is_data(rows[i], options) for i in filled if i < header) > 2:
            header = None
        first = first if header is None else header + 1
        above = [i for i in filled if i < first]
    sample = [rows[i] for i in filled if i >= first and is_data(rows[i], options)]
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
    if stacked := _stacked([rows[i] for i in above[-4:]]):
        return Heading(named_layout(stacked, sample, options), first, len(stacked), sample)
    if header is None:
        wide_enough = [i for i in above if sum(bool(c.strip()) for c in rows[i]) >= max(width - 1, 1)]
        header = next((i for i in reversed(wide_enough) if len(rows[i]) > 1 and _names_things(rows[i])), None)
    if header is None:
        if not sample:
            raise NotBars(f"No bars were found. It starts: {','.join(rows[filled[0]])[:120]!r}")
        start = 0 if any(len(rows[i]) == width and is_number(rows[i][-1]) for i in above) else first
        return Heading(headerless_layout(sample, width, options), start, width, sample)
    names = _aligned(rows[header], sample, width, options)
    sample = sample or [rows[i] for i in filled if i > header]
    return Heading(named_layout(names, sample, options), header + 1, len(names), sample)


def _like_the_next(rows: list[Row], index: int) -> bool:
    """A title with a date in it is much shorter than the rows below."""
    lengths = sorted(len(row) for row in rows[index : index + 20] if row)
    return len(rows[index]) * 2 > lengths[len(lengths) // 2]


def _names_things(row: Row) -> bool:
    """Tells a header from a first row of data whose time is damaged."""
    return any(map(role_of, row)) or not row[0].strip() or sum(map(is_number, row)) * 2 < len(row)


def _aligned(names: Row, sample: list[Row], width: int, options: InputOptions) -> Row:
    """The header, made as wide as the data."""
    extra = [row[len(names) :] for row in sample if len(row) == width]
    if not any(cell.strip() for cells in extra for cell in cells):
        while len(names) > width > 0 and not names[-1].strip():
            names = names[:-1]
        return names + [""] * (width - len(names))
    if width == len(names) + 1:  # R writes no name for its column of row names
        times = candidates(names).get("timestamp", [-1])
        if any(time_kind(row[times[0] + 1], options) for row in sample if len(row) == width) and (
            times[0] < 0 or not any(time_kind(row[times[0]], options) for row in sample if len(row) == width)
        ):
            return ["", *names]
        after = times[0] + 1
        dates = commonest_kind(sample, times[0], options) == "date" if after else False
        if dates and holds_clocks(sample, after, False):  # one cell stands over the date and the time
            return [*names[: times[0]], "date", "time", *names[after:]]
    if len(extra) < 3 and len(sample) < 3:
        return names
    raise InputError(
        f"The header has {len(names)} cells but the rows have {width}. "
        "If numbers hold commas, quote them or separate the cells with semicolons."
    )


def _stacked(rows: list[Row]) -> Row | None:
    """One name for each column, where a row of fields and a row of tickers share the header."""
    for upper, lower in pairwise(rows):
        for fields, tickers in ((upper, lower), (lower, upper)):
            roles = [role_of(cell) for cell in _filled_right(fields[1:])]
            labelled = key_of(tickers[0]) in ("ticker", "tickers", "symbol", "symbols")
            repeated = (
                roles.count("close") > 1 and sum(key_of(c) == "close" for c in _filled_right(fields)) > 1
            )
            unlabelled = not tickers[0].strip() and not fields[0].strip() and len(set(tickers[1:])) == 1
            if (
                len(fields) == len(tickers)
                and "close" in roles
                and sum(role in (*PRICES, "volume") for role in roles) * 2 > len(roles)
                and not is_header(tickers, InputOptions())
                and tickers[1].strip()
                and (labelled or repeated or unlabelled)
            ):
                pairs = zip(_filled_right(fields[1:]), _filled_right(tickers[1:]), strict=True)
                label = rows[-1][0] if role_of(rows[-1][0]) == "timestamp" else "timestamp"
                return [label, *(f"('{field}', '{ticker}')" for field, ticker in pairs)]
    return None


def _filled_right(cells: Row) -> Row:
    """A merged cell leaves blanks to its right."""
    filled: Row = []
    for cell in cells:
        filled.append(cell.strip() or (filled[-1] if filled else ""))
    return filled
