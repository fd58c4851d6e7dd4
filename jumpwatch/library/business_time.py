"""Daily measures from trades, sampled in business time as Patton and Sheppard (2009) do."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from consumers.analysis import Analysis
from consumers.engine.ticker.measure import THIN_BELOW
from consumers.signals.jump.split import split_by_test
from consumers.statistics.jumps.bns import bns_test
from consumers.statistics.measures import noise
from consumers.statistics.measures.business_time import business_time_returns
from consumers.statistics.measures.power import ratio
from consumers.statistics.measures.quarticity import realized_quarticity, tripower_quarticity
from consumers.statistics.measures.variance import med_rv
from consumers.statistics.time_of_day import day_share
from jumpwatch.library.arguments import split_settings
from jumpwatch.running.console import warn_about
from stream.calendars.session import Session
from stream.calendars.settings import CalendarSettings
from stream.errors import InputError
from stream.files.history import OrderedBars
from stream.files.options import InputOptions
from stream.support.conversion import converted
from stream.trades.sessions import TickerPrices, prices_by_session

log = logging.getLogger(__name__)

_MOST_SUBSAMPLES = 100


def business_time(
    trades: Any, *, interval: int = 5, subsamples: int = 5, alpha: float = 0.01, **settings: Any
) -> pd.DataFrame:
    """What `jumpwatch business-time` gives: a row for each ticker and day, with columns as in `daily`.

    A day has one return for each `interval` minutes, and every return spans the same number of trades.
    `rv`, the semivariances and `bpv` (skip 0 to 4) are means over `subsamples` staggered grids. `trades` is
    whatever `replay` takes, and `settings` are its flags for the calendar and the input.
    """
    given = split_settings(settings, (CalendarSettings, InputOptions))
    analysis = Analysis(
        interval=converted("interval", interval, int),
        alpha=converted("alpha", alpha, float),
        **given[CalendarSettings],
    )
    return measure_trades(
        trades, InputOptions(**given[InputOptions]), analysis, converted("subsamples", subsamples, int)
    )


def measure_trades(trades: Any, options: InputOptions, analysis: Analysis, subsamples: int) -> pd.DataFrame:
    if not 1 <= subsamples <= _MOST_SUBSAMPLES:
        raise InputError(f"--subsamples must be 1 to {_MOST_SUBSAMPLES}, not {subsamples}.")
    calendar, left_out = analysis.make_calendar(), Counter[str]()
    with warn_about(OrderedBars(trades, options, calendar=lambda: calendar, partial=True)) as readings:
        sessions = prices_by_session(readings, calendar, left_out)
        days = [_day(session, tickers, subsamples, analysis.alpha) for session, tickers in sessions]
    for reason, count in (+left_out).most_common():
        log.warning("Left out %s: %s", f"{count:,} row{'s' * (count != 1)}", reason)
    if not days:
        raise InputError(f"No trade lies in the hours of {calendar.name}. See --calendar, --hours and --tz.")
    return pd.concat(days, ignore_index=True)


def _day(session: Session, tickers: Sequence[TickerPrices], subsamples: int, alpha: float) -> pd.DataFrame:
    n = int(np.logical_or.reduceat(session.trading, session.edges[:-1]).sum())
    fine = np.array([business_time_returns(ticker.price, n * subsamples) for ticker in tickers])
    returns = noise.sparse_returns(fine, subsamples)
    prices = np.array([len(ticker.price) for ticker in tickers])
    observed = np.array([len(np.unique(np.searchsorted(session.edges, t.minute, "right"))) for t in tickers])
    # With fewer prices than returns some returns are zero, and bipower variation collapses.
    usable = (prices > n) & (observed >= THIN_BELOW * n)
    rv, (rs_pos, rs_neg) = (
        noise.subsampled_rv(fine, subsamples),
        noise.subsampled_semivariances(fine, subsamples),
    )
    bns = bns_test(np.where(usable[:, None], returns, np.nan), skip=1, corrected=False)
    scaled = returns * np.sqrt(ratio(rv, bns.rv))[:, None]  # so that jumps take the share that was tested
    columns = {
        "symbol": [ticker.symbol for ticker in tickers],
        "date": session.date,
        "status": np.where(usable, "ok", "thin"),
        "n_prices": prices,
        "n_returns": n,
        "ret": returns.sum(axis=1),
        "rv": rv,
        "bpv": noise.subsampled_bipower(fine, subsamples),
        "rs_pos": rs_pos,
        "rs_neg": rs_neg,
        "signed_jump": rs_pos - rs_neg,
        "medrv": med_rv(returns),
        "rq": realized_quarticity(returns),
        "tpq": tripower_quarticity(returns),
        "bns_z": bns.z,
        **split_by_test(rv, scaled, bns.p_value, usable, alpha),
        "day_share": day_share(session),
    }
    return pd.DataFrame(columns).astype({"bns_jump": "boolean"})
