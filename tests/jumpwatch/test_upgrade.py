"""A store that a release left in mid-day goes on to the tables of a run that was never stopped.

Each archive in upgrades/ holds a store for each of `SETTINGS`: saved at `SAVED`, and killed at `KILLED`. To
add one, run this file's `make` in a checkout of the release: PYTHONPATH=. python THIS_FILE NAME
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import jumpwatch
from tests.markets import at, brownian, moved

UPGRADES = Path(__file__).with_name("upgrades")
SECTORS = dict.fromkeys("ABCDE", "Oil")
SETTINGS = {"adaptive": {}, "textbook": {"preset": "textbook", "extras": ["tricity"]}}
SAVED, KILLED = at("2024-03-08 10:32"), at("2024-03-08 10:37")
TABLES = "daily jumps cojumps forecasts early_jumps early_cojumps withdrawals"


def market():
    """Moves of one ticker and of all begin before each stop, and grow after it."""
    bars = brownian("ABCDEFG", days=6)
    for symbols, minute, factor in [
        ("G", "10:31", 1.01), ("G", "10:33", 1.03), ("F", "10:36", 1.03), ("F", "10:37", 1 / 1.03),
        ("ABCDEFG", "10:30", 0.995), ("ABCDEFG", "10:38", 0.98), ("ABCDE", "14:00", 1.01),
    ]:  # fmt: skip
        bars = moved(bars, symbols, at(f"2024-03-08 {minute}"), factor)
    return bars.round({"open": 2, "close": 2})


@pytest.mark.parametrize("name", SETTINGS)
@pytest.mark.parametrize("archive", sorted(UPGRADES.glob("*.tar.xz")), ids=lambda path: path.name)
def test_it_goes_on_with_equal_results(tmp_path, archive, name):
    shutil.unpack_archive(archive, tmp_path, filter="data")
    bars = market()
    with jumpwatch.Monitor(store=tmp_path / name) as monitor:
        monitor.push(bars[bars.timestamp >= KILLED])
        monitor.finish()
    upgraded = jumpwatch.read_store(tmp_path / name)
    whole = jumpwatch.replay(bars, sectors=SECTORS, **SETTINGS[name])
    for table in TABLES.split():
        left, right = upgraded[table], whole[table]
        # Rows from before the upgrade lack the later columns.
        columns = [column for column in left if left[column].notna().equals(right[column].notna())]
        assert len(right) and set(columns) >= released_columns(table), table
        pd.testing.assert_frame_equal(left[columns], right[columns], check_exact=True, obj=table)


def released_columns(table):
    kind = {"daily": "daily"}.get(table, table.removesuffix("s"))
    lines = (line.split() for path in UPGRADES.parent.glob("surfaces/[0-9]*.txt") for line in path.open())
    return {line[2] for line in lines if line[:2] == ["event", kind]}


def make(folder, name):
    bars = market()
    with jumpwatch.Monitor(store=folder / name, sectors=SECTORS, **SETTINGS[name]) as monitor:
        monitor.push(bars[bars.timestamp < SAVED])
    monitor = jumpwatch.Monitor(store=folder / name)
    monitor.push(bars[bars.timestamp.between(SAVED, KILLED, inclusive="left")])
    os._exit(0)


if __name__ == "__main__":
    if len(sys.argv) == 3:
        make(Path(sys.argv[1]), sys.argv[2])
    with tempfile.TemporaryDirectory() as scratch:
        for name in SETTINGS:
            subprocess.run([sys.executable, __file__, scratch, name], check=True)
            (Path(scratch) / name / "checkpoint.previous.bin").unlink(missing_ok=True)
            shutil.rmtree(Path(scratch) / name / "intraday")  # the charts of past days, which are large
        shutil.make_archive(str(UPGRADES / sys.argv[1]), "xztar", scratch)
