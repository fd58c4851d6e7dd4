"""Daily measures of many tickers, from a store, a file or a DataFrame."""

import datetime as dt
import logging
import os
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from model_store.daily.columns import column_name, power_of
from model_store.daily.dated_table import DatedTable, encode_symbols, read_dated
from model_store.daily.derived import as_modelled, completed, with_returns
from stream.errors import InputError
from stream.support.arrays import Array, Bools, Floats, Ints, Strings

if TYPE_CHECKING:
    import pandas as pd

log = logging.getLogger(__name__)

Source: TypeAlias = "Path | str | pd.DataFrame"
JumpTest: TypeAlias = Callable[[Mapping[str, Floats]], Floats | None]  # p-values, if the columns allow

_LARGEST_USUAL_RV = 0.02  # 14% a day: more likely a figure in percent, or for a year
_OTHER_NAMES = {
    "rv": ("rv5", "realized_variance"),
    "bpv": ("bv", "bpv5", "bipower"),
    "rs_neg": ("rsv", "rs_minus"),
    "rs_pos": ("rs_plus",),
    "ret": ("open_to_close", "return"),
    "rq": ("rq5",),
    "ret_cc": ("close_to_close",),
}
# A file may lack these where it has the column that they follow from.
_FOLLOWS_FROM = {
    "rs_pos": "rs_neg",
    "signed_jump": "rs_neg",
    "jump_variation": "bpv",
    "continuous": "bpv",
    "jump_day": "bns_p, or jump_variation; `fit` and `backtest` can also test bpv, n_returns and tpq or rq",
}
_NEVER_NEGATIVE = (
    "rv", "bpv", "rs_neg", "rs_pos", "rq", "continuous", "range_bipower", "late_rv", "absolute_vol",
    "day_range", "closing_range", "late_turnover", "realized_range", "skip_bipower",
)  # fmt: skip
_FLAGS = ("jump_day", "bns_jump")
_MEASURES = (
    *_NEVER_NEGATIVE, "ret", "signed_jump", "jump_variation", "realized_correlation", "cojump_market",
    "cojump_sector", "overnight_ret", "ret_cc", "bns_p", *_FLAGS,
)  # fmt: skip
_WHY_NULL = {
    "cojump_market": "The market is tested for co-jumps only with six tickers or more",
    "cojump_sector": "A sector is tested only if `replay` got --sectors, with two tickers or more in it",
}


@dataclass(frozen=True)
class Daily:
    """A row per ticker and day, in order of date, then ticker."""

    origin: str
    symbols: Strings  # sorted and distinct
    codes: Ints  # each row's position in `symbols`
    dates: Array  # datetime64[D]
    usable: Bools  # not thin
    day_share: Floats | None  # None where the source does not say
    columns: dict[str, Floats]
    store: Path | None = None
    replacements: Mapping[str, str] = field(default_factory=dict)  # columns that hold another measure

    @property
    def sound(self) -> Bools:
        """The rows that fits may use: not thin, flat or a half day."""
        sound = self.usable & is_measured(self.columns["rv"])
        if self.day_share is not None:
            _, first, day = np.unique(self.dates, return_index=True, return_inverse=True)
            sound &= ~is_half_day(self.day_share, np.r_[1.0, self.day_share[first]][day])
        return sound

    def by_day(self) -> Iterator[tuple[dt.date, slice, float]]:
        """Each date, with its rows and its `day_share`."""
        dates, starts = np.unique(self.dates, return_index=True)
        stops = [*starts[1:].tolist(), len(self.dates)]
        for date, start, stop in zip(dates.tolist(), starts.tolist(), stops, strict=True):
            yield date, slice(start, stop), 1.0 if self.day_share is None else float(self.day_share[start])

    def take(self, rows: Bools) -> "Daily":
        kept, codes = np.unique(self.codes[rows], return_inverse=True)
        return replace(
            self,
            symbols=self.symbols[kept],
            codes=codes,
            dates=self.dates[rows],
            usable=self.usable[rows],
            day_share=None if self.day_share is None else self.day_share[rows],
            columns={name: values[rows] for name, values in self.columns.items()},
        )

    def only(self, symbols: Sequence[str]) -> "Daily":
        """These tickers, or all if none is named."""
        if unknown := sorted(set(symbols) - set(self.symbols)):
            some = ", ".join(self.symbols[:8]) + (" ..." if len(self.symbols) > 8 else "")
            raise InputError(f"{self.origin} has no ticker {unknown[0]!r}. It has {some}.")
        return self.take(np.isin(self.symbols, list(symbols))[self.codes]) if symbols else self

    def lacks(self, columns: Collection[str]) -> list[str]:
        return [name for name in columns if name not in self.columns or np.isnan(self.columns[name]).all()]

    def require(self, columns: Collection[str], model: str) -> None:
        if not (absent := self.lacks(columns)):
            return
        if "signed_jump" in absent:  # a replaced semivariance is the cause, and is named
            absent = [*dict.fromkeys([*({"rs_neg"} & self.replacements.keys()), *absent])]
        absent = [self.replacements.get(name, name) for name in absent]
        sources = {name: _FOLLOWS_FROM.get(name) for name in absent}
        known = {*absent, *self.replacements}
        wanted = [
            f"{c} (or {source})" if source else c for c, source in sources.items() if source not in known
        ]
        fix = "Add it, or choose another model"
        if self.store and absent[0] not in self.columns:
            fix = f"If it is one of the further measures, replay with --extra {absent[0]}"
        elif self.store:
            fix = _WHY_NULL.get(absent[0], "It is null on every day")
        raise InputError(
            f"{model} needs the column {' and '.join(wanted)}, which {self.origin} lacks. {fix}."
        )


def is_measured(rv: Floats) -> Bools:
    """A flat day says nothing about the size of moves, and has no logarithm."""
    return (rv > 0) & (rv < np.inf)


def is_half_day(day_share: Floats | float, share_before: Floats | float) -> Bools:
    """A lone short session. Trade is so quiet on one that no scaling makes it a guide to the next day."""
    return np.less(day_share, 0.9) & np.greater_equal(share_before, 0.9)


def as_full_day(
    name: str, values: Floats, day_share: Floats | float, targets: Collection[str] = ()
) -> Floats:
    """A short session's measure at the size that a full day would have given.

    `targets` are forecast as variances, and so scale as one even where only the user knows them.
    """
    return values / day_share ** (1 if name in targets else power_of(name))


def as_ordinary_day(
    columns: Mapping[str, Floats], factors: Floats, targets: Collection[str] = ()
) -> dict[str, Floats]:
    """Without what known events added. `factors` [2, rows] are those of the session and the night."""
    found = {name: as_full_day(name, values, factors[0], targets) for name, values in columns.items()}
    if "overnight_ret" in found:
        found["overnight_ret"] = found["overnight_ret"] / np.sqrt(factors[1])
    return found


def is_store(source: Source) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source, "store.json").is_file()


def names_rv(columns: Iterable[str]) -> bool:
    """Whether a table with these columns holds daily measures, as bars do not."""
    return not {"rv", *_OTHER_NAMES["rv"]}.isdisjoint(map(column_name, columns))


def read_daily(
    source: Source,
    further: Collection[str] = (),
    replacements: Mapping[str, str] | None = None,
    jump_test: JumpTest | None = None,
) -> Daily:
    """`further` names columns to read besides the usual ones. For `replacements`, see `as_modelled`.

    `jump_test` is run on a file that has no test of its own.
    """
    replacements = replacements or {}
    wanted = dict.fromkeys([*_MEASURES, *further, *replacements.values()])
    if isinstance(source, str | os.PathLike) and is_store(source):
        daily = _from_store(Path(source), wanted)
    else:
        daily = _from_file(source, wanted, replacements.get("rv", "rv"), jump_test)
    # Semivariances may have been replaced only to go with the RV, and a model that needs them says so.
    daily.require([column for name, column in replacements.items() if name[:3] != "rs_"], "--measure")
    return replace(daily, columns=as_modelled(daily.columns, replacements), replacements=replacements)


def _from_file(source: Source, wanted: Collection[str], variance: str, jump_test: JumpTest | None) -> Daily:
    table = read_dated(source)
    names = table.cells.column_names
    spellings = {c: (c.lower().replace("-", "_"), *_OTHER_NAMES.get(c, ())) for c in wanted}
    found = {column: next((n for n in each if n in names), None) for column, each in spellings.items()}
    if found[variance] is None:
        raise InputError(
            f"{table.origin} has no column {variance}, each day's realized variance. Its other columns are: "
            f"{', '.join(map(repr, names)) or 'none'}. For bars, first make a store with `replay`."
        )
    found["rv"] = found["rv"] or found[variance]
    columns = {
        column: table.flags(name) if column in _FLAGS else table.numbers(name)
        for column, name in found.items()
        if name
    }
    for name in (*_FLAGS, "bns_p", "skip_bipower"):  # an empty one must not hide what the others allow
        if name in columns and np.isnan(columns[name]).all():
            del columns[name]
    if jump_test and "bns_p" not in columns and (p_values := jump_test(columns)) is not None:
        columns["bns_p"] = p_values
    for name in _NEVER_NEGATIVE:
        if name in columns and len(bad := np.flatnonzero(columns[name] < 0)):
            raise InputError(
                f"{table.where(bad[0])}: {name} is {columns[name][bad[0]]:g}, and cannot be negative."
            )
    if not is_measured(columns["rv"]).any():
        raise InputError(f"{table.origin} has no day with a positive rv.")
    if (usual := np.nanmedian(columns["rv"])) > _LARGEST_USUAL_RV:
        log.warning(
            "%s: rv is usually %.3g. It should be a daily variance in decimals, like 0.0001.",
            table.origin,
            usual,
        )
    only_name = Path(source).name.split(".")[0].upper() if isinstance(source, str | os.PathLike) else "SERIES"
    symbols = np.array([only_name], object) if table.symbols is None else table.symbols
    usable = _not_thin(table.cells)[table.rows] if "status" in names else np.ones(len(table.dates), bool)
    return Daily(table.origin, symbols, table.codes, table.dates, usable, _shares(table), completed(columns))


def _from_store(store: Path, wanted: Collection[str]) -> Daily:
    from model_store.storage.store import read_info
    from model_store.storage.tables import read_table

    read_info(store)  # refuses a newer format
    table = read_table(store, "daily")
    if not len(table):
        raise InputError(f"The store {store} has no closed day yet.")
    symbols, codes = encode_symbols(table["symbol"])
    numeric = {f.name for f in table.schema if f.type in (pa.float64(), pa.int64(), pa.bool_())}
    columns = {c: table[c].cast(pa.float64()).to_numpy() for c in wanted if c in numeric}
    if "cojump_market" in columns:  # earlier releases wrote 0
        untested = np.asarray(pc.equal(table["blt_status"].fill_null(""), "not tested")) & _not_thin(table)
        columns["cojump_market"] = np.where(untested, np.nan, columns["cojump_market"])
    dates, shares = table["date"].to_numpy().astype("datetime64[D]"), table["day_share"].to_numpy()
    columns = with_returns(columns)
    return Daily(f"the store {store}", symbols, codes, dates, _not_thin(table), shares, columns, store)


def _not_thin(table: pa.Table) -> Bools:
    return np.asarray(pc.not_equal(table["status"].cast(pa.string()).fill_null(""), "thin"))


def _shares(table: DatedTable) -> Floats | None:
    if "day_share" not in table.cells.column_names:
        return None
    shares = np.nan_to_num(table.numbers("day_share"), nan=1.0)
    if len(bad := np.flatnonzero((shares <= 0) | (shares > 2))):
        raise InputError(f"{table.where(bad[0])}: day_share is {shares[bad[0]]:g}; a full day has 1.")
    return shares
