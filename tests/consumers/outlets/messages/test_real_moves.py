"""Messages and their preview, from the engine's own rows."""

from collections import Counter

import pandas as pd
import pytest

import jumpwatch
from tests.consumers.outlets.messages.receiving import Slack, lines_of, receivers, titles_of_notify_rows
from tests.support import cli, shared

MARKET = "--tickers", 12, "--days", 14, "--jump-rate", 0.4, "--cojump-rate", 0.5, "--seed", 1


@pytest.fixture(scope="module")
def replayed(tmp_path_factory):
    """A simulated market's store, and what Slack and a program received."""
    path = tmp_path_factory.mktemp("replayed")
    cli("simulate", *MARKET, "--out", path / "bars.parquet")
    with Slack() as slack:
        flags = "--slack", slack.url, "--alert-file", path / "out", "--alert-history"
        cli("replay", path / "bars.parquet", "--store", path / "store", *flags)
    return path / "store", slack.titles, lines_of(path / "out")


def test_slack_receives_the_rows_that_notify(replayed):
    store, titles, _ = replayed
    assert titles == titles_of_notify_rows(store)
    assert 10 < len(titles) < len(pd.read_parquet(store / "moves"))


def test_a_preview_shows_what_was_sent_and_what_was_missed(replayed, tmp_path):
    store, titles, bodies = replayed
    before = {path: path.stat().st_mtime_ns for path in store.rglob("*")}
    found = jumpwatch.preview(store)
    assert found.messages.title.tolist() == titles
    assert (len(found.by_day), found.by_day.people.sum()) == (14, len(titles))
    moves = pd.read_parquet(store / "moves").query("kind != 'surge'").groupby("move_id").last()
    minor = moves[~moves.major & (moves.status != "withdrawn")]
    assert found.missed.ret.abs().tolist() == minor.ret.abs().nlargest(10).tolist()

    text = f'[robot]\nfile = "{tmp_path}/never"\n[all]\nslack = "env:UNSET"\nlevel = "all"'
    found = jumpwatch.preview(store, receivers=receivers(tmp_path, text))
    assert sorted(found.messages.query("receiver == 'robot'").id) == sorted(body["id"] for body in bodies)
    assert found.by_day["all"].sum() > len(titles) and "all" not in set(found.missed.receiver)
    assert before == {path: path.stat().st_mtime_ns for path in store.rglob("*")}
    assert not (tmp_path / "never").exists()


def test_the_command_takes_lists_and_warns_of_rules_that_match_nothing(replayed):
    store = replayed[0]
    a, b = pd.read_parquet(store / "moves").query("notify").symbol.dropna().unique()[:2]
    rules = "--alert-symbol", f"{a},{b},{a.lower()}", "--alert-sector", "Tech", "--alert-scheduled", "none"
    done = cli("preview", store, *rules, "--alert-scheduled", "FOMC", "--full")
    assert f" {a} " in done.stdout and f" {b} " in done.stdout and "times its usual move" in done.stdout
    assert "in 14 days" in done.stdout and "The largest moves in no message" in done.stdout
    for words in (f"has had no bar. Did you mean '{a}'?", "Give --sectors", "'FOMC', and none is known"):
        assert words in done.stderr
    assert "no day in that span" in cli("preview", store, "--from", "2031-01-01", status=2).stderr


def test_a_run_warns_of_a_ticker_that_never_comes(replayed, tmp_path):
    flags = "--store", tmp_path / "store", "--alert-file", tmp_path / "out", "--alert-symbol", "NOBODY"
    cli("simulate", "--tickers", 2, "--days", 1, "--out", tmp_path / "bars.parquet")
    assert (
        cli("replay", tmp_path / "bars.parquet", *flags).stderr.count("'NOBODY', which has had no bar") == 1
    )


def test_a_program_gets_one_message_as_oil_falls_and_stocks_rise(tmp_path):
    days = [
        ("timestamp", ">=", pd.Timestamp("2026-03-08T20:00Z")),
        ("timestamp", "<", pd.Timestamp("2026-03-23T12:00Z")),
    ]
    bars, store = tmp_path / "bars.parquet", tmp_path / "store"
    pd.read_parquet(shared("bars/cme_futures_2026.parquet"), filters=days).to_parquet(bars)
    with Slack() as slack:
        flags = "--slack", slack.url, "--alert-file", tmp_path / "out", "--alert-history"
        cli("replay", bars, "--calendar", "CMES", "--store", store, *flags)
    then = [
        words for words in slack.posted if any(f"06:{m:02} CDT, Mon 23 Mar" in words for m in range(5, 16))
    ]
    assert any("CL down" in words or "CL −" in words for words in then)
    assert slack.titles == titles_of_notify_rows(store, "America/Chicago")
    released = lines_of(tmp_path / "out")
    assert {e["type"] for message in released for e in (message, *message["related"])} == {"jump", "cojump"}
    assert max(Counter((body["interval_end"], body["move_id"]) for body in released).values()) == 1
