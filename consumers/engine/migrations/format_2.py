"""From format 2, whose records were rows of nameless numbers, to format 3, which saves them by name.

The lists below are those layouts as they were released. They must never follow the detectors.
"""

import datetime as dt
from typing import Any

import numpy as np

from consumers.engine.reports import SettledDay, Watermark
from consumers.signals.inputs import Openings
from stream.calendars.session import Session
from stream.intraday import Comovement, Intervals, Minutes
from stream.support.arrays import Array
from stream.support.codec import State, pack, unpack

_FILTER = """slow daily fast p_ss p_sd p_sf p_dd p_df p_ff aftershock seen moves last days zero_share
move_size zero_run stale fast_sum fast_weight night_sum night_weight yesterday dispersion dispersion_noise
dispersions surge surge_weight surge_squares"""
_WINDOW = "seen previous total moving"
_EARLY = """minute log_price fast medium slow mean_size mean_range mean_volume seen moves zero_share zero_run
move_size stale today today_total today_moves gap interval_origin interval_start interval_variance gap_share
mean_square score autocorrelation newest depth alerted alerted_before move_start move_origin first_alert
last_alert undo_price undone undone_until"""
_EARLY_PAST = 5, 4  # follows those
_FINDING = "what bar row minute minutes first_alert repeats ret z last_ret volume_ratio"
_FINDING_FLOATS = "ret", "z", "last_ret", "volume_ratio"
_CLOSES = "close close_stamp session_close ret"
_NIGHTS = "nights size share days fast slow"
_REFERENCE = "price contract credit foreign changed_by filler_price moves_without_volume"
_MEANS = "seen shared spread lone_jumps tests surge"
_GRID = """close high low range volume first_minute last_minute first_open price ret span dispersion reverts
awaited bars_in_minute progress"""
_COUNTERS = "believed reached last_row same_row ahead"
_HELD = "row minute close open high low volume contract"
_TIMES = "open close break_start break_end grace settles settled sealed"


def ticker_stage(state: State) -> State:
    day, early, nights, extras = (state[part] for part in ("day", "early", "nights", "extras"))
    history = {name: _array(state[name]) for name in ("last_seen", "trailing")}
    # Days were not counted. Tickers that were still sending count as old, and the others get three months.
    history["days_seen"] = _array(np.where(state["last_seen"] >= state["last_seen"].max(initial=0), 104, 13))
    if state["references"] is not None:
        history |= {
            "references": _records(state["references"], _REFERENCE),
            "idle_days": _array(state["idle_days"]),
        }
    detectors = {"jump": _preset(state["detector"])}
    if day:
        session = unpack(day["session"], Session)
        for name, values in zip(("z", "p_value", "band"), day["tests"], strict=False):
            detectors["jump"][name] = _array(values, session.n_intervals)
        none = _array(np.empty((0, len(state["last_seen"])), np.float32), session.n_minutes)
        detectors["early_jump"] = {"session": pack(session), "price": none, "ret": none, "sd": none}
    if early:
        detectors["early_jump"] = _minute_test(early["detector"], early["found"])
    if nights:
        closes = {name: _array(values) for name, values in _parts(nights["closes"], _CLOSES).items()}
        if "references" in history:
            _undo_splits(history["references"]["parts"], closes["close"]["values"], day)
        detectors["overnight_jump"] = closes | {"nights": _records(nights["detector"]["nights"], _NIGHTS)}
    if extras:
        past = {name: _array(days) for name, days in extras["past"].items()}
        detectors["extras"] = past | (_preset(extras["learner"]) if extras["learner"] else {})
    return {
        **{name: state[name] for name in ("unfinished", "minute", "settled")},
        "intake": _intake(state["intake"]),
        "history": history,
        "detectors": detectors,
        "day": day and _day(day, early["reported"] if early else 0),
    }


def market_stage(state: State) -> State:
    live, early = state["live"], state["early"]
    progress, intervals, days, comovement = unpack(
        state["pending"], tuple[Watermark, list[Intervals], list[SettledDay], list[Comovement]]
    )
    waiting: dict[str, Any] = {"progress": progress, "until": progress.closed, "intervals": intervals}
    waiting |= {"days": days, "comovement": comovement}
    cojump = _preset(live["detector"]) | {
        "means": _records(live["habits"], _MEANS),
        "index": _array(live["index"]),
    }
    detectors = {"cojump": cojump | {"market_size": pack(state["market_size"])}}
    if early:
        blocks, openings, size = unpack(state["pending_early"], tuple[list[Minutes], list[Openings], int])
        waiting |= {"openings": openings, "recent": [], "blocks": []}
        for block in blocks:
            is_tested = block.session.minute_ends[block.first + len(block.ret) - 1] <= progress.closed
            waiting["recent" if is_tested else "blocks"].append(block)
        detectors["early_cojump"] = _minute_test(early["detector"], early["found"])
        detectors["early_cojump"] |= {"level": _array(early["level"]), "market_size": pack(size)}
    return {
        "symbols": np.empty(0, object),
        "scopes": live["scopes"],
        "waiting": {name: pack(value) for name, value in waiting.items()},
        "detectors": detectors,
    }


def _undo_splits(references: State, closes: Array, day: State | None) -> None:
    """Which splits had been applied was not saved. They are applied again before a ticker's next bar."""
    waits = day is None or day["grid"][_GRID.split().index("last_minute")] < 0
    is_split = waits & (np.abs(references["price"] - closes) > 0.2 * closes) & (references["price"] > 0)
    references["price"] = np.where(is_split, closes, references["price"])


def _intake(intake: State) -> State:
    counters = dict(zip(_COUNTERS.split(), intake["gate"]["counters"].tolist(), strict=False))
    return {
        "symbols": intake["symbols"],
        "filter": counters | {"strikes": intake["gate"]["strikes"]},
        "held": dict(zip(_HELD.split(), intake["held"], strict=True)),
        "origins": intake["origins"],
    }


def _day(day: State, shown: int) -> State:
    return {
        "session": day["session"],
        "times": dict(zip(_TIMES.split(), day["times"], strict=True)),
        "grid": dict(zip(_GRID.split(), day["grid"], strict=True)),
        "tested": day["tests"][-1],
        **dict(zip(("reported_closed", "reported_passed", "scanned"), day["cursors"], strict=True)),
        "shown": shown,
        "closed_minutes": day["closed_minutes"],
    }


def _preset(state: State) -> State:
    session = {"session": pack(_session(state["session"]))}
    if "memory" in state:
        arrays = {name: _array(state[name]) for name in ("sums", "counts")}
        return session | arrays | {"filters": _records(state["memory"], _FILTER)}
    shares = {} if state["shape"] is None else {"shares": _array(state["shape"])}
    return (
        session
        | shares
        | {"windows": _records(state["windows"], _WINDOW), "products": _array(state["products"])}
    )


def _minute_test(state: State, found: Array) -> State:
    session, names = _session(state["session"]), _EARLY.split()
    numbers = state["tracks"].reshape(-1, len(names) + _EARLY_PAST[0] * _EARLY_PAST[1])
    parts = dict(zip(names, numbers.T, strict=False))
    # The latest returns could be a ring. Now the newest is always last.
    past = numbers[:, len(names) :].reshape(-1, *_EARLY_PAST)
    turned = (np.arange(_EARLY_PAST[0]) + parts.pop("newest").astype(int)[:, None] + 1) % _EARLY_PAST[0]
    parts["past"] = past[np.arange(len(past))[:, None], turned]
    findings = _parts(found, _FINDING)
    minutes = session.n_minutes if session else 0
    return {
        "session": pack(session),
        "blocks": {"shape": (), "parts": parts},
        **{
            name: _array(values, len(values))
            for name, values in zip(("sums", "counts"), state["history"], strict=True)
        },
        **{
            name: _array(values, minutes)
            for name, values in zip(("price", "ret", "sd"), state["today"], strict=True)
        },
        "found": findings | {name: findings[name].view(np.float64) for name in _FINDING_FLOATS},
    }


def _session(state: State | None) -> Session | None:
    if state is None:
        return None
    pauses = tuple(map(tuple, state.get("pauses", ())))
    fields: State = state | {"date": dt.date.fromordinal(state["date"]), "pauses": pauses}
    return Session(**fields)


def _array(values: Array, *shape: int) -> State:
    """`shape` is that of a whole row."""
    return {"shape": shape or values.shape[1:], "values": values}


def _parts(numbers: Array, names: str) -> dict[str, Array]:
    return dict(zip(names.split(), numbers.reshape(-1, len(names.split())).T, strict=True))


def _records(numbers: Array, names: str) -> State:
    return {"shape": (), "parts": _parts(numbers, names)}
