import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from consumers.runners.kafka.routing.merge import HOLD_SECONDS, Merge
from stream.bars import BarBatch


def add(merge, partition, messages, now=0.0, offset=0):
    """Each message is a list of minutes. A bar's close is its minute, and its ticker names that too."""
    minute = np.array([m for message in messages for m in message], np.int64)
    position = offset + np.repeat(np.arange(len(messages)), [len(message) for message in messages])
    names, code = np.unique(minute, return_inverse=True)
    bars = BarBatch([f"T{m}" for m in names], code.astype(np.int32), minute, minute * 1.0, position=position)
    merge.add(partition, bars, dict.fromkeys(position.tolist(), 0), now)


def released(merge, behind=(), asked_at=1e6):
    bars = merge.release(behind, asked_at)
    assert [bars.symbols[code] for code in bars.code] == [f"T{m:.0f}" for m in bars.close]
    return bars.minute.tolist()


@given(st.lists(st.sampled_from([0, 0, 0, 1, 1, 900]), min_size=1, max_size=80), st.randoms())
def test_any_dealing_and_any_order_of_fetches_give_time_order(steps, rng):
    minutes, unread = np.cumsum(steps).tolist(), [[], [], []]
    start = 0
    while start < len(minutes):
        size = rng.randint(1, 4)
        rng.choice(unread).append(minutes[start : start + size])
        start += size
    merge, out, offset = Merge(3), [], 0
    while behind := [p for p in range(3) if unread[p]]:
        p, count = rng.choice(behind), rng.randint(1, 3)
        add(merge, p, unread[p][:count], offset=(offset := offset + 3))
        del unread[p][:count]
        out += released(merge, [p for p in range(3) if unread[p]])
    assert out == minutes and not merge.is_holding


def test_a_wrong_timestamp_does_not_hold_back_its_partition():
    merge = Merge(2)
    add(merge, 0, [[1], [99_999], [3], [5], [7]])
    add(merge, 1, [[2], [4], [6], [8]])
    assert released(merge) == [1, 2, 99_999, 3, 4, 5, 6, 7, 8]


def test_a_burst_waits_for_an_empty_partition_and_a_live_minute_does_not():
    merge = Merge(2)
    add(merge, 0, [[11]])
    assert released(merge, asked_at=HOLD_SECONDS / 2) == [] and merge.next_offset(0) == 0
    add(merge, 1, [[10]], now=0.6)
    assert released(merge, asked_at=HOLD_SECONDS) == [10, 11]
    add(merge, 1, [[12], [11], [12]], now=60, offset=1)
    assert released(merge, asked_at=59) == [12, 11, 12]
