"""Reads the file that says which sector each ticker belongs to."""

from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from stream.errors import InputError
from stream.files.columns.arrow_buffers import plain, texts_of
from stream.files.formats.frames import frame_batches, is_frame
from stream.files.side_tables.read import read_table_as_written
from stream.files.symbols import SymbolTable
from stream.limits import MAX_SYMBOL_LENGTH
from stream.messages.field_names import candidates, key_of

_SECTOR_NAMES = ("sector", "gicssector", "sectorname", "sectors", "industry", "group", "sektor", "secteur")
_NO_SECTOR = ("", "n/a", "#n/a", "nan", "null", "-")


def read_sectors(source: Any) -> dict[str, str]:
    """Each ticker's sector, from a file, a frame, a Series or a dict. One with a blank sector is left out."""
    path = "sectors"
    if isinstance(source, str | PathLike):
        path, rows = str(source), _rows(read_table_as_written(Path(source)), str(source))
    elif isinstance(source, Mapping) or (hasattr(source, "iloc") and getattr(source, "ndim", 2) == 1):
        rows = [(str(symbol), _text(symbol, sector)) for symbol, sector in source.items()]
        if not rows:
            return {}
    elif is_frame(source):
        rows = _rows(frame_batches(source)[0], path, headed=True)
    else:
        raise InputError(
            f"Sectors come from a path, a frame, or a dict by ticker, not a {type(source).__name__}."
        )
    sectors = _checked(rows, path)
    if not sectors:
        raise InputError(f"{path}: no ticker has a sector.")
    return sectors


def _text(symbol: Any, sector: Any) -> str:
    if isinstance(sector, Collection) and not isinstance(sector, str):
        raise InputError(
            f"sectors: {str(symbol)[:60]!r} has a {type(sector).__name__}. Map each ticker to its sector."
        )
    return "" if sector is None or str(sector) == "<NA>" else str(sector)


def _rows(table: Any, path: str, headed: bool = False) -> list[tuple[str, str]]:
    names = table.column_names or [""]
    columns = [texts_of(plain(column)) for column in table.columns]
    keys = [key_of(name) for name in names]
    symbol = candidates(names).get("symbol", [None])[0]
    sector = next((keys.index(name) for name in _SECTOR_NAMES if name in keys), None)
    if symbol is None and headed and not names[0]:  # an index without a name
        symbol = 0
    if symbol is not None and sector is not None:
        rows = list(zip(columns[symbol], columns[sector], strict=True))
    elif (
        not headed
        and len(names) == 2
        and symbol is None
        and sector is None
        and not any(map(str.islower, names[0]))
    ):
        rows = [(names[0], names[1]), *zip(*columns, strict=True)]  # no header
    else:
        shown = ", ".join(repr(name[:30]) for name in names[:10])
        raise InputError(f"{path}: a sector file needs the columns symbol and sector. It has {shown}.")
    return rows


def _checked(rows: list[tuple[str, str]], path: str) -> dict[str, str]:
    symbols = SymbolTable()
    by_code: dict[int, str] = {}
    spellings: dict[str, str] = {}  # "Energy" and "ENERGY" are one sector
    for written, sector in rows:
        sector = " ".join(sector.split())
        if sector.lower() in _NO_SECTOR:
            continue
        where = f"{path}: the row {written[:MAX_SYMBOL_LENGTH]!r}, {sector[:MAX_SYMBOL_LENGTH]!r}"
        code = symbols[written]
        if code < 0:
            raise InputError(f"{where} cannot be used: {symbols.fault(code)}.")
        if sector.lower() == "market":
            raise InputError(
                f"{where} cannot be used: 'market' is the scope of all tickers. Rename the sector."
            )
        if "\N{REPLACEMENT CHARACTER}" in sector:
            raise InputError(f"{where} is not valid text. Save the file as UTF-8.")
        if (
            len(sector) > 2 * MAX_SYMBOL_LENGTH
            or not sector.replace("\u200d", "").replace("\u200c", "").isprintable()
        ):
            raise InputError(
                f"{where} cannot be used: a sector is up to {2 * MAX_SYMBOL_LENGTH} printable characters."
            )
        sector = spellings.setdefault(sector.casefold(), sector)
        if by_code.setdefault(code, sector) != sector:
            raise InputError(f"{where} contradicts an earlier row, which says {by_code[code]!r}. Keep one.")
    return {symbols.names[code]: sector for code, sector in by_code.items()}
