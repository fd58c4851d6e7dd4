"""Each book's profit and risk. Whoever can scrape the monitor can read them."""

from collections.abc import Iterator
from pathlib import Path

from prometheus_client import Metric

from consumers.outlets.metrics.engine import gauge
from model_store.book.day import BOOK_DAY, HOLDINGS
from model_store.book.stored import pnl_on, risk_on

# Each metric's column and help.
_PROFIT = {
    "book_pnl": ("pnl", "Profit since the last close; after a close, that day's."),
    "book_market_pnl": ("market_pnl", "The market's part of it."),
    "book_pnl_left_out_ratio": ("left_out_share", "The share of the book that has no price for it."),
}
_RISK = {
    "book_gross": ("gross", "Longs plus shorts, at the last close."),
    "book_net": ("net", "Longs less shorts."),
    "book_volatility": ("vol", "The standard deviation of the profit from the last close to the next."),
    "book_value_at_risk": ("value_at_risk_99", "The loss that 1% of such days exceed."),
    "book_expected_shortfall": ("expected_shortfall_99", "The mean loss on those days."),
    "book_beta": ("beta", "The book's beta, over its gross value."),
    "book_risk_left_out_ratio": ("left_out_share", "The share of the book that has no forecast."),
}


def book_metrics(store: Path | None) -> Iterator[Metric]:
    if store is None or (holdings := HOLDINGS.read(store)) is None:
        return
    day = BOOK_DAY.read(store) or holdings
    for rows, series in ((pnl_on(store, day.date), _PROFIT), (risk_on(store, holdings.date), _RISK)):
        books = [(book,) for book in rows["book"].to_pylist()]
        for name, (column, text) in series.items():
            yield gauge(name, text, dict(zip(books, rows[column].to_pylist(), strict=True)), ["book"])
