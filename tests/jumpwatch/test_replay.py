"""The store's promises, through the command line and from Python."""

import json
import os
import random
import re
import resource
import shutil
import signal
import subprocess
import time
from functools import partial
from itertools import pairwise

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jumpwatch
from consumers.engine.configuration import REMEMBERED, Configuration
from consumers.engine.forecasts import ForecastStage
from model_store.forecasting.reload import Reloader
from model_store.forecasting.versions import list_versions
from model_store.settings import ForecastSettings
from model_store.storage.store import Store
from stream.limits import TOO_MANY_TICKERS
from tests import markets
from tests.crashes import ALL_TABLES, Crash, crashing
from tests.markets import at, json_lines, moved, rough_market, walk
from tests.support import JUMPWATCH, cli, wait_for

pytestmark = pytest.mark.filterwarnings("ignore:No bars for")
assert_same_tables = partial(markets.assert_same_tables, tables=ALL_TABLES)

BARS, SECTORS = rough_market()
# A gap overnight and a print that the next bar undoes, so that every table has rows.
GAPPED, MISPRINTED = list(SECTORS)[5:7]
BARS = moved(BARS, [GAPPED], at("2024-12-03 00:00"), 1.2)
BARS = moved(BARS, [MISPRINTED], at("2024-12-03 11:01"), 1.015, stop=at("2024-12-03 11:02"))
BARS = BARS.assign(open=BARS.open.round(2), close=BARS.close.round(2))[
    ["symbol", "timestamp", "open", "close"]
]


@pytest.fixture(scope="module")
def whole():
    return jumpwatch.replay(BARS)


@pytest.fixture(scope="module")
def parquet(tmp_path_factory):
    path = tmp_path_factory.mktemp("bars") / "bars.parquet"
    BARS.sample(frac=1, random_state=0).to_parquet(path)
    return path


def test_a_shuffled_file_gives_the_same_tables_and_a_summary(whole, parquet, tmp_path):
    out = cli("replay", parquet, "--store", tmp_path).stdout
    assert_same_tables(jumpwatch.read_store(tmp_path), whole)
    assert f"{len(BARS):,} used" in out and "7 closed" in out
    assert whole.jumps.symbol[whole.jumps.ret.abs().idxmax()] in out.partition("Biggest jumps")[2]
    assert "Biggest co-jumps" in out and "Forecasts for" in out
    assert set(whole.forecasts.model_version) <= {version.id for version in list_versions(tmp_path)}

    again = cli("replay", parquet, "--store", tmp_path).stdout
    assert f"0 used, {len(BARS):,} already settled" in again and "0 jumps" in again
    assert_same_tables(jumpwatch.read_store(tmp_path), whole)


def test_stdin_gives_the_same_tables_and_prints_each_move_once(whole, tmp_path):
    out = cli("run", "-", "--store", tmp_path, "--port", 0, input=json_lines(BARS)).stdout
    assert_same_tables(jumpwatch.read_store(tmp_path), whole)
    lines = [
        (at(time), what)
        for time, what in re.findall(r"^(2024\S+ \S+)  (.*)", out.partition("\nDays ")[0], re.M)
    ]
    assert len(set(lines)) == len(lines) > 0
    for move in whole.moves.query("revision == 0 and kind != 'digest' and scope == 'ticker'").itertuples():
        assert any(time == move.minute_end and f" {move.symbol} " in what for time, what in lines), move.id


def test_a_paced_file_gives_the_same_tables(whole, parquet, tmp_path):
    cli("run", parquet, "--store", tmp_path, "--port", 0, "--speed", 30_000, "--from", "2024-12-02")
    assert_same_tables(jumpwatch.read_store(tmp_path), whole)


CLOSES = (BARS.timestamp.diff() > pd.Timedelta(hours=5)).to_numpy().nonzero()[0].tolist()
near_a_close = st.builds(lambda close, shift: close + shift, st.sampled_from(CLOSES), st.integers(-120, 30))


@settings(max_examples=20)
@given(st.sets(st.integers(1, len(BARS) - 1) | near_a_close, min_size=1, max_size=3))
def test_a_stop_and_resume_at_any_bar(whole, tmp_path_factory, cuts):
    store, edges = tmp_path_factory.mktemp("store"), [0, *sorted(cuts), len(BARS)]
    for start, stop in pairwise(edges):
        tables = jumpwatch.replay(BARS[start:stop], store=store)
    assert_same_tables(tables, whole)


def test_an_alert_forced_by_a_cut_is_withdrawn_when_the_rest_disagrees(tmp_path):
    bars = moved(walk(days=5), "A", at("2024-03-07 15:55"), 1.03, stop=at("2024-03-07 15:58"))
    cut = bars.timestamp < at("2024-03-07 15:57")
    assert len(jumpwatch.replay(bars[cut], store=tmp_path).jumps) == 1
    assert_same_tables(jumpwatch.replay(bars[~cut], store=tmp_path), jumpwatch.replay(bars))


def test_changed_bars_of_settled_days_change_nothing(whole, tmp_path):
    jumpwatch.replay(BARS, store=tmp_path)
    with pytest.warns(UserWarning, match="The store keeps its own"):
        assert_same_tables(jumpwatch.replay(BARS.assign(close=BARS.close + 1), store=tmp_path), whole)


def test_a_crash_at_every_write(whole, tmp_path):
    """Stops just before each rename in turn, which is every state that the disk can be left in."""
    assert all(len(whole[name]) for name in ALL_TABLES if not name.startswith("book"))
    jumpwatch.replay(BARS[: len(BARS) // 2], store=tmp_path / "start")
    for crash_at in range(100):
        store = shutil.copytree(tmp_path / "start", tmp_path / str(crash_at))
        try:
            with crashing(crash_at):
                jumpwatch.replay(BARS, store=store)
            break
        except Crash:
            jumpwatch.read_store(store)
        assert_same_tables(jumpwatch.replay(BARS, store=store), whole)
    assert 10 < crash_at < 99


@pytest.mark.parametrize("source", ["file", "stdin"])
def test_kill_9_and_the_same_command(whole, parquet, tmp_path, source):
    (tmp_path / "bars.jsonl").write_text(json_lines(BARS))
    store, rng = tmp_path / "store", random.Random(1)
    command = ["run", parquet if source == "file" else "-", "--store", store, "--port", 0, "--speed", 40_000]
    for _ in range(3):
        with (tmp_path / "bars.jsonl").open() as stdin:
            process = subprocess.Popen([*JUMPWATCH, *map(str, command)], stdin=stdin, stdout=subprocess.PIPE)
        with process:
            process.stdout.readline()
            time.sleep(rng.uniform(0, 1.5))
            process.kill()
    cli(*command[:-2], input=json_lines(BARS))  # no more need to go slowly
    assert_same_tables(jumpwatch.read_store(store), whole)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM])
def test_bars_taken_from_stdin_survive_without_being_sent_again(tmp_path, how):
    bars = moved(walk(), "A", at("2024-03-06 11:04"), 1.03).round({"open": 4, "close": 4})
    sent = bars.timestamp < at("2024-03-06 11:05")
    command = ["run", "-", "--store", str(tmp_path), "--port", "0"]
    with subprocess.Popen(
        [*JUMPWATCH, *command], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as process:
        process.stdin.write(json_lines(bars[sent]))
        process.stdin.flush()
        assert "A up" in next(line for line in process.stdout if line.startswith("2024-03-06 11:05"))
        process.send_signal(how)
        assert process.wait() == (0 if how == signal.SIGTERM else -how)
    cli(*command, input=json_lines(bars[~sent]))
    assert_same_tables(jumpwatch.read_store(tmp_path), jumpwatch.replay(bars))


def test_a_feed_that_falls_silent_at_the_close_still_ends_the_day(tmp_path):
    command = [
        "run",
        "-",
        "--store",
        str(tmp_path),
        "--port",
        "0",
        "--grace-seconds",
        "1",
        "--settle-seconds",
        "1",
    ]
    with subprocess.Popen([*JUMPWATCH, *command], stdin=subprocess.PIPE, text=True) as process:
        process.stdin.write(json_lines(walk(days=1)[:-1]))
        process.stdin.flush()
        wait_for(lambda: (tmp_path / "checkpoint.bin").exists())
        tables = jumpwatch.read_store(tmp_path)
    assert (len(tables.daily), len(tables.forecasts)) == (3, 3)


def test_bad_records_are_kept_once_and_the_rest_is_used(tmp_path):
    lines = json_lines(walk(days=1)).splitlines()
    lines[7:7] = ['{"symbol": "A", "timestamp": "1970-01-01T00:00:00Z", "close": 1}', '{"symbol": "A", "tim']
    (tmp_path / "bars.jsonl").write_text("\n".join(lines))
    for _ in range(2):
        tables = jumpwatch.replay(tmp_path / "bars.jsonl", store=tmp_path / "store")
        assert tables.rejected.position.tolist() == [8, 9] and len(tables.daily) == 3


def test_every_table_opens_when_empty(tmp_path):
    jumpwatch.replay(walk()[:30], store=tmp_path)
    for name, column in [
        ("daily", "bns_z"),
        ("jumps", "z"),
        ("cojumps", "symbols"),
        ("forecasts", "lower"),
        ("rejected", "reason"),
    ]:
        assert pd.read_parquet(tmp_path / name)[column].empty


def test_a_run_that_sets_nearly_everything_aside_fails_and_binds_nobody(parquet, tmp_path):
    assert (
        "Nearly every bar was set aside"
        in cli("replay", parquet, "--store", tmp_path, "--calendar", "XTKS", status=2).stderr
    )
    assert len(jumpwatch.replay(parquet, store=tmp_path).daily) > 100


def test_nor_does_one_on_stdin(tmp_path):
    command, bars = ["run", "-", "--store", tmp_path, "--port", 0], json_lines(walk(calendar="XTKS"))
    cli(*command, input=bars, status=2)
    assert "3 closed" in cli(*command, "--calendar", "XTKS", input=bars).stdout


class TestRefusals:
    @pytest.fixture
    def store(self, tmp_path):
        jumpwatch.replay(BARS[:20_000], store=tmp_path)
        jumpwatch.replay(BARS[:40_000], store=tmp_path)
        return tmp_path

    def test_a_second_writer(self, store, parquet):
        first = Store(store, Configuration().info(), REMEMBERED)
        assert "another jumpwatch is writing" in cli("replay", parquet, "--store", store, status=2).stderr
        first.close()

    def test_other_settings(self, store):
        with pytest.raises(jumpwatch.StoreError, match=r"--alpha 0.01 \(not 0.05\), --preset adaptive"):
            jumpwatch.replay(BARS, store=store, alpha=0.05, preset="textbook")

    def test_a_newer_store(self, store):
        path = store / "store.json"
        path.write_text(json.dumps({"format": 99}))
        with pytest.raises(jumpwatch.StoreError, match="newer jumpwatch"):
            jumpwatch.replay(BARS, store=store)
        assert json.loads(path.read_text()) == {"format": 99}

    def test_a_damaged_checkpoint_and_the_way_back(self, store, whole):
        before, path = jumpwatch.read_store(store), store / "checkpoint.bin"
        path.write_bytes(path.read_bytes()[:-9] + b"\xff" * 9)
        with pytest.raises(jumpwatch.StoreError, match=r"checkpoint\.bin is damaged"):
            jumpwatch.replay(BARS, store=store)
        assert_same_tables(jumpwatch.read_store(store), before)
        shutil.copy(store / "checkpoint.previous.bin", path)
        assert_same_tables(jumpwatch.replay(BARS, store=store), whole)

    def test_a_full_disk(self, store, whole, parquet):
        def limit():
            resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

        before = jumpwatch.read_store(store)
        assert "Cannot write" in cli("replay", parquet, "--store", store, status=2, preexec_fn=limit).stderr
        assert set(before.daily.id) <= set(jumpwatch.read_store(store).daily.id)
        assert_same_tables(jumpwatch.replay(BARS, store=store), whole)


def test_settings_come_from_flags_then_variables_then_the_file(parquet, tmp_path):
    config = tmp_path / "settings.toml"
    config.write_text(
        f'store = "{tmp_path}/out"\nalpha = 0.2\ninterval = 15\npreset = "textbook"\nclosure = [2024-11-25]'
    )
    variables = os.environ | {"JUMPWATCH_ALPHA": "0.1", "JUMPWATCH_INTERVAL": "30"}
    cli("replay", parquet, "--config", config, "--interval", 10, env=variables)
    kept = json.loads((tmp_path / "out" / "store.json").read_text())["analysis"]
    assert (kept["interval"], kept["alpha"], kept["preset"]) == (10, 0.1, "textbook")
    daily = jumpwatch.read_store(tmp_path / "out").daily
    assert daily.n_returns.max() == 39 and "2024-11-25" not in set(daily.date.astype(str))


def test_tickers_past_the_limit_are_rejected(monkeypatch):
    monkeypatch.setattr("consumers.engine.ticker.intake.MAX_TICKERS", 2)
    tables = jumpwatch.replay(walk(days=1))
    assert len(tables.daily) == 2 and set(tables.rejected.reason) == {TOO_MANY_TICKERS}


def test_the_rejected_table_has_a_limit(monkeypatch, tmp_path):
    monkeypatch.setattr("model_store.storage.tables.MAX_REJECTED_ROWS", 5)
    (tmp_path / "bars.jsonl").write_text(json_lines(walk(days=1)) + "{\n" * 20)
    with pytest.warns(UserWarning, match="rejected table is full"):
        assert len(jumpwatch.replay(tmp_path / "bars.jsonl").rejected) == 5


def test_a_model_switches_on_the_column_that_it_needs():
    assert jumpwatch.replay(BARS, model="har-correlation").daily.realized_correlation.notna().any()


def test_covariates_are_read_again_and_a_broken_file_stops_nothing(tmp_path, caplog):
    path = tmp_path / "vix.csv"
    path.write_text("date,vix\n2024-01-02,15\n")
    forecaster = ForecastStage(Configuration(forecast=ForecastSettings(covariates=path))).forecaster
    reloader, readings = Reloader(forecaster, tmp_path), []
    forecaster.use_covariates = readings.append
    for text in (None, "date,vix\n2024-01-02,15\n2024-01-03,16\n", "nonsense"):
        if text:
            path.write_text(text)
        reloader.refresh()
    assert len(readings) == 1 and "Going on with what was read before" in caplog.text


def test_a_damaged_pinned_model_is_named_and_the_way_back(whole, tmp_path):
    jumpwatch.replay(BARS[:50_000], store=tmp_path)
    version = list_versions(tmp_path)[-1].id
    cli("models", "pin", tmp_path, version)
    for path in tmp_path.glob("models/*.parquet"):
        path.write_bytes(path.read_bytes()[:-5])
    with pytest.raises(jumpwatch.StoreError, match="damaged"):
        jumpwatch.replay(BARS, store=tmp_path)
    shutil.move(tmp_path / "models", tmp_path / "damaged")
    assert_same_tables(jumpwatch.replay(BARS, store=tmp_path), whole)
