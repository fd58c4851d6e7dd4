"""Sector, daily and covariate files."""

import gzip
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from stream.errors import InputError
from stream.files.side_tables.cells import parse_dates, parse_numbers
from stream.files.side_tables.read import read_table
from stream.files.side_tables.sectors import read_sectors
from tests.stream.files.support import write

PLAIN = "symbol,date,rv,level\n0700,2024-01-02,0.00012,1234\nNA,2024-01-13,,1500\n"
FRAME = pd.read_csv(
    io.StringIO(PLAIN), parse_dates=["date"], dtype={"symbol": str}, keep_default_na=False, na_values=""
)


def workbook():
    FRAME.to_excel(buffer := io.BytesIO(), index=False)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        gzip.compress(PLAIN.encode("utf-16")),
        "Werte\n\n Symbol ;DATE;RV;Level\n0700;02.01.2024;1,2E-04;1.234\n;;;\nNA;13.01.2024;#N/A;1.500\n",
        '# note\n,symbol,date,rv,level\n0,0700,1/2/2024 0:00,0.012%,"1,234.0"\n'
        '1,NA,1/13/2024 0:00,NA,"1,500.0"\n',
        "symbol\tdate\trv\tlevel\n0700\t45293\t.00012\t1234\nNA\t45304\t\t1500\n",
        FRAME.to_parquet(),
        FRAME.to_json(orient="records", lines=True, date_format="iso"),
        workbook(),
    ],
    ids=["plain", "packed", "german", "american", "serials", "parquet", "json", "xlsx"],
)
def test_every_form_of_a_daily_table(tmp_path, content):
    table = read_table(write(tmp_path, content))
    assert table["symbol"].to_pylist() == ["0700", "NA"]
    assert parse_dates(table["date"]).astype(str).tolist() == ["2024-01-02", "2024-01-13"]
    np.testing.assert_allclose(parse_numbers(table["rv"]), [0.00012, np.nan], rtol=1e-15)
    assert parse_numbers(table["level"]).tolist() == [1234, 1500]


def test_a_date_is_taken_in_its_own_zone():
    stamps = pd.to_datetime(["2024-01-02"]).tz_localize("Asia/Tokyo")
    for column in (pa.array(stamps), pa.array(stamps.astype(str))):
        assert str(parse_dates(column)[0]) == "2024-01-02"


@pytest.mark.parametrize(
    ("parse", "cells", "message"),
    [
        (parse_numbers, ["1", "#DIV/0!"], "'#DIV/0!' in row 2"),
        (parse_numbers, ["1,234", "2"], "'1,234' may hold"),
        (parse_numbers, ["1.5", "2.5", "3,5"], "'3,5' in row 3"),
        (parse_dates, ["01/02/2024"], "2024-01-02 or 2024-02-01"),
        (parse_dates, ["2024-01-02", "2024-02-30"], "'2024-02-30' in row 2"),
        (parse_dates, ["2024-01-02", None], "Row 2"),
    ],
)
def test_a_doubtful_cell_is_named(parse, cells, message):
    with pytest.raises(InputError, match=message):
        parse(pa.array(cells))


@pytest.mark.parametrize(
    "text",
    [
        "symbol,sector\nNA,Banks\n0700,Media & Games\nX,\n",
        "My universe\nName;GICS Sector;Ticker\nA, Inc.;Banks; NA \nB;Media & Games;0700\nA;BANKS;NA\n",
        "NA,Banks\n0700,Media & Games\n",
    ],
)
def test_sectors(tmp_path, text):
    assert read_sectors(write(tmp_path, text)) == {"NA": "Banks", "0700": "Media & Games"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("symbol,sector\nA,Market\n", "Rename the sector"),
        ("symbol,sector\nA,Energy\nA,Banks\n", "contradicts"),
        ("symbol,weight\nA,1\n", "needs the columns symbol and sector"),
        ("symbol,sector\nA,Oil\nB,Oil\nC,Oil, gas\n", "Line 4"),
        ("symbol,sector\nA,Oil, gas\nB,Oil, gas\n", "Line 2"),
        ('symbol,sector\nA,"Oil\nB,Banks\nC,Banks\n', "quote"),
        ("symbol,sector\nA,\x1b[31mOil\n", "printable"),
        ("", "empty"),
    ],
)
def test_a_bad_sector_file_says_why(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read_sectors(write(tmp_path, text))
