"""Metrics of the stream as a whole: bars, alerts, the feed and the models."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any, get_args

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, SummaryMetricFamily

from consumers.engine.update import OUTCOMES
from consumers.outlets.health.model import Condition, TroubleKind
from consumers.outlets.read_model.clock import Clock
from consumers.outlets.read_model.totals import Totals
from consumers.signals.registry import SIGNALS
from consumers.signals.words import MARKET
from stream.events import SEVERITIES
from stream.feeds.status import FeedState, FeedStatus

Samples = Mapping[Any, float]  # by the tuple of label values


def gauge(name: str, text: str, samples: Samples | float | None, labels: Sequence[str] = ()) -> Metric:
    """An unknown value has no sample."""
    family = GaugeMetricFamily(f"jumpwatch_{name}", text, labels=labels)
    for values, value in (samples if isinstance(samples, Mapping) else {(): samples}).items():
        if value is not None and value == value:
            family.add_metric(values, value)
    return family


def _counter(
    name: str, text: str, counts: Mapping | int, labels: Mapping[str, Iterable[str]] | None = None
) -> Metric:
    """Every expected series starts at zero, or increase() would miss its first step."""
    labels = labels or {}
    family = CounterMetricFamily(f"jumpwatch_{name}", text, labels=list(labels))
    given = counts if isinstance(counts, Mapping) else {(): counts}
    for values, count in {**dict.fromkeys(product(*labels.values()), 0), **given}.items():
        family.add_metric(values, count)
    return family


def total_metrics(totals: Totals, sectors: Iterable[str]) -> Iterator[Metric]:
    bars = Counter({(outcome,): count for outcome, count in totals.bars.items()})
    yield _counter("bars", "Valid bars, by what became of them.", bars, {"outcome": OUTCOMES})
    yield _counter("rejected", "Records that could not be used.", totals.rejected)
    yield _counter("feed_warnings", "Warnings about the feed, such as a gap for all.", totals.warnings)
    yield from _signal_metrics(totals, [MARKET, *sorted(set(sectors))])
    yield _counter("model_versions", "Model versions that refits produced.", totals.fits)
    yield _counter("failed_fits", "Fits that failed; the last good one serves on.", totals.failed_fits)
    for name, field, text in (
        ("forecast_qlike", "qlike", "Rolling QLIKE of the forecasts."),
        ("forecast_bias_ratio", "bias", "Rolling mean of outcome over forecast, less 1."),
        ("forecast_coverage_ratio", "coverage", "Rolling share of outcomes inside the forecast interval."),
        ("forecasts_scored", "n", "Forecasts behind the rolling scores."),
    ):
        scores: Samples = {(s.model, str(s.horizon)): getattr(s, field) for s in totals.scores}
        yield gauge(name, text, scores, ["model", "horizon"])
    for name, field, text in (
        (
            "value_at_risk_breach_ratio",
            "breach_rate",
            "Rolling share of losses beyond the 99% value at risk.",
        ),
        ("close_to_close_bias_ratio", "close_to_close_bias", "Mean squared return over forecast, less 1."),
        ("close_to_close_scored", "n_returns", "Returns behind the rolling close-to-close scores."),
    ):
        scores = {(score.model,): getattr(score, field) for score in totals.scores if score.n_returns}
        yield gauge(name, text, scores, ["model"])


def _signal_metrics(totals: Totals, scopes: list[str]) -> Iterator[Metric]:
    usual = {"severity": SEVERITIES, "direction": ("up", "down"), "scope": scopes}
    declared = {metric.name: (metric, signal) for signal in SIGNALS.values() for metric in signal.all_metrics}
    for name, (metric, signal) in declared.items():
        counts = {key[1:]: count for key, count in totals.counts.items() if key[0] == name}
        values = {key[1:]: value for key, value in totals.values.items() if key[0] == name}
        if metric.type == "counter":
            known = {**usual, **signal.label_values}
            yield _counter(
                name, metric.help, counts, {label: known.get(label, ()) for label in metric.labels}
            )
        elif metric.type == "summary":
            family = SummaryMetricFamily(f"jumpwatch_{name}", metric.help, labels=metric.labels)
            for labels in counts if metric.labels else [()]:
                family.add_metric(labels, counts.get(labels, 0), values.get(labels, 0))
            yield family
        else:
            yield gauge(name, metric.help, values, metric.labels)


def feed_metrics(feed: FeedStatus | None) -> Iterator[Metric]:
    """None without --feed."""
    if feed is None:
        return
    states = {(feed.name, state): state == feed.state for state in get_args(FeedState)}
    yield gauge("feed_state", "1 for the state of the connection to the vendor.", states, ["feed", "state"])
    yield gauge("feed_backfill_ratio", "The share of a backfill that is done.", feed.progress)
    yield gauge("feed_refused_tickers", "Tickers that the vendor refused.", len(feed.refused))
    yield _counter("feed_reconnects", "Times that the connection was made again.", feed.reconnects)


def health_metrics(clock: Clock, condition: Condition) -> Iterator[Metric]:
    labels, timing = (clock.mode, clock.calendar.name, str(clock.calendar.interval)), condition.timing
    troubles = {(kind,): condition.has(kind) for kind in get_args(TroubleKind)}
    yield gauge("blind", "1 for each reason why alerts may be missing.", troubles, ["reason"])
    yield gauge("info", "What is being watched.", {labels: 1}, ["mode", "calendar", "interval"])
    yield gauge("ready", "1 while /readyz passes.", not condition.problems)
    yield gauge("market_open", "1 during trading hours.", timing.market == "open")
    yield gauge("feed_stale", "1 while the feed has been silent for too long.", timing.feed == "stale")
    yield gauge("feed_age_seconds", "Trading time since the newest bar ended.", timing.feed_age_seconds)
    yield gauge("behind_seconds", "Trading time by which the stream trails the clock.", timing.behind_seconds)
    yield gauge("newest_bar_timestamp_seconds", "Start of the newest bar.", condition.newest_bar)
