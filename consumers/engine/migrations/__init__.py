"""Brings the stages' saved state from each released format to the present one.

Format 1 was released in commit 49730da, and format 2 in 851732c. Neither stage recorded it then.
A new field needs no migration: where it is not saved, it starts blank.
"""

from collections.abc import Callable

from consumers.engine.migrations import format_1, format_2
from stream.errors import StoreError
from stream.support.codec import State

FORMAT = 3


def ticker_stage(state: State) -> State:
    return _upgraded(state, (format_1.ticker_stage, format_2.ticker_stage))


def market_stage(state: State) -> State:
    return _upgraded(state, (format_1.market_stage, format_2.market_stage))


def _upgraded(state: State, steps: tuple[Callable[[State], State], ...]) -> State:
    found = state.get("format", 2 if "early" in state else 1)
    if found > FORMAT:
        raise StoreError(
            f"The engine's state has format {found}, from a newer jumpwatch; this one reads up to {FORMAT}. "
            "Upgrade jumpwatch. Nothing was changed."
        )
    for step in steps[found - 1 :]:
        state = step(state)
    return state
