"""From format 1 to format 2, which added early and overnight alerts. None stands for a part that is young."""

import numpy as np

from stream.calendars.session import Session
from stream.support.arrays import widened
from stream.support.codec import State, unpack

_FILTER_NUMBERS, _MEANS_NUMBERS = (23, 29), (5, 6)  # before and after


def ticker_stage(state: State) -> State:
    intake, none = state["intake"], np.empty(0)
    return state | {
        "unfinished": None,
        "intake": intake | {"held": [*intake["held"], none, none]},  # volume and contract
        "detector": _preset(state["detector"]),
        "day": state["day"] and _day(state["day"]),
        **dict.fromkeys(("references", "idle_days", "early", "nights", "extras")),
    }


def market_stage(state: State) -> State:
    live = state["live"]
    means = _longer(live["habits"], *_MEANS_NUMBERS)
    return state | {"live": live | {"habits": means, "detector": _preset(live["detector"])}, "early": None}


def _preset(state: State) -> State:
    if "memory" in state:
        return state | {"memory": _longer(state["memory"], *_FILTER_NUMBERS)}
    return state | {"shape": None}


def _longer(numbers: np.ndarray, before: int, after: int) -> np.ndarray:
    return widened(numbers.reshape(-1, before), after, 0).reshape(-1)


def _day(day: State) -> State:
    grid = day["grid"]
    ranges, volumes = np.full((2, *grid[0].shape), np.nan, np.float32)
    dispersions, closed = np.full_like(grid[8], np.nan), int(grid[-1][0])
    return day | {
        "grid": [*grid[:3], ranges, volumes, *grid[3:9], dispersions, *grid[9:]],
        "closed_minutes": int(unpack(day["session"], Session).edges[closed]),
    }
