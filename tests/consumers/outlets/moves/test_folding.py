"""Which events are one move, and how it stands."""

import random

from consumers.outlets.moves import alerts_in, moves_of
from tests.consumers.outlets.made_up import (
    cojump,
    early,
    early_cojump,
    early_cojump_id,
    early_id,
    gap,
    jump,
    withdrawal,
)

SECTORS = {"AAPL": "Tech", "MSFT": "Tech", "XOM": "Energy"}
FIRST = early_id("A", "15:01")


def fold(*rows, **options):
    return moves_of(alerts_in(rows), SECTORS, **options)


def test_a_move_keeps_its_id_as_it_grows_and_is_confirmed():
    rows = (
        early("A", "15:01"),
        early("A", "15:03", 0.05, early_id=FIRST, minutes=3),
        jump("A", "15:05", 0.04, early_id=FIRST),
    )
    told = [(m.id, m.status, m.ret) for n in (1, 2, 3) for m in fold(*rows[:n])]
    assert told == [(FIRST, "early", 0.02), (FIRST, "early", 0.05), (FIRST, "confirmed", 0.05)]
    assert [move.status for move in fold(jump("A", "15:05"))] == ["final"]


def test_a_withdrawal_undoes_what_it_names():
    [bad] = fold(early("A", "15:01", suspect=True), withdrawal("A", "15:02", of="15:01"))
    assert (bad.id, bad.status, bad.ret, bad.jumps) == (FIRST, "withdrawn", 0.02, [])
    growth = early("A", "15:03", 0.3, early_id=FIRST, severity="critical")
    [real] = fold(early("A", "15:01"), growth, withdrawal("A", "15:04", of="15:03"))
    assert (real.status, real.ret, real.severity) == ("early", 0.02, "high")


def test_a_bad_print_that_ends_an_interval_takes_its_jump_with_it():
    rows = early("A", "15:05"), jump("A", "15:05", early_id=early_id("A", "15:05"))
    assert [m.status for m in fold(*rows, withdrawal("A", "15:06", of="15:05"))] == ["withdrawn"]


def test_a_market_move_is_one_story_in_any_order():
    first = early_cojump_id("15:01")
    rows = [
        *(early("A", "15:01", suspect=True), early_cojump("15:01"), early_cojump("15:01", scope="Tech")),
        *(early("B", "15:02"), jump("A", "15:05", 0.03, early_id=FIRST), jump("C", "15:05", 0.01)),
        *(cojump("15:05", early_id=first), cojump("15:05", method="blt"), early("LATER", "15:07")),
    ]
    for seed in range(5):
        random.Random(seed).shuffle(rows)
        market, later = fold(*rows)
        assert (market.id, market.status, later.subject) == (first, "confirmed", "LATER")
        assert [(e["symbol"], e["ret"]) for e in market.jumps] == [("A", 0.03), ("B", 0.02), ("C", 0.01)]


def test_a_sector_takes_in_its_own_and_a_withdrawn_ticker_leaves_it():
    rows = early_cojump("15:01", scope="Tech"), *(early(symbol, "15:01") for symbol in SECTORS)
    moves = fold(*rows, withdrawal("MSFT", "15:02", of="15:01"))
    assert [[m.subject for m in (move, *move.parts)] for move in moves] == [
        ["Tech", "AAPL"],
        ["MSFT"],
        ["XOM"],
    ]


def test_both_ways_at_once_is_one_move_and_a_reversal_is_two():
    [move] = fold(cojump("15:05"), cojump("15:05", -0.03, method="coexceedance"))
    assert [side["ret"] for side in move.sides] == [0.006, -0.03]
    sectors = (
        cojump("15:05", scope="Tech"),
        cojump("15:05", -0.03, scope="Energy"),
        jump("XOM", "15:05", -0.04),
    )
    [move] = fold(*sectors)
    assert [side["scope"] for side in move.sides] == ["Tech", "Energy"]
    assert len(fold(*sectors, join_sectors=False)) == 2
    assert [m.sides for m in fold(early_cojump("15:01"), early_cojump("15:03", -0.01))] == [None, None]


def test_a_fall_that_the_market_then_reverses_stands_alone():
    rows = jump("BEFORE", "15:05", -0.05), early("DURING", "15:07", -0.05), early_cojump("15:07", minutes=3)
    assert [[m.subject for m in (move, *move.parts)] for move in fold(*rows)] == [
        ["BEFORE"],
        ["market", "DURING"],
    ]


def test_a_market_gap_is_one_move_without_the_splits():
    market = {"market_gap": True, "market_ret": -0.05}
    rows = gap("A", **market), gap("LATE", "14:34", -0.2, **market), gap("OWN", ret=0.1)
    moves = fold(*rows, gap("SPLIT", ret=-1.39, suspect=True, **market), early_cojump("14:31"))
    assert [(m.kind, m.subject, m.ret) for m in moves] == [
        ("cojump", "market", 0.006),
        ("gap", "SPLIT", -1.39),
        ("gap", "OWN", 0.1),
        ("market_gap", "market", -0.05),
    ]
    assert [event["symbol"] for event in moves[-1].jumps] == ["LATE", "A"]
