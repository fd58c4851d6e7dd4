"""Messages about real markets, from the engine's own events."""

from collections import Counter

import pandas as pd

from tests.consumers.outlets.messages.receiving import Slack, lines_of
from tests.support import cli, shared


def test_oil_falls_as_stocks_rise_in_one_story(tmp_path):
    days = [
        ("timestamp", ">=", pd.Timestamp("2026-03-08T20:00Z")),
        ("timestamp", "<", pd.Timestamp("2026-03-23T12:00Z")),
    ]
    pd.read_parquet(shared("bars/cme_futures_2026.parquet"), filters=days).to_parquet(
        tmp_path / "bars.parquet"
    )
    with Slack() as slack:
        receivers = "--slack", slack.url, "--alert-file", tmp_path / "out", "--alert-history"
        cli(
            "replay",
            tmp_path / "bars.parquet",
            "--calendar",
            "CMES",
            "--store",
            tmp_path / "store",
            *receivers,
        )
    that_day = [words for words in slack.posted if "23 Mar 2026" in words]
    first, *more = [words for words in that_day if any(f" at 06:{m:02} " in words for m in range(5, 16))]
    assert "▲ Market co-jump" in first and "at 06:06" in first and "Going the other way: CL" in first
    # Oil's fall triples, and then the market's rise doubles.
    assert len(more) <= 2 and all(words.startswith("[replay] Worse: ") for words in more)
    assert "▲▼ Market co-jump both ways" in more[-1]
    released = lines_of(tmp_path / "out")
    assert {e["type"] for message in released for e in (message, *message["related"])} == {"jump", "cojump"}
    assert Counter(message["interval_end"] for message in released)["2026-03-23T11:10:00Z"] == 1
