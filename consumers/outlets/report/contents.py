"""What a report is made from."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api.typing import DataFrameGroupBy

from consumers.analysis import Analysis
from consumers.engine.configuration import Configuration
from consumers.signals.registry import SIGNALS
from consumers.statistics.catalogue.entries import DayTest, Measure
from consumers.statistics.catalogue.registry import CATALOGUE
from model_store.daily.measures import Daily, is_store, read_daily
from model_store.forecasting.versions import list_versions
from model_store.storage.store import read_info
from model_store.storage.tables import read_table
from stream.calendars.calendar import Calendar
from stream.errors import InputError
from stream.events import Kind
from stream.files.side_tables import read as files
from stream.files.side_tables.cells import parse_dates, parse_numbers
from stream.support.arrays import Floats

_MOST_BARS = 130

# The columns of `daily` that a report reads.
VARIANCES = (
    "rv", "continuous", "jump_variation", "bpv", "medrv", "minrv", "rs_pos", "rs_neg", "signed_jump",
    *(name for name, entry in CATALOGUE.items() if isinstance(entry, Measure) and not entry.is_quarticity),
)  # fmt: skip
JUMP_TESTS = ("bns", *(name for name, entry in CATALOGUE.items() if isinstance(entry, DayTest)))
COJUMP_TESTS = ("jt_disjoint_p", "jt_common_p", "mg_p", "ckr_market_p", "ckr_sector_p")
TRICITY = ("tricity_total", "tricity_truncated", "tricity_variance")
_ALWAYS = ("rv", "bpv", "signed_jump", "jump_variation", "bns_jump", "ret_cc", "overnight_ret")
_IF_PRESENT = (
    "ret",
    *VARIANCES,
    *COJUMP_TESTS,
    *TRICITY,
    *(f"{name}_{x}" for name in JUMP_TESTS for x in "zp"),
)


@dataclass(frozen=True)
class Contents:
    name: str
    settings: str  # a line about how the results were made
    calendar: Calendar
    daily: pd.DataFrame  # the ticker-days that are not thin; see also `having`
    thin_by_date: pd.Series  # left out of `daily`, unless there is nothing else
    tickers_by_date: pd.Series  # thin ones too
    symbols: list[str]
    dates: pd.DatetimeIndex
    sectors: Mapping[str, str]
    alerts: Mapping[str, pd.DataFrame]  # by kind; empty for a file of daily measures
    forecasts: pd.DataFrame
    coefficients: pd.DataFrame  # date, model, horizon, term, value
    analysis: Analysis  # a store's; the defaults for a file
    store: Path | None = None  # unless the report is of some tickers only

    def having(self, columns: Iterable[str]) -> list[str]:
        """Those of these columns of `daily` that hold a value."""
        return [name for name in columns if name in self.daily and self.daily[name].notna().any()]

    def between(self, first: dt.date | None, last: dt.date | None) -> "Contents":
        start, end = pd.Timestamp(first or self.dates[0]), pd.Timestamp(last or self.dates[-1])

        def cut(frame: pd.DataFrame) -> pd.DataFrame:
            return frame[frame.date.between(start, end)] if len(frame) else frame

        if (daily := cut(self.daily)).empty:
            raise InputError(
                f"{self.name} has no measured day from {start:%Y-%m-%d} to {end:%Y-%m-%d}. Its days run from "
                f"{self.dates[0]:%Y-%m-%d} to {self.dates[-1]:%Y-%m-%d}."
            )
        return replace(
            self,
            daily=daily,
            thin_by_date=self.thin_by_date[start:end],
            tickers_by_date=self.tickers_by_date[start:end],
            symbols=sorted(daily.symbol.unique()),
            dates=self.dates[(start <= self.dates) & (self.dates <= end)],
            alerts={kind: cut(frame) for kind, frame in self.alerts.items()},
            forecasts=cut(self.forecasts),
            coefficients=cut(self.coefficients),
        )

    @property
    def whose(self) -> str:
        return self.symbols[0] if len(self.symbols) == 1 else "the median ticker"

    def volatility(self, rows: pd.DataFrame, variances: list[str]) -> DataFrameGroupBy:
        """By date: the tickers' variances as annualized volatilities, with half days scaled to full ones."""
        rows = without_outages(rows)
        share = rows.date.map(self.daily.groupby("date").day_share.first()).fillna(1.0)
        return self.annualized(rows[variances].div(share, axis=0)).groupby(rows.date)

    @property
    def n_thin(self) -> int:
        return int(self.thin_by_date.sum())

    @property
    def n_ticker_days(self) -> int:
        return int(self.tickers_by_date.sum())

    def rate(self, dates: pd.Series, since: pd.Timestamp) -> float:
        """Alerts on those dates for each ticker-day that has closed since then."""
        closed = self.tickers_by_date[since:]
        return dates.isin(closed.index).sum() / closed.sum() if len(closed) else np.nan

    @property
    def alpha(self) -> float:
        return self.analysis.alpha

    @property
    def relative_jump(self) -> pd.Series:
        """(RV − BPV)/RV of each row of `daily`."""
        return 1 - self.daily.bpv / self.daily.rv.where(self.daily.rv > 0)

    @property
    def is_tested(self) -> bool:
        """Whether BNS split the variance. If not, all of RV above bipower stands for jump variation."""
        return bool(self.daily.bns_jump.notna().any())

    @property
    def labels(self) -> list[str]:
        return list(self.dates.strftime("%Y-%m-%d"))

    @cached_property
    def period(self) -> tuple[str, pd.PeriodIndex]:
        """The shortest of day, week, month and year that gives few enough bars; and each such period."""
        for name, code in (("day", "D"), ("week", "W"), ("month", "M"), ("year", "Y")):
            periods = self.dates.to_period(code).unique()
            if len(periods) <= (2 * _MOST_BARS if name == "month" else _MOST_BARS):
                break
        return name, periods

    @property
    def period_labels(self) -> list[str]:
        return [str(period).split("/")[0] for period in self.period[1]]

    def per_period(self, dates: pd.Series, values: pd.Series) -> Floats:
        """The sum of `values` in each period; NaN where there is none."""
        periods = self.period[1]
        sums = values.astype(float).groupby(dates.dt.to_period(periods.freqstr)).sum(min_count=1)
        return sums.reindex(periods).to_numpy()

    def annualized(self, variance: pd.Series | pd.DataFrame) -> pd.Series | pd.DataFrame:
        return (variance.where(variance >= 0) * self.calendar.days_per_year) ** 0.5


def without_outages(rows: pd.DataFrame) -> pd.DataFrame:
    """Leave out a day with under a quarter of its neighbours' tickers: its median is of another market."""
    sizes = rows.groupby("date").size()
    usual = sizes.rolling(5, center=True, min_periods=1).median()
    return rows[rows.date.isin(sizes.index[4 * sizes >= usual])]


def load(
    source: Path,
    forecasts: Path | None,
    symbols: Sequence[str],
    sectors: Path | None,
    coefficients: Path | None,
) -> Contents:
    """A store or a file of daily measures. The other files replace what a store has."""
    if source.is_dir() and not is_store(source) and not any(source.glob("*.parquet")):
        raise InputError(f"{source} is not a store. Make one with `jumpwatch replay FILE --store DIR`.")
    daily = read_daily(source, [*_ALWAYS, *_IF_PRESENT]).only(symbols)
    contents = Contents(
        name=source.resolve().name,
        settings="a file of daily measures",
        calendar=Calendar(),
        daily=_frame(daily, _IF_PRESENT),
        tickers_by_date=pd.DatetimeIndex(daily.dates).value_counts().sort_index(),
        thin_by_date=pd.DatetimeIndex(daily.dates[~daily.usable]).value_counts().sort_index(),
        symbols=daily.symbols.tolist(),
        dates=pd.DatetimeIndex(np.unique(daily.dates)),
        sectors={},
        alerts={},
        forecasts=pd.DataFrame(),
        coefficients=pd.DataFrame(),
        analysis=Analysis(),
    )
    if daily.store:
        contents = _with_store(
            replace(contents, store=None if symbols else daily.store), daily.store, symbols
        )
    if forecasts:
        contents = replace(
            contents, forecasts=_read_forecasts(forecasts, contents.symbols), coefficients=pd.DataFrame()
        )
    if others := {*contents.forecasts.get("measure", pd.Series()).dropna()} - {*_ALWAYS, *_IF_PRESENT}:
        wanted = [*_ALWAYS, *_IF_PRESENT, *others]  # a formula may forecast any column
        contents = replace(contents, daily=_frame(read_daily(source, wanted).only(symbols), wanted))
    if coefficients:
        contents = replace(contents, coefficients=_read_coefficients(coefficients))
    if sectors:
        from stream.files.side_tables.sectors import read_sectors

        contents = replace(contents, sectors=read_sectors(sectors))
    return contents


def _frame(daily: Daily, if_present: Sequence[str]) -> pd.DataFrame:
    columns = {name: daily.columns.get(name, np.nan) for name in _ALWAYS}
    columns |= {name: daily.columns[name] for name in if_present if name in daily.columns}
    share = 1.0 if daily.day_share is None else daily.day_share
    frame = pd.DataFrame(
        {"symbol": daily.symbols[daily.codes], "date": daily.dates, "day_share": share, **columns}
    )
    return frame[(daily.usable | ~daily.usable.any()) & np.isfinite(frame.rv)]


def _with_store(contents: Contents, store: Path, symbols: Sequence[str]) -> Contents:
    def read(kind: Kind) -> pd.DataFrame:
        frame = (
            read_table(store, kind)
            .drop_columns(["id"] * (kind == "forecast"))
            .to_pandas(date_as_object=False)
        )
        if not symbols:
            return frame
        if "symbols" in frame:
            return frame.loc[[not set(symbols).isdisjoint(names) for names in frame.symbols]]
        return frame[frame.symbol.isin(symbols)] if "symbol" in frame else frame[:0]

    info = read_info(store)
    analysis, config = info.analysis, Configuration().as_remembered(info)
    settings = "{calendar}, {interval}-minute returns, {preset} preset, alpha {alpha:g}".format(**analysis)
    alerts: dict[str, pd.DataFrame] = {kind: read(kind) for kind in SIGNALS}
    # A day that is still open has alerts but no daily rows.
    dates = contents.dates.union(pd.concat(frame.date for frame in alerts.values()).unique())
    return replace(
        contents,
        settings=settings,
        analysis=config.analysis,
        calendar=config.calendar,
        dates=dates,
        sectors=info.sectors,
        alerts=alerts,
        forecasts=read("forecast"),
        coefficients=_stored_coefficients(store),
    )


def _read_forecasts(path: Path, symbols: list[str]) -> pd.DataFrame:
    risks = ("close_to_close_variance", "value_at_risk_99", "expected_shortfall_99")
    frame = _read_backtest(
        path, "--out", ("symbol", "model"), ("horizon", "variance", "lower", "upper"), risks
    )
    if not (wanted := frame.symbol.isin(symbols)).any():
        raise InputError(f"{path} has no forecast for these tickers ({', '.join(symbols[:5])}).")
    return frame[wanted]


def _read_coefficients(path: Path) -> pd.DataFrame:
    frame = _read_backtest(path, "--coefficients-out", ("model", "term"), ("horizon", "window", "value"))
    if frame.window.nunique() > 1:  # named as in the file of forecasts
        frame["model"] += frame.window.map("@{:.0f}".format)
    return frame


def _read_backtest(
    path: Path, flag: str, texts: Sequence[str], numbers: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    table = files.read_table(path)
    if absent := [name for name in ("date", *texts, *numbers) if name not in table.column_names]:
        raise InputError(f"{path} lacks {', '.join(absent)}. Give the file of `jumpwatch backtest {flag}`.")
    columns = {name: table[name].cast("string").to_pandas() for name in texts}
    if "measure" in table.column_names:
        columns["measure"] = table["measure"].cast("string").to_pandas().replace("", None)
    columns |= {
        name: parse_numbers(table[name]) for name in (*numbers, *optional) if name in table.column_names
    }
    return pd.DataFrame(columns | {"date": parse_dates(table["date"])}).dropna(subset=["date", "horizon"])


def _stored_coefficients(store: Path) -> pd.DataFrame:
    rows = [
        (pd.Timestamp(version.date), version.model, version.horizon, term, value)
        for version in list_versions(store)
        for term, value in version.coefficients.items()
    ]
    return pd.DataFrame(rows, columns=["date", "model", "horizon", "term", "value"])
