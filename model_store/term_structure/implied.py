"""Implied volatility beside the forecast for the same span, as it stood at each quote's close."""

import datetime as dt
import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

from model_store.daily.alignment import find, moved
from model_store.daily.implied import Quotes
from model_store.term_structure.curve import LONGEST, interval
from model_store.term_structure.walk import Market, Walk
from stream.errors import InputError

log = logging.getLogger(__name__)


def implied_table(market: Market, dates: Sequence[dt.date], quotes: Quotes) -> pd.DataFrame:
    """Every volatility is for a year of 365 calendar days, as options quote it."""
    walk, came = Walk(market), {}
    figures = np.full((5, len(quotes.iv)), np.nan)  # trading days, forecast, lower, upper, short history
    by_date = pd.Series(quotes.dates).groupby(quotes.dates).indices
    for date in walk.through(dates[0], dates[-1]):
        came[date] = pd.Series(walk.realized, walk.symbols)
        if (chosen := by_date.get(pd.Timestamp(date))) is not None:
            sessions = walk.sessions(LONGEST + 1)
            ahead = np.searchsorted([(s.date - date).days for s in sessions], quotes.days[chosen], "right")
            curve, rows = walk.curve(sessions[:-1]), find(quotes.symbols, walk.symbols)[quotes.codes[chosen]]
            total, marked = curve.total, np.logical_or.accumulate(curve.short_history, axis=1)
            inside, day = (ahead >= 1) & (ahead <= LONGEST), np.clip(ahead, 1, LONGEST) - 1
            for index, part in enumerate((total, *interval(total, curve.gap, curve.age), marked * 1.0), 1):
                figures[index, chosen] = np.where(
                    inside, moved(part, rows, np.nan)[range(len(rows)), day], np.nan
                )
            figures[0, chosen] = ahead
    kept = np.isfinite(figures[1])
    if not kept.any():
        raise InputError(
            f"{quotes.origin} has no quote for the store's tickers and closes, {dates[0]} to {dates[-1]}, "
            f"that expires within {LONGEST} trading days."
        )
    if unknown := sorted({*quotes.symbols} - {*walk.symbols}):
        some = ", ".join(unknown[:5]) + " ..." * (len(unknown) > 5)
        log.warning("%s: left out the quotes of %s, which the store does not have.", quotes.origin, some)
    if far := np.count_nonzero(figures[0] > LONGEST):
        log.warning(
            "%s: left out %d of the quotes, which expire beyond %d trading days.", quotes.origin, far, LONGEST
        )
    days, (ahead, total, lower, upper, marked) = quotes.days[kept], figures[:, kept]
    frame = pd.DataFrame({"symbol": quotes.symbols[quotes.codes[kept]], "date": quotes.dates[kept]})
    frame["expiry"] = quotes.dates[kept] + days
    frame["trading_days"], frame["iv"] = ahead.astype(int), quotes.iv[kept]
    realized = _realized(pd.DataFrame(came).T, frame)
    for name, variance in {"forecast_vol": total, "lower_vol": lower, "upper_vol": upper}.items():
        frame[name] = np.sqrt(variance * 365 / days)
    frame["premium"], frame["realized_vol"] = (
        frame["iv"] - frame["forecast_vol"],
        np.sqrt(realized * 365 / days),
    )
    return frame.assign(short_history=marked > 0)


def _realized(variances: pd.DataFrame, quotes: pd.DataFrame) -> pd.Series:
    """Summed over each quote's span. NaN unless the store has every day of it."""
    closes, columns = pd.DatetimeIndex(variances.index), variances.columns.get_indexer(quotes["symbol"])
    first, last = (closes.searchsorted(quotes[name], "right") - 1 for name in ("date", "expiry"))
    sums, counts = (part.cumsum().to_numpy() for part in (variances.fillna(0), variances.notna()))
    whole = counts[last, columns] - counts[first, columns] == quotes["trading_days"]
    return pd.Series(sums[last, columns] - sums[first, columns]).where(whole)
