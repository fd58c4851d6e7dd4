"""What is entered in a side file, or as a special day, applies from then on, and to no bar before."""

import pytest

import jumpwatch
from tests.markets import at, moved, walk

BARS = moved(walk("AB", days=7), "A", at("2024-03-11 11:02"), 1.03)
EVENING = at("2024-03-11 16:00")
EVENT = "timestamp,event\n2024-03-11T15:02:00Z,{}\n"


@pytest.mark.parametrize("while_running", [False, True])
def test_recovery_uses_the_files_as_they_were(tmp_path, monkeypatch, while_running):
    monkeypatch.setattr("consumers.runners.local.LocalRunner.rest", lambda self, quiet: None)  # no checkpoint
    path, store = tmp_path / "events.csv", tmp_path / "store"
    path.write_text(EVENT.format("planned" if while_running else "speech"))
    with pytest.raises(KeyboardInterrupt), jumpwatch.Monitor(store=store, schedule=path) as monitor:
        monitor.push(BARS[:100])
        path.write_text(EVENT.format("speech"))
        monitor._runner._reloaded_at = 0
        told = monitor.push(BARS[100:][lambda bars: bars.timestamp < EVENING]).jumps
        raise KeyboardInterrupt
    path.write_text(EVENT.format("renamed afterwards"))
    with jumpwatch.Monitor(store=store) as monitor:
        monitor.finish()
    stored = jumpwatch.read_store(store).jumps
    assert "speech" in set(told.scheduled)
    assert stored.scheduled.fillna("").tolist() == told.scheduled.fillna("").tolist()
