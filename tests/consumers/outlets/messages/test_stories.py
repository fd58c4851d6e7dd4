"""What people, and programs, hear of the engine's moves."""

import re

import pytest

from tests.consumers.outlets.made_up import (
    cojump,
    digest,
    early,
    early_cojump,
    early_cojump_id,
    early_id,
    gap,
    jump,
    move,
    update,
    withdrawal,
)
from tests.consumers.outlets.messages.receiving import Slack, delivering, lines_of, receivers, tell
from tests.consumers.outlets.support import just_now, until

MINOR = {"major": False, "news": False, "notify": False, "severity": "low"}
QUIET = {"news": False, "notify": False}
WAITS = {"notify": False}
FIRST = early_id("A", "15:01")


def claimed(event, subject, time, ret, **columns):
    """A test's event, with the row of the move that takes it."""
    events = event if isinstance(event, list) else [event]
    return update(*events, move(subject, time, ret, new=events, **columns))


EARLY = claimed(early("A", "15:01"), "A", "15:01", 0.02, status="early")
CONFIRMED = claimed(
    jump("A", "15:05", early_id=FIRST), "A", "15:05", 0.021, of="15:01", status="confirmed", **QUIET
)
WITHDRAWN = claimed(withdrawal("A", "15:02", of="15:01"), "A", "15:02", 0.02, of="15:01", status="withdrawn")


@pytest.fixture
def slack():
    with Slack() as server:
        yield server


@pytest.fixture
def titles(tmp_path, slack):
    def run(*updates, **options):
        tell(tmp_path, *updates, slack=slack.url, **options)
        return slack.titles

    return run


@pytest.fixture
def bot(tmp_path, slack):
    text = f'[desk]\nslack = "{slack.TOKEN}"\nchannel = "#desk"\napi = "{slack.url}/api"'
    return {"receivers": receivers(tmp_path, text)}


def test_people_get_the_rows_that_notify_and_nothing_else(titles, slack):
    small = claimed(jump("B", "15:05", 0.003), "B", "15:05", 0.003, number=1, **MINOR)
    grown = move("A", "15:09", 0.06, of="15:01", previous_ret=0.02, market_ret=0.017, kind="run")
    assert titles(EARLY, CONFIRMED, small, update(grown), update(grown)) == [
        "▲ A up 2.0% in 1 minute",
        "▲ A now up 6.2% since 10:00 (was 2.0%)",
    ]
    assert "Early alert" in slack.posted[0] and "+6.2%, of which the market +1.7%." in slack.posted[1]
    assert slack.posted[1].endswith("10:09 EST, Mon 03 Feb 2025. Severity high.")


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("", "CDE"),
        ('level = "all"', "ABCDE"),
        ('severity = "high"', "ACD"),  # A's test says high, as it did before there were moves
        ('severity = "high"\nlevel = "major"', "CD"),
        ("min-bp = 50", "ACDE"),
        ('types = ["jump"]', "AB"),
        ('types = ["overnight_jump"]', "D"),
        ('types = ["move"]', "CDE"),
        ('symbols = "B, C,D"', "CD"),
        ("scheduled = true", "C"),
        ('scheduled = ["cpi", "none"]', "DE"),
        ("early = false", "CD"),
    ],
)
def test_rules_for_people(tmp_path, slack, rule, expected):
    updates = (
        claimed(early("A", "15:01", 0.008), "A", "15:01", 0.008, **MINOR),
        claimed(jump("B", "15:05", 0.003, severity="low"), "B", "15:05", 0.003, **MINOR),
        update(move("C", "15:10", 0.05, kind="run", scheduled="FOMC")),
        claimed(gap("D"), "D", "14:31", -0.08, kind="gap"),
        update(move("E", "15:20", 0.02, status="early", severity="medium")),
    )
    tell(tmp_path, *updates, receivers=receivers(tmp_path, f'[a]\nslack = "{slack.url}"\n{rule}'))
    assert "".join(sorted(title.split()[1] for title in slack.titles)) == expected


def test_a_move_is_told_when_it_first_passes_the_rule(titles):
    assert titles(EARLY, CONFIRMED, alert_early=False) == ["▲ A up 2.1% in 5 minutes"]


def test_a_withdrawal_goes_to_whoever_was_told(tmp_path, slack, titles):
    assert titles(EARLY, WITHDRAWN)[1:] == ["Withdrawn: A up 2.0% since 10:00"]
    for name, rule in {"size": {"alert_severity": "critical"}, "early": {"alert_early": False}}.items():
        tell(tmp_path / name, EARLY, WITHDRAWN, slack=slack.url, **rule)
    assert len(slack.posted) == 2


def test_a_bot_edits_its_message(tmp_path, slack, bot):
    tell(tmp_path / "stands", EARLY, CONFIRMED, **bot)
    tell(tmp_path / "undone", EARLY, WITHDRAWN, **bot)
    confirmed, edited, notice = slack.channel
    assert "Confirmed by the 5-minute test." in confirmed and "Early" not in confirmed
    assert edited == notice and "Withdrawn: A" in notice


def storm(size):
    rows = [move(f"T{n}", "15:01", -0.2 + n * 1e-4, number=n, **WAITS) for n in range(size)]
    return update(*rows), update(digest("15:05", rows))


def test_a_digest_names_every_move_however_many(tmp_path, slack):
    tell(tmp_path, *storm(600), slack=slack.url)
    [request] = slack.requests
    assert slack.titles == ["T0 −18.1%, T1 −18.1%, T2 −18.1% and 597 more"]
    blocks = [block["text"]["text"] for block in request.body["blocks"][1:]]
    assert max(map(len, blocks)) <= 3000
    assert all(re.search(f"T{n}:? −", "\n".join(blocks)) for n in range(600))


def test_in_a_storm_rules_cut_the_digest_and_a_watched_ticker_does_not_wait(tmp_path, slack):
    tell(
        tmp_path / "a", *storm(9), slack=slack.url, sectors={"T1": "Oil", "T4": "Oil"}, alert_sectors=("Oil",)
    )
    tell(tmp_path / "b", *storm(9), slack=slack.url, alert_symbols=("T3",))
    tell(tmp_path / "c", *storm(9), slack=slack.url, alert_severity="high")
    assert slack.titles == [
        "T1 −18.1%, T4 −18.1%",
        "▼ T3 down 18.1% in 1 minute",
        "T0 −18.1%, T1 −18.1%, T2 −18.1% and 6 more",
    ]


MARKET = [early_cojump("15:01"), early("A", "15:01"), early("B", "15:01")]
MEMBERS = {"symbols": ["A", "B"], "symbol_rets": [0.02, 0.019], "n_tickers": 15}


def market_move():
    late, much_later = early("C", "15:02"), early("D", "15:14", 0.03)
    tested = [cojump("15:05", early_id=early_cojump_id("15:01")), jump("A", "15:05", early_id=FIRST)]
    steps = (
        ("15:02", late),
        ("15:05", tested),
        ("15:14", much_later),
        ("15:05", cojump("15:05", method="blt")),
    )
    yield claimed(MARKET, "market", "15:01", 0.01, **MEMBERS)
    for number, (time, events) in enumerate(steps):
        yield claimed(events, "market", time, 0.011, of="15:01", number=number, **MEMBERS, **QUIET)


def test_a_market_move_is_one_message_that_names_the_watched_tickers(titles, slack):
    assert titles(*market_move(), alert_symbols=("B",)) == ["▲ Market up 1.0% in 1 minute"]
    assert "Led by A +2.0%, B +1.9%." in slack.posted[0] and "Yours: B +1.9%." in slack.posted[0]


def test_whoever_sets_a_severity_still_hears_of_a_later_jump_that_the_market_explains(titles, slack):
    assert len(titles(*market_move(), alert_severity="high")) == 2
    assert "Alerted by themselves: D +3.0%." in slack.posted[1]


def test_a_program_gets_the_released_types_grouped_by_move_unless_it_asks_for_more(tmp_path):
    asked = {"all": '["all"]', "moves": '["move"]', "each": '["early_jump", "jump"]\ngroup = false'}
    text = "".join(
        f'[{name}]\nfile = "{tmp_path}/{name}"\ntypes = {types}\n' for name, types in asked.items()
    )
    run = update(move("R", "15:30", 0.05, kind="run"))
    tell(tmp_path, *market_move(), run, alert_file=tmp_path / "old", receivers=receivers(tmp_path, text))
    old, everything, moves, each = (lines_of(tmp_path / name) for name in ("old", *asked))
    [body] = old
    assert [e["id"] for e in (body, *body["related"])] == [
        "cojump/2025-02-03T15:05:00Z/live/1/market",
        "jump/2025-02-03T15:05:00Z/A",
    ]
    assert (body["ret"], body["move_id"]) == (0.006, "move/2025-02-03T15:01:00Z/0")
    assert [m["type"] for m in everything if m["type"] != "move"] == ["early_cojump", "early_jump"]
    assert [m["kind"] for m in moves][-1] == "run" and {m["type"] for m in moves} == {"move"}
    assert [m["symbol"] for m in each] == list("ABCAD")


def test_a_program_hears_that_an_early_alert_is_withdrawn(tmp_path):
    tell(tmp_path, EARLY, WITHDRAWN, alert_file=tmp_path / "out", alert_types=("early_jump",))
    assert [m["type"] for m in lines_of(tmp_path / "out")] == ["early_jump", "withdrawal"]


def test_events_wait_for_their_move_across_a_restart_but_a_lone_live_one_does_not(tmp_path):
    options = {
        "alert_file": tmp_path / "out",
        "alert_types": ("early_jump", "early_cojump"),
        "calendar": "24/7",
    }
    with delivering(tmp_path, alert_gather_seconds=60, **options) as alerts:
        alerts.publish(update(*MARKET[1:]))
    with delivering(tmp_path, alert_gather_seconds=60, **options) as alerts:
        alerts.publish(update(MARKET[0], move("market", "15:01", 0.01, new=MARKET, **MEMBERS)))
        until(lambda: not alerts.waiting())
    lone = early("L", now := just_now())
    with delivering(tmp_path, alert_gather_seconds=0.01, **options) as alerts:
        alerts.publish(update(lone))
        until(lambda: not alerts.waiting())
        alerts.publish(update(move("L", now, 0.02, new=[lone])))
    assert [(m["type"], m["related_count"]) for m in lines_of(tmp_path / "out")] == [
        ("early_cojump", 2),
        ("early_jump", 0),
    ]


def test_behind_an_engine_without_moves_people_hear_of_severe_alerts(titles):
    rows = early("A", just_now()), early("B", just_now(), severity="low")
    assert titles(update(*rows), calendar="24/7") == ["▲ A up 2.0% in 1 minute"]


def test_a_backfill_pages_nobody_even_after_a_restart(tmp_path, slack):
    options = {"slack": slack.url, "alert_history": False, "calendar": "24/7"}
    times = [just_now(n) for n in (-9, -5, -1)]
    rows = [
        move("A", times[0], 0.02),
        move("ADDED", times[1], 0.02),
        move("B", times[1], 0.02, number=1),
        move("ADDED", times[2], -0.02),
    ]
    minutes = [int(rows[k].columns["minute_end"].astype(int)[0]) for k in (0, 1)]
    with delivering(tmp_path, **options) as alerts:
        alerts.quiet_until(minutes[0])
        alerts.quiet_until(minutes[1], ["ADDED"])
    tell(tmp_path, update(*rows), **options)
    assert [title.split()[1:3] for title in slack.titles] == [["B", "up"], ["ADDED", "down"]]
