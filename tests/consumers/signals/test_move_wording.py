"""The first line of each kind of move, which is all that a lock screen shows."""

from zoneinfo import ZoneInfo

import pytest

from consumers.outlets.alerts.events import alerts_in, describe
from tests.consumers.outlets.made_up import digest, move

HALT = {"kind": "halt", "status": "ongoing", "lead_ret": -0.1}
SPLIT = {"kind": "gap", "suspect": True, "note": "possible split 4:1"}


@pytest.mark.parametrize(
    ("subject", "ret", "columns", "title"),
    [
        ("HAL", -0.0965, {"kind": "run"}, "▼ HAL down 9.2% in 15 minutes"),
        ("UBER", 0.0583, {"previous_ret": 0.0296}, "▲ UBER now up 6.0% since 10:00 (was 3.0%)"),
        ("OXY", -0.186, {"kind": "day", "day_ret": -0.186}, "▼ OXY down 17.0% on the day"),
        ("GME", 0.3, {"kind": "day", "scheduled": "earnings"}, "▲ GME up 35.0% since the open (earnings)"),
        ("market", -0.0975, {"kind": "gap"}, "▼ Market opens down 9.3%"),
        ("AAPL", -1.3863, SPLIT, "▼ AAPL opens down 75.0%: possible split 4:1?"),
        ("AAPL", -1.3863, SPLIT | {"severity": "low"}, "▼ AAPL opens down 75.0%: possible split 4:1"),
        (
            "GME",
            0.01,
            {"kind": "surge", "volatility_ratio": 3.14},
            "GME has been 3.1 times as volatile as expected",
        ),
        ("GME", 0.0, HALT | {"cause": "limit"}, "GME halted at 10:00 after falling 9.5%"),
        (
            "market",
            0.0,
            HALT | {"cause": "unknown"},
            "Market has stopped at 10:00 after falling 9.5%: halt or feed?",
        ),
        ("GME", -0.05, HALT | {"status": "ended"}, "▼ GME reopens down 4.9% after a halt of 15 minutes"),
    ],
)
def test_the_title_carries_the_news(subject, ret, columns, title):
    [row] = alerts_in([move(subject, "15:15", ret, of="15:01", **columns)])
    assert describe(row, ZoneInfo("America/New_York"), 5).title.startswith(title)


def test_a_digest_has_a_line_for_each_subject_and_says_when_its_news_is_old():
    rows = [
        move("GME", "15:15", -0.5, of="15:01"),
        move("GME", "15:10", 0.1, of="15:06", kind="halt", status="ended"),
        move("market", "15:12", -0.02),
    ]
    minute = int(rows[0].columns["minute_end"].astype(int)[0])
    more = {
        "part_starts": [minute - 15, minute - 10, minute - 4],
        "part_ends": [minute, minute - 5, minute - 3],
    }
    more |= {"part_prices": [150.0, 150.0, None], "part_day_rets": [-0.6, -0.6, -0.03]}
    soon, late = (
        describe(alerts_in([digest(time, rows)])[0] | more, ZoneInfo("America/New_York"), 5)
        for time in ("15:16", "21:00")
    )
    assert (soon.title, late.title) == ("Market −2.0%, GME −39.3%", "Earlier: Market −2.0%, GME −39.3%")
    assert soon.lines == (
        "Market: −2.0% 10:11–10:12. Now −3.0% on the day.",
        "GME: −39.3% 10:00–10:15; halted 10:05–10:10, reopened +10.5%. Now 150.00, −45.1% on the day.",
    )
