"""A ticker whose bars keep arriving late is tested all the same, and named."""

import json

import pandas as pd
import pytest

from consumers.engine.pipeline import Engine
from stream.support import codec
from tests.markets import Run, assert_same_tables, at, moved, walk

DAY = "2024-03-11"  # the last
JUMPS = (
    "10:34",
    "12:02",
    "15:59",
)  # of the late ticker: at the end of an interval, within one, and at the close


def market():
    bars = walk(["LATE", "QQQ", "SPY"], days=6)
    for number, time in enumerate(JUMPS):
        bars = moved(bars, ["LATE"], at(f"{DAY} {time}"), 1.03 ** (-1) ** number)
    return moved(bars, ["SPY"], at(f"{DAY} 11:02"), 1.03)


def as_they_arrive(bars, seconds, since="10:00", until="23:00"):
    """With the column `arrives`, and in its order."""
    late = (bars.symbol == "LATE") & bars.timestamp.between(at(f"{DAY} {since}"), at(f"{DAY} {until}"))
    arrives = bars.timestamp + pd.to_timedelta(61 + seconds * late, unit="s")
    return bars.assign(arrives=arrives).sort_values("arrives", kind="stable")


def live(bars, restart_at=None, **settings):
    """The last day bar by bar, with the clock."""
    today = bars.timestamp >= at(DAY)
    run = Run(**settings).feed(bars[~today].drop(columns="arrives"))
    for time, part in bars[today].groupby("arrives"):
        run.tick(time).feed(part.drop(columns="arrives")).tick(time + pd.Timedelta(seconds=20))
        if time == restart_at:
            state, run.engine = codec.unpack(codec.pack(run.engine.state()), codec.State), Engine(run.config)
            run.engine.restore(state)
    return run.tick(bars.arrives.max() + pd.Timedelta(seconds=50))


def assert_as_if_on_time(run, **settings):
    expected = Run(market(), **settings)
    assert (expected.jumps.date.astype(str) == DAY).sum() >= len(JUMPS) + 1
    found = ["id", "ret", "price", "severity"]
    pd.testing.assert_frame_equal(run.jumps[found], expected.jumps[found])
    # The interval in which the delay began was tested in part, and is remembered so.
    assert run.jumps.z.tolist() == pytest.approx(expected.jumps.z.tolist(), rel=0.03)
    measures = ["id", "rv", "bpv", "n_observed", "bns_z"]
    pd.testing.assert_frame_equal(run.daily[measures], expected.daily[measures])


@pytest.mark.parametrize(("seconds", "preset"), [(90, "adaptive"), (17 * 60, "textbook")])
def test_live_and_through_a_restart(seconds, preset):
    run = live(as_they_arrive(market(), seconds, "10:01"), at(f"{DAY} 12:05:01"), preset=preset)
    assert_as_if_on_time(run, preset=preset)
    [warning] = run.all("warnings")
    assert f"The bars of LATE come up to {-(-seconds // 60)} min late" in warning
    assert set(run.jumps.id) <= {id for ids in run.moves.evidence for id in ids}


def test_in_one_batch_and_without_a_clock():
    assert_as_if_on_time(Run(as_they_arrive(market(), 17 * 60).drop(columns="arrives")))


def test_the_others_do_not_wait_and_the_close_does_not_wait_for_ever():
    bars = as_they_arrive(market(), 17 * 60).drop(columns="arrives").reset_index(drop=True)
    last_of = bars[bars.symbol == "SPY"].reset_index().set_index("timestamp")["index"]
    first, second = last_of[at(f"{DAY} 11:04")] + 1, last_of.max() + 1
    run = Run().feed(bars[:first])
    assert f"jump/{DAY}T15:05:00Z/SPY" in set(run.jumps.id)
    assert len(run.feed(bars[first:second]).tick(at(f"{DAY} 16:10")).daily) == 15
    assert len(run.tick(at(f"{DAY} 16:21")).daily) == 18


def test_a_ticker_that_is_on_time_again_rejoins():
    bars = as_they_arrive(market(), 120, "11:21", "11:50")
    late = bars[bars.symbol == "LATE"]
    bars.loc[late.index, "arrives"] = late.sort_values("timestamp").arrives.cummax()  # none overtakes another
    run = live(bars.sort_values(["arrives", "timestamp"]))
    assert_as_if_on_time(run)
    assert [warning.partition(" come ")[2][:5] for warning in run.all("warnings")] == ["up to", "on ti"]
    assert run.all("intervals")[-1].joint.all()


def test_a_jump_just_as_the_delay_begins_is_found_in_the_next_interval():
    jumps = live(as_they_arrive(market(), 600, "10:33")).jumps
    assert jumps.id[0] == f"jump/{DAY}T14:40:00Z/LATE" and jumps.ret[0] == pytest.approx(0.03, abs=0.005)


def test_one_late_bar_is_no_habit():
    run = live(as_they_arrive(market(), 90, "11:21", "11:21"))
    assert not run.all("warnings")
    assert_same_tables(run, Run(market()), ["daily"])


def test_on_kafka(kafka):
    kafka.create(f"{kafka.prefix}.bars", 2)
    bars, said = as_they_arrive(market(), 17 * 60), ""
    # A batch is put in time order, so lateness shows only from one to the next.
    for _, part in bars.groupby(
        pd.DatetimeIndex([at(f"{DAY} 10:45"), at(f"{DAY} 10:55")]).searchsorted(bars.arrives)
    ):
        with kafka.producer(linger_ms=20) as producer:
            for bar in part.drop(columns="arrives").to_dict("records"):
                value = json.dumps(bar | {"timestamp": bar["timestamp"].isoformat()}).encode()
                producer.send(f"{kafka.prefix}.bars", value, partition=int(bar["symbol"] == "QQQ"))
        process = kafka.start("--until-end")
        process.succeeds()
        said += process.log.read_text()
    expected = Run(market())
    assert sorted(event["id"] for event in kafka.events("jump")) == sorted(expected.jumps.id)
    rv = {event["id"]: event["rv"] for event in kafka.events("daily")}
    assert rv == expected.daily.set_index("id").rv.to_dict()
    assert "The bars of LATE come up to" in said
