import random

import pytest
from kafka.record.default_records import DefaultRecordBatch, DefaultRecordBatchBuilder

from stream.kafka.batches import Batch

HEADER_BYTES = DefaultRecordBatch.HEADER_STRUCT.size


def built(rng, count):
    """With nulls, headers, gaps as compaction leaves them, and times that go back."""
    builder = DefaultRecordBatchBuilder(2, 0, False, -1, -1, -1, 1 << 30)
    for offset in sorted(rng.sample(range(3 * count), count)):
        key, value = (rng.choice([None, b"", rng.randbytes(rng.choice([3, 200, 20_000]))]) for _ in range(2))
        builder.append(offset, rng.randrange(2 * 10**12), key, value, [("h", b"v")] * rng.randrange(3))
    return bytes(builder.build())


@pytest.mark.parametrize("seed", range(5))
def test_columns_equal_the_library_s_records(seed):
    rng = random.Random(seed)
    data, start = built(rng, 60), rng.randrange(100)
    batch = Batch(data[HEADER_BYTES:], 60, 0, DefaultRecordBatch(data).first_timestamp, False)
    found = batch.messages(start)
    expected = [
        (r.offset, r.timestamp, r.key, r.value) for r in DefaultRecordBatch(data) if r.offset >= start
    ]
    assert list(zip(found.offsets, found.timestamps, found.keys, found.values, strict=True)) == expected
    assert set(batch._replace(stamped_by_broker=True).messages(0).timestamps) == {batch.base_timestamp}


def test_a_broken_batch_is_left_to_the_library():
    body = built(random.Random(0), 10)[HEADER_BYTES:]
    for broken, size in [(body[:-1], 10), (body + b"\0", 10), (body, 11), (body, 2**31), (b"\xff" * 40, 2)]:
        assert Batch(broken, size, 0, 0, False).messages(0) is None
