"""Bars that the router has read, as records of the bars topic. They are never parsed a second time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from model_store.storage.sealed import seal, unseal
from stream.bars import BarBatch, Reading, Rejected
from stream.errors import StoreError
from stream.kafka.transaction import Record
from stream.support.arrays import Ints

FORMAT = 1
KEY = b"\0routed"  # no ticker has this name
_BARS_A_RECORD = 2500  # under 1 MB with the longest symbols


def routed_records(bars: BarBatch, homes: Ints, topic: str) -> Iterator[Record]:
    """`homes` has the partition of each of the batch's symbols."""
    home = homes[bars.code]
    for partition in np.unique(home).tolist():
        rows = np.flatnonzero(home == partition)
        for start in range(0, len(rows), _BARS_A_RECORD):
            part = bars[rows[start : start + _BARS_A_RECORD]]
            used, code = np.unique(part.code, return_inverse=True)
            part = replace(part, symbols=[bars.symbols[i] for i in used.tolist()], code=code.astype(np.int32))
            yield Record(topic, KEY, seal(part, FORMAT), partition)


def read_routed(value: bytes | None, source: str, offset: int) -> Reading:
    try:
        return Reading(unseal(value or b"", BarBatch, FORMAT, "A routed record"))
    except StoreError as error:
        return Reading(BarBatch.empty(), [Rejected(str(error), source, offset, "")])
