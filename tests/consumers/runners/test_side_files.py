"""What is entered in a side file, or as a special day, applies from then on, and to no bar before."""

import pandas as pd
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


def after_hours(bars, minutes=6):
    last = bars[bars.timestamp == bars.timestamp.max()]
    later = [last.assign(timestamp=last.timestamp + pd.Timedelta(minutes=n)) for n in range(1, minutes)]
    return pd.concat([bars, *later])


def test_a_split_that_is_entered_after_the_evenings_bars_or_the_mornings_first(tmp_path):
    bars, path = BARS.copy(), tmp_path / "actions.csv"
    bars.loc[(bars.symbol == "A") & (bars.timestamp > EVENING), ["open", "close"]] *= 100
    for name, morning in (("evening", 0), ("morning", 10)):
        path.write_text("symbol,date,split\nB,2020-01-02,2\n")
        later = bars[bars.timestamp > EVENING]
        first = pd.concat([after_hours(bars[bars.timestamp < EVENING]), later[:morning]])
        jumpwatch.replay(first, store=tmp_path / name, actions=path)
        path.write_text("symbol,date,split\nA,2024-03-12,1:100\n")
        tables = jumpwatch.replay(later[morning:], store=tmp_path / name)
        assert (
            len(tables.rejected) == morning // 2
            and set(tables.daily.status) == {"ok"}
            and len(tables.daily) == 14
        )


@pytest.mark.filterwarnings("ignore:No bar of")
@pytest.mark.parametrize(
    ("setting", "returns"),
    [({"trading_day": ["2024-03-12 09:30-13:00"]}, [42, 42]), ({"closure": ["2024-03-12"]}, [])],
)
def test_a_special_day_that_is_entered_after_the_evenings_bars(tmp_path, setting, returns):
    jumpwatch.replay(after_hours(BARS[BARS.timestamp < EVENING]), store=tmp_path)
    later = pd.concat([BARS[BARS.timestamp > EVENING], walk("AB", 1, "2024-03-13")])
    daily = jumpwatch.replay(later, store=tmp_path, **setting).daily
    assert daily.n_returns[daily.date.astype(str) == "2024-03-12"].tolist() == returns
