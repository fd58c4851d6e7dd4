import csv
import datetime as dt

import openpyxl
import pandas as pd
import pytest

import jumpwatch
from jumpwatch.upkeep import export
from tests.markets import at, json_lines, moved, walk
from tests.support import cli

NAMES = ["0700", "1E5", "#N/A!", "トヨタ"]
FORMULA = '=HYPERLINK("x")\x01'


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    bars = moved(walk(NAMES, days=5), NAMES, at("2024-03-07 11:02"), 1.03)
    (folder / "bars.jsonl").write_text(json_lines(bars) + FORMULA + "\n")
    jumpwatch.replay(folder / "bars.jsonl", store=folder / "store", coexceedance="two")
    return folder / "store"


def exported(store, table, out, symbols=()):
    export.write(export.selected(store, table, symbols, None, None), out, table)
    return out


@pytest.mark.parametrize("table", export.table_names())
def test_every_table_in_every_format(store, table, tmp_path):
    rows = jumpwatch.read_store(store)[table]
    pd.testing.assert_frame_equal(pd.read_parquet(exported(store, table, tmp_path / "a.parquet")), rows)
    for name, read in (("a.csv", pd.read_csv), ("a.xlsx", pd.read_excel)):
        back = read(exported(store, table, tmp_path / name))
        assert list(back) == list(rows) and back.id.tolist() == rows.id.tolist()
        for column in rows.select_dtypes("float"):
            assert back[column].tolist() == pytest.approx(rows[column].tolist(), rel=1e-9, nan_ok=True)


def test_text_stays_text(store, tmp_path, caplog):
    sheet = openpyxl.load_workbook(exported(store, "jumps", tmp_path / "a.xlsx")).active
    assert {(cell.value, cell.data_type) for cell in sheet["B"][1:]} == {(name, "s") for name in NAMES}
    assert sheet["C2"].value == dt.datetime(2024, 3, 7, 16, 5)
    record = openpyxl.load_workbook(exported(store, "rejected", tmp_path / "b.xlsx")).active["D2"]
    assert record.data_type == "s" and record.value.startswith("=HYPERLINK")

    with exported(store, "rejected", tmp_path / "b.csv").open() as file:
        assert next(csv.DictReader(file))["record"] == f"'{FORMULA}"
    assert exported(store, "daily", tmp_path / "a.csv").read_bytes().startswith(b"\xef\xbb\xbfid,")
    assert "ticker 0700" in caplog.text


def test_a_long_table_goes_on_in_the_next_sheet(store, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "SHEET_ROWS", 9)
    sheets = pd.read_excel(exported(store, "daily", tmp_path / "a.xlsx"), sheet_name=None)
    assert {name: len(rows) for name, rows in sheets.items()} == {"daily": 8, "daily 2": 8, "daily 3": 4}


def test_choosing_rows(store):
    out = cli(
        "export", store, "daily", "--symbol", "0700", "--from", "2024-03-05", "--to", "2024-03-06"
    ).stdout
    assert [row["id"] for row in csv.DictReader(out.splitlines())] == [
        "daily/2024-03-05/0700", "daily/2024-03-06/0700",
    ]  # fmt: skip
    assert (
        len(export.selected(store, "cojumps", NAMES, None, None))
        == len(jumpwatch.read_store(store).cojumps)
        > 0
    )


def test_refusals(store, tmp_path):
    assert (
        "damage the store"
        in cli("export", store, "daily", "--out", store / "daily/a.parquet", status=2).stderr
    )
    with pytest.raises(jumpwatch.InputError, match="Did you mean jumps"):
        exported(store, "jump", tmp_path / "a.csv")
    with pytest.raises(jumpwatch.InputError, match="Cannot tell the format"):
        exported(store, "daily", tmp_path / "a.xls")
