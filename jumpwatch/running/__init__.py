"""Puts a monitor together for a command: on a local store or on Kafka, with its feed and outlets."""
