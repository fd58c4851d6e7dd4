"""A live stream's trades and forming candles come out as finished minutes, however the stream is cut."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from stream.bars import FINAL, FORMING, MINUTE_NANOS, WHOLE, BarBatch
from stream.support.codec import pack, unpack
from stream.trades.finished import FinishedMinutes
from tests.stream.files.support import rows_of
from tests.stream.trades.support import OPEN, expected_bars, some_trades

FIRST = int(OPEN.timestamp()) // 60


def batch_of(trades):
    code, names = pd.factorize(trades.symbol)
    minute, part = np.divmod(trades.timestamp.dt.as_unit("ns").astype("int64").to_numpy(), MINUTE_NANOS)
    price, size = trades.price.to_numpy(float), trades["size"].to_numpy(float)
    return BarBatch(tuple(names), code.astype(np.int32), minute, price, volume=size, part=part)


def candles(*rows):
    """From (symbol, minutes after the open, close, mark)."""
    symbols, minute, close, part = zip(*rows, strict=True)
    code, names = pd.factorize(np.array(symbols))
    return BarBatch(
        tuple(map(str, names)), code, FIRST + np.array(minute), np.array(close, float), part=np.array(part)
    )


def closes(reading):
    bars = reading.bars
    return [
        (bars.symbols[c], m - FIRST, p) for c, m, p in zip(bars.code, bars.minute, bars.close, strict=True)
    ]


def run(rows, cuts=(), restart=False):
    minutes, readings = FinishedMinutes(10), []
    for start, stop in pairwise([0, *cuts, len(rows)]):
        readings.append(minutes.take(rows[start:stop]))
        if restart:
            state, minutes = unpack(pack({"saved": minutes.state()}), dict), FinishedMinutes(10)
            minutes.restore(state["saved"])
    readings.append(minutes.finish())
    bars = [row for reading in readings for row in rows_of(reading.bars)]
    return bars, [(r.reason, r.record) for reading in readings for r in reading.rejected]


def by_time(bars):
    assert [bar[1] for bar in bars] == sorted(bar[1] for bar in bars)
    return sorted(bars, key=lambda bar: (bar[1], bar[0]))


@pytest.mark.parametrize("count", [25, 3000])
def test_each_minute_comes_once_and_whole(count):
    trades = some_trades(count)
    bars, rejected = run(batch_of(trades))
    assert (by_time(bars), rejected) == (expected_bars(trades), [])


@pytest.mark.parametrize("seed", range(4))
def test_cuts_and_restarts_change_nothing_even_in_a_dirty_stream(seed):
    rng, trades = np.random.default_rng(seed), some_trades(400, seed=seed)
    trades.loc[rng.choice(400, 8), "price"] *= 1.3
    trades.loc[rng.choice(400, 30), "timestamp"] -= pd.to_timedelta(rng.integers(0, 500, 30), "s")
    trades.loc[rng.integers(10, 300), "timestamp"] += pd.Timedelta(days=400)
    rows = batch_of(trades)
    marked = rng.random(400) < 0.2
    rows.part[marked] = rng.choice([WHOLE, FINAL, FORMING], marked.sum())
    whole = run(rows)
    assert len({reason for reason, _ in whole[1]}) >= 2
    assert run(rows, range(1, 400)) == whole
    assert run(rows, np.sort(rng.choice(400, 30)), restart=True) == whole


def test_a_wrong_timestamp_ends_no_minute_early():
    trades = some_trades()
    wrong = trades.copy()
    wrong.loc[[500, 501], "timestamp"] += pd.Timedelta(days=30)
    bars, rejected = run(batch_of(wrong))
    assert by_time(bars) == expected_bars(trades.drop([500, 501]))
    assert ["far ahead" in reason for reason, _ in rejected] == [True, True]


def test_a_late_trade_revises_its_bar_and_a_very_late_one_is_rejected():
    trades = some_trades()
    order = [*range(1, 1000), *range(1001, 1600), 1000, *range(1600, 3000), 0]
    bars, [(reason, _)] = run(batch_of(trades.iloc[order]))
    last = {bar[:2]: bar for bar in bars}
    assert len(bars) == len(last) + 1
    assert by_time(list(last.values())) == expected_bars(trades[1:])
    assert "late" in reason


def test_the_clock_finishes_a_quiet_minute_after_the_grace():
    trades, minutes = some_trades(50, minutes=1), FinishedMinutes(10)
    assert not len(minutes.take(batch_of(trades)).bars)
    assert minutes.heard_minute == FIRST - 1
    end = 60 * (FIRST + 1)
    assert not minutes.is_due(end + 9.9) and not len(minutes.tick(end + 9.9).bars)
    assert minutes.is_due(end + 10)
    assert by_time(rows_of(minutes.tick(end + 10).bars)) == expected_bars(trades)
    assert not minutes.is_due(end + 999)


def test_a_forming_candle_waits_for_its_final_form():
    minutes = FinishedMinutes(10)
    assert closes(minutes.take(candles(("A", 0, 1, FORMING), ("A", 0, 9, FORMING)))) == []
    assert closes(minutes.take(candles(("A", 0, 2, FINAL), ("A", 0, 9, FORMING)))) == [("A", 0, 2)]
    assert closes(minutes.take(candles(("A", 1, 3, FORMING)))) == closes(minutes.finish()) == []


def test_a_candle_that_is_never_marked_is_final_once_the_stream_or_the_clock_has_passed():
    minutes = FinishedMinutes(10)
    rows = [("Q", 0, 4, FORMING), ("Q", 0, 5, FORMING), ("A", 0, 1, FINAL), ("A", 1, 2, FORMING)]
    assert closes(minutes.take(candles(*rows, ("Q", 1, 6, FORMING)))) == [("A", 0, 1)]
    assert closes(minutes.take(candles(("A", 1, 3, FINAL)))) == [("Q", 0, 5), ("A", 1, 3)]
    assert closes(minutes.tick(60 * (FIRST + 2) + 10)) == [("Q", 1, 6)]


def test_plain_bars_pass_untouched():
    bars, minutes = (
        BarBatch(("A",), np.zeros(1, np.int32), np.array([FIRST]), np.ones(1)),
        FinishedMinutes(10),
    )
    assert minutes.take(bars).bars is bars
    assert minutes.state() is None and minutes.heard_minute is None


@pytest.mark.parametrize("back", [0.2, 3, 40, 200, 700])
@pytest.mark.parametrize("restart", [False, True])
def test_trades_that_are_sent_again_count_once_and_equal_fills_all_count(back, restart):
    rng, trades = np.random.default_rng(3), some_trades(1500, symbols=["A"] * 30 + list("BCDEF"))
    trades = trades.iloc[np.arange(1500).repeat(rng.choice([1, 1, 1, 3], 1500))].reset_index(drop=True)
    for cut in rng.integers(1000, len(trades), 5):
        second_last = np.unique(trades.timestamp[:cut][trades.symbol == "A"])[-2]
        start = min(trades.timestamp[cut] - pd.Timedelta(seconds=back), second_last)
        again = trades[trades.timestamp >= start]
        bars, _ = run(batch_of(pd.concat([trades[:cut], again[:60], again])), [cut], restart)
        assert by_time(list({bar[:2]: bar for bar in bars}.values())) == expected_bars(trades)


def test_equal_fills_of_a_delayed_ticker_all_count():
    trades = some_trades(600, minutes=2)
    due = trades.timestamp + pd.to_timedelta(20 * (trades.symbol == "A"), "s")
    twice = pd.concat(
        [trades.assign(due=due), trades.assign(due=due + pd.Timedelta(seconds=0.002))[trades.symbol == "A"]]
    )
    bars, _ = run(batch_of(twice.sort_values("due", kind="stable")))
    found, right = {bar[:2]: bar[-1] for bar in bars}, {bar[:2]: bar[-1] for bar in expected_bars(twice)}
    assert sum(found.values()) == pytest.approx(sum(right.values()), rel=0.01)


@pytest.mark.parametrize("days", [1, 400])
def test_a_run_of_wrong_timestamps_from_one_ticker_makes_no_trade_late(days):
    trades = some_trades()
    wrong = trades[trades.symbol == "A"][:20].assign(
        timestamp=lambda t: t.timestamp + pd.Timedelta(days=days)
    )
    rows = batch_of(pd.concat([trades[:500], wrong, trades[500:]]))
    bars, rejected = run(rows)
    assert by_time([bar for bar in bars if bar[1] < "2025-02-15"]) == expected_bars(trades)
    assert run(rows, range(490, 530)) == (bars, rejected)


def test_tickers_that_have_gone_give_up_their_codes(monkeypatch):
    monkeypatch.setattr("stream.trades.finished.MAX_TICKERS", 100)
    monkeypatch.setattr("stream.trades.finished._SPARE_CODES", 5)
    days = [some_trades(100, symbols=["A", *(f"{day}-{i}" for i in range(9))], seed=day) for day in range(30)]
    trades = pd.concat(t.assign(timestamp=t.timestamp + pd.Timedelta(days=day)) for day, t in enumerate(days))
    bars, rejected = run(batch_of(trades), range(70, len(trades), 70))
    assert (by_time(bars), rejected) == (expected_bars(trades), [])
