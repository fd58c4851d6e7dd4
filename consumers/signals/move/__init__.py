"""Moves: what a desk is told. The tests' events are their evidence."""
