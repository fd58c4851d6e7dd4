"""Made-up events of every kind that people are told of. Times are UTC on 2025-02-03, as HH:MM."""

import numpy as np

from consumers.engine.update import Update
from stream.events import Rows, to_table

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


def move(subject, time, ret, *, of=None, new=(), number=0, **columns):
    """A major move's row that notifies. `of` is the time of the move's first row, and `new` its evidence."""
    began = stamp(of or time)
    ids = [to_table(rows.kind, [rows])["id"][0].as_py() for rows in new]
    about = {"scope": "ticker", "symbol": subject, "price": 101.5}
    row = {"scope": subject, "symbol": None, "price": np.nan} if subject == "market" else about
    row |= {"move_id": f"move/{began}/{0 if of else number}", "revision": int(bool(of)), "number": number}
    row |= {"start": np.datetime64(began.removesuffix("Z"), "m") - 1, "kind": "jump", "status": "final"}
    row |= {"symbols": [subject], "symbol_rets": [ret], "ret": ret, "sigmas": 7.5, "severity": "high"}
    row |= {"major": True, "news": True, "notify": True, "suspect": False}
    return _row("move", "minute_end", time, row | {"evidence": ids, "new_evidence": len(ids)} | columns)


def digest(time, moves):
    rows = to_table("move", moves).to_pydict()
    names = {"parts": "id", "part_kinds": "kind", "part_statuses": "status"}
    parts = {name: rows[column] for name, column in (names | {"part_rets": "ret"}).items()}
    names = [symbol or scope for symbol, scope in zip(rows["symbol"], rows["scope"], strict=True)]
    return move(
        "market", time, np.nan, kind="digest", news=False, symbols=names, part_subjects=names, **parts
    )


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
