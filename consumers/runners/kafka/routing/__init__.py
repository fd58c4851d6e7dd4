"""Keeps each ticker in one partition, whatever the producer does."""
