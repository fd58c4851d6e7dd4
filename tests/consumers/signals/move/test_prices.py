"""Jumps, runs, gaps and days of known size, and whose they are."""

import numpy as np
import pytest

from tests.consumers.signals.move.market import BETAS, OPEN, SECTORS, SYMBOLS, Day, moves_of
from tests.markets import Run, at, brownian, moved


def test_a_calm_day_sends_nothing():
    assert not Day().moves().major.any()


def test_a_jump_is_one_message_in_its_minute_with_both_tests_as_evidence():
    run = Day().move(0.03, 121, symbols="C").run()
    moves = moves_of(run).query("who == 'C'")
    [message] = moves[moves.notify].itertuples()
    assert (message.kind, message.at, message.status, message.severity) == ("jump", 122, "early", "high")
    assert message.ret == pytest.approx(0.03, abs=0.004) and abs(message.market_ret) < 0.002
    assert message.market_ret + message.own_ret == pytest.approx(message.ret)
    last = moves.iloc[-1]
    assert moves.move_id.nunique() == 1 and last.status == "confirmed"
    assert list(last.evidence) == [run.early_jumps.id.iloc[-1], run.jumps.id.iloc[-1]]


def test_a_small_jump_is_a_move_but_no_message():
    moves = Day().move(0.0055, 150, symbols="C").moves()
    assert "C" in set(moves.who) and not moves.major.any() and set(moves.severity) == {"low"}


def test_a_slow_slide_that_no_test_sees_is_told_while_it_lasts():
    run = Day().move(-0.04, 120, 45, "E").run()
    first = moves_of(run).query("notify").iloc[0]
    assert (first.kind, first.who) == ("run", "E") and first["at"] < 165 and abs(first.since - 120) < 15
    assert first.sigmas >= 6 and not len(first.evidence)


def test_a_run_is_told_again_only_when_it_has_doubled():
    messages = Day().move(-0.06, 120, 12, "E").messages().query("kind != 'day'")
    assert messages.move_id.nunique() == 1 and 2 <= len(messages) <= 3
    assert (messages.ret[1:] / messages.previous_ret[1:] >= 2).all()
    assert list(messages.previous_ret[1:]) == list(messages.ret[:-1])


def test_a_reversal_is_a_new_move():
    messages = Day().move(0.04, 120, 1, "E").move(-0.04, 130, 1, "E").messages()
    assert list(np.sign(messages.ret)) == [1, -1] and messages.move_id.is_unique


def test_the_markets_move_is_one_message_sized_by_its_own_return():
    run = Day().move(-0.02, 120).run()
    [message] = moves_of(run).query("notify and at < 200").itertuples()
    assert (message.who, message.n_tickers) == ("market", 12) and set(message.symbols) == set(SYMBOLS)
    assert message.ret == pytest.approx(-0.02, abs=0.003)
    assert list(message.symbol_rets) == sorted(message.symbol_rets)
    assert set(run.early_jumps.id[run.early_jumps.minute_end == message.minute_end]) < set(message.evidence)


@pytest.mark.parametrize("delay", [0, 13])
def test_a_tickers_own_fall_does_not_vanish_into_the_markets(delay):
    messages = Day().move(-0.02, 120).move(-0.03, 120 + delay, symbols="F").messages().query("at < 200")
    own = messages.query("who == 'F' and kind != 'day'").iloc[0]
    assert own["at"] == 121 + delay and own.own_ret == pytest.approx(-0.03, abs=0.006)
    assert (messages.who == "market").sum() == 1


def test_one_wild_ticker_never_passes_for_the_market():
    moves = Day().move(-0.5, 120, 10, "F").move(0.4, 140, 5, "F").moves()
    assert set(moves.who[moves.major & (moves.kind != "digest")]) == {"F"}
    assert moves.market_ret.abs().max() < 0.02


def test_a_sectors_move_is_the_sectors():
    [message] = Day(SECTORS).move(0.02, 120, 2, "ABCD").messages().query("at < 122").itertuples()
    assert message.who == "Oil" and set(message.symbols) == set("ABCD")


def test_a_gap_of_the_market_has_one_figure_and_is_critical():
    run = Day().gap(-0.1).run()
    [message] = moves_of(run).query("notify and kind == 'gap'").itertuples()
    assert (message.who, message.at, message.severity) == ("market", 1, "critical") and message.start < OPEN
    assert message.ret == pytest.approx(run.overnight_jumps.market_ret.iloc[-1])
    assert set(run.overnight_jumps.id[-12:]) == set(message.evidence)


def test_a_day_is_told_by_steps_and_not_again_after_its_gap():
    messages = Day().gap(-0.09, "B").move(-0.14, 0, 390, "B").messages()
    steps = messages.day_ret[messages.kind == "day"]
    assert messages.kind.iloc[0] == "gap" and set(messages.who) == {"B"} and 1 <= len(steps) <= 3
    assert steps.iloc[0] <= 1.5 * messages.ret.iloc[0]


def test_a_users_percentage_is_told_at_each_multiple():
    assert Day().move(0.045, 0, 390, "B").messages().empty
    messages = Day(day_percent=2).move(0.045, 0, 390, "B").messages().query("who == 'B'")
    assert list(np.expm1(messages.ret) // 0.02) == [1, 2] and set(messages.kind) == {"day"}


def test_a_spike_that_comes_back_is_withdrawn_and_its_way_back_is_no_move():
    messages = Day().move(0.03, 121, symbols="C").move(-0.03, 122, symbols="C").messages()
    assert list(messages.status) == ["early", "withdrawn"] and messages.move_id.nunique() == 1


def test_a_doubtful_price_sends_nothing_unless_it_lasts():
    day = Day().move(0.03, 121, symbols="C")
    spike = (day.bars.symbol == "C") & (day.bars.timestamp == at("2024-03-20 11:31"))
    for back, expected in ((0, [123]), (-0.03, [])):
        bars = day.move(back, 122, symbols="C").bars
        high = np.where(spike, bars.open, np.maximum(bars.open, bars.close))  # its close is outside the bar
        run = day.started().feed(bars.assign(high=high, low=np.minimum(bars.open, bars.close))).finish()
        assert list(moves_of(run).query("notify")["at"]) == expected


def test_a_large_jump_is_told_on_the_very_first_day():
    moves = Run(moved(brownian(days=1), "C", at("2024-03-04 13:00"), 1.03)).moves
    assert list(moves.symbol[moves.notify]) == ["C"]


@pytest.mark.parametrize("benchmark", [None, "L"])
def test_betas_and_closes_are_in_the_daily_table(benchmark):
    day = Day(benchmark=benchmark)
    daily = day.run().daily[-12:]
    assert list(daily.close) == list(day.bars.close[-12:])
    if benchmark:  # its own noise is part of the market then
        expected = np.r_[BETAS[:-1] * 1.4 * 4**2 / (1.4**2 * 4**2 + 5**2), 1]
    else:
        expected = BETAS * 4**2 / (4**2 + 5**2 / 11)
    assert daily.beta.to_numpy() == pytest.approx(expected, abs=0.15)


def test_the_benchmark_is_the_market():
    day = Day(benchmark="L").move(-0.02, 120)
    message = day.messages().query("who == 'market'").iloc[0]
    assert message.ret == pytest.approx(day.ret[message.since : message["at"], -1].sum(), abs=1e-6)


def test_a_benchmark_without_bars_is_named():
    assert any(
        "--benchmark SPY had no bar" in text
        for text in Run(brownian(days=1), benchmark="SPY").all("warnings")
    )
