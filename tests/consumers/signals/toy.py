"""A whole kind of alert in one module: a ticker's price is 2% above any that it has had before."""

import numpy as np

from consumers.signals.detector import TickerDetector
from consumers.signals.signal import Signal
from consumers.signals.state import Field
from consumers.signals.words import words
from stream.events import Rows, Table
from stream.events.columns import DAY, ID, INTERVAL_END, PRICE, SEVERITY, SYMBOL

RECORD_HIGH = Signal(
    Table(
        "record_high",
        "record_highs",
        "Prices 2% above any before.",
        (ID, SYMBOL, DAY, INTERVAL_END, PRICE, SEVERITY),
        key=("interval_end", "symbol"),
    ),
    describe=lambda event: words(f"{event['symbol']} is at a record high"),
    metric_labels=("severity",),
)


class RecordHighs(TickerDetector):
    name, emits = "record_high", (RECORD_HIGH,)
    fields = {"highest": Field()}

    def on_interval(self, state, intervals):
        price = np.where(intervals.fresh, intervals.price[intervals.cells], np.nan)
        highest = np.fmax.accumulate(np.c_[state.highest[intervals.rows], price], axis=1)
        state.highest[intervals.rows] = highest[:, -1]
        ticker, k = np.nonzero(price > 1.02 * highest[:, :-1])
        columns = {
            "symbol": intervals.symbols[ticker],
            "date": np.full(len(k), intervals.session.date, "datetime64[D]"),
            "interval_end": intervals.session.ends[intervals.columns][k].astype("datetime64[m]"),
            "price": price[ticker, k],
            "severity": np.full(len(k), "medium", object),
        }
        yield Rows("record_high", columns)
