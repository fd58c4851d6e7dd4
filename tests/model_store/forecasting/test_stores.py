import shutil

import pandas as pd
import pytest

import jumpwatch
from jumpwatch.library.forecasting import backtest
from model_store.forecasting import versions
from model_store.forecasting.pins import pin_version, roll_back, unpin_versions
from model_store.forecasting.versions import list_versions, load_version, read_pins, save_versions
from stream.errors import InputError, StoreError
from stream.support.codec import pack
from tests.model_store.measures import simulated, steps
from tests.support import cli, shared


@pytest.fixture(scope="module")
def fitted():
    return [v for step in steps(simulated(3, 70), models=("auto", "har"), window=30) for v in step.versions]


def test_saving_again_in_other_batches_adds_nothing(tmp_path, fitted):
    for batch in (fitted[:9], fitted[4:], fitted):
        save_versions(tmp_path, batch)
    assert [v.id for v in list_versions(tmp_path)] == [v.id for v in fitted]
    assert pd.read_parquet(tmp_path / "models").id.is_unique
    assert pack(load_version(tmp_path, fitted[-1].id)) == pack(fitted[-1])
    assert list_versions(tmp_path)[-1].coefficients == fitted[-1].coefficients


def test_a_day_redone_on_other_data_gets_another_id(fitted):
    other = [
        v
        for step in steps(simulated(3, 70, seed=1), models=("auto", "har"), window=30)
        for v in step.versions
    ]
    assert other[-1].date == fitted[-1].date and other[-1].id != fitted[-1].id


def test_newer_and_damaged_files_are_refused(tmp_path, fitted, monkeypatch):
    save_versions(tmp_path, fitted)
    monkeypatch.setattr(versions, "FORMAT", 0)
    with pytest.raises(StoreError, match="newer jumpwatch"):
        list_versions(tmp_path)
    next((tmp_path / "models").iterdir()).write_bytes(b"junk")
    with pytest.raises(StoreError, match="damaged"):
        list_versions(tmp_path)


def test_pin_roll_back_and_unpin(tmp_path, fitted):
    save_versions(tmp_path, fitted)
    har = [v.id for v in fitted if v.model == "har"]
    assert [roll_back(tmp_path, "har")[0].id for _ in range(2)] == [har[-2], har[-3]]
    pin_version(tmp_path, har[0])
    assert [v.id for v in read_pins(tmp_path)] == har[:1]
    with pytest.raises(InputError, match="no earlier version"):
        roll_back(tmp_path, "har")
    with pytest.raises(InputError, match="versions match"):
        pin_version(tmp_path, "har")
    assert unpin_versions(tmp_path) == har[:1] and read_pins(tmp_path) == []


def assert_backtest_repeats(store):
    stored = pd.read_parquet(store / "forecasts").sort_values("id", ignore_index=True)
    again = backtest(store).as_stored().sort_values("id", ignore_index=True)
    pd.testing.assert_frame_equal(again, stored, check_exact=True)
    assert "own" in set(stored.source)


def test_a_store_from_the_command_line(tmp_path):
    def run(*args, **options):
        return cli(*args, cwd=tmp_path, **options)

    flags = "--window", 30, "--horizon", 1, "--horizon", 5, "--model", "auto", "--model", "log-har-cojump"
    run("simulate", "--tickers", 6, "--days", 70, "--seed", 1, "--out", "bars.parquet")
    bars = pd.read_parquet(tmp_path / "bars.parquet")
    bars[bars.timestamp.dt.date <= bars.timestamp.dt.date.unique()[59]].to_parquet(tmp_path / "early.parquet")
    run("replay", "early.parquet", "--store", "out", *flags)
    assert_backtest_repeats(tmp_path / "out")
    assert "rv_w" in run("fit", "--store", "out", "--panel", "market").stdout

    older = [v.id for v in list_versions(tmp_path / "out") if (v.model, v.horizon) == ("auto", 1)][-2]
    assert older in run("models", "rollback", "out", "--model", "auto", "--horizon", 1).stdout
    assert "pinned" in next(line for line in run("models", "out").stdout.splitlines() if older in line)
    assert "rv_d" in run("models", "show", older, "--store", "out").stdout
    run("replay", "bars.parquet", "--store", "out", *flags)
    served = pd.read_parquet(tmp_path / "out" / "forecasts").query("model == 'auto' and horizon == 1")
    assert set(served.model_version.tail(60)) == {older}
    shutil.rmtree(tmp_path / "out")
    assert "neither a store" in run("models", "out", status=2).stderr


def test_a_store_with_a_schedule_goes_on_as_one_run_and_its_backtest_repeats_it(tmp_path):
    bars = jumpwatch.simulate(4, 40, 1).bars
    symbol, schedule = bars.symbol[0], tmp_path / "events.csv"
    rows = [f"2025-01-{day},earnings,{symbol}" for day in (14, 23)] + ["2025-02-05T14:00-05:00,fomc,"]
    schedule.write_text("\n".join(["timestamp,event,symbol", *rows]))
    settings = {"window": 30, "schedule": [schedule]}
    for part in (bars[bars.timestamp < "2025-01-23 18:00Z"], bars):
        stopped = jumpwatch.replay(part, store=tmp_path / "out", **settings).forecasts
    pd.testing.assert_frame_equal(stopped, jumpwatch.replay(bars, **settings).forecasts, check_exact=True)
    assert_backtest_repeats(tmp_path / "out")
    ratio = (
        stopped.close_to_close_variance / jumpwatch.replay(bars, window=30).forecasts.close_to_close_variance
    )
    assert ratio[(stopped.symbol == symbol) & (stopped.date.astype(str) == "2025-01-14")].item() > 3


def test_a_served_har_is_scored_beside_the_benchmark(tmp_path):
    jumpwatch.replay(jumpwatch.simulate(2, 50, 1, missing=0).bars, store=tmp_path, model="har", window=30)
    assert_backtest_repeats(tmp_path)
    result = backtest(tmp_path)
    assert result.table.model.tolist() == ["har", "plain-har"] and result.benchmark.startswith("plain-har")


def test_a_backtest_on_the_eurusd_store_repeats_its_forecasts(tmp_path):
    cli("replay", shared("bars/eurusd_2016_2020.parquet"), "--calendar", "FX", "--store", tmp_path)
    assert_backtest_repeats(tmp_path)
