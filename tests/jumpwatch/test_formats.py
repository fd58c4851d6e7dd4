"""What a release stored opens in every later one.

Each archive in stores/ is a tiny simulated store as one release left it, killed in mid-session. When a
format changes, keep them all and add one: python -m tests.jumpwatch.test_formats NAME
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import jumpwatch
from consumers.engine.configuration import Configuration
from consumers.runners.kafka.messages import Report, read_report
from jumpwatch.running.local import open_monitor, open_store
from model_store.forecasting.versions import list_versions, load_version
from model_store.storage.intraday import read_intraday
from model_store.storage.sealed import seal
from tests.markets import Run, at, json_lines, moved, reading, walk
from tests.support import cli

STORES = Path(__file__).with_name("stores")
CHECKPOINT, KILL = at("2024-03-12 10:30"), at("2024-03-12 11:00")
BARS = moved(walk("ABC", days=7), "A", at("2024-03-08 11:02"), 1.03).round({"open": 2, "close": 2})


@pytest.fixture(params=sorted(STORES.glob("*.tar.xz")), ids=lambda path: path.name)
def store(request, tmp_path):
    shutil.unpack_archive(request.param, tmp_path, filter="data")
    return tmp_path


def test_it_opens_whole(store):
    tables = jumpwatch.read_store(store)
    rows = json.loads((store / "rows.json").read_text())
    assert {name: len(tables[name]) for name in rows} == rows
    assert set(tables.forecasts.model_version) <= {load_version(store, v.id).id for v in list_versions(store)}
    assert read_intraday(store, tables.daily.date.max()).intervals[0].ret.shape[0] == 3
    assert read_report((store / "report.bin").read_bytes()).update.intervals


def test_a_run_goes_on_from_its_checkpoint_and_journal(store):
    before = jumpwatch.read_store(store)
    cli("run", "-", "--store", store, "--port", 0, input=json_lines(BARS[BARS.timestamp >= KILL]))
    after = jumpwatch.read_store(store)
    pd.testing.assert_frame_equal(after.daily[: len(before.daily)][before.daily.columns], before.daily)
    assert after.daily.rv.tolist() == pytest.approx(jumpwatch.replay(BARS).daily.rv.tolist())
    assert len(after.forecasts) == len(before.forecasts) + 3


def make(folder):
    with (
        open_store(folder, Configuration()) as (store, config),
        open_monitor(store, config, [], journaled=True) as monitor,
    ):
        monitor.take(reading(BARS[BARS.timestamp < CHECKPOINT]))
        monitor.commit()
        monitor.take(reading(BARS[BARS.timestamp.between(CHECKPOINT, KILL, inclusive="left")]))
    (folder / "journal" / "0.bin").unlink()
    report = Report()
    for update in Run(BARS[:1170]).updates:
        report.add(update)
    (folder / "report.bin").write_bytes(seal(report, 1))
    rows = {name: len(table) for name, table in vars(jumpwatch.read_store(folder)).items()}
    (folder / "rows.json").write_text(json.dumps(rows))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        make(Path(scratch))
        shutil.make_archive(str(STORES / sys.argv[1]), "xztar", scratch)
