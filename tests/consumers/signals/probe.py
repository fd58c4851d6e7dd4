"""Registers a detector for one test, and has one that records what the market stage hands out."""

from contextlib import contextmanager

import numpy as np

from consumers.signals import registry
from consumers.signals.detector import MarketDetector
from consumers.signals.state import Field
from stream.events import Column, Rows, Table
from stream.events.columns import DAY, ID, MINUTE_END, REAL, TEXTS


@contextmanager
def registered(*items):
    before = [(part, part.copy()) for part in (registry.TABLES, registry.SIGNALS, registry.DETECTORS)]
    registry.register(*items)
    try:
        yield
    finally:
        for part, was in before:
            part.clear()
            part.extend(was) if isinstance(part, list) else part.update(was)


SUMS = [Column(name, REAL, "Summed over the tickers.") for name in ("ret", "price", "score", "bars")]
LISTS = [Column(name, TEXTS, "What counted in this minute.") for name in ("events", "gaps")]
PROBES = Table("probe", "probes", "Each minute.", (ID, DAY, MINUTE_END, *SUMS, *LISTS), ("minute_end",), ())


class Probe(MarketDetector):
    name, emits = "probe", (PROBES,)
    fields = {"bars": Field(fill=0)}

    def on_minute(self, state, minutes):
        each, events, gaps = np.arange(minutes.first, minutes.stop), minutes.events(), minutes.gaps
        bars = state.bars[minutes.rows] + np.isfinite(minutes.price).cumsum(axis=0)
        state.bars[minutes.rows] = bars[-1]
        columns = {
            "date": np.full(len(each), minutes.session.date, "datetime64[D]"),
            "minute_end": (minutes.session.stamp(each) + 1).astype("datetime64[m]"),
            "bars": np.where(np.isnan(minutes.price), 0, bars).sum(axis=1),
            "events": np.fromiter(([e["id"] for at, e in events if at == m] for m in each), object),
            "gaps": np.fromiter((gaps.symbols[gaps.minute == m].tolist() for m in each), object),
        }
        for name in ("ret", "price", "score"):  # in order, so that a ticker without a bar changes no bit
            columns[name] = np.nancumsum(getattr(minutes, name), axis=1, dtype=float)[:, -1]
        yield Rows("probe", columns)
