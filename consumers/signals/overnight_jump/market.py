"""Says of each overnight jump whether the market gapped with it."""

from collections.abc import Iterator

import numpy as np

from consumers.signals.cojump.scope_index import FEWEST_TICKERS
from consumers.signals.detector import MarketDetector
from consumers.signals.known_events import mark_scheduled
from consumers.signals.overnight_jump.events import OVERNIGHT_JUMP
from consumers.signals.state import State
from stream.events import Rows
from stream.intraday import Gaps

MARKET_GAP_Z = 2.0  # the market has gapped when its median ticker has, by this many of its own deviations


class MarketGaps(MarketDetector):
    name, emits = "market_gap", (OVERNIGHT_JUMP,)

    def on_gaps(self, state: State, gaps: list[Gaps], held: list[Rows]) -> Iterator[Rows]:
        session = gaps[0].session
        minute, ret, z, awaited = (
            np.concatenate([getattr(part, name) for part in gaps])
            for name in ("minute", "ret", "z", "awaited")
        )
        for alerts in (rows for rows in held if rows.kind == OVERNIGHT_JUMP.table.kind):
            columns = alerts.columns
            ends = columns["minute_end"].astype(np.int64)
            market_ret, market_z = np.full((2, len(ends)), np.nan)
            for end in np.unique(ends).tolist():
                opened = awaited & np.isfinite(z) & (session.stamp(minute) < end)
                if opened.sum() >= FEWEST_TICKERS:
                    market_ret[ends == end], market_z[ends == end] = (
                        np.median(ret[opened]),
                        np.median(z[opened]),
                    )
            along = (market_z * np.sign(columns["ret"]) >= MARKET_GAP_Z) & ~columns["suspect"]
            columns |= {"market_ret": market_ret, "market_gap": np.where(np.isnan(market_z), np.nan, along)}
            mark_scheduled(
                alerts, self.context.schedule.value, session, self.context.calendar, overnight=True
            )
            yield alerts
