"""Reads the file that says which sector each ticker belongs to."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import pyarrow as pa

from stream.errors import InputError
from stream.files.columns.arrow_buffers import from_texts, plain, texts_of
from stream.files.formats.frames import is_frame
from stream.files.side_tables.read import Sheet, longest, read_sheets
from stream.files.side_tables.table import Form, SideTable, counted
from stream.limits import MAX_SYMBOL_LENGTH

SECTORS = Form(
    "sectors",
    {
        "sector": "sector gicssector sectorname sectors sectordisp sectorkey gsector icbindustry industry "
        "industrygroup sicdescription group sektor secteur branche setor 行业"
    },
    needs=("symbol", "sector"),
    wanted="the columns symbol and sector",
    meaningful="^(?!sub).*sector",
)
_NO_SECTOR = ("", "n/a", "#n/a", "nan", "null", "none", "-", "--")


def read_sectors(source: Any) -> dict[str, str]:
    """Each ticker's sector, from a file, a frame, a Series or a dict. One with a blank sector is left out."""
    if isinstance(source, Mapping) or (hasattr(source, "iloc") and getattr(source, "ndim", 2) == 1):
        pairs = [(str(symbol), _text(symbol, sector)) for symbol, sector in source.items()]
        return _sectors(SideTable(Sheet("sectors", _table(pairs)), SECTORS)) if pairs else {}
    if not (isinstance(source, str | PathLike) or is_frame(source)):
        raise InputError(
            f"Sectors come from a path, a frame, or a dict by ticker, not a {type(source).__name__}."
        )
    tables = [SideTable(_headed(sheet), SECTORS) for sheet in read_sheets(source, "sectors", SECTORS.knows)]
    table = SideTable(longest([table.sheet for table in [t for t in tables if t.fits] or tables]), SECTORS)
    if not table.fits:
        raise table.refusal(f"A sector file needs {SECTORS.wanted}.")
    return _sectors(table)


def _text(symbol: Any, sector: Any) -> str:
    if isinstance(sector, Collection) and not isinstance(sector, str):
        raise InputError(
            f"sectors: {str(symbol)[:60]!r} has a {type(sector).__name__}. Map each ticker to its sector."
        )
    return "" if sector is None or str(sector) == "<NA>" else str(sector)


def _table(pairs: list[tuple[str, str]]) -> pa.Table:
    return pa.Table.from_arrays(
        [from_texts(cells) for cells in zip(*pairs, strict=True)], ["symbol", "sector"]
    )


def _headed(sheet: Sheet) -> Sheet:
    """Two columns need no header."""
    names = sheet.cells.column_names
    if names == ["symbol", ""]:
        return replace(sheet, cells=sheet.cells.rename_columns(["symbol", "sector"]))
    if (
        sheet.path is None
        or len(names) != 2
        or any(map(SECTORS.knows, names))
        or any(map(str.islower, names[0]))
    ):
        return sheet
    symbols, sectors = (texts_of(plain(column)) for column in sheet.cells.columns)
    return replace(sheet, cells=_table([(names[0], names[1]), *zip(symbols, sectors, strict=True)]))


def _sectors(table: SideTable) -> dict[str, str]:
    names = [" ".join(cell.split()) for cell in table.texts("sector")]
    for row, name in enumerate(names):
        if name.lower() in _NO_SECTOR:
            table.drop(row)
    symbols, sectors = table.symbols(), dict[str, str]()
    spellings: dict[str, str] = {}  # "Energy" and "ENERGY" are one sector
    for row in table.rows():
        symbol, sector = str(symbols[row]), spellings.setdefault(names[row].casefold(), names[row])
        where = f"{table.origin}: the row {symbol!r}, {sector[:MAX_SYMBOL_LENGTH]!r}"
        if fault := _fault(sector):
            raise InputError(f"{where} {fault}")
        if sectors.setdefault(symbol, sector) != sector:
            raise InputError(f"{where} contradicts an earlier row, which says {sectors[symbol]!r}. Keep one.")
    table.tell(f"{counted(len(sectors), 'ticker')} in {counted(len(spellings), 'sector')}")
    if not sectors:
        raise InputError(f"{table.origin}: no ticker has a sector.")
    return sectors


def _fault(sector: str) -> str | None:
    if sector.lower() == "market":
        return "cannot be used: 'market' is the scope of all tickers. Rename the sector."
    if "\N{REPLACEMENT CHARACTER}" in sector:
        return "is not valid text. Save the file as UTF-8."
    if (
        len(sector) > 2 * MAX_SYMBOL_LENGTH
        or not sector.replace("\u200d", "").replace("\u200c", "").isprintable()
    ):
        return f"cannot be used: a sector is up to {2 * MAX_SYMBOL_LENGTH} printable characters."
    return None
