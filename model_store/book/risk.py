"""A book's risk from close to close, and where it comes from."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from model_store.book.holdings import Holdings
from model_store.covariance.matrix import Covariance

# From `python -m tools.forecasts.books`. The 99% value at risk in standard deviations, of a book's own risk
# and of the market's fall (the normal's is 2.33); and the expected shortfall over it (the normal's is 1.15).
OWN_TAIL, MARKET_TAIL, SHORTFALL = 2.53, 2.68, 1.30


def tail(market_correlation: float) -> tuple[float, float]:
    """Value at risk and expected shortfall, in standard deviations.

    Markets fall harder than they rise, and a book inherits skewness by the cube of its correlation. A short
    book is not given a thinner tail, because rallies squeeze it.
    """
    value = OWN_TAIL + max(market_correlation, 0) ** 3 * (MARKET_TAIL - OWN_TAIL)
    return value, value * SHORTFALL


def book_risks(holdings: Holdings, covariance: Covariance) -> Iterator[dict[str, Any]]:
    """The rows of `book_risk`.

    A position's contribution is its value times its covariance with the book, over the book's standard
    deviation (Euler's allocation), so the contributions add up to that deviation.
    """
    places = covariance.rows_of(holdings.symbols)
    sectors, sector_of = np.unique(holdings.sectors, return_inverse=True)
    for book, held in holdings.each_book():
        ticker, value = holdings.ticker[held], holdings.value[held]
        counted, priced = (places[ticker] >= 0) & np.isfinite(value), value[np.isfinite(value)]
        rows, weights = places[ticker[counted]], value[counted]
        contributions = np.full(len(ticker), np.nan)
        vol = at_risk = shortfall = exposure = np.nan
        if weights.any():
            parts = weights * covariance.times(rows, weights)
            vol = float(np.sqrt(parts.sum()))
            contributions[counted] = parts / vol
            with_market = float((weights * covariance.sd[rows]) @ covariance.loadings[rows, 0]) / vol
            at_risk, shortfall = (vol * times for times in tail(with_market))
            if np.isfinite(beta := holdings.beta[ticker[counted]]).any():
                exposure = float(weights @ np.nan_to_num(beta, nan=1.0))
        by_sector = np.bincount(sector_of[ticker[counted]], contributions[counted], len(sectors))
        present = np.unique(sector_of[ticker[counted]])
        present = present[np.argsort(-by_sector[present], kind="stable")]
        order = np.argsort(-contributions, kind="stable")
        symbols = holdings.symbols[ticker[order]].tolist()
        concerned = {"", *symbols} if holdings.events else set()
        yield {
            "book": book,
            "gross": holdings.gross(held),
            "net": float(priced.sum()) if len(priced) else np.nan,
            "vol": vol,
            "value_at_risk_99": at_risk,
            "expected_shortfall_99": shortfall,
            "beta": exposure / np.abs(weights).sum() if weights.any() else np.nan,
            "beta_exposure": exposure,
            **holdings.left_out(held, counted),
            "events": [f"{symbol} {name}".strip() for symbol, name in holdings.events if symbol in concerned],
            "symbols": symbols,
            "amounts": value[order],
            "contributions": contributions[order],
            "sectors": sectors[present].tolist(),
            "sector_contributions": by_sector[present],
            "currency": holdings.currency,
        }
