"""The per-ticker metrics: up to 16 series each, for a bounded set of tickers."""

from collections import Counter
from collections.abc import Collection, Iterator

from prometheus_client import Metric

from consumers.outlets.metrics.engine import gauge
from consumers.outlets.read_model.figures import Figures

# Each metric's column and help.
SERIES = {
    "realized_variance": ("rv", "Realized variance of the day so far."),
    "bipower_variation": ("bpv", "Bipower variation of the day so far."),
    "upside_semivariance": ("rs_pos", "Realized variance of the day's rises so far."),
    "downside_semivariance": ("rs_neg", "Realized variance of the day's falls so far."),
    "signed_jump_variation": ("signed_jump", "Upside less downside semivariance."),
    "window_realized_variance": ("window_rv", "Realized variance of the trailing window."),
    "window_bipower_variation": ("window_bpv", "Bipower variation of the trailing window."),
    "forecast_variance": ("variance", "The newest one-day forecast: today's, and the next after the close."),
    "close_to_close_variance": ("close_to_close_variance", "As forecast_variance, with the night before."),
    "value_at_risk": ("value_at_risk_99", "The log loss from close to close that 1% of days exceed."),
    "expected_shortfall": ("expected_shortfall_99", "The mean log loss on those days."),
    "rest_of_day_variance": ("rest_of_day_variance", "Variance expected for the rest of today."),
    "volatility_forecast_ratio": ("vol_ratio", "Volatility so far over what was forecast by this time."),
    "volatility_jump_probability": ("jump_probability", "Chance of a volatility jump on the day forecast."),
    "volatility_exceed_probability": ("exceed_probability", "Chance that volatility exceeds the set level."),
    "ticker_jumps": ("jumps", "Jump alerts of the day so far, without suspected bad prints."),
}


def ticker_metrics(figures: Figures, allowed: Collection[str], cap: int) -> Iterator[Metric]:
    symbols = figures.symbols.tolist()
    wanted = [row for row, symbol in enumerate(symbols) if not allowed or symbol in allowed]
    rows = wanted[:cap]  # first come, so that a series does not flicker when other tickers appear
    statuses = Counter(dict.fromkeys([("ok",), ("stale",), ("silent",)], 0))
    statuses.update((status,) for status in figures["status"].tolist())
    yield gauge("tickers", "Tickers being watched, by status.", statuses, ["status"])
    yield gauge("tickers_over_cap", "Tickers left out by --max-metric-symbols.", len(wanted) - len(rows))
    labels = [(symbols[row],) for row in rows]
    for name, (column, text) in SERIES.items():
        values = figures[column] if column in figures.columns else figures.newest(column)
        yield gauge(name, text, dict(zip(labels, values[rows].tolist(), strict=True)), ["symbol"])
