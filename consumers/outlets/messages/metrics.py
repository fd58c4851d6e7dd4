"""Metrics of alert delivery."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from consumers.outlets.messages.sender import Sender
from consumers.outlets.messages.state.queue import Backlog, Queue


class DeliveryCollector(Collector):
    def __init__(
        self, queue: Queue, withheld: Callable[[], Counter[tuple[str, str]]], senders: Sequence[Sender]
    ) -> None:
        self._queue = queue
        self._withheld = withheld
        self._senders = senders

    def collect(self) -> Iterator[Metric]:
        attempts = CounterMetricFamily(
            "jumpwatch_alert_deliveries", "Attempts to deliver a message.", labels=["receiver", "outcome"]
        )
        withheld = CounterMetricFamily(
            "jumpwatch_alerts_withheld", "Events that were in no message.", labels=["receiver", "reason"]
        )
        waiting = GaugeMetricFamily(
            "jumpwatch_alert_queue_messages", "Messages waiting for a receiver.", labels=["receiver"]
        )
        age = GaugeMetricFamily(
            "jumpwatch_alert_queue_age_seconds", "Age of the oldest waiting message.", labels=["receiver"]
        )
        set_aside = GaugeMetricFamily(
            "jumpwatch_alert_set_aside_messages", "Messages that a receiver refused.", labels=["receiver"]
        )
        backlogs, now = self._queue.backlogs(), time.time()
        for sender in self._senders:
            name = sender.name
            backlog = backlogs.get(name, Backlog())
            attempts.add_metric([name, "delivered"], sender.delivered)
            attempts.add_metric([name, "failed"], sender.failed)
            waiting.add_metric([name], backlog.messages)
            age.add_metric([name], now - (backlog.oldest or now))
            set_aside.add_metric([name], backlog.set_aside)
        for labels, count in self._withheld().items():
            withheld.add_metric(labels, count)
        yield from (attempts, withheld, waiting, age, set_aside)
