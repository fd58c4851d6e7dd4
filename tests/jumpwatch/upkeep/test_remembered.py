import json

import pytest

import jumpwatch
from jumpwatch.settings.remembered import stored_configuration
from tests.markets import assert_same_tables, at, walk
from tests.support import cli

BARS = walk("AB", days=4, calendar="XLON")
LATER = BARS.timestamp >= at("2024-03-06 00:00")
SETTINGS = {
    "calendar": "XLON",
    "interval": 10,
    "model": "har",
    "hours": "09:00-16:00",
    "closure": "2024-03-07",
}


def test_what_is_left_out_is_as_the_store_has_it(tmp_path):
    BARS[LATER].to_parquet(later := tmp_path / "later.parquet")
    whole = jumpwatch.replay(BARS, **SETTINGS)
    for store in (tmp_path / "python", tmp_path / "shell"):
        jumpwatch.replay(BARS[~LATER], store=store, **SETTINGS)
    assert_same_tables(jumpwatch.replay(later, store=tmp_path / "python"), whole)

    refusal = cli("replay", later, "--store", tmp_path / "shell", "--interval", 5, status=2).stderr
    assert "made with --interval 10 (not 5)." in refusal
    cli("replay", later, "--store", tmp_path / "shell")
    assert_same_tables(jumpwatch.read_store(tmp_path / "shell"), whole)


def test_special_days_add_up_and_the_later_word_holds(tmp_path):
    jumpwatch.replay(BARS[:100], store=tmp_path, calendar="XLON", closure=["2025-01-06", "2025-01-07"])
    jumpwatch.replay(BARS[:200], store=tmp_path, closure="2025-01-08", trading_day="2025-01-07")
    analysis = stored_configuration(tmp_path).analysis
    assert (analysis.closures, analysis.trading_days) == (("2025-01-06", "2025-01-08"), ("2025-01-07",))


def test_a_store_from_before_own_hours_refuses_them(tmp_path):
    jumpwatch.replay(BARS[:100], store=tmp_path, calendar="XLON")
    info = json.loads((tmp_path / "store.json").read_text())
    del info["analysis"]["hours"]
    (tmp_path / "store.json").write_text(json.dumps(info))
    with pytest.raises(jumpwatch.StoreError, match=r"--hours none \(not 09:00-16:00\)"):
        jumpwatch.replay(BARS, store=tmp_path, hours="9:00-16:00")


def test_schedules_and_actions_from_python_from_the_file_and_from_the_store(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "events.csv").write_text("timestamp,event\n2024-03-05T12:00Z,rates\n")
    (tmp_path / "splits.csv").write_text("symbol,date,split\nA,2024-03-05,2\n")
    (tmp_path / "a.toml").write_text('calendar = "XLON"\nschedule = "events.csv"\nactions = "splits.csv"')
    BARS.to_parquet("bars.parquet")
    cli("replay", "bars.parquet", "--store", "shell", "--config", "a.toml")
    tables = jumpwatch.replay(
        BARS, store="python", calendar="XLON", schedule="events.csv", actions="splits.csv"
    )
    assert_same_tables(tables, jumpwatch.read_store("shell"))
    for store in ("python", "shell"):
        analysis = stored_configuration(tmp_path / store).analysis
        assert (analysis.schedules, analysis.actions) == ((tmp_path / "events.csv",), tmp_path / "splits.csv")

    (tmp_path / "events.csv").unlink()
    with pytest.warns(UserWarning, match=r"events\.csv, which is gone"):
        jumpwatch.replay(BARS, store="python")
