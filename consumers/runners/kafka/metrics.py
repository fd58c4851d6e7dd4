"""Prometheus metrics about Kafka."""

from contextlib import suppress

from prometheus_client import CollectorRegistry, Counter, Gauge, disable_created_metrics


class KafkaMetrics:
    def __init__(self, registry: CollectorRegistry, roles: list[str]) -> None:
        disable_created_metrics()

        def gauge(name: str, meaning: str, *labels: str) -> Gauge:
            return Gauge(f"jumpwatch_kafka_{name}", meaning, labels, registry=registry)

        def counter(name: str, meaning: str, *labels: str) -> Counter:
            return Counter(f"jumpwatch_kafka_{name}", meaning, labels, registry=registry)

        self.lag = gauge(
            "lag_messages", "Messages of its input that a role has yet to take.", "role", "partition"
        )
        self.connected = gauge("connected", "1 while a role can reach the broker.", "role")
        self.rebalances = counter("rebalances", "Assignments received from the consumer group.", "role")
        self.commits = counter("commits", "Transactions committed.", "role")
        self.lost = counter("lost_messages", "Messages that retention removed before they were read.")
        self.misplaced = counter(
            "misplaced_bars", "Bars refused because their ticker belongs to another partition."
        )
        for role in roles:
            for metric in (self.connected, self.rebalances, self.commits):
                metric.labels(role)

    def forget(self, role: str, partition: int) -> None:
        with suppress(KeyError):
            self.lag.remove(role, str(partition))
