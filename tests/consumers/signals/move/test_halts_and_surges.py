import json

import pandas as pd
import pytest

from consumers.engine.pipeline import Engine
from stream.bars import HaltNotice
from stream.files.formats.message_parser import MessageParser
from stream.files.options import InputOptions
from stream.messages.halts import encode_halt
from stream.support.codec import pack, unpack
from tests.consumers.signals.move.market import OPEN, Day, moves_of


def halts(day):
    return day.moves().query("kind == 'halt'")


def test_a_pause_after_a_sharp_move_is_told_with_the_move_across_it():
    day = Day().move(-0.05, 118, 3, "D").pause(121, 4, "D").move(-0.04, 123, 1, "D")
    stop, resumption = halts(day).itertuples()
    assert (stop.cause, stop.since, stop.at, stop.status, stop.notify) == ("limit", 121, 124, "ongoing", True)
    assert stop.lead_ret == pytest.approx(-0.05, abs=0.006)
    assert (resumption.at, resumption.status, resumption.move_id) == (126, "ended", stop.move_id)
    assert resumption.ret == pytest.approx(day.ret[121:126, 3].sum(), abs=1e-6)
    assert len(day.messages().query("at == 126")) == 1


def test_a_few_missing_bars_are_no_halt_but_a_long_silence_is():
    assert halts(Day().pause(121, 8, "D")).empty
    assert list(halts(Day().pause(121, 40, "D")).cause) == ["silence"] * 2


def test_many_tickers_that_fall_silent_at_once_page_nobody():
    found = halts(Day().pause(121, 40, "ABCD"))
    assert set(found.cause) == {"unknown"} and not found.major.any()


@pytest.mark.parametrize(("fall", "cause"), [(-0.075, "circuit_breaker"), (0, "unknown")])
def test_a_market_that_stops_is_a_circuit_breaker_only_after_a_crash(fall, cause):
    stop, resumption = halts(Day().move(fall, 20, 100).pause(121, 15)).itertuples()
    assert (stop.who, stop.cause, stop.at, stop.notify) == ("market", cause, 124, bool(fall))
    assert resumption.status == "ended"


def test_a_tripling_of_volatility_is_told_and_so_is_its_end():
    surge = Day().scale(3, 150, 60, "G").moves().query("kind == 'surge'")
    assert list(surge.status) == ["ongoing", "ended"] and set(surge.who) == {"G"} and surge.major.all()
    assert 150 < surge["at"].iloc[0] <= 170 and 210 < surge["at"].iloc[1] <= 250
    assert surge.volatility_ratio.iloc[0] == pytest.approx(3, rel=0.4)


def test_the_markets_surge_takes_in_its_tickers():
    surge = Day().scale(3, 150, 60).moves().query("kind == 'surge'")
    assert surge.move_id.nunique() <= 3 and len(surge.query("who == 'market'").symbols.iloc[-1]) >= 10


def test_a_few_jumps_are_no_surge():
    day = Day().move(0.02, 150, 1, "G").move(0.02, 156, 1, "G")
    assert "surge" not in set(day.moves().kind)


def status(symbol, minute, code="H", reason="T1"):
    time = (OPEN + pd.Timedelta(minutes=minute, seconds=20)).isoformat()
    return {
        "T": "s",
        "S": symbol,
        "sc": code,
        "sm": "Trading Halt",
        "rc": reason,
        "rm": "News Pending",
        "t": time,
    }


def told(day, *messages):
    reading = MessageParser(InputOptions()).parse([json.dumps(messages).encode()], "feed", [0])
    assert not reading.rejected
    run = day.started().feed(reading)
    state, run.engine = pack(run.engine.state()), Engine(run.config)
    run.engine.restore(unpack(state, dict))
    return moves_of(run.feed(day.bars).finish()).query("kind == 'halt'")


def test_a_feeds_own_halt_is_told_in_its_minute_and_once():
    day = Day().pause(121, 30, "D")
    stop, resumption = told(
        day, status("D", 120), status("D", 120), status("D", 125), status("D", 151, "T")
    ).itertuples()
    assert (stop.cause, stop.note, stop.at, stop.notify) == ("feed", "News Pending", 121, True)
    assert resumption.status == "ended" and resumption.ret == pytest.approx(
        day.ret[121:152, 3].sum(), abs=1e-6
    )


def test_a_feeds_circuit_breaker_is_one_halt_of_the_market():
    found = told(Day().pause(121, 15), *(status(symbol, 120, reason="MWC1") for symbol in "ABC"))
    assert list(zip(found.who, found.cause, found.status, strict=True)) == [
        ("market", "circuit_breaker", "ongoing"), ("market", "circuit_breaker", "ended"),
    ]  # fmt: skip


def test_a_halt_before_a_tickers_first_bar_is_told_and_one_before_the_open_is_not():
    found = told(Day().pause(0, 60, "D"), status("D", 2), status("NEW", 3), status("E", -90))
    assert list(found.who) == ["D", "NEW"] and found.notify.all()


def test_halts_survive_a_topic_and_a_faulty_one_is_rejected():
    notice = HaltNotice(29_000_000, "A", "News", True)
    faulty = [
        {"symbol": "A", "timestamp": "noon", "halted": True},
        {"symbol": 5, "timestamp": 0, "halted": True},
    ]
    resumed = {"symbol": "A", "timestamp": "2025-02-19T21:30:00Z", "halted": False}
    messages = [encode_halt(notice), *(json.dumps(item).encode() for item in (*faulty, resumed))]
    reading = MessageParser(InputOptions()).parse(messages, "topic", range(4))
    assert reading.halts == [notice] and [record.position for record in reading.rejected] == [1, 2]
