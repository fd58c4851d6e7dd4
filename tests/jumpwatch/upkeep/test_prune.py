import datetime as dt

import pytest

import jumpwatch
from consumers.signals.registry import TABLES
from jumpwatch.upkeep.prune import prune
from model_store.forecasting.pins import pin_version
from model_store.forecasting.versions import list_versions
from model_store.storage.kept_bars import KeptBars
from stream.events.columns import WHOLE
from tests.crashes import ALL_TABLES
from tests.markets import assert_same_tables, at, moved, reading, walk
from tests.support import cli

BARS = moved(walk("ABC", days=10, start="2024-01-24"), "B", at("2024-01-31 11:02"), 1.03)  # to 6 February
EARLY = BARS[BARS.timestamp < at("2024-02-05")]


@pytest.fixture(scope="module")
def whole():
    return jumpwatch.replay(BARS)


def only(tables, stays):
    """A column of whole numbers is of floats only while it has a null."""
    frames = {}
    for table in TABLES.values():
        rows = tables[table.name][stays(tables[table.name])].reset_index(drop=True)
        whole = [c.name for c in table.columns if c.type == WHOLE and rows[c.name].notna().all()]
        frames[table.name] = rows.astype(dict.fromkeys(whole, "int64"))
    return jumpwatch.Tables(**frames, rejected=tables.rejected)


def test_old_days_go_and_later_results_are_as_they_would_have_been(whole, tmp_path):
    before = jumpwatch.replay(EARLY, store=tmp_path)
    kept = KeptBars(tmp_path, 30)
    kept.add(reading(EARLY).bars)
    kept.flush()
    assert prune(tmp_path, keep_days=2, dry_run=True)["daily"] == 18
    assert_same_tables(jumpwatch.read_store(tmp_path), before)

    assert "18 of daily" in cli("prune", tmp_path, "--before", "2024-02-01").stdout
    for folder in ("bars", "intraday", "intraday/minutes"):
        assert min(path.name for path in (tmp_path / folder).iterdir()).startswith("2024-02-01")
    with pytest.warns(UserWarning, match="18 ticker-days .* pruned"):
        after = jumpwatch.replay(BARS, store=tmp_path)
    assert_same_tables(after, only(whole, lambda rows: rows.date >= dt.date(2024, 2, 1)))


def test_a_ticker_goes_and_does_not_come_back(whole, tmp_path):
    jumpwatch.replay(EARLY, store=tmp_path)
    dropped = prune(tmp_path, symbols=["B"])
    assert (dropped["daily"], dropped["jumps"]) == (8, 1)
    after = jumpwatch.replay(BARS[BARS.symbol != "B"], store=tmp_path)
    assert all("B" not in set(after[name].get("symbol", ())) for name in ALL_TABLES)
    assert after.daily.rv.tolist() == whole.daily.rv[whole.daily.symbol != "B"].tolist()


def test_retention_is_remembered_and_spares_the_models_in_use(whole, tmp_path):
    days = [bars for _, bars in BARS.groupby(BARS.timestamp.dt.date)]
    jumpwatch.replay(days[0], store=tmp_path, keep_days=2, refit_every=1)
    pinned = pin_version(tmp_path, list_versions(tmp_path)[0].id)
    for bars in days[1:]:
        tables = jumpwatch.replay(bars, store=tmp_path)
    assert tables.daily.id.tolist() == whole.daily.id.tolist()[-6:]
    versions = {version.id: version.date for version in list_versions(tmp_path)}
    assert set(tables.forecasts.model_version) == {pinned.id} < versions.keys()
    assert dt.date(2024, 1, 30) not in versions.values()


@pytest.mark.long
def test_a_desk_on_kafka_keeps_its_last_days_and_its_tickers(kafka, whole, tmp_path):
    kafka.publish(BARS)
    kafka.start("--until-end", "--keep-days", 2, store=tmp_path / "desk").succeeds()
    assert jumpwatch.read_store(tmp_path / "desk").daily.id.tolist() == whole.daily.id.tolist()[-6:]
    with pytest.raises(jumpwatch.StoreError, match="Kafka"):
        prune(tmp_path / "desk", symbols=["B"])


@pytest.mark.parametrize(
    ("what", "message"),
    [
        ({"symbols": ["b"]}, "no ticker 'b'.*Did you mean B"),
        ({"before": dt.date(2025, 1, 1)}, "would drop every day"),
        ({"symbols": ["B"]}, "while 2024-01-25 is open"),
    ],
)
def test_refusals_drop_nothing(tmp_path, what, message):
    before = jumpwatch.replay(BARS[:1500], store=tmp_path)
    with pytest.raises(jumpwatch.JumpwatchError, match=message):
        prune(tmp_path, **what)
    assert_same_tables(jumpwatch.read_store(tmp_path), before)


def test_a_settings_file_does_not_say_what_to_drop(tmp_path):
    (tmp_path / "a.toml").write_text("keep_days = 1\nsymbol = 'A'")
    assert "Say what to drop" in cli("prune", tmp_path, "--config", tmp_path / "a.toml", status=2).stderr
