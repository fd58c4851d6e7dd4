"""A desk on a store that it only reads, against the desk of the monitor that writes it."""

import hashlib
import re
import shutil
import subprocess
from contextlib import contextmanager

import httpx

from consumers.runners.follow import Follower
from jumpwatch.settings.remembered import stored_configuration
from model_store.settings import ForecastSettings
from tests.consumers.outlets.support import Market, serving, until
from tests.support import JUMPWATCH, ROOT, cli

PATHS = ("/api/v1/tickers", "/view/tape", "/view/market")


def shown(desk, symbol):
    return [desk.http.get(path).json() for path in (*PATHS, f"/view/ticker?symbol={symbol}")]


def digest(store):
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in store.rglob("*") if path.is_file()}


@contextmanager
def following(store):
    config = stored_configuration(store)
    with serving(store, config.sectors, config.calendar, mode="stored") as desk:
        yield desk, Follower(store, config, desk)


def test_it_shows_what_the_writers_own_desk_shows(tmp_path):
    with (
        Market(tmp_path, tickers=12, rename=["A"], journaled=True) as market,
        serving(tmp_path, market.sectors) as own,
        following(tmp_path) as (desk, follower),
    ):
        market.outlets.append(own)
        follower.look()  # nothing is stored yet
        for minute, checkpoint in ((60, True), (90, False), (113, False), (150, True)):
            market.trade_until(minute, checkpoint=checkpoint)
            follower.look()
            assert shown(desk, "A") == shown(own, "A"), minute
        assert desk.http.get("/api/v1/status").json()["alerts"] > 0
        market.close_the_day()
        follower.look()
        with following(tmp_path) as (later, afresh):
            afresh.look()
            assert shown(later, "A")[1:3] == shown(desk, "A")[1:3] == shown(own, "A")[1:3]
        assert desk.http.get("/readyz").status_code == 200


def test_the_covariates_of_the_stores_models_are_not_needed(tmp_path):
    vix, store = tmp_path / "vix.csv", tmp_path / "store"
    vix.write_text("date,vix\n2000-01-03,20\n")
    with Market(store, tickers=3, days=2, forecast=ForecastSettings(covariates=vix)) as market:
        market.trade_until(30)
    vix.unlink()
    with following(store) as (desk, follower):
        assert follower.look()
        assert desk.http.get("/view/market").json()["intraday"]["closed"] == 6


def test_a_damaged_checkpoint_is_named_and_the_tables_still_show(tmp_path):
    with Market(tmp_path, tickers=3, days=2) as market:
        market.trade_until(30)
    (tmp_path / "checkpoint.bin").write_text("damaged")
    with following(tmp_path) as (desk, follower):
        follower.look()
        assert "checkpoint.bin is damaged" in desk.http.get("/readyz").json()["problems"]["store"]
        assert len(desk.http.get("/api/v1/daily").json()["items"]) == 3


def test_the_command_serves_what_a_release_left_and_changes_nothing(tmp_path):
    shutil.unpack_archive(ROOT / "tests/jumpwatch/stores/49730da.tar.xz", tmp_path, filter="data")
    before = digest(tmp_path)
    command = [*JUMPWATCH, "serve", tmp_path, "--port", "0"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            url = re.search(r"http://\S+", process.stderr.readline())[0]
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
                until(lambda: http.get("/readyz").status_code == 200, 300)
                market = http.get("/view/market").json()
                # The journal holds the half hour after the checkpoint.
                assert (market["date"], market["intraday"]["closed"]) == ("2024-03-12", 18)
                assert http.get("/view/tape?date=2024-03-08").json()["entries"][0]["symbol"] == "A"
                for path in http.get("/openapi.json").json()["paths"].keys() - {"/api/v1/stream"}:
                    http.get(path).raise_for_status()
                for name in ("models", "tickers", "ticker", "history", "schedule"):
                    http.get(f"/view/{name}?symbol=A&date=2024-03-08").raise_for_status()
        finally:
            process.terminate()
        assert (process.wait(60), process.stderr.read()) == (0, "")
    assert digest(tmp_path) == before


def test_a_folder_that_is_no_store_is_refused_and_not_made(tmp_path):
    assert "not a jumpwatch store" in cli("serve", tmp_path / "none", status=2).stderr
    assert not (tmp_path / "none").exists()
