"""Made-up events of every kind that people are told of. Times are UTC on 2025-02-03, as HH:MM."""

import numpy as np

from consumers.engine.update import Update
from stream.events import Rows

DATE = "2025-02-03"


def stamp(time):
    return time if "T" in time else f"{DATE}T{time}:00Z"


def early_id(symbol, time):
    return f"early_jump/{stamp(time)}/{symbol}"


def early_cojump_id(time, direction=1, scope="market"):
    return f"early_cojump/{stamp(time)}/live/{direction}/{scope}"


def jump(symbol, time, ret=0.02, **columns):
    return _row("jump", "interval_end", time, _ticker(symbol, ret) | columns)


def early(symbol, time, ret=0.02, **columns):
    return _row("early_jump", "minute_end", time, _ticker(symbol, ret) | {"minutes": 1} | columns)


def gap(symbol, time="14:31", ret=-0.08, **columns):
    market = {"market_ret": -0.001, "market_gap": False, "note": None}
    return _row("overnight_jump", "minute_end", time, _ticker(symbol, ret) | market | columns)


def withdrawal(symbol, time, of):
    columns = {"symbol": symbol, "early_id": early_id(symbol, of), "price": 99.5}
    return _row("withdrawal", "minute_end", time, columns | {"reason": "the next bar undid it"})


def cojump(time, ret=0.006, **columns):
    return _row("cojump", "interval_end", time, _scope(ret) | columns)


def early_cojump(time, ret=0.006, **columns):
    return _row("early_cojump", "minute_end", time, _scope(ret) | {"minutes": 1} | columns)


def update(*rows, **fields):
    return Update(rows=list(rows), **fields)


def _ticker(symbol, ret):
    columns = {"symbol": symbol, "ret": ret, "z": 7.5 * np.sign(ret), "p_value": 1e-6, "severity": "high"}
    return columns | {"price": 101.5, "suspect": False, "scheduled": None}


def _scope(ret):
    columns = {"method": "live", "scope": "market", "direction": 1 if ret > 0 else -1, "ret": ret}
    columns |= {"statistic": 9.1, "p_value": 1e-7, "symbols": ["AAPL", "MSFT"], "severity": "high"}
    return columns | {"n_tested": 300, "coverage": 1.0}


def _row(kind, time_column, time, values):
    end = np.array([stamp(time).removesuffix("Z")], "datetime64[m]")
    columns = {
        name: np.fromiter([value], object) if isinstance(value, str | list | None) else np.array([value])
        for name, value in values.items()
    }
    return Rows(kind, columns | {time_column: end, "date": end.astype("datetime64[D]")})
