import pytest

from tests.consumers.signals.move.market import Day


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
