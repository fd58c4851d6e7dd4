"""Realized measures: pure functions of log returns, with time along the last axis."""
