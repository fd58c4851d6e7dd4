"""Metrics of the stream as a whole: bars, alerts, the feed and the models."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

from consumers.engine.update import OUTCOMES
from consumers.outlets.board.clock import Clock, Timing
from consumers.outlets.board.snapshot import DIRECTIONS, Snapshot, Totals
from consumers.outlets.moves import MARKET, METHODS
from stream.events import SEVERITIES

Samples = Mapping[Any, float]  # by the tuple of label values


def gauge(name: str, text: str, samples: Samples | float | None, labels: Sequence[str] = ()) -> Metric:
    """An unknown value has no sample."""
    family = GaugeMetricFamily(f"jumpwatch_{name}", text, labels=labels)
    for values, value in (samples if isinstance(samples, Mapping) else {(): samples}).items():
        if value is not None and value == value:
            family.add_metric(values, value)
    return family


def _counter(name: str, text: str, counts: Mapping | int, **labels: Iterable[str]) -> Metric:
    """Every expected series starts at zero, or increase() would miss its first step."""
    family = CounterMetricFamily(f"jumpwatch_{name}", text, labels=list(labels))
    given = counts if isinstance(counts, Mapping) else {(): counts}
    for values, count in {**dict.fromkeys(product(*labels.values()), 0), **given}.items():
        family.add_metric(values, count)
    return family


def total_metrics(totals: Totals, sectors: Iterable[str]) -> Iterator[Metric]:
    bars = Counter({(outcome,): count for outcome, count in totals.bars.items()})
    ways, scopes = DIRECTIONS.values(), [MARKET, *sorted(set(sectors))]
    yield _counter("bars", "Valid bars, by what became of them.", bars, outcome=OUTCOMES)
    yield _counter("rejected", "Records that could not be used.", totals.rejected)
    yield _counter("feed_warnings", "Warnings about the feed, such as a gap for all.", totals.warnings)
    yield _counter("jumps", "Jump alerts.", totals.jumps, severity=SEVERITIES, direction=ways)
    yield _counter("suspect_prints", "Jump alerts that are suspected bad prints.", totals.suspects)
    yield _counter("cojumps", "Co-jump alerts.", totals.cojumps, method=METHODS, scope=scopes, direction=ways)
    text = "End of the latest interval with a co-jump."
    yield gauge("last_cojump_timestamp_seconds", text, totals.last_cojump, ["scope", "direction"])
    yield _counter("model_versions", "Model versions that refits produced.", totals.fits)
    yield _counter("failed_fits", "Fits that failed; the last good one serves on.", totals.failed_fits)
    for name, field, text in (
        ("forecast_qlike", "qlike", "Rolling QLIKE of the forecasts."),
        ("forecast_bias_ratio", "bias", "Rolling mean of outcome over forecast, less 1."),
        ("forecast_coverage_ratio", "coverage", "Rolling share of outcomes inside the forecast interval."),
        ("forecasts_scored", "n", "Forecasts behind the rolling scores."),
    ):
        scores = {(score.model, str(score.horizon)): getattr(score, field) for score in totals.scores}
        yield gauge(name, text, scores, ["model", "horizon"])


def timing_metrics(snapshot: Snapshot, clock: Clock, timing: Timing, ready: bool) -> Iterator[Metric]:
    labels = (clock.mode, clock.calendar.name, str(clock.calendar.interval))
    newest = snapshot.progress.bar_minute
    yield gauge("info", "What is being watched.", {labels: 1}, ["mode", "calendar", "interval"])
    yield gauge("ready", "1 while /readyz passes.", ready)
    yield gauge("market_open", "1 during trading hours.", timing.market == "open")
    yield gauge("feed_stale", "1 while the feed has been silent for too long.", timing.feed == "stale")
    yield gauge("feed_age_seconds", "Trading time since the newest bar ended.", timing.feed_age_seconds)
    yield gauge("behind_seconds", "Trading time by which the stream trails the clock.", timing.behind_seconds)
    yield gauge("newest_bar_timestamp_seconds", "Start of the newest bar.", newest and newest * 60)
