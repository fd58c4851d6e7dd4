"""The kinds of event: their columns, their ids, and their form as tables and as JSON."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby
from typing import Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from stream.support.arrays import Array

SCHEMA_VERSION = 1

Kind = Literal[
    "jump", "cojump", "daily", "forecast", "early_jump", "early_cojump", "overnight_jump", "withdrawal"
]
Event = dict[str, Any]  # a row as JSON values, with `type` and `schema_version`

# What the first release had. A program that has not asked for more gets only these.
CORE_KINDS: tuple[Kind, ...] = ("jump", "cojump", "daily", "forecast")

SEVERITIES = ("low", "medium", "high", "critical")
TABLE_NAMES: dict[Kind, str] = {
    "jump": "jumps",
    "cojump": "cojumps",
    "daily": "daily",
    "forecast": "forecasts",
    "early_jump": "early_jumps",
    "early_cojump": "early_cojumps",
    "overnight_jump": "overnight_jumps",
    "withdrawal": "withdrawals",
}

_TEXT, _REAL, _WHOLE, _FLAG, _DATE = pa.string(), pa.float64(), pa.int64(), pa.bool_(), pa.date32()
_TIME = pa.timestamp("us", "UTC")


def _schema(**types: pa.DataType) -> pa.Schema:
    return pa.schema(types.items())


# fmt: off
SCHEMAS: dict[Kind, pa.Schema] = {
    "jump": _schema(
        id=_TEXT, symbol=_TEXT, interval_end=_TIME, ret=_REAL, z=_REAL, p_value=_REAL, severity=_TEXT,
        date=_DATE, price=_REAL, suspect=_FLAG, early_id=_TEXT, scheduled=_TEXT,
    ),
    "cojump": _schema(
        id=_TEXT, interval_end=_TIME, method=_TEXT, scope=_TEXT, direction=_WHOLE, statistic=_REAL,
        p_value=_REAL, symbols=pa.list_(_TEXT), date=_DATE, ret=_REAL, severity=_TEXT, n_tested=_WHOLE,
        coverage=_REAL, early_id=_TEXT, scheduled=_TEXT,
    ),
    "daily": _schema(
        id=_TEXT, symbol=_TEXT, date=_DATE, status=_TEXT, n_returns=_WHOLE, ret=_REAL, rv=_REAL, bpv=_REAL,
        rs_pos=_REAL, rs_neg=_REAL, signed_jump=_REAL, medrv=_REAL, minrv=_REAL, rq=_REAL, tpq=_REAL,
        bns_z=_REAL, bns_p=_REAL, bns_jump=_FLAG, continuous=_REAL, jump_variation=_REAL,
        n_observed=_WHOLE, day_share=_REAL, blt_status=_TEXT, overnight_ret=_REAL,
    ),
    "forecast": _schema(
        id=_TEXT, symbol=_TEXT, date=_DATE, horizon=_WHOLE, model=_TEXT, model_version=_TEXT, source=_TEXT,
        variance=_REAL, annualized_vol=_REAL, lower=_REAL, upper=_REAL, close_to_close_variance=_REAL,
        close_to_close_vol=_REAL, value_at_risk_99=_REAL, expected_shortfall_99=_REAL,
    ),
    "early_jump": _schema(
        id=_TEXT, symbol=_TEXT, date=_DATE, minute_end=_TIME, minutes=_WHOLE, ret=_REAL, z=_REAL,
        p_value=_REAL, severity=_TEXT, price=_REAL, suspect=_FLAG, early_id=_TEXT, scheduled=_TEXT,
    ),
    "early_cojump": _schema(
        id=_TEXT, minute_end=_TIME, minutes=_WHOLE, method=_TEXT, scope=_TEXT, direction=_WHOLE,
        statistic=_REAL, p_value=_REAL, symbols=pa.list_(_TEXT), date=_DATE, ret=_REAL, severity=_TEXT,
        n_tested=_WHOLE, coverage=_REAL, early_id=_TEXT, scheduled=_TEXT,
    ),
    "overnight_jump": _schema(
        id=_TEXT, symbol=_TEXT, date=_DATE, ret=_REAL, z=_REAL, p_value=_REAL, severity=_TEXT, suspect=_FLAG,
        minute_end=_TIME, price=_REAL, note=_TEXT, market_ret=_REAL, market_gap=_FLAG, scheduled=_TEXT,
    ),
    "withdrawal": _schema(
        id=_TEXT, symbol=_TEXT, date=_DATE, minute_end=_TIME, early_id=_TEXT, price=_REAL, reason=_TEXT,
    ),
}
# fmt: on

# What an event is about. Its id is made of these, and its table is sorted by them.
KEYS: dict[Kind, tuple[str, ...]] = {
    "jump": ("interval_end", "symbol"),
    "cojump": ("interval_end", "method", "direction", "scope"),
    "daily": ("date", "symbol"),
    "forecast": ("date", "horizon", "model", "symbol"),
    "early_jump": ("minute_end", "symbol"),
    "early_cojump": ("minute_end", "method", "direction", "scope"),
    "overnight_jump": ("date", "symbol"),
    "withdrawal": ("minute_end", "symbol"),
}


@dataclass(frozen=True, slots=True)
class Rows:
    """Events of one kind as columns of equal length, without their ids.

    Text is an object array, dates are datetime64[D] and times datetime64[m]. NaN stands for null, also
    in a flag given as floats. A column that the schema lacks is carried along as an extra.
    """

    kind: Kind
    columns: dict[str, Array]

    def __len__(self) -> int:
        return len(self.columns["date"])

    def take(self, index: Array) -> "Rows":
        return Rows(self.kind, {name: values[index] for name, values in self.columns.items()})


def to_table(kind: Kind, parts: Iterable[Rows]) -> pa.Table:
    """The rows of that kind among `parts` as one table with ids, in the order given."""
    wanted = (part.columns for part in parts if part.kind == kind and len(part))
    tables = [_convert(kind, list(run)) for _, run in groupby(wanted, key=dict.keys)]
    return pa.concat_tables(tables, promote_options="default") if tables else SCHEMAS[kind].empty_table()


def to_events(kind: Kind, table: pa.Table) -> list[Event]:
    """A table's rows as events."""
    columns = [_as_text(c) if pa.types.is_temporal(c.type) else c for c in table.columns]
    head = {"type": kind, "schema_version": SCHEMA_VERSION}
    return [head | row for row in pa.table(columns, table.column_names).to_pylist()]


def id_of(kind: Kind, minute_end: int, *keys: object) -> str:
    """The id of an event whose first key is a time, in minutes since 1970.

    >>> id_of("early_jump", 29_000_000, "AAPL")
    'early_jump/2025-02-19T21:20:00Z/AAPL'
    """
    return "/".join([kind, _stamp(int(minute_end)), *map(str, keys)])


@lru_cache(maxsize=2048)
def _stamp(minute: int) -> str:
    return f"{np.datetime64(minute, 'm')}:00Z"


def _convert(kind: Kind, parts: list[dict[str, Array]]) -> pa.Table:
    merged = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    size = len(merged["date"])
    columns = {
        f.name: _column(merged.pop(f.name), f.type) if f.name in merged else pa.nulls(size, f.type)
        for f in SCHEMAS[kind]
    }
    columns["id"] = pc.binary_join_element_wise(kind, *(_as_text(columns[key]) for key in KEYS[kind]), "/")
    return pa.table(columns | {name: _column(values, None) for name, values in merged.items()})


def _column(values: Array, wanted: pa.DataType | None) -> pa.Array:
    if values.dtype == object:
        return pa.array(values, wanted)
    if wanted == _TIME:
        values = values.astype("datetime64[us]")
    column = pa.array(values, mask=~np.isfinite(values) if values.dtype.kind == "f" else None)
    return column if wanted is None else column.cast(wanted)


def _as_text(column: pa.Array) -> pa.Array:
    if pa.types.is_timestamp(column.type):
        # Several times as fast as strftime.
        text = column.cast(pa.timestamp("s")).cast(_TEXT)
        return pc.binary_replace_slice(pc.binary_replace_slice(text, 10, 11, "T"), 19, 19, "Z")
    return column.cast(_TEXT)
