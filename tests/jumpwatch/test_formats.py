"""What the first release stored opens in every later one.

Each archive in stores/ is a tiny simulated store of format 1, killed in mid-session. Later releases have
theirs in upgrades/: see test_upgrade.py.
"""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import jumpwatch
from consumers.runners.kafka.messages import read_report
from model_store.forecasting.versions import list_versions, load_version
from model_store.storage.intraday import read_intraday
from tests.markets import at, json_lines, moved, walk
from tests.support import cli

STORES = Path(__file__).with_name("stores")
KILL = at("2024-03-12 11:00")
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
