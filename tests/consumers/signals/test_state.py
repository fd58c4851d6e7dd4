import numpy as np
import pytest

from consumers.engine.pipeline import Engine
from consumers.signals.early.blocks import blocks_field
from consumers.signals.state import Field, Records, State, Value
from stream.errors import StoreError
from stream.support.codec import pack, unpack
from tests.markets import Run


def numbers(*names):
    return np.dtype([(name, float) for name in names])


FIELDS = {
    "record": Field(numbers("a", "b"), 0, fills={"b": -1}),
    "by_minute": Field(np.float32, shape=(0,), rows_last=True, today=True),
    "by_slot": Field(fill=0, shape=(0,)),
    "blocks": blocks_field("ticker"),
    "found": Records(np.dtype([("row", int), ("z", float)])),
    "note": Value(list[str], list),
}


def filled(rows):
    state = State(FIELDS).grow("ticker", rows)
    state.reset("by_minute", 9)
    state.widen("by_slot", 2)
    state.record["a"] = state.by_minute[1] = state.by_slot[:, 1] = np.arange(rows)
    state.blocks["fast"][np.divmod(np.arange(rows), 64)] = np.arange(rows)
    state.found, state.note = np.array([(0, 1.5), (2, 2.5)], FIELDS["found"].dtype), ["x"]
    return state


def restored(state, fields):
    other = State(fields)
    other.restore(unpack(pack(state.saved()), dict), state.count("ticker"))
    return other


@pytest.mark.parametrize("rows", [3, 57, 100])
def test_fields_may_be_added_dropped_and_reordered_between_runs(rows):
    fields = FIELDS | {"record": Field(numbers("new", "a"), 7), "more": Field(fill=2)}
    del fields["by_slot"]
    state = restored(filled(rows), fields)
    assert state.record.tolist() == [(7, row) for row in range(rows)] and state.more.tolist() == [2] * rows
    np.testing.assert_array_equal(state.by_minute, filled(rows).by_minute)
    assert state.blocks["fast"].ravel()[:rows].tolist() == list(range(rows))
    assert (state.found.tolist(), state.note) == ([(0, 1.5), (2, 2.5)], ["x"])


def test_rows_are_kept_reordered_and_added():
    state = filled(70)
    state.select("ticker", np.array([69, -1, 2]))
    assert state.record.tolist() == [(69, -1), (0, -1), (2, -1)] and state.found.tolist() == [(2, 2.5)]
    np.testing.assert_array_equal(state.by_minute[1], [69, np.nan, 2])
    assert state.blocks["fast"][0, :3].tolist() == [69, 0, 2] and len(state.blocks) == 1


def test_a_ticker_takes_what_was_learned_to_another_stage_but_not_its_day():
    state = State(FIELDS).grow("ticker", 1)
    state.adopt(filled(5), np.array([4]))
    assert state.record["a"].tolist() == [0, 4] and state.by_slot.tolist() == [[0, 0], [0, 4]]
    assert state.by_minute.shape == (0, 2) and not len(state.found)


def test_what_could_not_be_saved_or_read_is_refused():
    with pytest.raises(AttributeError, match="not a declared field"):
        State(FIELDS).typo = 1
    with pytest.raises(ValueError, match="cannot be named count"):
        State({"count": Field()})
    with pytest.raises(StoreError, match=r"record\.a in the shape"):
        restored(filled(3), {"record": Field(np.dtype([("a", float, 2)]))})
    run = Run()
    state = run.engine.state()
    state["tickers"]["format"] = 99
    with pytest.raises(StoreError, match="format 99"):
        Engine(run.config).restore(state)
