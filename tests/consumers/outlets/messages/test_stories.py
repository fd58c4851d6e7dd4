"""One move is one message, from its early alert to its confirmation or withdrawal."""

import numpy as np
import pytest

from stream.calendars.calendar import Calendar
from stream.intraday import Comovement
from tests.consumers.outlets.made_up import (
    cojump,
    early,
    early_cojump,
    early_cojump_id,
    early_id,
    gap,
    jump,
    update,
    withdrawal,
)
from tests.consumers.outlets.messages.receiving import Slack, delivering, lines_of, receivers, tell
from tests.consumers.outlets.support import just_now, until

FIRST = early_id("A", "15:01")
CONFIRMED = update(early("A", "15:01")), update(jump("A", "15:05", 0.019, early_id=FIRST))
WITHDRAWN = update(early("A", "15:01", 0.3, suspect=True)), update(withdrawal("A", "15:02", of="15:01"))
MARKET_GAP = {"market_gap": True, "market_ret": -0.05}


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


def test_a_confirmation_is_no_second_message(titles, slack):
    assert titles(*CONFIRMED) == ["▲ A up 2.02% at 10:01 EST"]
    assert "+202 bp to 101.5 in 1 minute." in slack.posted[0] and "Early alert" in slack.posted[0]


def test_only_a_much_worse_move_is_told_again(titles):
    later = [early("A", "15:02", 0.03, early_id=FIRST), early("A", "15:03", 0.05, early_id=FIRST)]
    later.append(jump("A", "15:05", 0.06, early_id=FIRST))
    assert titles(CONFIRMED[0], *map(update, later))[1:] == ["Worse: ▲ A up 5.13% at 10:03 EST"]


def test_an_early_alert_that_follows_a_jump_is_the_same_move(titles):
    assert len(titles(update(jump("A", "15:05")), update(early("A", "15:06", 0.03, minutes=3)))) == 1


def test_a_doubtful_move_is_sent_marked_and_then_withdrawn(titles):
    real = update(early("A", "15:04"))
    assert titles(*WITHDRAWN, real) == [
        "Doubtful: ▲ A up 34.99% at 10:01 EST",
        "Withdrawn: A up 34.99% at 10:01 EST",
        "▲ A up 2.02% at 10:04 EST",
    ]


def test_whoever_was_not_told_hears_of_no_withdrawal(titles):
    assert titles(*WITHDRAWN, alert_severity="critical") == []


def test_a_withdrawn_alert_starts_no_cool_down(titles):
    assert len(titles(CONFIRMED[0], WITHDRAWN[1], update(early("A", "15:04")))) == 3


def test_a_ticker_that_keeps_being_withdrawn_waits_unless_its_move_is_far_larger(titles):
    rows = []
    for minute in (1, 11, 21):
        rows += early("A", f"15:{minute:02}"), withdrawal("A", f"15:{minute + 1:02}", of=f"15:{minute:02}")
    rows += early("A", "15:31"), jump("A", "15:35", 0.021, early_id=early_id("A", "15:31"))
    told = titles(*map(update, rows), update(early("A", "16:01", 0.05)))
    assert told[4:] == ["▲ A up 2.12% at 10:35 EST", "▲ A up 5.13% at 11:01 EST"]


def test_a_ticker_named_in_a_market_move_is_withdrawn_by_name(titles):
    tickers = [early(name, "15:01", 0.09 - n / 100) for n, name in enumerate("ABCDEF")]
    undone = update(*(withdrawal(name, "15:02", of="15:01") for name in "AF"))
    assert titles(update(early_cojump("15:01"), *tickers), undone)[1:] == [
        "Withdrawn: A up 9.42% at 10:01 EST"
    ]


def test_a_bot_edits_its_message(tmp_path, slack, bot):
    bad = early("B", "15:06", 0.3), withdrawal("B", "15:07", of="15:06")
    tell(tmp_path, *CONFIRMED, *map(update, bad), **bot)
    confirmed, edited, notice = slack.channel
    assert "Confirmed by the 5-minute test at 10:05." in confirmed and "Early" not in confirmed
    assert edited == notice and "Withdrawn: B" in notice


def test_a_withdrawn_growth_leaves_the_move_standing(tmp_path, slack, bot):
    rows = early("A", "15:03", 0.4, early_id=FIRST), withdrawal("A", "15:04", of="15:03")
    tell(tmp_path, CONFIRMED[0], *map(update, rows), CONFIRMED[1], **bot)
    assert [title.partition(":")[0] for title in slack.titles[1:]] == ["Worse", "Withdrawn"]
    assert all("The move of +2.02% at 10:01 stands." in words for words in slack.channel[1:])


def test_a_market_move_is_one_message_through_its_interval(tmp_path, slack, bot):
    first = update(early_cojump("15:01"), *(early(f"T{n}", "15:01") for n in range(50)))
    stragglers = update(early("U", "15:02")), update(early("V", "15:03", minutes=3))
    jumps = (jump(f"T{n}", "15:05", early_id=early_id(f"T{n}", "15:01")) for n in range(50))
    last = update(cojump("15:05", 0.005, early_id=early_cojump_id("15:01")), jump("W", "15:05"), *jumps)
    tell(tmp_path, first, *stragglers, last, update(cojump("15:05", 0.1, method="blt")), **bot)
    [words] = slack.channel
    assert "2 tickers up 0.60% at 10:01" in words and "53 of 300 jumped" in words and "Confirmed" in words


def test_a_ticker_that_goes_far_beyond_the_market_is_not_hidden(titles, slack):
    rows = (
        update(early_cojump("15:01"), early("A", "15:01")),
        update(early("B", "15:02", -0.3, severity="critical")),
    )
    assert titles(*rows)[1:] == ["Worse: ▲ Market co-jump: 2 tickers up 0.60% at 10:01 EST, with B -25.92%"]
    assert "Going the other way: B -25.92%." in slack.posted[1]


def test_a_lone_alert_goes_at_once_and_the_next_wait_for_the_market(tmp_path, slack, monkeypatch):
    monkeypatch.setattr("consumers.outlets.messages.state.gathering._PATIENCE", 1e6)
    session = Calendar().session_from(int(np.datetime64("2025-02-03T15:00", "m").astype(int)))
    with delivering(tmp_path, slack=slack.url, alert_gather_seconds=0.01) as alerts:
        alerts.publish(update(early("A", "15:01")))
        until(lambda: slack.posted)
        for name in "BCDE":
            alerts.publish(update(early(name, "15:01")))
            until(lambda: alerts._gathering._held)
        alerts.publish(update(early_cojump("15:01")))
        until(lambda: len(slack.posted) == 2)
        # Where the market's test finds nothing, they go as soon as it has spoken.
        judged = Comovement(session, 40, "market", np.zeros(1), np.ones(1), np.ones(1), by_minute=True)
        alerts.publish(update(early("X", "15:11"), early("Y", "15:11"), comovement=[judged]))
        until(lambda: not alerts.waiting())
    assert [title.split()[1] for title in slack.titles] == ["A", "Market", "X", "Y"]


def test_several_tickers_in_one_minute_are_one_message(titles):
    jumps = (jump(name, "15:05", early_id=early_id(name, "15:01")) for name in "ABC")
    rows = update(*(early(name, "15:01") for name in "ABC")), update(*jumps)
    assert titles(*rows) == ["3 tickers jumped at 10:01 EST, with A +2.02%"]


def test_the_last_minute_and_its_interval_are_one_message(titles):
    assert len(titles(update(early("A", "15:05"), early("B", "15:05"), cojump("15:05")))) == 1


def test_both_ways_at_once_is_one_story(titles, slack):
    down = cojump("15:05", -0.05, method="coexceedance", symbols=["CL", "RB", "HO"])
    assert titles(update(cojump("15:05"), down)) == [
        "▲▼ Market co-jump both ways: 2 tickers up 0.60%, 3 tickers down 4.88% at 10:05 EST"
    ]
    assert "Down -488 bp on average in 5 minutes: CL, RB, HO." in slack.posted[0]


def test_the_open_is_one_message_for_the_market_and_none_for_a_split(titles):
    split = gap("SPLIT", ret=-1.386, suspect=True, note="possible split 4:1")
    rows = *(gap(f"T{n}", **MARKET_GAP) for n in range(30)), gap("OWN", ret=0.1, scheduled="earnings"), split
    late = (update(gap(name, time, **MARKET_GAP)) for name, time in (("L", "14:33"), ("M", "16:00")))
    assert titles(update(*rows), *late) == [
        "▼ Market gaps down 4.88% overnight",
        "▲ OWN up 10.52% overnight (earnings)",
    ]


def test_a_possible_split_says_so_to_those_who_ask(titles):
    split = gap("S", ret=-1.3863, suspect=True, note="possible split 4:1")
    assert titles(update(split), alert_suspect=True) == ["▼ S down 75.00% overnight: possible split 4:1"]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("", "ABCD"),
        ("scheduled = true", "AB"),
        ("scheduled = false", "CD"),
        ('scheduled = ["fomc", "none"]', "ACD"),
        ('types = ["jump"]', "ABC"),
        ('types = ["overnight_jump"]', "D"),
        ("early = false", "BCD"),
    ],
)
def test_rules_for_people(tmp_path, slack, rule, expected):
    rows = (
        early("A", "15:01", scheduled="FOMC"),
        jump("B", "15:05", scheduled="CPI"),
        jump("C", "15:10"),
        gap("D"),
    )
    tell(tmp_path, update(*rows), receivers=receivers(tmp_path, f'[a]\nslack = "{slack.url}"\n{rule}'))
    assert "".join(sorted(title.split()[1] for title in slack.titles)) == expected


def test_a_move_is_told_when_it_first_passes_the_rule(titles):
    rows = early("A", "15:01", severity="low"), jump("A", "15:05", 0.03, early_id=FIRST)
    assert titles(*map(update, rows), alert_severity="high") == ["▲ A up 3.05% at 10:05 EST"]


def test_a_program_meets_a_new_type_only_by_asking(tmp_path, slack):
    text = f'[all]\nfile = "{tmp_path}/all"\ntypes = ["all"]\n'
    text += f'[each]\nfile = "{tmp_path}/each"\ntypes = ["early_jump", "jump"]\ngroup = false'
    bad = early("B", "15:16"), withdrawal("B", "15:17", of="15:16")
    updates = (
        update(gap("G")),
        update(early_cojump("15:01", 0.01)),
        *CONFIRMED,
        update(cojump("15:05")),
        *map(update, bad),
    )
    tell(
        tmp_path, *updates, alert_file=tmp_path / "old", slack=slack.url, receivers=receivers(tmp_path, text)
    )
    old, everything, each = (lines_of(tmp_path / name) for name in ("old", "all", "each"))
    assert [(m["type"], m["related"]) for m in old] == [("jump", []), ("cojump", [])]
    assert [m["type"] for m in everything] == ["overnight_jump", "early_cojump", "early_jump", "withdrawal"]
    assert [m["type"] for m in each] == ["early_jump", "jump", "early_jump", "withdrawal"]


def test_a_backfill_pages_nobody_even_after_a_restart(tmp_path, slack):
    options = {"slack": slack.url, "alert_history": False, "calendar": "24/7"}
    times = [just_now(n) for n in (-9, -5, -1)]
    minutes = [int(np.datetime64(time[:-1], "m").astype(int)) for time in times]
    with delivering(tmp_path, **options) as alerts:
        alerts.quiet_until(minutes[0])
        alerts.quiet_until(minutes[1], ["ADDED"])
    rows = (
        early("A", times[0]),
        early("ADDED", times[1]),
        early("B", times[1]),
        early("ADDED", times[2], -0.02),
    )
    tell(tmp_path, update(*rows), **options)
    assert [title.split()[1:3] for title in slack.titles] == [["B", "up"], ["ADDED", "down"]]
