"""Forecasts on Kafka: one coordinator, and a shard for each partition of the bars."""
