"""Says of each overnight jump whether the market gapped with it."""

import numpy as np

from consumers.engine.market.scope_index import FEWEST_TICKERS
from consumers.engine.ticker.report import Openings
from stream.calendars.session import Session
from stream.events import Rows

MARKET_GAP_Z = 2.0  # the market has gapped when its median ticker has, by this many of its own deviations


def with_market_gap(
    openings: list[Openings], session: Session, until: int
) -> tuple[list[Rows], list[Openings]]:
    """The session's alerts whose minutes end by `until`, and the openings that are still needed."""
    alerts, kept = [], []
    today = [part.gaps for part in openings if part.gaps.session == session]
    for part in openings:
        if part.gaps.session != session or part.alerts is None:
            kept.append(part)
            continue
        due = np.minimum(part.alerts.columns["minute_end"].astype(np.int64), session.close) <= until
        kept.append(Openings(part.gaps, None if due.all() else part.alerts.take(~due)))
        alerts += [part.alerts.take(due)] if due.any() else []
    if not alerts:
        return [], kept
    minute, ret, z, awaited = (
        np.concatenate([getattr(gaps, name) for gaps in today]) for name in ("minute", "ret", "z", "awaited")
    )
    for columns in (rows.columns for rows in alerts):
        ends = columns["minute_end"].astype(np.int64)
        market_ret, market_z = np.full((2, len(ends)), np.nan)
        for end in np.unique(ends).tolist():
            opened = awaited & np.isfinite(z) & (session.stamp(minute) < end)
            if opened.sum() >= FEWEST_TICKERS:
                market_ret[ends == end], market_z[ends == end] = np.median(ret[opened]), np.median(z[opened])
        along = (market_z * np.sign(columns["ret"]) >= MARKET_GAP_Z) & ~columns["suspect"]
        columns |= {"market_ret": market_ret, "market_gap": np.where(np.isnan(market_z), np.nan, along)}
    return alerts, kept
